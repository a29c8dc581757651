"""The error that bad input raises, in the window and on the command line alike."""

import os


class InputError(ValueError):
    """Input that cannot be used: where it is, what is wrong, and what to do about it."""

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        path: str | os.PathLike[str] | None = None,
        line: int | None = None,
    ) -> None:
        self.cause, self.remedy, self.line = cause, remedy, line
        self.path = None if path is None else os.fspath(path)
        super().__init__(cause, remedy, self.path, line)

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.path, f"line {self.line}" if self.line else ""]))
        cause = self.cause.rstrip(".")
        sentence = f"{place}: {cause}" if place else cause[:1].upper() + cause[1:]
        return f"{sentence}. {self.remedy}".strip()
