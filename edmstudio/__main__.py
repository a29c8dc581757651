"""The entry point, which picks the command line or the window."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from edmstudio.cli import main as command_line


def main(argv: Sequence[str] | None = None) -> int:
    """Run the program with these arguments, by default its own, and return the exit status."""
    if getattr(sys, "frozen", False):
        import multiprocessing

        multiprocessing.freeze_support()  # In a bundle, a study's worker processes start here.
    if sys.platform == "darwin":  # Accelerate can be held to one thread only before it loads.
        os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    arguments = list(sys.argv[1:] if argv is None else argv)
    if command_line.is_meant(arguments):
        if argv is None:
            _collect_seldom()
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # No run uses more.
        return command_line.main(arguments)
    from edmstudio.gui import app

    return app.main(arguments)


def _collect_seldom() -> None:
    """Imports make some 300,000 objects and no garbage, and the end frees everything anyway."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


if __name__ == "__main__":
    sys.exit(main())
