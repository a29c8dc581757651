"""The lines of a STAR*NET data file: a code, then fields, then perhaps a description."""

import re

_REMARK = re.compile(r"#.*|(?:^|(?<=[\s,]))['\"].*")
_MARKS = re.compile(r"[!*&]")
_GLUED_CODE = re.compile(r"(?i)^(C|DV?|M|A|T[BE]?)(?=\d\S*\s)")

_NAME, _NUMBER = r"[^\s]+", r"[-+]?\.?\d\S*"
_PAIR, _TRIPLE = r"[^\s-]+-[^\s-]+", r"[^\s-]+-[^\s-]+-[^\s-]+"
_SURE = re.compile(
    rf"\.(?:ORD|UNI|[23]D|SEP|DEL|DATA|SCA|INC)[A-Z]*\b|(?:DV?|BM) {_PAIR} \S*\d|"
    rf"(?:[AM]|SS) {_TRIPLE} \S*\d|C {_NAME}(?: {_NUMBER}){{2,3}} [!*]|DM {_NAME} \d+-\d+-\d",
    re.IGNORECASE,
)
_POSSIBLE = re.compile(
    rf"\.[A-Z23]|(?:C|CH|PH?) {_NAME} {_NUMBER} {_NUMBER}|EH? {_NAME} {_NUMBER}|[DT][BE]\b|"
    rf"(?:DN|DM|DV|T|SS|BM) {_NAME} \S*\d|[VLB] {_PAIR} \S*\d|G[0-3] |[DM] \S*[^\w\s]\S+ \S*\d",
    re.IGNORECASE,
)
_MOST = 0.6
"""Of the lines that hold anything. A list of points named A to D comes to about a quarter."""


def fields_of(line: str) -> list[str]:
    """Without the comment and the description. Marks of fixity may be written together."""
    line = _REMARK.sub("", line)
    if re.match(r"[A-Za-z]{1,2} *,", line):  # Elsewhere a comma may be a decimal one.
        line = line.replace(",", " ")
    fields = _GLUED_CODE.sub(r"\1 ", line).split()
    if not fields or fields[0].startswith("."):
        return fields
    return fields[:2] + _MARKS.sub(r" \g<0> ", " ".join(fields[2:])).split()


def is_starnet(text: str) -> bool:
    lines = [" ".join(fields) for line in text.split("\n") if (fields := fields_of(line.strip()))]
    sure = [bool(_SURE.match(line)) for line in lines]
    if any(found and line[0] == "." for found, line in zip(sure, lines, strict=True)):
        return True
    fitting = sum(s or bool(_POSSIBLE.match(line)) for s, line in zip(sure, lines, strict=True))
    return any(sure) and fitting >= _MOST * len(lines) and not _is_list_of_letters(lines)


def _is_list_of_letters(lines: list[str]) -> bool:
    """Whether rows like "D P-1 3.5" stand among "C P-1 4.2", which no such file has."""
    return sum(bool(re.fullmatch(rf"[AC] {_PAIR} {_NUMBER}", line)) for line in lines) > 1
