"""The kinds of value that options take, as `type=` for argparse."""

import glob
import math
import os
from argparse import Action, ArgumentTypeError
from collections.abc import Callable
from typing import Any

from edmstudio.network.errors import InputError
from edmstudio.network.options import TERMS, frame_ids, moving_ids, pair_ids


def _number(
    convert: Callable[[str], float], wanted: str, allowed: Callable[[float], bool]
) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = convert(text)
            if math.isfinite(value) and allowed(value):
                return value
        except (ValueError, OverflowError):
            pass
        raise ArgumentTypeError(f"must be {wanted}, not {text!r}")

    return parse


positive = _number(float, "a positive number", lambda value: value > 0)
non_negative = _number(float, "zero or a positive number", lambda value: value >= 0)
sigma = _number(float, "a standard deviation, which is never negative", lambda value: value >= 0)
share = _number(float, "a share from 0 to below 1", lambda value: 0 <= value < 1)
_offset = _number(float, "'auto' or a number", lambda value: True)


def whole(least: int) -> Callable[[str], float]:
    return _number(int, f"a whole number from {least}", lambda value: value >= least)


def offset(text: str) -> float | str:
    return text if text == "auto" else _offset(text)


def calibration(text: str) -> str:
    names = {name.strip() for name in text.lower().split(",")}
    if names in ({"auto"}, {"none"}):
        return names.pop()
    if not names <= set(TERMS):
        raise ArgumentTypeError(f"must be auto, none, or some of {','.join(TERMS)}, not {text!r}")
    return ",".join(name for name in TERMS if name in names)


def _ids(read: Callable[[str], object]) -> Callable[[str], object]:
    def parse(text: str) -> object:
        try:
            return read(text)
        except InputError as error:
            raise ArgumentTypeError(f"{error.cause}. {error.remedy}") from error

    return parse


frame, moving, pair = _ids(frame_ids), _ids(moving_ids), _ids(pair_ids)


class Patterns(Action):
    """Expands `*.csv`, which the shells of Windows leave to the program."""

    def __call__(self, parser: Any, namespace: Any, names: Any, option: Any = None) -> None:
        setattr(namespace, self.dest, [path for name in names for path in _matches(name)])


def _matches(name: str) -> list[str]:
    if os.path.exists(name) or not set("*?") & set(name):  # noqa: PTH110
        return [name]
    return sorted(glob.glob(name.replace("[", "[[]"))) or [name]  # noqa: PTH207
