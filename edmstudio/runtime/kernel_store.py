"""Compiled kernels on disk: those that came with the package, and those compiled on this machine.

This takes the place of numba's own cache, which has three faults for us. It stamps a kernel with
its own file only, though the kernel holds copies of those that it calls. It serves one processor
only. And before it loads anything, it imports the whole compiler.
"""

import hashlib
import os
import pickle
import platform
import re
import shutil
import sys
import sysconfig
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

PACKAGE = Path(__file__).resolve().parents[1]
SHIPPED = PACKAGE / "runtime" / "compiled"
BUILDING = "EDMSTUDIO_SHIP_KERNELS_TO"
"""Set while a package is built: the folder that will become `SHIPPED`."""
WITH_KERNELS = ("network", "geometry", "adjust", "starts", "search", "checks", "tracking")

_IMPORT = re.compile(rb"^from edmstudio\.([\w.]+) import (\w*)", re.M)
_X86_64_V3 = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")


def source_stamp(package: Path) -> str:
    """A hash of the modules that have kernels, and of all that they import, for its constants."""
    paths = (path for name in WITH_KERNELS for path in (package / name).rglob("*.py"))
    sources = {path: text for path in paths if b"@kernel" in (text := path.read_bytes())}
    waiting = list(sources.values())
    for text in waiting:
        for module, name in dict.fromkeys(_IMPORT.findall(text)):
            stem = package.joinpath(*module.decode().split("."))
            for path in (stem.with_suffix(".py"), stem / f"{name.decode()}.py"):
                if path not in sources and path.is_file():
                    sources[path] = path.read_bytes()
                    waiting.append(sources[path])
                if path in sources:
                    break
    return _digest(b"".join(sorted(sources.values())))


def portable_processor() -> str | None:
    """The common kind for which a package is built, if this machine can run its code."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return "generic"
    features = llvm.get_host_cpu_features()
    return "x86-64-v3" if all(features.get(name) for name in _X86_64_V3) else None


class KernelStore(NullCache):
    """Of one kernel, with a file for each signature."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for folder in _folders(target_context.codegen().magic_tuple()):
            try:
                library, bitcode, *parts = pickle.loads((folder / self._name(sig)).read_bytes())
            except (OSError, EOFError, pickle.UnpicklingError):
                continue
            rtsys.initialize(target_context)
            result = CompileResult._rebuild(target_context, library, *parts)
            result.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
            return result
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Into the first folder that can be written. With none, it is compiled at every start."""
        if cres.library.has_dynamic_globals:
            return
        library, *parts, environments = cres._reduce()
        # Without its annotated source, and without empty environments, which import the compiler.
        parts = ["" if isinstance(part, str) else part for part in parts]
        needed = tuple(each for each in environments if each.consts)
        content = dumps((*_with_outline(library), *parts, needed))
        for folder in _folders(cres.codegen.magic_tuple()):
            if folder.parent != SHIPPED:
                with suppress(OSError):
                    _write(folder / self._name(sig), content)
                    return

    def _name(self, signature: Any) -> str:
        whole = f"{self._function.__module__} {getattr(signature, 'args', signature)}"
        return f"{self._function.__name__}-{_digest(whole.encode())}"


def _with_outline(library: Any) -> tuple[Any, bytes]:
    """A kernel's library with only the names of its functions as its bitcode, and the real bitcode.

    That serves only callers which are compiled later, and takes long to read.
    """
    name, kind, (code, bitcode) = library
    defined = (
        each.name for each in llvm.parse_bitcode(bitcode).functions if not each.is_declaration
    )
    outline = "".join(f'define void @"{each}"() {{ ret void }}\n' for each in defined)
    return (name, kind, (code, llvm.parse_assembly(outline).as_bitcode())), bitcode


@cache
def _folders(processor: tuple[str, ...]) -> list[Path]:
    """In the order in which they are tried."""
    stamp = source_stamp(PACKAGE)
    tools = numba.__version__, llvm.llvm_version_info, sysconfig.get_config_var("EXT_SUFFIX")
    shipped = f"{stamp}-{_digest(repr((tools, sys.platform, portable_processor())).encode())}"
    if target := os.environ.get(BUILDING):
        return [Path(target, shipped)]
    install = f"kernels-{_digest(os.fsencode(PACKAGE))}"
    homes = [Path(chosen, install)] if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else []
    homes += [
        PACKAGE / "__pycache__" / "kernels",
        Path(user_cache_dir("edmstudio", False), install),
    ]
    own = f"{stamp}-{_digest(repr((tools, processor)).encode())}"
    return [SHIPPED / shipped, *(home / own for home in homes)]


def _write(path: Path, content: bytes) -> None:
    folder = path.parent
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        for other in folder.parent.iterdir():
            if other.name.partition("-")[0] != folder.name.partition("-")[0]:
                shutil.rmtree(other, ignore_errors=True)  # It is of other sources.
    draft = folder / f"{uuid.uuid4().hex[:12]}.part"
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
