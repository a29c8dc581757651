"""GNU Gama's XML for local networks: lengths in metres, their deviations in millimetres."""

import math
import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Journal, quoted
from edmstudio.formats.reading.made import whole_bytes, whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.programs.surveys import NAN, Shot, Survey, tables_of
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table

_MM = 1000
_COMPASS = {"e": (0, 1), "w": (0, -1), "n": (1, 1), "s": (1, -1)}
"""Which of our axes each direction is, and with what sign."""
_NAMES = {"e": "east", "w": "west", "n": "north", "s": "south"}
_OTHERS = {
    "direction": "direction",
    "angle": "angle",
    "azimuth": "azimuth",
    "z-angle": "zenith angle",
    "dh": "height difference",
    "vec": "vector",
}
_CLUSTERS = ("obs", "coordinates", "height-differences", "vectors")
_FRAMEWORK = ("gama-local", "gama-xml", "description", "parameters", "cov-mat")
_DEGREES = re.compile(r"(\d{1,3})-(\d\d?)-(\d\d?(?:\.\d*)?)")

Attributes = dict[str, str]


@dataclass
class _Cluster:
    """Observations that share a standpoint's defaults and a covariance matrix."""

    tag: str
    attributes: Attributes
    members: list[tuple[int, str, Attributes]] = field(default_factory=list)
    matrix: tuple[int, Attributes] | None = None
    text: list[str] = field(default_factory=list)


