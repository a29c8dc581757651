"""EDM Studio: coordinates from noisy, incomplete distance measurements.

The names in `__all__` are the public API, and nothing else is. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edmstudio.formats.exporting import export
    from edmstudio.formats.plans.api import plan
    from edmstudio.formats.reading.api import read_network
    from edmstudio.network.errors import InputError
    from edmstudio.network.generators import generate
    from edmstudio.network.model import Network
    from edmstudio.pipeline.result import Result
    from edmstudio.pipeline.run import localize
    from edmstudio.starts.outcomes import SolverError

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Network",
    "Result",
    "SolverError",
    "export",
    "generate",
    "localize",
    "plan",
    "read_network",
]

_HOMES = {
    "InputError": "network.errors",
    "Network": "network.model",
    "Result": "pipeline.result",
    "SolverError": "starts.outcomes",
    "export": "formats.exporting",
    "generate": "network.generators",
    "localize": "pipeline.run",
    "plan": "formats.plans.api",
    "read_network": "formats.reading.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
