"""What `solve` is to work on: from measurement files or a project, and from the typed options."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from edmstudio.cli.progress import reading_bar
from edmstudio.formats.project import SUFFIX, FloorPlan, Project, load_project
from edmstudio.formats.reading.journal import Journal
from edmstudio.formats.reading.options import READ_OPTIONS, ReadOptions
from edmstudio.formats.renumbering import carried_result
from edmstudio.network.control import dimension_of
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.network.tracks import joined
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array
from edmstudio.search.methods import for_method

Given = dict[str, Any]
"""The options that the user typed, by name."""

POINT_FILES = ("anchors", "heights", "delays", "rough", "truth")

_READ_FOR = {
    **dict.fromkeys(("encoding", "decimal"), POINT_FILES),
    **dict.fromkeys(("anchor_unit", "crs"), ("anchors", "heights", "rough", "truth")),
    **dict.fromkeys(("anchor_columns", "anchor_axes"), ("anchors", "rough", "truth")),
    **dict.fromkeys(("anchor_sheet", "column_anchors"), ("anchors",)),
    "height_sheet": ("heights",),
    "delay_sheet": ("delays",),
    "skip_unknown_anchors": ("anchors", "heights"),
}
"""The files besides the measurements to which a read option applies."""


@dataclass(frozen=True, eq=False)
class Job:
    network: Network
    options: Options
    truth: Points | None
    notes: tuple[str, ...] = ()
    """On true and rough positions, a project's decisions, and options that contradict others."""
    start: Array | None = None
    """The layout whose frame and sides the run keeps."""
    floor_plan: FloorPlan | None = None


def read_job(given: Given) -> Job:
    from edmstudio.formats.reading.api import read_network

    paths = given["measurements"]
    for path in paths:
        if path.lower().endswith(SUFFIX):
            if len(paths) > 1:
                remedy = "Name it alone, or add the readings to it in the window."
                raise InputError("a project cannot be solved with other files", remedy, path)
            _check_read_options(given, path)
            if (project := load_project(path)).plan:
                remedy = "Solve its sheet once that is filled in, or use 'edmstudio plan'."
                raise InputError("the project is a plan, with nothing measured", remedy, path)
            project = _named_unit(project, given, path)
            return replace(_from_project(project, given), floor_plan=project.floor_plan)
    with reading_bar("quiet" in given) as show:
        files = {name: given[name] for name in ("anchors", "heights", "delays") if name in given}
        network = read_network(paths, progress=show, **files, **_reading(given))
    return _with_typed(Project(network), given)


def _reading(given: Given) -> Given:
    return {option.name: given[option.name] for option in READ_OPTIONS if option.name in given}


def _with_typed(project: Project, given: Given) -> Job:
    typed = {field.name: given[field.name] for field in fields(Options) if field.name in given}
    typed["between"] = tuple(given.get("between", project.options.between))
    journal = Journal()
    truth = _points("truth", project.network, given, journal) or project.truth
    typed["rough"] = _points("rough", project.network, given, journal) or project.options.rough
    implied, notes = _implied_calibration(project.options, given)
    options = replace(project.options, **typed, **implied)
    if "method" in given and "as_published" not in given:
        options = for_method(options, options.method)
    return Job(project.network, options, truth, (*journal.notes, *notes))


def _implied_calibration(stored: Options, given: Given) -> tuple[Given, tuple[str, ...]]:
    """The options that a typed --offset, --keep-outliers or --calibrate changes too, and notes."""
    if "calibrate" in given:
        if given.get("offset") == "auto" and given["calibrate"] in ("auto", "none"):
            return {}, ("--offset auto estimates the offset alone, so --calibrate is not used.",)
        is_overruled = stored.offset == "auto" and "offset" not in given
        return {"offset": 0.0} if is_overruled else {}, ()
    if given.keys().isdisjoint(("offset", "keep_outliers")):
        return {}, ()
    # Only here can an offset of 0 that was typed be told from the default.
    implied = {"calibrate": None if given.get("offset", "auto") == "auto" else "none"}
    if stored.calibrate in (None, "none"):
        return implied, ()
    return implied, (f"to calibrate as the project does, add --calibrate {stored.calibrate}.",)


