"""Lists and maps as Python, NumPy, ROS or JSON print them, read without running anything."""

import re
from collections.abc import Iterator
from typing import Any

from edmstudio.formats.reading import limits

_OPENS = re.compile(r"[\[{(]|[A-Za-z_][\w.]*\(")
_TOKEN = re.compile(
    r"""'[^']*'|"[^"]*"|(?:[0-9A-Fa-f]{2}:){2,}[0-9A-Fa-f]{2}|[A-Za-z_][\w.]*\(|"""
    r"[\[\](){}:=]|[^\s,;\[\](){}:=]+"
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_BLANK = ("None", "null")


def literal(text: str) -> Any:
    """Lists and dicts of texts; the text itself if it is neither. ValueError if it is cut."""
    if not _OPENS.match(text):
        return text
    tokens = iter(_TOKEN.findall(text))
    value = _value(next(tokens), tokens, 0)
    return value if next(tokens, None) is None else text


def _value(token: str, tokens: Iterator[str], depth: int) -> Any:
    if token[-1] not in _CLOSERS:
        return "" if token in _BLANK else token.strip("'\"")
    if depth > limits.DEPTH:
        raise ValueError(token)
    items: list[Any] = []
    named: dict[str, Any] = {}
    for each in tokens:
        if each == _CLOSERS[token[-1]]:
            is_call = len(token) > 1  # as array('f', [3.5]), np.float64(3.5) or Range(id=1)
            return items[-1] if is_call and items else named or items
        if each in (":", "=") and items and isinstance(items[-1], str):
            key = items.pop()
            named[key] = _value(next(tokens, "("), tokens, depth + 1)
        else:
            items.append(_value(each, tokens, depth + 1))
    raise ValueError(token)
