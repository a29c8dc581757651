"""Standard output and standard error, which may be closed, full or unable to show some letters."""

import errno
import io
import os
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from edmstudio.formats.atomic import explained
from edmstudio.network.errors import InputError

_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(10), *range(11, 32), *range(127, 160))}


def tolerate_any_text() -> None:
    """Let a console show what it cannot encode as an escape, instead of failing.

    On Windows a pipe would get the old code page, and gets UTF-8 like the data.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_legacy = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_legacy else None, errors="backslashreplace")


def on_terminal() -> bool:
    """Whether a person is likely to watch standard error."""
    return sys.stderr is not None and sys.stderr.isatty()


def say(message: str, indent: int = 0) -> None:
    """One message on standard error. Only a terminal has it wrapped; an id cannot steer one."""
    margin = " " * indent
    text = margin + message.translate(_CONTROLS)
    if on_terminal() and "\n" not in text:
        width = min(shutil.get_terminal_size().columns, 110) - 1
        text = textwrap.fill(
            text,
            max(width, 40),
            subsequent_indent=margin + "  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    if sys.stderr is not None:
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    """Takes bytes, so data are UTF-8 on any console. A reader that leaves early is no error."""
    if sys.stdout is None:
        raise InputError("there is no standard output", "Name a file with --out.")
    with suppress(BrokenPipeError), explained("standard output"):
        try:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        except OSError as error:
            if error.errno != errno.EINVAL:  # What Windows says of a closed pipe.
                raise


def flush_output() -> None:
    """Drop what cannot be delivered, about which Python would complain as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