def _points(name: str, network: Network, given: Given, journal: Journal) -> Points | None:
    from edmstudio.formats.reading.loading import load_points
    from edmstudio.formats.reading.text.sources import Source

    if name not in given:
        return None
    source, hints = Source.from_path(given[name]), ReadOptions(**_reading(given))
    return load_points(joined(network), source, ReadOptions(), journal, hints)


def _check_read_options(given: Given, path: str) -> None:
    for option in READ_OPTIONS:
        files = _READ_FOR.get(option.name, ())
        if option.name in given.keys() - {"unit"} and given.keys().isdisjoint(files):
            cause = f"{option.flag} says how to read a file, and a project's are already read"
            flags = " or ".join(f"--{name}" for name in files)
            remedy = f"give it with {flags}" if files else "solve the measurement files instead"
            raise InputError(cause, f"Leave it out, or {remedy}.", path)


def _named_unit(project: Project, given: Given, path: str) -> Project:
    """--unit names the unit of a project that states none, as new anchors or heights may need."""
    network = project.network
    unit = ReadOptions(unit=given.get("unit")).unit or network.unit
    if network.unit not in (None, unit):
        raise InputError(f"its distances are in {network.unit}", "Leave out --unit.", path)
    return (
        project if unit == network.unit else replace(project, network=replace(network, unit=unit))
    )


def _from_project(project: Project, given: Given) -> Job:
    from edmstudio.formats.converting import project_in_unit_of

    before, options, notes = project.network, project.options, []
    is_given_more = not given.keys().isdisjoint(("anchors", "heights", "delays"))
    network = _with_control(joined(before), given) if is_given_more else before
    if "heights" in given:
        options = replace(options, dim=None)
    if "rough" in given and options.sides:
        options = replace(options, sides=None)
        notes.append("the rough positions pick the sides, in place of the project's.")
    if "anchors" in given:
        if options.frame and network.has_plan_control:
            options = replace(options, frame=None)
            notes.append("the anchors set the frame, in place of the project's three points.")
        if before.crs and not network.crs:
            notes.append(f"{before.crs} went with the project's anchors. To keep it, give --crs.")
    project = project_in_unit_of(network, replace(project, options=options))
    job = _with_typed(project, given)
    job = replace(job, notes=(*notes, *job.notes))
    if project.shown is None or "anchors" in given:
        return job
    return _as_shown(job, project.shown.result, project.shown.label)


def _with_control(network: Network, given: Given) -> Network:
    from edmstudio.formats.reading.loading import load_anchors, load_delays, load_heights
    from edmstudio.formats.reading.text.sources import Source

    hints, journal = ReadOptions(**_reading(given)), Journal()
    if "anchors" in given:
        own = replace(hints, encoding=None, decimal=None, unit=None)
        network = load_anchors(network, Source.from_path(given["anchors"]), own, journal, hints)
    for name, load in (("heights", load_heights), ("delays", load_delays)):
        if name in given:
            network = load(network, Source.from_path(given[name]), ReadOptions(), journal, hints)
    return network


def _as_shown(job: Job, shown: Result, label: str) -> Job:
    """The job, keeping the frame and the sides that a run has in the window."""
    from edmstudio.pipeline.run import follow

    options = job.options
    network = follow(job.network, options)  # The start must be numbered as the run will be.
    if shown.dim != dimension_of(network, options):
        note = f"the run {label!r} is {shown.dim}-D, so its frame and sides are not kept."
        return replace(job, notes=(*job.notes, note))
    # An unlocated point's place is only a stand-in, which must not pull on the frame.
    start = carried_result(shown, network).positions
    if options.rough and options.rough is shown.options.rough and not network.has_plan_control:
        options = replace(options, rough=_moved_onto(options.rough, start, network))
    return replace(job, network=network, options=options, start=start)


def _moved_onto(rough: Points, start: Array, network: Network) -> Points:
    """Rough positions would set the frame anew, though the run was turned or mirrored since."""
    nodes = [network.index[name] for name in rough.ids if name in network.index]
    nodes = [node for node in nodes if np.isfinite(start[node, 0])]
    return Points(tuple(network.ids[node] for node in nodes), start[nodes]) if nodes else rough