def open_gama(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    survey = Survey(source, journal, options.unit or "m")
    content: bytes | str = whole_bytes(source, limits.TEXT_BYTES, journal)
    try:
        _Reader(survey).read(content)
    except (expat.ExpatError, LookupError, _OtherEncoding):
        # Editors save a file in another encoding than it declares, or put blank lines before it.
        text = whole_text(source, ReadOptions(), journal)
        text = re.sub(r"\A\s*<\?xml[^>]*>", lambda start: "\n" * start[0].count("\n"), text)
        survey = Survey(source, journal, survey.unit)
        try:
            _Reader(survey).read(text)
        except expat.ExpatError as error:
            cause = f"the XML is not well formed ({expat.ErrorString(error.code)})"
            remedy = "Correct it there, or copy the whole file again."
            raise survey.error(cause, remedy, error.lineno) from None
    return tables_of(survey, options)


class _OtherEncoding(Exception):
    """One that the parser does not know."""


class _Reader:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.axes = "ne"
        self.default_sigma: list[float] = []
        self.cluster: _Cluster | None = None
        self.open: list[str] = []
        self.points: dict[str, tuple[int, Attributes]] = {}
        self.parser = parser = expat.ParserCreate()
        # With no handler for external entities, expat opens nothing: not the DTD either.
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.AttlistDeclHandler = self._refuse_entity
        parser.XmlDeclHandler = self._check_encoding
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text

    def read(self, content: bytes | str) -> None:
        self.parser.Parse(content, True)
        for name, (line, attributes) in self.points.items():
            fixed = attributes.get("fix", "").lower()
            for axis in fixed:
                if axis not in "xyz" or axis not in attributes:
                    cause = f"{quoted(name)} is fixed in {quoted(axis)}, which it has not"
                    raise self.survey.error(cause, "Give the coordinate, or correct fix.", line)
            self._place(line, name, attributes, dict.fromkeys(fixed, 0.0))
        if self.axes != "en" and self.survey.positions:
            x, y = (_NAMES[letter] for letter in self.axes)
            self.survey.note(f"its x counts {x} and its y {y}. Here x is east and y is north.")

    def _refuse_entity(self, *_: object) -> NoReturn:
        cause = "the XML declares or uses entities or attribute lists, which are not expanded"
        remedy = "Write their text out in full, and delete the DOCTYPE."
        raise self.survey.error(cause, remedy, self.parser.CurrentLineNumber)

    def _check_encoding(self, version: str, encoding: str | None, standalone: int) -> None:
        if encoding and not re.fullmatch(r"(?i)utf-(8|16)|(iso-8859-|windows-125)\d", encoding):
            raise _OtherEncoding

    def _start(self, tag: str, given: Attributes) -> None:
        tag, line, survey = tag.rpartition(":")[2], self.parser.CurrentLineNumber, self.survey
        attributes = {key: " ".join(value.split()) for key, value in given.items() if value.strip()}
        if not self.open and tag not in _FRAMEWORK[:2]:
            cause = f"the XML holds {quoted(tag)}, and not a network for gama-local"
            raise survey.error(cause, "Open the file that Gama takes as its input.", line)
        self.open.append(tag)
        limits.check(len(self.open), limits.DEPTH, "levels of nesting", survey.source.name, line)
        if tag == "network":
            self.axes = attributes.get("axes-xy", "ne").lower()
            if not re.fullmatch("[ns][ew]|[ew][ns]", self.axes):
                cause = f"axes-xy cannot be {quoted(self.axes)}"
                raise survey.error(cause, 'Give the directions of x and y, as in "ne".', line)
        elif tag == "points-observations":
            terms = attributes.get("distance-stdev", "").split()
            self.default_sigma = [survey.sigma(term, line) for term in terms]
        elif tag in _CLUSTERS:
            self.cluster = _Cluster(tag, attributes)
        elif tag == "cov-mat" and self.cluster:
            self.cluster.matrix = line, attributes
        elif tag == "point":
            self._point(line, attributes)
        elif tag in ("distance", "s-distance", *_OTHERS):
            if self.cluster:
                self.cluster.members.append((line, tag, attributes))
            else:
                self._observations(_Cluster("obs", {}, [(line, tag, attributes)]))
        elif tag not in _FRAMEWORK and "description" not in self.open:
            survey.others[f"{quoted(tag)} element"] += 1

    def _text(self, text: str) -> None:
        if self.cluster and self.open[-1] == "cov-mat":
            self.cluster.text.append(text)

    def _end(self, _: str) -> None:
        if self.open.pop() in _CLUSTERS and (cluster := self.cluster):
            self.cluster = None
            (self._coordinates if cluster.tag == "coordinates" else self._observations)(cluster)
            self.survey.journal.advance(0)

    def _needed(self, attributes: Attributes, key: str, line: int) -> str:
        if key not in attributes:
            raise self.survey.error(f"the element has no {key}", f'Add {key}="…" to it.', line)
        return attributes[key]

    def _point(self, line: int, attributes: Attributes) -> None:
        """A point may be told of in several elements, as with its plan apart from its height."""
        name = self._needed(attributes, "id", line)
        if self.cluster and self.cluster.tag == "coordinates":
            self.cluster.members.append((line, name, attributes))
            return
        line, before = self.points.get(name, (line, {}))
        fixed = before.get("fix", "") + attributes.get("fix", "")
        self.points[name] = line, {**before, **attributes, "fix": fixed}

    def _place(self, line: int, name: str, given: Attributes, held: dict[str, float]) -> None:
        position, sigmas = [NAN] * 3, [NAN] * 3
        axes = [*(_COMPASS[letter] for letter in self.axes), (2, 1)]
        for key, (axis, sign) in zip("xyz", axes, strict=True):
            if key in given:
                position[axis] = sign * self.survey.number(given[key], "coordinate", line) + 0.0
                sigmas[axis] = held.get(key, NAN)
        self.survey.place(line, name, position, sigmas)

    def _deviations(self, cluster: _Cluster, count: int) -> list[float] | None:
        """The roots of the diagonal of a band matrix, whose upper half is written row by row."""
        if not cluster.matrix:
            return None
        (line, attributes), survey = cluster.matrix, self.survey
        band = int(survey.sigma(self._needed(attributes, "band", line), line))
        entries = [survey.number(e, "covariance", line) for e in "".join(cluster.text).split()]
        widths = [min(band + 1, count - row) for row in range(count)]
        if sum(widths) != len(entries):
            cause = f"the matrix has {len(entries)} numbers, where {sum(widths)} belong"
            raise survey.error(cause, f"Give it a row for each of the {count} values.", line)
        deviations, at = [], 0
        for width in widths:
            if entries[at] <= 0:
                raise survey.error("a variance is not positive", "Correct it.", line)
            if any(entries[at + 1 : at + width]):
                survey.note("of its covariance matrices, only the variances were used.")
            deviations.append(math.sqrt(entries[at]) / _MM)
            at += width
        return deviations

    def _coordinates(self, cluster: _Cluster) -> None:
        count = sum(key in given for _, _, given in cluster.members for key in "xyz")
        deviations = self._deviations(cluster, count)
        if deviations is None and cluster.members:
            cause = "observed coordinates have no cov-mat"
            remedy = 'Add one, or hold the points with fix="xy" outside <coordinates>.'
            raise self.survey.error(cause, remedy, cluster.members[0][0])
        each = iter(deviations or ())
        for line, name, given in cluster.members:
            self._place(line, name, given, {key: next(each) for key in "xyz" if key in given})

    def _observations(self, cluster: _Cluster) -> None:
        survey, members = self.survey, cluster.members
        members = [(line, tag, {**cluster.attributes, **own}) for line, tag, own in members]
        deviations = self._deviations(cluster, len(members)) if cluster.tag == "obs" else None
        zeniths = {
            self._sight(line, given): self._angle(line, given)
            for line, tag, given in members
            if tag == "z-angle"
        }
        for at, (line, tag, given) in enumerate(members):
            if tag in _OTHERS:
                survey.others[_OTHERS[tag]] += 1
                continue
            start, end, excess = sight = self._sight(line, given)
            length = survey.number(self._needed(given, "val", line), "distance", line)
            sigma = deviations[at] if deviations else self._sigma(line, given, length)
            is_slope, zenith = tag == "s-distance", zeniths.get(sight, NAN)
            survey.shots.append(
                Shot(line, start, end, length, sigma, is_slope, zenith, NAN, excess)
            )

    def _sight(self, line: int, given: Attributes) -> tuple[str, str, float]:
        start, end = (self._needed(given, key, line) for key in ("from", "to"))
        instrument, target = (
            self.survey.number(given.get(key, "0"), "height", line) for key in ("from_dh", "to_dh")
        )
        return start, end, target - instrument

    def _angle(self, line: int, given: Attributes) -> float:
        """In radians, from gons or from degrees, minutes and seconds joined by dashes."""
        text = self._needed(given, "val", line)
        if parts := _DEGREES.fullmatch(text):
            return math.radians(sum(float(part) / 60**at for at, part in enumerate(parts.groups())))
        return self.survey.number(text, "angle", line) * math.pi / 200

    def _sigma(self, line: int, given: Attributes, length: float) -> float:
        """The default is a + b D^c millimetres, for D kilometres."""
        if "stdev" in given:
            return self.survey.sigma(given["stdev"], line) / _MM
        if not self.default_sigma or length <= 0:
            return NAN
        a, b, c = [*self.default_sigma, *(0.0, 1.0)[len(self.default_sigma) - 1 :]][:3]
        try:
            return (a + b * math.pow(length / 1000, c)) / _MM
        except OverflowError:
            cause = "distance-stdev gives this distance no finite deviation"
            raise self.survey.error(cause, "Correct its third number.", line) from None
