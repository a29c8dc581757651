"""STAR*NET's data files. Coordinates are north and then east, unless .ORDER says otherwise."""

import math
import re
from collections.abc import Callable

from edmstudio.formats.reading.journal import Journal, Question, lines_named, listed, quoted
from edmstudio.formats.reading.made import numbered_lines, whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.programs.starnet_lines import fields_of
from edmstudio.formats.reading.programs.surveys import NAN, Shot, Survey, tables_of
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.units import convert, unit_named
from edmstudio.network.errors import InputError

_FIXED, _FREE, _DEFAULT, _MISSING = "!", "*", "&", "?"
_OTHERS = {
    "A": "angle",
    "B": "bearing",
    "V": "zenith angle or height difference",
    "DN": "direction",
    "L": "levelled height difference",
    "G1": "GPS vector",
    **dict.fromkeys(("P", "PH"), "geodetic position"),
}
_SILENT = ("DE", "TB", "G0", "G2", "G3")
_ANGLE_BEFORE = {"M": "angle", "SS": "angle", "T": "angle", "DM": "direction", "BM": "bearing"}
"""The lines that hold a distance after an angle. D and DV start with theirs."""
_UNITS = {"FEETUS": "us-ft", "FEETINT": "ft"}
_DEGREES = re.compile(r"(\d{1,3})-(\d\d?)(?:-(\d\d?(?:\.\d*)?))?")
_PACKED_DEGREES = re.compile(r"(\d{1,3})\.(\d\d)(\d\d)(\d*)")

Line = tuple[int, list[str]]


