"""What a column's heading says: its role and its unit."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from edmstudio.formats.reading.values.units import unit_named


def _plain(text: str) -> str:
    """Lower case without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(_plain(words).split())


FROM = vocabulary(
    "from source src origin orig start begin tx sender transmitter initiator requester station "
    "stn occupied at von standpunkt de desde origen origem origine da van od från fra от откуда "
    "起点 始点 测站"
)
TO = vocabulary(
    "to target tgt destination dest dst end rx receiver responder neighbor neighbour peer remote "
    "other near foresight nach bis ziel zielpunkt vers hasta para destino naar do till til до "
    "куда 终点 終点 目标"
)
TAG = vocabulary("tag tags mobile rover phone smartphone robot drone uav hedge hedgehog 标签")
ANCHOR = vocabulary("anchor anchors anc anch ap bssid beacon beacons base bs landmark anker 基站")
ID = (TAG | ANCHOR).union(
    vocabulary(
        "id ids fid code name names label node nodes point points pt pnt device dev sensor spot "
        "mote module address addr mac uid eui city town place site location loc vertex atom item "
        "var level marker mark corner peg no nr num number index idx pid punkt punktnummer punktnr "
        "ouid pkt nummer knoten punto ponto nom nombre nome cidade ciudad ville ort stadt "
        "точка 点号 点名"
    )
)
OF_A_ROW = vocabulary("id fid code no nr num number index idx name label site location loc level")
DISTANCE = vocabulary(
    "distance distances dist dis range ranges ranging rng length len separation mileage hd hdist "
    "sdist distanz entfernung strecke abstand länge distancia distanza longueur afstand avstånd "
    "avstand odległość vzdálenost etäisyys mesafe távolság расстояние дальность 距离 距離 거리"
)
SIGMA = vocabulary(
    "sigma σ std stdev stddev sdev sd stderr se deviation dev uncertainty unc accuracy precision "
    "sigmas stds stdabw standardabweichung genauigkeit ecart incertitude desvio "
    "desviación ± ско"
)
VARIANCE = vocabulary("variance var varianz")
Z = vocabulary("z posz zpos zcoord coordz pz")
HEIGHT = vocabulary(
    "elevation elevations elev ele el height heights hgt ht h altitude alt up rl höhe hoehe cota "
    "altura hauteur hoogte quota высота 高程"
)
DEPTH = vocabulary(
    "depth depths tiefe wassertiefe profondeur profundidad profundidade profondità diepte djup "
    "dybde глубина 深度 水深"
)
DELAY = vocabulary("delay delays dly verzögerung laufzeit retard retardo ritardo задержка 延迟")
PAIR = vocabulary("pair pairs link edge line baseline side segment leg between route")
TIME = vocabulary(
    "time timestamp ts t date datetime epoch sample round seq sequence step iteration frame millis "
    "zeit datum zeitstempel utime"
)
_ORDINALS = vocabulary("input a b i j u v first second one two row col column")
AS_MEASURED = vocabulary(
    "measured meas measurement observed obs reading mean avg average median value tape laser "
    "messwert rohwert gemessen"
)
_WEAK_DISTANCE = vocabulary("d r l s sd dij weight cost val x wert valor")
NOT_MEASURED = vocabulary(
    "true truth gt real actual expected nominal reference ref adjusted fitted"
)
DERIVED = vocabulary("filtered filt smoothed smooth kalman kf ekf average avg mean median")
OTHER_QUANTITY = TIME | vocabulary(
    "error err residual diff bias offset min max count n id quality flag status valid type unit "
    "units rssi rss power snr angle bearing azimuth direction rate tof duration"
)
_SQUARED = vocabulary("squared square sq sqr")
_SHARES = {"percent": 1e-2, "pct": 1e-2, "ppm": 1e-6}
_KEPT_IN_BRACKETS = NOT_MEASURED | _SQUARED | set(_SHARES)
_FILLERS = vocabulary("of the in standard st type padrao estandar")
_STEMS = FROM | TO | ID | DISTANCE | SIGMA
_JOINED = _STEMS | vocabulary("a b")


