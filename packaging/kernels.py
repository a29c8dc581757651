"""Compile the kernels into a folder that goes with a wheel or a bundle, so that no user waits.

  python packaging/kernels.py FOLDER

The code serves this system, Python and numba, on any processor of the common kind.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

from bootstrap import ROOT, WARM_UP

IN_THE_PACKAGE = "edmstudio/runtime/compiled"


def main(folder: Path) -> int:
    sys.path.insert(0, str(ROOT))
    from edmstudio.runtime.kernel_store import BUILDING, portable_processor

    if (processor := portable_processor()) is None:
        print("This processor is too old to build the common code on.", file=sys.stderr)
        return 1
    settings = {BUILDING: str(folder), "NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""}
    if subprocess.call([sys.executable, "-c", WARM_UP], cwd=ROOT, env=os.environ | settings):
        return 1
    if left := kernel_names() - {path.name.rpartition("-")[0] for path in folder.glob("*/*")}:
        print(f"The warm-up does not reach {', '.join(sorted(left))}.", file=sys.stderr)
    return 0


def kernel_names() -> set[str]:
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "edmstudio").rglob("*.py"))
    return {name for text in sources for name in re.findall(r"^@kernel\ndef (\w+)", text, re.M)}


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
