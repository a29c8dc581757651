"""Run a method on a network. The numerical libraries load on the first call."""

import time
from dataclasses import fields, replace
from importlib import import_module
from types import ModuleType
from typing import Any

from edmstudio.network.errors import InputError
from edmstudio.network.model import Delays, Heights, Network, Points, lengths_by_id
from edmstudio.network.options import Options, between_ids, frame_ids, moving_ids
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.validation import validate, validate_options
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Steps, finish
from edmstudio.search.methods import METHODS, spelled_out

_PER_POINT = {"heights": Heights, "delays": Delays}


def localize(network: Network, method: str = "auto", **options: Any) -> Result:
    """Find the coordinates of a network's points, and say which of them can be trusted.

    The keywords are the fields of `Options`; `rough` may be a mapping `{id: (x, y[, z])}`, and
    `frame` and `moving` text such as "O,X,Y". `heights` and `delays`, mappings `{id: length}`,
    replace the network's own. `between` lists pairs of ids, for `Result.between`.
    Raises InputError for options that cannot be used, and SolverError if a named method cannot
    work on this network.
    """
    names = [*(field.name for field in fields(Options)), *_PER_POINT]
    for name in options.keys() - names:
        raise InputError(f"there is no option {name!r}", f"Choose among {', '.join(names[1:])}.")
    if options.get("rough") is not None and not isinstance(options["rough"], Points):
        options["rough"] = Points.from_mapping(options["rough"])
    for name, kind in _PER_POINT.items():
        if values := options.pop(name, None):
            given: dict[str, Any] = {name: kind(*lengths_by_id(values, name))}
            network = replace(network, **given)
    if options.get("offset", "auto") != "auto" and options.get("calibrate") is None:
        options["calibrate"] = "none"  # Also for an offset of 0, which `Options` takes for none.
    if isinstance(options.get("calibrate"), list | tuple):
        options["calibrate"] = ",".join(map(str, options["calibrate"])) or "none"
    if (frame := options.get("frame")) is not None:
        options["frame"] = frame_ids(frame) if isinstance(frame, str) else tuple(map(str, frame))
    options["between"] = between_ids(options.get("between"))
    if "moving" in options:
        options["moving"] = moving_ids(options["moving"])
    return finish(stream(network, Options(method=method, **options), live=False))


def stream(
    network: Network, options: Options, *, start: Array | None = None, live: bool = True
) -> Steps[Result]:
    """Yield a run's events, and return its result. Both are numbered as in `follow(network)`.

    `start` is an earlier layout, NaN for new nodes. The run keeps its frame, and its choice among
    positions that fit alike. With `live` off, nothing is computed only to be drawn.
    """
    validate(network, options)
    options = spelled_out(options)
    began = time.perf_counter()
    stages = _stages()
    METHODS[options.method].load()
    return (yield from stages.run(network, options, start, live, time.perf_counter() - began))


def follow(network: Network, options: Options) -> Network:
    """The network in which each stop or round of a point that moved is a point of its own.

    It has the same readings, and is the same object if there is nothing to change.
    """
    validate_options(options)
    return import_module("edmstudio.tracking.following").followed(network, options)


def stream_frontier(network: Network, options: Options) -> Steps[None]:
    """Yield points of the Pareto frontier of the network's largest part."""
    validate(network, options)
    yield from _stages().frontier(follow(network, options), options)


def preview(network: Network, dim: int | None = None) -> Array:
    """A quick, rough layout of a network that is not solved yet: the sketch of `stream`."""
    return _stages().preview(network, Options(dim=dim))


def _stages() -> ModuleType:
    return import_module("edmstudio.pipeline.stages")