class Heading(NamedTuple):
    words: frozenset[str]
    """Without numbers, and without the unit."""
    unit: str | None
    number: str
    """The digits that it holds, as in "node 2"."""

    def is_only(self, role: frozenset[str], others: frozenset[str] = frozenset()) -> bool:
        """Whether a word is of this role, and no word is of neither set."""
        return bool(self.words & role) and self.words <= role | others | _FILLERS

    def cut(self, stems: frozenset[str], others: frozenset[str]) -> "Heading":
        """With the words taken apart that join one of each set, as "sigmax" and "fromdepth" do."""

        def parts(word: str) -> tuple[str, ...]:
            halves = ((word[:at], word[at:]) for at in range(1, len(word)) if word not in stems)
            joined = (
                (a, b)
                for a, b in halves
                if (a in stems and b in others) or (a in others and b in stems)
            )
            return next(joined, (word,))

        return self._replace(words=frozenset(part for word in self.words for part in parts(word)))

    @property
    def names_point(self) -> bool:
        return self.is_only(FROM | TO | ID | _ORDINALS)

    @property
    def is_sigma(self) -> bool:
        named = self.is_only(SIGMA | VARIANCE, DISTANCE | AS_MEASURED | {"d", "r", "error"})
        numbered = self.words in ({"var"}, {"dev"}) and bool(self.number)
        return (named and not numbered) or self.words == {"standard", "error"}

    @property
    def share(self) -> float | None:
        """What 1 stands for in a column that is given in percent or ppm."""
        return next((size for word, size in _SHARES.items() if word in self.words), None)

    @property
    def is_squared(self) -> bool:
        return bool(self.words & _SQUARED)

    @property
    def is_other_quantity(self) -> bool:
        is_numbered_node = self.words == {"n"} and self.number
        return bool(self.words & (OTHER_QUANTITY | SIGMA | VARIANCE)) and not is_numbered_node

    def is_twin_of(self, other: "Heading") -> bool:
        """Whether two headings differ only in a number or a letter, as "node A" and "node B" do."""
        shared = self.words - _ORDINALS
        is_counted = all(each.number or each.words & _ORDINALS for each in (self, other))
        return bool(shared) and shared == other.words - _ORDINALS and is_counted

    @property
    def distance_rank(self) -> int:
        """How surely this names the measured distance; 0 if it does not."""
        if self.words == {"sd"}:  # a slope distance, where there is no other
            return 1
        if self.is_other_quantity or self.words & {"ok", "success", "invalid"}:
            return 0
        if self.words & DISTANCE:
            return 2 if self.words & NOT_MEASURED else 4
        if self.is_only(AS_MEASURED, _WEAK_DISTANCE) or (self.unit and self.words <= {"rtt"}):
            return 3
        return int(self.is_only(_WEAK_DISTANCE, _SQUARED))


@lru_cache(maxsize=1024)
def parse_heading(text: str) -> Heading:
    """Take apart "Range (mm)", "dist_m", "fromNode", "Distance in feet" and the like."""
    text = re.sub(r"(²|\^2|\*\*2)([)\]]?)", r"\2 squared", text[:200])
    text = text.removeprefix("field.")  # as rostopic heads every column
    text = text.replace("%", " percent ")
    unit = None
    for bracket in re.findall(r"[(\[（][^)\]）]*[)\]）]", text):
        found = unit_named(re.sub(r"^.(?:in )?|.$", "", bracket))
        unit = unit or found
        if found or not set(re.findall(r"\w+", bracket.lower())) & _KEPT_IN_BRACKETS:
            text = text.replace(bracket, " ")
    text = _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).replace("+/-", "±")
    words = [part for word in re.findall(r"[^\W\d_]+|±", text) for part in _parts(word)]
    squared = [word for word in words if word in _SQUARED]
    words = [word for word in words if word not in _SQUARED]
    for size in (3, 2, 1):
        if not unit and len(words) >= size and (unit := unit_named("".join(words[-size:]))):
            words = words[:-size]
    return Heading(frozenset(words + squared), unit, "".join(re.findall(r"\d", text)))


def _parts(word: str) -> tuple[str, ...]:
    """Cut "fromid" or "distmm" in two."""
    if (start := word.removesuffix("timestamp")) not in ("", word):
        return start, "timestamp"
    if word not in _STEMS:
        for cut in range(2, len(word)):
            start, rest = word[:cut], word[cut:]
            if start in _STEMS and (rest in _JOINED or (start in DISTANCE and unit_named(rest))):
                return start, rest
    return (word,)


_IN_A_UNIT = r"\b(?:[^.;:()\[\]]{0,60}?\bin |\s*[(\[](?:in )?)([^\W\d_][\w -]*)"
_OF_LENGTHS = re.compile(
    r"\b(?:units?|einheit|unidad|unité)\b\W{1,6}(?:are |is |in )?([^\W\d_][\w -]*)|"
    r"\b(?:distances?|ranges?|lengths?|values|measurements|coordinates|positions)" + _IN_A_UNIT,
    re.IGNORECASE,
)
OF_HEIGHTS = re.compile(
    r"\b(?:heights?|depths?|elevations?|höhen?|tiefen?)" + _IN_A_UNIT, re.IGNORECASE
)
OF_DELAYS = re.compile(rf"\bdelays?{_IN_A_UNIT}|{_OF_LENGTHS.pattern}", re.IGNORECASE)


def declared_unit(
    titles: Iterable[str],
    subject: re.Pattern[str] = _OF_LENGTHS,
    named: Callable[[str], str | None] = unit_named,
) -> str | None:
    """The unit in a title or comment such as "Distances in km" or "Unit: mm", if it is the only."""
    units = set()
    for title in titles:
        for match in subject.finditer(title):
            words = next(filter(None, match.groups())).split()
            starts = (named("".join(words[:size])) for size in (3, 2, 1))
            units.add(next(filter(None, starts), None))
    units.discard(None)
    return units.pop() if len(units) == 1 else None
