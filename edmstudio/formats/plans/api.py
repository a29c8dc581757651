"""Plan a survey from files or from Python's own values."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from edmstudio.checks.findings import Finding
from edmstudio.formats.plans import edits, reading
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.project import SUFFIX, load_project
from edmstudio.formats.reading.journal import Journal, Row
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import FilePath, Source
from edmstudio.network.errors import InputError
from edmstudio.network.model import Heights, Points, lengths_by_id
from edmstudio.network.options import frame_ids
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.validation import validate_options
from edmstudio.runtime.arrays import Indices
from edmstudio.runtime.events import Steps, finish

Places = FilePath | Mapping[str, Sequence[Any]]
Links = FilePath | Iterable[Sequence[object]]

SETTINGS = ("noise_abs", "noise_rel", "anchor_sigma", "height_sigma", "frame", "keep_outliers")
READING = ("unit", "crs", "encoding", "decimal", "anchor_axes")


def plan(
    points: Places,
    links: Links | None = None,
    *,
    radio_range: float | None = None,
    anchors: Places | None = None,
    heights: FilePath | Mapping[str, float] | None = None,
    tolerance: float | None = None,
    sheet: FilePath | None = None,
    **options: Any,
) -> Result:
    """The result that a survey would give, before anything is measured.

    `points` and `anchors` are files or `{id: (x, y[, z])}`. What will be measured is `links`, a
    file or pairs of ids, or else all pairs within `radio_range`. With a `tolerance`, only as many
    of those are taken as it needs. `sheet` names a file to write, for filling in. The other
    keywords are `noise_abs`, `noise_rel`, `anchor_sigma`, `height_sigma`, `frame` and
    `keep_outliers`, and for the files `unit`, `crs`, `encoding`, `decimal` and `anchor_axes`.
    Bad input raises `InputError`.
    """
    from edmstudio.formats.writing.field_sheet import check_sheet_name, write_sheet

    if sheet is not None:
        check_sheet_name(sheet)
    made, result = finish(
        planning(points, links, radio_range, anchors, heights, tolerance, **options)
    )
    if sheet is not None:
        write_sheet(made, sheet)
    return result


def planning(
    points: Places,
    links: Links | None = None,
    radio_range: float | None = None,
    anchors: Places | None = None,
    heights: FilePath | Mapping[str, float] | None = None,
    tolerance: float | None = None,
    **options: Any,
) -> Steps[tuple[SurveyPlan, Result]]:
    """The work of `plan`, as steps."""
    from edmstudio.formats.plans.forecasting import forecast_of, reach_tolerance

    for name in options.keys() - {*SETTINGS, *READING}:
        remedy = f"Choose among {', '.join((*SETTINGS, *READING))}."
        raise InputError(f"a plan has no option {name!r}", remedy)
    for name, value in (("radio range", radio_range), ("tolerance", tolerance)):
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} cannot be {value!r}", "Give a positive number.")
    if links is not None and radio_range is not None:
        raise InputError("both links and a radio range are given", "Leave out one of them.")
    files = _Files(ReadOptions(**{name: options[name] for name in READING if name in options}))
    made = _with_settings(files.points(points), options)
    made = files.with_known(made, anchors, heights)
    if links is not None:
        made = edits.only_links(made, files.links(made, links))
    elif radio_range is not None:
        made = replace(edits.without_links(made), radio_range=radio_range, links_all_in_range=True)
    elif not _is_project(points):
        remedy = "Give links (--links), or the longest distance to measure (--radio-range)."
        raise InputError("the plan does not say what will be measured", remedy)
    if tolerance is None:
        result = forecast_of(made)
    else:
        made, candidates = replace(made, tolerance=tolerance), None
        if links is not None:
            made, candidates = edits.without_links(made), made.chosen
        made, result = yield from reach_tolerance(made, candidates)
    notes = (Finding(None, note) for note in dict.fromkeys(files.journal.notes))
    return made, replace(result, findings=(*result.findings, *notes))


def _with_settings(made: SurveyPlan, options: dict[str, Any]) -> SurveyPlan:
    stated = {name: options[name] for name in SETTINGS if options.get(name) is not None}
    if (frame := stated.get("frame")) is not None:
        stated["frame"] = frame_ids(frame) if isinstance(frame, str) else tuple(map(str, frame))
    made = replace(made, options=replace(made.options, **stated))
    validate_options(made.options)
    return made


def _is_file(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def _is_project(given: Any) -> bool:
    return _is_file(given) and os.fspath(given).lower().endswith(SUFFIX)


class _Files:
    """Reads each input as a file, unless it already is a value."""

    def __init__(self, options: ReadOptions) -> None:
        self.journal, self._unit = Journal(), options.unit
        self._text = ReadOptions(encoding=options.encoding, decimal=options.decimal)
        self._places = replace(self._text, crs=options.crs, anchor_axes=options.anchor_axes)

    def points(self, given: Any) -> SurveyPlan:
        if _is_project(given):
            made = load_project(given).plan
            if made is None:
                remedy = "Export its coordinates, and plan with those."
                raise InputError("the project holds measurements, not a plan", remedy, given)
        elif _is_file(given):
            made = SurveyPlan.of_points((), np.zeros((0, 2)), None)
            site = self._read(
                partial(reading.load_site, is_control=False), made, given, self._places
            )
            made = reading.with_points(made, site)
        else:
            points = Points.from_mapping(given)
            made = SurveyPlan.of_points(points.ids, points.positions, None)
        if self._unit and made.unit not in (None, self._unit):
            raise InputError(
                f"the planned points are in {made.unit}", "Leave out the unit (--unit)."
            )
        return replace(made, unit=made.unit or self._unit)

    def with_known(self, made: SurveyPlan, anchors: Any, heights: Any) -> SurveyPlan:
        if _is_file(anchors):
            site = self._read(
                partial(reading.load_site, is_control=True), made, anchors, self._places
            )
            made = reading.with_control(made, site, self.journal)
        elif anchors:
            site = reading.site_of(Points.from_mapping(anchors, gaps=True), made.unit)
            made = reading.with_control(made, site, self.journal)
        if _is_file(heights):
            known = self._read(reading.load_planned_heights, made, heights, self._text).heights
            made = reading.with_heights(made, known)
        elif heights:
            made = reading.with_heights(made, Heights(*lengths_by_id(heights, "heights")))
        return reading.with_levels(made, self.journal)

    def links(self, made: SurveyPlan, given: Any) -> Indices:
        if _is_file(given):
            return self._read(reading.load_links, made, given, self._text)
        return reading.links_named(made, [Row(0, list(map(str, pair))) for pair in given])

    def _read(
        self, load: Callable[..., Any], made: SurveyPlan, path: Any, options: ReadOptions
    ) -> Any:
        return load(made, Source.from_path(path), options, self.journal)
