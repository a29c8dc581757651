"""Cells that name both ends of a reading, such as "A - B", "(1, 2)" or "AB"."""

import re
from collections.abc import Sequence

Joint = re.Pattern[str]

# The least likely to be part of a name comes first.
_JOINTS = [
    re.compile(joint)
    for joint in (
        r"\s*(?:<->|<=>|->|=>|[→↔])\s*",
        r"\s+(?:[-–—]+|to|and|&)\s+",
        r"\s*[–—]\s*",
        r"\s*[,;]\s*",
        r"\s*-+\s*",
        r"\s*[/:]\s*",
        r"_",
        r"\s+",
        r"(?<=^[A-Z])(?=[A-Z]$)",
    )
]
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}")


def split_pair(cell: str, joint: Joint) -> list[str]:
    return [name.strip("'") for name in joint.split(cell.removeprefix("(").removesuffix(")"))]


def find_joint(cells: Sequence[str]) -> Joint | None:
    """What stands between the two names in most of these cells."""
    cells = [cell for cell in cells if not _DATE.fullmatch(cell)]  # Each is refused with its line.
    for joint in _JOINTS:
        pairs = [split_pair(cell, joint) for cell in cells]
        if pairs and sum(len(pair) == 2 and all(pair) for pair in pairs) >= 0.8 * len(pairs):
            return joint
    return None
