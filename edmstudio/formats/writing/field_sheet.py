"""A plan as a sheet to fill in, which `reading.field_sheet` opens again as measurements.

No value that is only planned may come back as a measured one. So the planned lengths are text, and
the coordinates and heights that are still to be surveyed are blank.
"""

import codecs
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Literal, NamedTuple

import numpy as np

from edmstudio.formats.atomic import StrPath, write_bytes
from edmstudio.formats.escaping import csv_cell, escape_formula
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.reading.field_sheet import CONTROL, HEIGHTS, IN_SPACE, PLANNED, TITLE
from edmstudio.network.control import control_of
from edmstudio.network.errors import InputError
from edmstudio.network.noise import NoiseModel
from edmstudio.pipeline.phrases import quantity

if TYPE_CHECKING:
    from xlsxwriter import Workbook

KINDS: dict[str, tuple[str, ...]] = {"Excel workbook": (".xlsx",), "CSV": (".csv",)}


class _Line(NamedTuple):
    cells: list[str | float | None]
    """None is a cell to fill in."""
    kind: Literal["title", "header", "row"] = "row"


def check_sheet_name(path: StrPath) -> None:
    if (Path(path).suffix.lower(),) not in KINDS.values():
        cause = "the extension does not say which kind of sheet to write"
        raise InputError(cause, "End its name with .xlsx or .csv.", path)


def write_sheet(plan: SurveyPlan, path: StrPath) -> None:
    check_sheet_name(path)
    if not len(plan.network.pairs):
        raise InputError("the plan has no link to measure", "Link some of its points first.", path)
    lines = [*_distances(plan), *_given(plan)]
    with write_bytes(path) as stream:
        if Path(path).suffix.lower() == ".csv":
            _write_text(lines, stream)
        else:
            from edmstudio.formats.writing.workbook import write_book

            write_book(stream, partial(_fill, lines))


def _headed(plan: SurveyPlan, *titles: str) -> list[str]:
    return [f"{title} ({plan.unit})" if plan.unit else title for title in titles]


def _distances(plan: SurveyPlan) -> Iterator[_Line]:
    """Station by station, as they will be measured."""
    network, options = plan.network, plan.options
    noise = NoiseModel(options.noise_abs or 0.0, options.noise_rel or 0.0)
    sigmas, pairs = np.sqrt(noise.variances(network.distances)), np.sort(network.pairs, axis=1)
    yield _Line([TITLE, *[IN_SPACE] * (plan.dim == 3)], "title")
    yield _Line(["from", "to", *_headed(plan, "distance", "sigma"), PLANNED], "header")
    for link in np.lexsort(pairs.T[::-1]).tolist():
        planned = f"about {quantity(network.distances[link], plan.unit)}"
        yield _Line([*plan.names(pairs[link]), None, float(f"{sigmas[link]:.3g}") or "", planned])


def _given(plan: SurveyPlan) -> Iterator[_Line]:
    axes = "xyz"[: plan.dim]
    sigmas = control_of(plan.network, plan.run_options).sigmas
    for title, members, columns in (
        ([CONTROL, plan.crs or ""], plan.is_control, slice(None)),
        ([HEIGHTS], plan.has_height, slice(2, 3)),
    ):
        if not members.any():
            continue
        is_weighted = bool(sigmas[members, columns].any())
        names = [*axes[columns], *(f"s{axis}" for axis in axes[columns] * is_weighted)]
        yield _Line([])
        yield _Line([*title], "title")
        yield _Line(["id", *_headed(plan, *names)], "header")
        for node in np.flatnonzero(members).tolist():
            each = zip(plan.positions[node].tolist(), plan.known[node], strict=True)
            values = [value if is_known else None for value, is_known in each][columns]
            yield _Line([plan.ids[node], *values, *sigmas[node, columns].tolist() * is_weighted])


def _write_text(lines: list[_Line], stream: BinaryIO) -> None:
    """For a spreadsheet, and with rows of one width, as that would save them."""
    width = max(len(line.cells) for line in lines)
    stream.write(codecs.BOM_UTF8)
    for cells, _ in lines:
        texts = [
            repr(cell) if isinstance(cell, float) else csv_cell(escape_formula(cell or ""))
            for cell in (*cells, *[""] * (width - len(cells)))
        ]
        stream.write((",".join(texts) + "\r\n").encode(errors="backslashreplace"))


def _fill(lines: list[_Line], book: "Workbook") -> None:
    """The cells to fill in are boxed and tinted, for the screen and for a print."""
    from edmstudio.formats.writing.workbook import add_text

    sheet = book.add_worksheet("Distances")
    sheet.set_column(0, 6, 15)
    sheet.set_column(0, 0, 26)
    sheet.freeze_panes(2, 0)
    sheet.fit_to_pages(1, 0)
    empty = book.add_format({"border": 1, "bg_color": "#FFF9E5"})
    styles = {
        "title": book.add_format({"bold": True}),
        "header": book.add_format({"bold": True, "bottom": 1}),
        "row": book.add_format({"align": "left"}),
    }
    for row, (cells, kind) in enumerate(lines):
        for column, cell in enumerate(cells):
            if cell is None:
                sheet.write_blank(row, column, None, empty)
            elif isinstance(cell, float):
                sheet.write_number(row, column, cell, styles[kind])
            elif cell:
                add_text(sheet, row, column, cell, styles[kind])
