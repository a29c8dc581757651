"""Compiled code is never stale, and a package's own is used as it comes."""

import os
import shutil
import subprocess
import sys

import pytest

from edmstudio.runtime import kernel_store

CALLER = """from edmstudio.network.callee import value
from edmstudio.runtime.jit import kernel
@kernel
def twice():
    return 2 * value()
"""
CALLEE = """from edmstudio.runtime.constants import VALUE
from edmstudio.runtime.jit import kernel
@kernel
def value():
    return VALUE
"""
CALL = (
    "from edmstudio.network.caller import twice; "
    "print(twice(), 'compiled' if twice.stats.cache_misses else 'loaded')"
)


@pytest.fixture
def package(tmp_path):
    """A package of two kernels in two files, with the real store."""
    folder = tmp_path / "edmstudio"
    for name in ("runtime", "network"):
        (folder / name).mkdir(parents=True)
    (folder / "__init__.py").touch()
    for name in ("jit.py", "kernel_store.py"):
        shutil.copy(kernel_store.PACKAGE / "runtime" / name, folder / "runtime")
    (folder / "runtime" / "constants.py").write_text("VALUE = 1\n")
    (folder / "network" / "caller.py").write_text(CALLER)
    (folder / "network" / "callee.py").write_text(CALLEE)
    return folder


def call(package, **settings):
    usual = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", CALL]
    return subprocess.check_output(command, cwd=package.parent, env=usual | settings, text=True)


def test_a_change_in_a_callee_reaches_its_caller_in_another_file(package):
    assert call(package) == "2 compiled\n"
    assert call(package) == "2 loaded\n"
    (package / "network" / "callee.py").write_text(CALLEE.replace("return VALUE", "return 5"))
    assert call(package) == "10 compiled\n"
    assert len(list((package / "__pycache__" / "kernels").iterdir())) == 1


def test_a_caller_that_is_compiled_later_takes_in_a_callee_from_disk(package):
    assert call(package) == "2 compiled\n"
    next(package.rglob("twice-*")).unlink()
    assert call(package) == "2 compiled\n"
    next(package.rglob("value-*")).unlink()
    assert call(package) == "2 loaded\n"


def test_the_stamp_follows_constants_and_nothing_else(package):
    before = kernel_store.source_stamp(package)
    (package / "network" / "other.py").write_text("WORDS = 1\n")
    assert kernel_store.source_stamp(package) == before
    (package / "runtime" / "constants.py").write_text("VALUE = 2\n")
    assert kernel_store.source_stamp(package) != before


def test_every_kernel_is_under_the_stamp():
    package = kernel_store.PACKAGE
    holders = [path for path in package.rglob("*.py") if b"\n@kernel" in path.read_bytes()]
    assert {path.relative_to(package).parts[0] for path in holders} == {*kernel_store.WITH_KERNELS}


@pytest.mark.skipif(not kernel_store.portable_processor(), reason="the processor is too old")
def test_code_that_was_shipped_is_loaded_on_this_processor(package):
    shipped = {kernel_store.BUILDING: str(package.parent / "built")}
    call(
        package, NUMBA_CPU_NAME=kernel_store.portable_processor(), NUMBA_CPU_FEATURES="", **shipped
    )
    (package.parent / "built").rename(package / "runtime" / "compiled")
    assert call(package) == "2 loaded\n"
    assert not (package / "__pycache__").exists()
