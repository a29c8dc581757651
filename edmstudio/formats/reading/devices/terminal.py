"""What a terminal or a logger puts before each line that a device prints."""

import re
from itertools import pairwise

_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}[T _,]+"
_CLOCK = rf"(?:{_DATE})?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?: ?[AP]M)?(?:Z|[+-]\d\d:?\d\d)?"
_LEVEL = r"(?:\[ ?[A-Z]{1,7} ?\] ?)?"
_PREFIX = re.compile(
    # Arduino's "12:00:01.250 -> ", PuTTY's "[2024-05-01 12:00:01]", Zephyr's "[00:00:01.250,300]"
    rf"{_LEVEL}[\[(<]?(?P<clock>{_CLOCK})(?:,\d{{3}})?[\])>]?[\s,;:|]*(?:-?>|- )?\s*"
    rf"|{_LEVEL}[\[(] *(?P<number>\d+(?:\.\d+)?) ?s?[\])]:?\s*"  # the kernel's and ROS's
    r"|[EWIDV] \((?P<millis>\d+)\) [\w.-]+: "  # ESP-IDF's
    r"|\[ *(?P<uptime>\d+) ?ms\]:?\s*"
    r"|(?P<bare>\d+(?:\.\d+)?)(?:\s*[,;|\t]\s*|\s*-?>\s*|:? +)(?=[^\s\d:=.-]|\w{4}\[)"
)
_LABELS = {"millis": "time (ms)", "uptime": "time (ms)"}
TIME = "time"


def split_time(line: str, bare: bool = True) -> tuple[dict[str, str], str]:
    """The time as a field, if there is one, and the rest of the line.

    A `bare` number before the text is taken for a time too.
    """
    match = _PREFIX.match(line)
    if not match or not match.lastgroup or (match["bare"] and not bare):
        return {}, line
    return {_LABELS.get(match.lastgroup, TIME): match[match.lastgroup]}, line[match.end() :]


def has_bare_times(lines: list[str]) -> bool:
    """Whether most lines start with a number that runs on. An anchor's number goes round."""
    matches = filter(None, map(_PREFIX.match, lines))
    numbers = [float(match["bare"]) for match in matches if match["bare"]]
    steps = [b - a for a, b in pairwise(numbers) if a != b]
    is_running = 10 * sum(step < 0 for step in steps) < len(steps)
    return 2 * len(numbers) > len(lines) and is_running and len(set(numbers)) > len(steps) / 2
