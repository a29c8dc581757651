"""Finds the command, runs it, and turns whatever ends it into a message and an exit status."""

import difflib
import os
import re
import sys
import traceback
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NoReturn

from edmstudio import __version__
from edmstudio.cli.console import flush_output, say, tolerate_any_text
from edmstudio.network.errors import InputError

COMMANDS = {
    "solve": "find the coordinates of a measured network",
    "plan": "foresee a survey, and choose what to measure",
    "generate": "write a simulated network",
    "study": "run a sweep of networks and methods",
}
"""Each is a module beside this one, with `add_arguments(parser)` and `run(arguments) -> int`."""

NOTHING_LOCATED, BAD_INPUT, FAULT, INTERRUPTED = 1, 2, 70, 130


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # Or -1e-3 is taken for a flag.

    def error(self, message: str) -> NoReturn:
        """Without the usage, which would bury the message."""
        self.exit(BAD_INPUT, f"{self.prog}: {message}\nSee '{self.prog} --help'.\n")


def is_meant(argv: list[str]) -> bool:
    """Whether these arguments are for the command line, if misspelt, and not for the window."""
    if not argv:
        return False
    if argv[0] in (*COMMANDS, "-h", "--help", "--version"):
        return True
    if os.path.exists(argv[0]) or "." in argv[0]:  # noqa: PTH110  (Path.exists can raise.)
        return False
    return bool(difflib.get_close_matches(argv[0].lower(), [*COMMANDS, "help", "version"]))


def main(argv: list[str]) -> int:
    tolerate_any_text()
    try:
        with _heeding_ctrl_c():
            return _run(argv)
    except InputError as error:
        say(f"Error: {error}")
        return BAD_INPUT
    except BrokenPipeError:  # The reader has all that it wants.
        return 0
    except KeyboardInterrupt:
        say("Stopped.")
        return INTERRUPTED
    except MemoryError:
        say("Error: there is not enough memory for this network.")
        return NOTHING_LOCATED
    except Exception as error:
        if os.environ.get("EDMSTUDIO_TRACEBACK"):
            raise
        say(f"Error: a fault in EDM Studio {__version__} ended the command.")
        say(traceback.format_exception_only(error)[-1].strip())
        say("Please report it. Run again with EDMSTUDIO_TRACEBACK=1 set to see where it lies.")
        return FAULT
    finally:
        flush_output()


@contextmanager
def _heeding_ctrl_c() -> Iterator[None]:
    """Compiled code wraps an interrupt in a SystemError, and the compiler's callbacks drop it."""

    def on_dropped(dropped: Any) -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            say("Stopped.")
            os._exit(INTERRUPTED)
        usual(dropped)

    usual, sys.unraisablehook = sys.unraisablehook, on_dropped
    try:
        yield
    except Exception as error:
        cause = error.__cause__
        while cause and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__
        if cause:
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = usual


def _run(argv: list[str]) -> int:
    try:
        arguments = _parse(argv)
    except SystemExit as end:
        return int(end.code or 0)
    return int(arguments.run(arguments))


def _parse(argv: list[str]) -> Namespace:
    parser = _Parser(
        prog="edmstudio",
        usage="edmstudio [FILE]\n       edmstudio COMMAND ...",
        description="Coordinates from noisy, incomplete distance measurements. With no command, "
        "opens the window, and in it the measurement or project FILE.",
        epilog="'edmstudio COMMAND --help' lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"EDM Studio {__version__}")
    commands = parser.add_subparsers(
        title="commands", prog="edmstudio", metavar="COMMAND", required=True
    )
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if argv[:1] == [name]:  # Only the command that runs pays for its imports.
            module = import_module(f"edmstudio.cli.{name}")
            command.description = (module.__doc__ or summary).splitlines()[0]
            module.add_arguments(command)
            command.set_defaults(run=module.run, complain=command.error)
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:
        arguments.complain(f"unknown arguments: {' '.join(unknown)}")
    return arguments
