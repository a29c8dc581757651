"""Serial text with labelled values, as "from: 81  Range: 3.54 m" or "A0=3.2 A1=4.1"."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from edmstudio.formats.reading.devices.entries import (
    Entries,
    Entry,
    Fields,
    names_point,
    range_rank,
)
from edmstudio.formats.reading.devices.labels import Pair, has_bare_values, may_be_anchor, pairs_of
from edmstudio.formats.reading.devices.terminal import TIME, has_bare_times, split_time
from edmstudio.formats.reading.distances.time_columns import names_a_time
from edmstudio.formats.reading.journal import Journal, quoted
from edmstudio.formats.reading.made import numbered_lines, whole_text
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import parse_heading
from edmstudio.formats.reading.values.units import unit_named

_MAUWB = {"tid": "tag", "ancid": "anchor", "range": "range (cm)"}
"""The labels of Makerfabs' AT+RANGE lines, whose ranges are in centimetres."""
_BOTH_ENDS = re.compile(
    r"(?i)(?:dist(?:ance)?|range) (?:from |between )?(\w+)(?: to | and |-)(\w+)"
)
_RARE = 0.1
"""Of the count of the commonest. A label that is rarer, and unlike it, is of a start-up message."""
_DECIMAL_COMMA = str.maketrans(",", ".")


