"""A plan's points, control, heights and links, from files or from a result."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.formats.plans import edits
from edmstudio.formats.plans.survey import SurveyPlan, no_links
from edmstudio.formats.reading import field_sheet
from edmstudio.formats.reading.distances.lists.ends import ends_named
from edmstudio.formats.reading.journal import Journal, Row, listed, quoted
from edmstudio.formats.reading.loading import find_point_table, load_heights, load_network
from edmstudio.formats.reading.opening import format_of, open_source
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.points.anchoring import reference_of
from edmstudio.formats.reading.points.coordinates import read_point_file
from edmstudio.formats.reading.points.planes import in_a_plane
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import FROM, TO, parse_heading
from edmstudio.formats.reading.values.units import convert
from edmstudio.network.control import control_of
from edmstudio.network.errors import InputError
from edmstudio.network.model import Heights, Network, Points
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.validation import in_dimension
from edmstudio.runtime.arrays import Indices

_MOST_ALL_LINKED = 60
"""More points than this are not all linked with each other unless the user asks for it."""
_STRAY = 0.05
"""Control that lies farther from its planned place than this share of the site gets a note."""


def load_site(
    plan: SurveyPlan, source: Source, options: ReadOptions, journal: Journal, *, is_control: bool
) -> Network:
    """A file of points, as a site in the unit and the plane of those that the plan has."""
    table = find_point_table(source, options, journal, is_control)
    unit, crs = (plan.unit, plan.crs) if plan.ids else (None, None)
    file = read_point_file(table, plan.index, reference_of(options.crs or crs, unit), is_control)
    plane = in_a_plane(file, options.crs, crs)
    unit = unit or plane.unit
    positions, sigmas = (convert(each, plane.unit, unit) for each in plane[:2])
    return site_of(Points(tuple(file.ids), positions, sigmas), unit, plane.crs)


def site_of(points: Points, unit: str | None, crs: str | None = None) -> Network:
    """Points as the anchors of a network with no readings, which carries their unit and plane."""
    return Network(points.ids, no_links(), np.zeros(0), anchors=points, unit=unit, crs=crs)


def with_points(plan: SurveyPlan, site: Network) -> SurveyPlan:
    """A site's points join the plan's. One that the plan has moves, unless it is known control."""
    assert site.anchors is not None
    plan = _on_site(plan, site)
    plan = edits.in_space(plan) if site.anchors.dim == 3 else plan
    places = in_dimension(site.anchors.positions, plan.dim)
    is_new = np.array([name not in plan.index for name in site.ids])
    if len(old := [name for name in site.ids if name in plan.index]):
        nodes = np.array([plan.index[name] for name in old])
        stays = plan.known[nodes] | (np.arange(plan.dim) >= site.anchors.dim)
        plan = edits.move(plan, nodes, np.where(stays, plan.positions[nodes], places[~is_new]))
    plan = edits.add_points(plan, tuple(compress(site.ids, is_new)), places[is_new])
    if plan.links_all_in_range and not plan.radio_range and len(plan.ids) > _MOST_ALL_LINKED:
        return replace(plan, links_all_in_range=False)
    return plan


def _on_site(plan: SurveyPlan, site: Network) -> SurveyPlan:
    """An empty plan takes the site's unit, and its settings keep their sizes."""
    unit = site.unit or plan.unit

    def converted(holder: Any, *names: str) -> Any:
        lengths = {name: getattr(holder, name) for name in names}
        factor = float(convert(np.ones(1), plan.unit, unit)[0])
        return replace(holder, **{k: v and float(f"{v * factor:.3g}") for k, v in lengths.items()})

    if plan.unit not in (None, unit):
        options = converted(plan.options, "noise_abs", "anchor_sigma", "height_sigma")
        plan = replace(converted(plan, "radio_range", "tolerance"), options=options)
    return replace(plan, unit=unit, crs=plan.crs or site.crs)


def from_result(result: Result) -> SurveyPlan:
    """The points that a run has placed, with its control, its noise and the pairs that it read."""
    network, control = result.network, control_of(result.network, result.options)
    given = control.known
    plan = SurveyPlan(
        result.ids,
        control.imposed(result.layout),
        given,
        given,
        control.sigmas,
        unit=network.unit,
        crs=network.crs,
    )
    noise_abs, noise_rel = result.options.noise_abs, result.options.noise_rel
    if noise_abs is None and noise_rel is None:
        if result.noise:
            noise_abs, noise_rel = result.noise.absolute, result.noise.relative
        elif network.sigmas is not None and np.isfinite(network.sigmas).any():
            noise_abs = float(np.nanmedian(network.sigmas))
    noise_abs, noise_rel = (
        float(f"{each:.2g}") if each else None for each in (noise_abs, noise_rel)
    )
    used = ~result.rejected if network.enabled is None else network.enabled & ~result.rejected
    plan = replace(
        plan,
        options=replace(plan.options, noise_abs=noise_abs, noise_rel=noise_rel),
        chosen=np.unique(np.sort(network.pairs[used], axis=1), axis=0).astype(np.int32),
    )
    return edits.remove_points(plan, np.flatnonzero(result.status == Status.UNLOCATED))


