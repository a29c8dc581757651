"""Run a function in a process of its own, so that it inherits no memory and no warm caches."""

import multiprocessing
import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def measure_section(name: str, quick: bool) -> str:
    """Here, since a new process cannot import a function from the package's `__main__`."""
    return import_module(f"benchmarks.{name}").measure(quick)


def peak_megabytes() -> float:
    """The most resident memory that this process has held."""
    if sys.platform == "linux":  # There, getrusage also counts what the parent held.
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
