"""The entry point, which picks the command line or the window."""

import multiprocessing
import sys
from collections.abc import Sequence

from edmstudio.cli import main as command_line


def main(argv: Sequence[str] | None = None) -> int:
    """Run the program with these arguments, by default its own, and return the exit status."""
    multiprocessing.freeze_support()  # In a bundle, a study's worker processes start here.
    arguments = list(sys.argv[1:] if argv is None else argv)
    if command_line.is_meant(arguments):
        return command_line.main(arguments)
    from edmstudio.gui import app

    return app.main(arguments)


if __name__ == "__main__":
    sys.exit(main())
