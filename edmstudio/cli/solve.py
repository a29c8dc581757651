"""Find coordinates from measured distances: CSV on standard output, messages on standard error."""

import json
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from edmstudio.checks.findings import Status
from edmstudio.cli import account
from edmstudio.cli.console import say, standard_output
from edmstudio.cli.job import POINT_FILES, Given, read_job
from edmstudio.cli.main import NOTHING_LOCATED
from edmstudio.cli.outputs import (
    STANDARD_OUTPUT,
    Output,
    check_destinations,
    export_options,
    plan_outputs,
)
from edmstudio.cli.progress import follow
from edmstudio.cli.solve_arguments import add_arguments
from edmstudio.formats.atomic import write_bytes
from edmstudio.formats.exporting import EXPORTERS
from edmstudio.formats.writing.summary import summarize
from edmstudio.network.model import Points
from edmstudio.pipeline.result import Result
from edmstudio.starts.outcomes import SolverError

__all__ = ["add_arguments", "run"]


def run(arguments: Namespace) -> int:
    given = vars(arguments)
    quiet = "quiet" in given
    seconds = dict.fromkeys(("load", "read", "solve", "quality", "write"), 0.0)
    outputs = _outputs(given)
    options = export_options(given, outputs)
    with _timed(seconds, "load"):
        from edmstudio.pipeline.run import stream
    with _timed(seconds, "read"):
        job = read_job(given)
    if "no_floor_plan" not in given:
        options = replace(options, floor_plan=job.floor_plan)
    outputs = [output.with_options(options) for output in outputs]
    for output in outputs:
        output.exporter.check(job.network, output.file, output.options)
    account.before(job, given.keys(), quiet)
    try:
        result = follow(stream(job.network, job.options, start=job.start, live=False), quiet)
    except SolverError as error:
        say(f"Error: {error}")
        return NOTHING_LOCATED
    for stage, spent in result.seconds.items():
        seconds[stage] = seconds.get(stage, 0.0) + spent
    more = {"rmsd": _rmsd(result, job.truth)} if job.truth else {}
    refusals = [output.refusal(result) for output in outputs]
    outputs = [output for output, refusal in zip(outputs, refusals, strict=True) if not refusal]
    try:
        with _timed(seconds, "write"):
            for output in outputs:
                output.write(result)
        if "summary" in given:
            write_summary(summarize(result, seconds=seconds, **more), given["summary"])
    finally:  # Last, so that the verdict does not scroll away behind the coordinates.
        account.after(result, more.get("rmsd"), quiet)
    if not quiet and (
        files := [path for path in _paths(outputs, given) if path != STANDARD_OUTPUT]
    ):
        say(f"Wrote {', '.join(files)}")
    for caveat in filter(None, dict.fromkeys(each.exporter.caveat(result) for each in outputs)):
        say(f"Note: {caveat}")
    for refusal in filter(None, refusals):  # Only now, so that it costs none of the others.
        raise refusal
    return exit_status(result)


def _outputs(given: Given) -> list[Output]:
    outputs = plan_outputs(given.get("out", []), given.get("format"))
    for option, format in (("residuals", "residuals"), ("delays_out", "delays")):
        if option in given:
            outputs.append(Output(given[option], EXPORTERS[format]))
    inputs = [given[name] for name in (*POINT_FILES, "names") if name in given]
    for name in given["measurements"]:
        inputs += _files_of(name)
    check_destinations(_paths(outputs, given), inputs)
    return outputs


def _files_of(name: str) -> list[str]:
    try:
        return [str(path) for path in Path(name).iterdir()]
    except OSError:  # It is no folder.
        return [name]


def _paths(outputs: list[Output], given: Given) -> list[str]:
    return [output.path for output in outputs] + ([given["summary"]] if "summary" in given else [])


def _rmsd(result: Result, truth: Points) -> float:
    from edmstudio.pipeline.truth import compare_with_truth

    placed = result.status != Status.UNLOCATED
    return compare_with_truth(result.network, result.layout, truth, placed, parts=result.parts).rmsd


def exit_status(result: Result) -> int:
    unknown = result.status[result.status != Status.ANCHOR]
    return NOTHING_LOCATED if len(unknown) and (unknown == Status.UNLOCATED).all() else 0


def write_summary(summary: dict[str, Any], path: str) -> None:
    with standard_output() if path == STANDARD_OUTPUT else write_bytes(path) as stream:
        stream.write(json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n")


@contextmanager
def _timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    seconds[stage] += time.perf_counter() - start
