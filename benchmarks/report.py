"""Tables, and the marked parts of a manual page that a benchmark rewrites."""

import os
import platform
import re
from datetime import date
from importlib.metadata import version
from pathlib import Path

from edmstudio.formats.atomic import write_text
from edmstudio.pipeline.phrases import counted
from edmstudio.runtime.workers import core_count
from edmstudio.studies.summary import markdown_table as table

__all__ = ["DOCS", "machine", "rewrite", "table"]

DOCS = Path(__file__).resolve().parents[1] / "docs"


def machine() -> str:
    """The date, the hardware and the versions that a figure depends on."""
    processor, memory = platform.processor() or platform.machine(), ""
    if (info := Path("/proc/cpuinfo")).exists():
        if name := re.search(r"model name\s*: (.+)", info.read_text()):
            processor = " ".join(name[1].split())
        memory = f", {os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 2**30:.0f} GB"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return (
        f"{date.today()}; {counted(core_count(), 'core')} of {processor}{memory}; "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}"
    )


def rewrite(page: Path, name: str, text: str) -> None:
    """Put `text` between the page's marks of this name, or with new marks at its end."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, found, rest = page.read_text(encoding="utf-8").partition(start)
    after = rest.partition(end)[2] if found else "\n"
    with write_text(page) as file:
        file.write(f"{before.rstrip()}\n\n{start}\n{text.strip()}\n{end}{after}")