def open_starnet(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    survey = Survey(source, journal, options.unit)
    numbered = numbered_lines(whole_text(source, options, journal), journal)
    _Reader(survey).read([(at, fields) for at, line in numbered if (fields := fields_of(line))])
    return tables_of(survey, options)


def _shows_heights(fields: list[str]) -> bool:
    """Whether a line can only be of the 3-D format."""
    code = fields[0].upper()
    angles = sum(bool(_DEGREES.fullmatch(field)) for field in fields[2:])
    has_three = code == "C" and (len(fields) == 8 or (len(fields) == 5 and fields[4] not in "!*"))
    return has_three or code == "DV" or (code in _ANGLE_BEFORE and angles > 1)


class _Reader:
    def __init__(self, survey: Survey) -> None:
        self.survey, self.line = survey, 0
        self.is_3d = self.is_delta = self.is_east_first = self.is_from_first = False
        self.is_gons = self.is_off = False
        self.separator, self.unit, self.scale = "-", survey.unit, 1.0
        self.aliases: dict[str, str] = {}
        self.station: str | None = None
        """Where the instrument stands in a set of directions or a traverse."""
        self.leg: Line | None = None
        """A traverse's last line, whose distance ends at the station of the next."""
        self.not_applied: dict[str, None] = {}
        self.fixed_lines: list[int] = []

    def error(self, cause: str, remedy: str) -> InputError:
        return self.survey.error(cause, remedy, self.line)

    def read(self, lines: list[Line]) -> None:
        survey = self.survey
        if not any(fields[0].upper() in (".2D", ".3D") for _, fields in lines):
            self.is_3d = any(_shows_heights(fields) for _, fields in lines)
            if self.is_3d:
                survey.note(
                    "it has heights or zenith angles, so it was read as 3-D data with slope "
                    "distances. If they are horizontal, start the file with a line .2D."
                )
        for self.line, (code, *fields) in lines:
            code = code.upper()
            if code == ".END":
                break
            if code.startswith("."):
                self._option(code, fields)
            elif self.is_off:
                survey.others["switched-off line"] += 1
            else:
                self._data(code, fields)
        if self.leg:
            survey.skip(self.leg[0], "the traverse has no TE line, so this distance has no end")
        self._note_settings()

    def _note_settings(self) -> None:
        survey = self.survey
        if self.not_applied:
            shown = listed(self.not_applied, len(self.not_applied), 10)
            survey.note(f"these options were not applied: {shown}.")
        if self.fixed_lines:
            where = lines_named(self.fixed_lines)
            survey.note(f"a fixed distance was adjusted like any other, on {where}.")
        if survey.positions and not self.is_east_first:
            survey.note(
                "coordinates were read as north and then east. Here x is east and y is north. If "
                "the project has them the other way, start the file with a line .ORDER EN."
            )

    def _option(self, code: str, fields: list[str]) -> None:
        words = [field.upper() for field in fields]

        def is_named(name: str) -> bool:
            return len(code) >= min(len(name), 4) and name.startswith(code)

        if is_named(".DATA"):
            self.is_off = words[:1] == ["OFF"]
        elif self.is_off:
            return
        elif code in (".2D", ".3D"):
            self.is_3d = code == ".3D"
        elif is_named(".DELTA"):
            self.is_delta = words[:1] != ["OFF"]
        elif is_named(".SEPARATOR") and fields:
            self.separator = fields[0]
        elif is_named(".ORDER"):
            self._each(words, self._order)
        elif is_named(".UNITS"):
            self._each(words, self._units)
        elif is_named(".SCALE") and fields:
            self.scale = self.survey.number(fields[0], "scale", self.line)
            if self.scale != 1:
                self.survey.note("its distances were multiplied by the factor of .SCALE.")
        elif is_named(".ALIAS") and words[:1] == ["NAME"] and fields[2:]:
            self.aliases.update(dict.fromkeys(fields[2:], fields[1]))
        elif is_named(".INCLUDE"):
            name = quoted(" ".join(fields))
            self.survey.note(f"the included file {name} was not opened. Open the two together.")
        elif is_named(".MULTIPLIER") and fields and fields[0].rstrip("0") not in ("1", "1."):
            raise self.error(".MULTIPLIER is not supported", "Use .UNITS in its place.")
        else:
            self.not_applied[quoted(code)] = None

    def _each(self, words: list[str], apply: Callable[[str], str | None]) -> None:
        for word in words:
            if choices := apply(word):
                raise self.error(f"the option cannot be {quoted(word)}", f"Choose {choices}.")

    def _order(self, word: str) -> str | None:
        if word[:2] in ("NE", "EN", "XY", "YX"):
            self.is_east_first = word[:2] in ("EN", "XY")
        elif word.startswith(("AT", "FROM")):
            self.is_from_first = word.startswith("FROM")
        elif not word.startswith(("LAT", "LON")):
            return "NE, EN, AtFromTo or FromAtTo"
        return None

    def _units(self, word: str) -> str | None:
        survey = self.survey
        if word in ("DMS", "GONS", "GON", "GRADS"):
            self.is_gons = word != "DMS"
            return None
        if not (unit := _UNITS.get(word) or unit_named(word)):
            return "Meters, FeetUS, FeetInt, DMS or GONS"
        if not survey.unit and (survey.shots or survey.positions):
            cause = "the data above this line are in the project's unit, which the file has not"
            question = Question(cause, "Set that unit (--unit).", survey.source.name, self.line)
            raise question.about("unit")
        self.unit, survey.unit = unit, survey.unit or unit
        return None

    def _length(self, text: str, what: str) -> float:
        return convert(self.survey.number(text, what, self.line), self.unit, self.survey.unit)

    def _sigma(self, text: str) -> float:
        return convert(self.survey.sigma(text, self.line), self.unit, self.survey.unit)

    def _data(self, code: str, fields: list[str]) -> None:
        if code in _OTHERS:
            self.survey.others[_OTHERS[code]] += 1
        elif code in _SILENT:
            self.station = None if code in ("DE", "TB") else self.station
        elif code not in ("C", "CH", "E", "EH", "DB", "TE", "D", "DV", *_ANGLE_BEFORE):
            self.survey.skip(self.line, f"{quoted(code)} is no code of STAR*NET's")
        elif not fields:
            raise self.error("the line names no station", "Complete it, or put # before it.")
        elif code in ("C", "CH", "E", "EH"):
            self._point(self._name(fields[0]), fields[1:], code[0] == "E")
        elif code == "DB":
            self.station = self._name(fields[0])
        elif code in ("T", "TE"):
            self._traverse(code, fields)
        else:
            self._shot(code, *self._ends(code, fields))

    def _name(self, text: str) -> str:
        return self.aliases.get(text, text)

    def _point(self, name: str, fields: list[str], is_height: bool) -> None:
        """Coordinates, then a standard error or a mark for each. With neither they are free."""
        if is_height:
            axes = [2]
        else:
            axes = [0, 1] if self.is_east_first else [1, 0]
            has_third = len(fields) > 2 and fields[2] not in (_FIXED, _FREE, _DEFAULT)
            is_sigma = len(fields) == 4 and (fields[3] not in "!*" or not self.is_3d)
            axes += [2] * (has_third and not is_sigma)
        values, marks = fields[: len(axes)], fields[len(axes) :]
        if len(values) < len(axes) or len(marks) > 3:
            cause = "the line is not a station's coordinates and their standard errors"
            raise self.error(cause, "Write it as in C K1 2000.0 1000.0 ! ! 'description.")
        position, sigmas = [NAN] * 3, [NAN] * 3
        marks = marks * 3 if marks == [_FIXED] else [*marks, *[_FREE] * 3]
        for axis, value, mark in zip(axes, values, marks, strict=False):
            position[axis] = self._length(value, "coordinate")
            if mark not in (_FREE, _DEFAULT):
                sigmas[axis] = 0.0 if mark == _FIXED else self._sigma(mark)
        self.survey.place(self.line, name, position, sigmas)

    def _traverse(self, code: str, fields: list[str]) -> None:
        name, line = self._name(fields[0]), self.line
        if self.leg and self.station:
            self.line, values = self.leg
            self._shot("T", self.station, name, values)
        self.line, self.station = line, name
        self.leg = (line, fields[1:]) if code == "T" else None
        if code == "TE" and fields[1:]:
            self.survey.others["angle"] += 1

    def _ends(self, code: str, fields: list[str]) -> tuple[str, str, list[str]]:
        """The two stations between which the distance runs, and the fields after them."""
        names = [self._name(name) for name in fields[0].split(self.separator)]
        if code == "DM" or (len(names) == 1 and self.station and code in ("SS", "DV")):
            if not self.station:
                raise self.error("the DM line is in no set", "Put a DB line above it.")
            return self.station, self._name(fields[0]), fields[1:]
        count = 3 if code in ("M", "SS") else 2
        if not all(names) or len(names) not in (count, 2 if code == "SS" else count):
            form = self.separator.join(("AT", "FROM", "TO")[-count:])
            cause = f"{quoted(fields[0])} is not {count} stations, as in {form}"
            remedy = "If a name holds the separator, choose another with a line like .SEPARATOR :"
            raise self.error(cause, remedy)
        return names[len(names) == 3 and self.is_from_first], names[-1], fields[1:]

    def _shot(self, code: str, start: str, end: str, fields: list[str]) -> None:
        """[angle] distance [zenith or rise], a standard error for each, and perhaps HI/HT."""
        survey, excess, at = self.survey, 0.0, int(code in _ANGLE_BEFORE)
        for heights in [field for field in fields if "/" in field][:1]:
            instrument, _, target = heights.partition("/")
            excess = self._length(target or "0", "height") - self._length(instrument, "height")
            fields = [field for field in fields if field != heights]
        if at and fields and fields[0] != _MISSING:
            survey.others[_ANGLE_BEFORE[code]] += 1
        if len(fields) <= at or fields[at] == _MISSING:
            survey.skip(self.line, "it has no distance")
            return
        follows = fields[at + 1] if len(fields) > at + 1 else _DEFAULT
        has_vertical = code != "D" and follows not in (_FIXED, _FREE, _DEFAULT)
        has_vertical &= self.is_3d or code == "DV" or bool(_DEGREES.fullmatch(follows))
        marks = fields[at + 1 + has_vertical :]
        if len(marks) > at + 1 + has_vertical:
            cause = f"the {code} line has more fields than its values and their standard errors"
            raise self.error(cause, "Put ' before a description, and # before a comment.")
        mark = marks[at] if len(marks) > at else _DEFAULT
        if mark == _FREE:
            survey.skip(self.line, "it is marked as free, with *")
            return
        self.fixed_lines += [self.line] * (mark == _FIXED)
        sigma = NAN if mark in (_FIXED, _DEFAULT) else self._sigma(mark)
        is_slope = (self.is_3d or has_vertical) and not self.is_delta
        zenith = rise = NAN
        if has_vertical and follows != _MISSING:
            survey.others["height difference" if self.is_delta else "zenith angle"] += 1
            if self.is_delta:
                rise = self._length(follows, "height difference")
            else:
                zenith = self._angle(follows)
        length = self.scale * self._length(fields[at], "distance")
        shot = Shot(self.line, start, end, length, sigma, is_slope, zenith, rise, excess)
        if has_vertical and not self.is_3d:  # A 2-D job's slope distances are reduced to the plan.
            flat = length * abs(math.sin(zenith)) if is_slope else length
            shot = Shot(self.line, start, end, flat, sigma) if math.isfinite(flat) else shot
        survey.shots.append(shot)

    def _angle(self, text: str) -> float:
        """In radians. Degrees are written 88-30-15.5, or packed as 88.30155."""
        if parts := _DEGREES.fullmatch(text):
            return math.radians(sum(float(p or 0) / 60**at for at, p in enumerate(parts.groups())))
        value = self.survey.number(text, "zenith angle", self.line)
        if self.is_gons:
            return value * math.pi / 200
        packed = _PACKED_DEGREES.fullmatch(f"{value:.8f}")
        if not packed or max(int(packed[2]), int(packed[3])) >= 60:
            cause = f"the zenith angle {quoted(text)} is not in degrees, minutes and seconds"
            raise self.error(cause, "Write it as in 88-30-15, or put a line .UNITS GONS above it.")
        return self._angle("{}-{}-{}.{}".format(*packed.groups()))