def open_serial_text(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    text, log = whole_text(source, options, journal), Entries(source)
    sample = [line.strip() for line in text[: 2**16].split("\n") if re.search("[:=]", line)]
    bare = has_bare_times(sample)
    unlabelled = sum(has_bare_values(split_time(line, bare)[1]) for line in sample)
    unused = ["values without a label"] * (2 * unlabelled > len(sample))
    for number, line in numbered_lines(text, journal):
        time, rest = split_time(line, bare)
        pairs = [] if rest.startswith(("#", "//")) else pairs_of(rest)
        for fields in _entries_of(pairs):
            own = {f"device {TIME}" if at in time else at: value for at, value in fields.items()}
            log.add(number, {**time, **own})
        if not pairs:
            log.passed.append(number)
    _carry_names_down(log, journal)
    if label := log.range_label():
        log.keep_readings(label)
        ranges = [label]
    else:
        ranges = _keep_lines_of_anchors(log)
    return [log.table(options, journal, _units_into_headings(log, ranges), unused)]


def _entries_of(pairs: list[Pair]) -> Iterator[Fields]:
    """One for a line; or one for each anchor, where labels recur or values come in series."""
    if {"tid", "range"} <= {pair.label for pair in pairs}:
        pairs = _as_of_mauwb(pairs)
    ends = [_BOTH_ENDS.fullmatch(pair.label) if pair.is_number else None for pair in pairs]
    if any(ends):
        beside = {p.label: _cell(p) for p, both in zip(pairs, ends, strict=True) if not both}
        for pair, both in zip(pairs, ends, strict=True):
            if both:
                yield {**beside, "from": both[1], "to": both[2], "distance": _cell(pair)}
        return
    series = {p.label: re.split(", ?", p.value) for p in pairs if p.is_series}
    plain = [(p.label, _cell(p)) for p in pairs if not p.is_series]
    if any(map(names_point, series)) and len(set(map(len, series.values()))) == 1:
        for values in zip(*series.values(), strict=True):
            fields = dict([*plain, *zip(series, values, strict=True)])
            if fields.get("anchor") != "-1":  # an empty slot
                yield fields
        return
    plain += [(f"{at} {k}", value) for at, each in series.items() for k, value in enumerate(each)]
    counts = Counter(label for label, _ in plain)
    if len(counts) == len(plain):
        yield from [dict(plain)] * bool(plain)
        return
    if not any(count > 1 and (range_rank(at) or may_be_anchor(at)) for at, count in counts.items()):
        yield _told_apart(plain, counts)
        return
    start = next(at for at, (label, _) in enumerate(plain) if counts[label] > 1)
    groups: list[Fields] = []
    for label, value in plain[start:]:
        if not groups or label in groups[-1] or label == plain[start][0]:
            groups.append({})
        groups[-1][label] = value
    yield from ({**dict(plain[:start]), **group} for group in groups)


def _as_of_mauwb(pairs: list[Pair]) -> list[Pair]:
    """Older firmware names no anchors: they are numbered from 0, and 0 is no range."""
    values = {pair.label: pair.value for pair in pairs}
    if "ancid" not in values:
        slots = enumerate(values["range"].split(","))
        ids = ",".join("-1" if value.strip() == "0" else str(at) for at, value in slots)
        pairs = [*pairs, Pair("ancid", ids, is_series=True)]
    return [pair._replace(label=_MAUWB.get(pair.label, pair.label)) for pair in pairs]


def _told_apart(plain: list[tuple[str, str]], counts: Counter[str]) -> Fields:
    """In "A0: 3.2 rssi: -70 A1: 4.1 rssi: -75", each strength is of the anchor before it."""
    fields, owner = {}, ""
    for label, value in plain:
        owner = label if counts[label] == 1 else owner
        fields[label if counts[label] == 1 else f"{owner} {label}"] = value
    return fields


def _cell(pair: Pair) -> str:
    value = pair.value.translate(_DECIMAL_COMMA) if pair.is_number else pair.value
    return f"{value} {pair.unit}" if pair.unit else value


def _carry_names_down(log: Entries, journal: Journal) -> None:
    """A sketch may print a round's time or tag on a line above its ranges, or each anchor's name.

    A label that most lines of ranges have themselves is not carried: a line without it was cut.
    """

    def has_range(labels: tuple[str, ...]) -> bool:
        return any(range_rank(at) or (may_be_anchor(at) and not names_point(at)) for at in labels)

    shapes = Counter(entry.labels for entry in log.entries)
    with_range = {labels for labels in shapes if has_range(labels)}
    above: Counter[str] = Counter()
    beside: Counter[str] = Counter()
    for labels, count in shapes.items():
        (beside if labels in with_range else above).update(dict.fromkeys(labels, count))
    most = max(beside.values(), default=0)
    carried = {
        label
        for label, count in above.items()
        if count > max(beside[label], 1, _RARE * most / 2)
        if names_point(label) or names_a_time(parse_heading(label))
    }
    if not carried or not most:
        return
    entries, log.entries = log.entries, []
    known: Fields = {}
    for line, labels, values in entries:
        fields = dict(zip(labels, values, strict=True))
        if labels in with_range:
            log.add(line, {**known, **fields})
            # A name that is printed for each range must not serve the next, whose own was lost.
            known = {label: value for label, value in known.items() if above[label] < 0.7 * most}
        elif carried.isdisjoint(labels):
            log.add(line, fields)
        else:
            known.update({label: fields[label] for label in labels if label in carried})
    shown = " and ".join(map(quoted, sorted(carried)))
    journal.note(f"{log.source.short_name}: each range was given the {shown} from above it.")


def _keep_lines_of_anchors(log: Entries) -> list[str]:
    """Where each label is an anchor: keep the lines that have any, and return those labels."""
    counts = {label: count for label, count in log.counts().items() if may_be_anchor(label)}
    often = {label for label, count in counts.items() if count > _RARE * max(counts.values())}
    shapes = {re.sub(r"[\dA-F]", "0", label) for label in often}
    anchors = [label for label in counts if re.sub(r"[\dA-F]", "0", label) in shapes]

    def has_anchor(entry: Entry) -> bool:
        if not (found := any(label in anchors for label in entry.labels)):
            log.passed.append(entry.line)
        return found

    log.keep(has_anchor)
    return anchors


def _units_into_headings(log: Entries, ranges: list[str]) -> dict[str, str]:
    """Move a label's unit out of its values. A range without the usual unit was cut."""
    units: dict[str, Counter[str]] = defaultdict(Counter)
    for _, labels, values in log.entries:
        for label, value in zip(labels, values, strict=True):
            number, _, unit = value.partition(" ")
            if number[-1:].isdigit() and " " not in unit:
                units[label][unit] += 1
    usual = {}
    for label, counts in units.items():
        unit, count = counts.most_common(1)[0]
        if (
            unit
            and count + counts[""] == counts.total()
            and (label in ranges or not unit_named(unit))
        ):
            usual[label] = unit
    entries, log.entries = log.entries, []
    for line, labels, values in entries if usual else ():
        fields = dict(zip(labels, values, strict=True))
        cut = [at for at in ranges if at in usual and fields.get(at, "")[-1:].isdigit()]
        for label in cut:
            log.skip(line, f"the line is cut: {quoted(fields.pop(label))} has no unit")
        if not cut or any(label in fields for label in ranges):
            for label in usual.keys() & fields.keys():
                fields[label] = fields[label].removesuffix(f" {usual[label]}")
            log.add(line, fields)
    log.entries = log.entries if usual else entries
    return {label: f"{label} ({unit})" for label, unit in usual.items()}
