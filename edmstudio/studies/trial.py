"""One run, as a worker makes it. All that it needs comes with it, and all that it makes returns."""

import io
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.geometry.alignment import rmsd
from edmstudio.network.errors import InputError
from edmstudio.network.noise import NoiseModel
from edmstudio.pipeline.result import Result
from edmstudio.runtime.events import finish
from edmstudio.starts.outcomes import SolverError
from edmstudio.studies.cases import Run, Subject

Row = dict[str, Any]
"""A line of runs.csv, by column. What is missing or None is an empty cell."""


@dataclass(frozen=True)
class Report:
    row: Row
    coordinates: bytes | None = None
    """The coordinates of a measured network, as CSV."""


def make_run(run: Run, subject: Subject | None = None) -> Report:
    """Solve `subject`, or else the run's simulated network. A failure is a row with its reason."""
    from threadpoolctl import threadpool_limits

    from edmstudio.formats.writing.delimited import write_coordinates
    from edmstudio.pipeline.run import stream

    row = _describe(run)
    try:
        subject = subject or run.subject()
        network = subject.network
        reach = subject.radio_range or float(network.distances.max())
        row |= {"nodes": len(network.ids), "measurements": len(network.distances)}
        row["radio_range"] = reach
        options = replace(run.options, threads=run.options.threads or 1)
        result = finish(stream(network, options, live=False))
        row |= _figures(result)
        if run.case.files is None:
            with threadpool_limits(1):  # The last digits of a threaded sum depend on the machine.
                row |= _simulated_errors(run, subject, result, reach)
            return Report(row)
        coordinates = io.BytesIO()
        write_coordinates(result, coordinates)
        return Report(row | _measured_errors(subject, result, reach), coordinates.getvalue())
    except Exception as error:
        return Report(row | {"failure": failed(run, error).row["failure"]})


def failed(run: Run, error: Exception | str) -> Report:
    reason = str(error)
    if isinstance(error, MemoryError):
        reason = "There is not enough memory."
    elif not isinstance(error, str | InputError | SolverError):
        reason = f"{type(error).__name__}: {error}"
    return Report(_describe(run) | {"failure": reason})


def _describe(run: Run) -> Row:
    settings = run.case.settings
    named = ("nodes", "noise", "radio_range", "method", "shape", "file")
    others = " ".join(f"{name}={value}" for name, value in settings.items() if name not in named)
    return {name: settings.get(name) for name in named} | {
        "seed": run.seed,
        "settings": others,
        "run": run.key,
    }


def _figures(result: Result) -> Row:
    unlocated = result.status == Status.UNLOCATED
    nothing = unlocated.any() and (unlocated | (result.status == Status.ANCHOR)).all()
    return {
        "seconds": result.seconds["solve"],
        "seconds_quality": result.seconds["quality"],
        "failure": "No point could be located." if nothing else None,
        "rms_residual": result.rms_residual,
        "ambiguous": int(np.sum(result.status == Status.AMBIGUOUS)),
        "unlocated": int(unlocated.sum()),
        "rejected": int(result.rejected.sum()),
        "oracle_steps": result.pareto and result.pareto.oracle_steps,
        "warnings": " ".join(dict.fromkeys(str(warning.code) for warning in result.warnings)),
    }


def _simulated_errors(run: Run, subject: Subject, result: Result, reach: float) -> Row:
    from edmstudio.studies.determined import determined_nodes
    from edmstudio.studies.floor import floor_positions

    assert subject.truth is not None
    network, truth, recipe = subject.network, subject.truth.positions, run.case.recipe
    nodes = np.ones(len(truth), dtype=bool)
    if run.case.compare == "determined":
        noise = NoiseModel(recipe.get("noise_abs", 0.0), recipe["noise"])
        nodes = determined_nodes(network, truth, noise)
    row: Row = {"compared": int(nodes.sum())}
    if not nodes.any():
        return row
    truth = truth[:, : result.dim]
    layouts = {
        "rmsd_initial": result.estimate,
        "rmsd_refined": result.layout if result.options.refine else None,
        "rmsd_floor": floor_positions(replace(network, enabled=subject.sound), truth),
    }
    for column, layout in layouts.items():
        if layout is not None:
            row[column] = 100 * rmsd(layout[nodes, : truth.shape[1]], truth[nodes]) / reach
    return row


def _measured_errors(subject: Subject, result: Result, reach: float) -> Row:
    from edmstudio.pipeline.truth import compare_with_truth

    if subject.truth is None:
        return {}
    located = result.status != Status.UNLOCATED
    error = compare_with_truth(subject.network, result.layout, subject.truth, located).rmsd
    column = "rmsd_refined" if result.options.refine else "rmsd_initial"
    return {column: 100 * error / reach, "rms_error": error}
