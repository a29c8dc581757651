"""The largest input that is read. Anything past a limit is refused before it fills the memory."""

from edmstudio.network.errors import InputError

NODES = 2_000_000
READINGS = 50_000_000
LINES = READINGS + 100_000
FILE_BYTES = 8 * 2**30
LINE_BYTES = 16 * 2**20
PIPE_BYTES = 2**30
WORKBOOK_BYTES = 512 * 2**20
"""Of a workbook, unpacked."""
SHEET_CELLS = 20_000_000
"""Of the rectangle that holds a sheet's filled cells."""
TEXT_BYTES = 256 * 2**20
"""Of a text that is no table. It is held whole, and takes ten times that once it is parsed."""
ARRAY_BYTES = 512 * 2**20
"""Of the arrays in a MATLAB or NumPy file, unpacked: a full matrix of 8,192 points."""
VARIABLES = 1000
"""In such a file, or names of values in a log."""
DEPTH = 32
"""Of nesting in JSON, XML and structs. Real files stay under ten."""


def check(amount: int, limit: int, what: str, path: str | None, line: int | None = None) -> None:
    """Refuse `amount` if it is past `limit`; `what` names the things counted."""
    if amount > limit:
        raise refusal(limit, what, path, line)


def refusal(limit: int, what: str, path: str | None, line: int | None = None) -> InputError:
    cause = f"the input is past the limit of {limit:,} {what}"
    return InputError(cause, "Split it, or leave out what is not needed.", path, line)