def with_control(plan: SurveyPlan, site: Network, journal: Journal) -> SurveyPlan:
    """Control takes the place of a planned point of its name, and else joins the points."""
    assert site.anchors is not None
    plan, control = _on_site(plan, site), site.anchors
    values = control.positions
    sigmas = np.zeros(values.shape) if control.sigmas is None else control.sigmas
    if control.dim > plan.dim and not plan.ids:
        plan = edits.in_space(plan)
    elif control.dim > plan.dim:
        journal.note("The planned points have no z, so that of the control was left out.")
    more = ((0, 0), (0, max(plan.dim - control.dim, 0)))
    values = np.pad(values[:, : plan.dim], more, constant_values=np.nan)
    sigmas = np.pad(sigmas[:, : plan.dim], more)
    new = [row for row, name in enumerate(control.ids) if name not in plan.index]
    for row in new:
        if np.isnan(values[row]).any():
            cause = f"the control point {quoted(control.ids[row])} lacks a coordinate"
            raise InputError(cause, "Give it all of them, or list it among the planned points.")
    before = edits.add_points(plan, tuple(control.ids[row] for row in new), values[new])
    nodes = np.array([before.index[name] for name in control.ids])
    plan = edits.give(before, nodes, values, sigmas)
    shifts = np.linalg.norm(plan.positions - before.positions, axis=1)
    if len(strays := np.flatnonzero(shifts > _STRAY * np.ptp(before.positions, axis=0).max())):
        journal.note(
            f"The control puts {listed(map(quoted, plan.names(strays)), len(strays))} far from "
            "the planned place. Check that both are in one frame and one unit."
        )
    return plan


def with_levels(plan: SurveyPlan, journal: Journal) -> SurveyPlan:
    """Control in 3-D that no z is given for would be held at 0, wherever it was planned."""
    if plan.dim == 2 or not plan.is_control.any() or plan.given[:, 2].any():
        return plan
    journal.note("The control has no z. The plan takes it that its heights will be known too.")
    given = plan.given.copy()
    given[:, 2] = plan.is_control
    return replace(plan, given=given)


def load_planned_heights(
    plan: SurveyPlan, source: Source, options: ReadOptions, journal: Journal
) -> Network:
    return load_heights(
        Network(plan.ids, no_links(), np.zeros(0), unit=plan.unit), source, options, journal
    )


def with_heights(plan: SurveyPlan, heights: Heights) -> SurveyPlan:
    """The heights that will be measured. Their values are taken as planned ones."""
    for name in heights.ids:
        if name not in plan.index:
            cause = f"{quoted(name)} has a height, but is no planned point"
            raise InputError(cause, "Check its spelling.")
    if plan.dim == 2 and (flat := [name for name in plan.ids if name not in set(heights.ids)]):
        cause = f"heights make the plan 3-D, but there is no z for {listed(map(quoted, flat))}"
        raise InputError(cause, "Give the planned points a column z, or each of them a height.")
    plan = edits.in_space(plan)
    nodes = np.array([plan.index[name] for name in heights.ids])
    values, sigmas = np.full((len(nodes), 3), np.nan), np.zeros((len(nodes), 3))
    values[:, 2], sigmas[:, 2] = heights.values, 0 if heights.sigmas is None else heights.sigmas
    values[plan.known[nodes, 2]] = np.nan  # As in a run, the z of control counts.
    return replace(edits.give(plan, nodes, values, sigmas), known=plan.known)


def load_links(plan: SurveyPlan, source: Source, options: ReadOptions, journal: Journal) -> Indices:
    """The pairs of a list of from and to, or of any file of measurements."""
    if format_of(source, options).is_table:
        for table in open_source(source, options, journal):
            sheet = field_sheet.sections_of(table)
            if rows := _listed_pairs(plan, sheet.distances if sheet else table):
                return links_named(plan, rows, source.name)
    network = load_network([source], options, journal)
    lines = np.zeros(len(network.pairs), int) if network.lines is None else network.lines
    each = zip(lines.tolist(), network.pairs.tolist(), strict=True)
    rows = [Row(line, [network.ids[end] for end in pair]) for line, pair in each]
    return links_named(plan, rows, source.name)


def _listed_pairs(plan: SurveyPlan, table: Table) -> list[Row]:
    """The two names in each row, if the table is headed as a list or has just two columns."""
    for row in table.rows:
        headings = [parse_heading(cell) for cell in row.cells[:100]]
        starts, ends = ends_named(headings, FROM, TO), ends_named(headings, TO, FROM)
        if starts and ends and not plan.index.keys() & set(row.cells):
            columns, first_line = (starts[0], ends[0]), row.line + 1
            break
    else:
        if any(row.used > 2 for row in table.rows) or table.rows[-1].used < 2:
            return []
        first = table.rows[0]
        is_header = plan.index.keys().isdisjoint(first.cells) and len(table.rows) > 1
        columns, first_line = (0, 1), first.line + is_header
    rows = (block.row(at) for block in table.blocks(first_line) for at in range(len(block)))
    return [Row(row.line, [row.cell(at) for at in columns]) for row in rows if row.used]


def links_named(plan: SurveyPlan, rows: list[Row], path: str | None = None) -> Indices:
    for line, names in rows:
        if len(names) != 2 or not all(names):
            raise InputError("a link needs two points", "Name both of its ends.", path, line)
        for name in names:
            if name not in plan.index:
                remedy = "Spell it as among the points, or add it to them."
                raise InputError(f"{quoted(name)} is no planned point", remedy, path, line)
        first, second = (plan.positions[plan.index[name]] for name in names)
        if (first == second).all():
            cause = f"the link from {quoted(names[0])} to {quoted(names[1])} has no length"
            raise InputError(cause, "Link two points that lie apart.", path, line)
    nodes = [[plan.index[name] for name in row.cells] for row in rows]
    return np.array(nodes, dtype=np.int32).reshape(-1, 2)
