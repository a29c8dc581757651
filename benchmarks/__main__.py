"""Run the benchmarks, print their tables, and put them in docs/benchmarks.md.

A section is a module here with `measure(quick: bool) -> str`, which returns Markdown.
"""

import re
import sys
import time
import traceback
from argparse import ArgumentParser
from pathlib import Path

from benchmarks.isolation import in_fresh_process, measure_section
from benchmarks.report import DOCS, machine, rewrite


def sections() -> list[str]:
    """In the page's order, found without importing any."""
    page = (DOCS / "benchmarks.md").read_text(encoding="utf-8")
    modules = sorted(Path(__file__).parent.glob("*.py"))
    names = [m.stem for m in modules if re.search(r"^def measure\(", m.read_text("utf-8"), re.M)]
    return sorted(names, key=lambda name: page.find(f"<!-- {name} -->") % (len(page) + 1))


def main() -> int:
    known = sections()
    parser = ArgumentParser("python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="SECTION", help=f"of {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="small cases; the page is not changed")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"there is no section {min(unknown)!r}; choose from {', '.join(known)}")
    failed = []
    for name in arguments.names or known:
        began = time.perf_counter()
        try:
            text = in_fresh_process(measure_section, name, arguments.quick).strip()
        except Exception:
            traceback.print_exc()
            failed.append(name)
            continue
        text += f"\n\n`python -m benchmarks {name}`; {machine()}."
        print(f"{text}\n\n({name} took {time.perf_counter() - began:.0f} s)\n", flush=True)
        if not arguments.quick:
            rewrite(DOCS / "benchmarks.md", name, text)
    if failed:
        print(f"These sections failed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
