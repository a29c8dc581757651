"""The export formats, from which the window and the command line both build their choices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from edmstudio.formats.atomic import StrPath, write_bytes
from edmstudio.formats.contents import FloorPlan
from edmstudio.formats.export_options import DRAWING_OPTIONS, ExportOptions, read_unit
from edmstudio.formats.flight import is_rescaled
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.pipeline.result import Result

SHEET_ROWS = 1_048_575
"""What a worksheet holds below its header."""
AS_IT_IS = ExportOptions()
_UNIT = ("out_unit",)
_COORDINATES = ("out_decimals", *_UNIT)
_DRAWING = (*_COORDINATES, *DRAWING_OPTIONS)


def _always(subject: Network | Result) -> None:
    return None


def _fits_a_sheet(network: Network) -> str | None:
    if len(network.ids) <= SHEET_ROWS:
        return None
    return f"A worksheet holds {SHEET_ROWS:,} points at most. Export CSV instead."


def _is_on_earth(network: Network) -> str | None:
    if network.is_on_earth:
        return None
    return (
        "GeoJSON holds longitudes and latitudes, and this map's place on the Earth is not known. "
        "Give anchors in latitude and longitude, or name their coordinate system (--crs); "
        "or export DXF or CSV, which keep local coordinates."
    )


def _is_calibrated(result: Result) -> str | None:
    if result.calibration is not None:
        return None
    found = result.options.calibration_terms == "auto"
    why = "The readings gave no strong sign of any" if found else "This run estimated none"
    return (
        f"There are no delays to export. {why}. To estimate them anyway, solve again with the "
        "offset and the delays calibrated (--calibrate offset,delays)."
    )


def scale_left_out(result: Result) -> str | None:
    """What must be said beside a table of delays, if the readings also had a scale."""
    if result.calibration is None or not is_rescaled(result.calibration.scale):
        return None
    return (
        f"The table of delays does not carry the scale of {result.calibration.scale:.6g}. Radios "
        "that are loaded with it will still read that many times the distance."
    )


@dataclass(frozen=True)
class Exporter:
    name: str
    label: str
    suffixes: tuple[str, ...]
    """The usual one first. Where formats share a suffix, it means the first of them."""
    writer: str
    """As "module:function" in `formats.writing`: (result, binary stream) -> None."""
    obstacle: Callable[[Network], str | None] = _always
    """Why no result for this network can be written so, or None if it can."""
    binary: bool = False
    lack: Callable[[Result], str | None] = _always
    """Why this result cannot be written so, which shows only once it is solved; or None."""
    caveat: Callable[[Result], str | None] = _always
    """What to tell the user after writing this result, if anything."""
    takes: tuple[str, ...] = _UNIT
    """The export options that do something to it. With `out_decimals`, the writer gets them as
    a third argument. With those of a drawing, `name` is the format that one is written in."""

    def options_for(self, options: ExportOptions) -> ExportOptions:
        """Those of the options that do something to this format."""
        options = options.only(self.takes)
        is_picture = self.takes == _DRAWING and not options.is_drawing  # It has no coordinates.
        return options.only(_UNIT) if is_picture else options

    def check(
        self, network: Network, path: StrPath | None = None, options: ExportOptions = AS_IT_IS
    ) -> None:
        """Raise the obstacle, if there is one, as an `InputError`."""
        if reason := self.obstacle(network) or options.obstacle(network):
            raise InputError("cannot be written", reason, path or self.name)

    def check_result(
        self, result: Result, path: StrPath | None = None, options: ExportOptions = AS_IT_IS
    ) -> None:
        """Raise all that keeps this result from being written so, as an `InputError`."""
        self.check(result.network, path, options)
        if reason := self.lack(result):
            raise InputError("cannot be written", reason, path or self.name)
        if options.is_drawing:
            from edmstudio.formats.writing.drawing import lay_out

            try:
                lay_out(result, options)
            except InputError as error:
                raise InputError(error.cause, error.remedy, path) from None

    def write(self, result: Result, stream: BinaryIO, options: ExportOptions = AS_IT_IS) -> None:
        if options.is_drawing:
            from edmstudio.formats.writing.drawing import write_drawing

            write_drawing(result, stream, options, self.name)
            return
        module, function = self.writer.split(":")
        write = getattr(import_module(f"edmstudio.formats.writing.{module}"), function)
        decimals = () if options.out_decimals is None else (options.out_decimals,)
        write(options.converted(result), stream, *decimals)


EXPORTERS = {
    exporter.name: exporter
    for exporter in (
        Exporter(
            "csv", "Coordinates, CSV", (".csv",), "delimited:write_coordinates", takes=_COORDINATES
        ),
        Exporter(
            "csv-spreadsheet",
            "Coordinates, CSV for a spreadsheet",
            (".csv",),
            "delimited:write_for_spreadsheet",
            takes=_COORDINATES,
        ),
        Exporter(
            "xlsx",
            "Excel workbook",
            (".xlsx",),
            "workbook:write",
            _fits_a_sheet,
            True,
            takes=_COORDINATES,
        ),
        Exporter(
            "pnezd",
            "PNEZD point file",
            (".pnezd", ".csv"),
            "delimited:write_pnezd",
            takes=_COORDINATES,
        ),
        Exporter("dxf", "DXF drawing", (".dxf",), "dxf:write", takes=_COORDINATES),
        Exporter(
            "geojson", "GeoJSON", (".geojson",), "geojson:write", _is_on_earth, takes=_COORDINATES
        ),
        Exporter("residuals", "Residuals, CSV", (".csv",), "delimited:write_residuals"),
        Exporter(
            "delays",
            "Delays for the radios, CSV",
            (".csv",),
            "delimited:write_delays",
            lack=_is_calibrated,
            caveat=scale_left_out,
        ),
        Exporter("html", "Report, HTML", (".html", ".htm"), "report:write", takes=_COORDINATES),
        Exporter("png", "Map, PNG", (".png",), "figures:write_png", binary=True),
        Exporter("svg", "Map, SVG", (".svg",), "figures:write_svg", takes=_DRAWING),
        Exporter("pdf", "Map, PDF", (".pdf",), "figures:write_pdf", binary=True, takes=_DRAWING),
    )
}


def exporters_of(path: StrPath) -> list[Exporter]:
    """The formats that go by this file's extension, the usual one first."""
    suffix = Path(path).suffix.lower()
    return [exporter for exporter in EXPORTERS.values() if suffix in exporter.suffixes]


def choose_exporter(path: StrPath, format: str | None = None) -> Exporter:
    """The format of this name, or else that of the file's extension."""
    if format is not None:
        if format.lower() not in EXPORTERS:
            remedy = f"Use one of {', '.join(EXPORTERS)}."
            raise InputError(f"there is no format {format!r}", remedy)
        return EXPORTERS[format.lower()]
    if candidates := exporters_of(path):
        return candidates[0]
    known = dict.fromkeys(exporter.suffixes[0] for exporter in EXPORTERS.values())
    remedy = f"End its name with one of {' '.join(known)}, or name a format (--format)."
    raise InputError("the extension does not say which format to write", remedy, path)


def check_options(exporters: list[Exporter], options: ExportOptions) -> None:
    """Refuse an option that would do nothing to any of these formats."""
    used = {name for exporter in exporters for name in exporter.options_for(options).chosen}
    for name in options.chosen:
        if name not in used:
            what, takers = f"a {name}", "PDF and SVG drawings"
            if name == "out_decimals":
                what, takers = "a number of decimals", "coordinates and drawings to scale"
            cause = f"{what} (--{name.replace('_', '-')}) is only for {takers}"
            raise InputError(cause, "Leave it out, or write such a file (--out).")


def export(
    result: Result,
    path: StrPath,
    format: str | None = None,
    *,
    out_decimals: int | None = None,
    out_unit: str | None = None,
    scale: float | str | None = None,
    paper: str | None = None,
    title: str | None = None,
    unit: str | None = None,
    floor_plan: StrPath | None = None,
) -> None:
    """Write a result, in the format of the file's extension unless `format` names one.

    `out_decimals` rounds the coordinates, and `out_unit` converts all lengths. `scale` ("1:100",
    or "auto"), `paper` or `title` makes a PDF or SVG a drawing to scale, and so does `floor_plan`:
    a project whose floor plan is to lie under it. `unit` names that of a result that states none.

    If that fails, it raises `InputError`, and a file that was there before is left as it was.
    """
    options = ExportOptions(out_decimals, out_unit, scale, paper, title)
    if floor_plan is not None:
        scale = "auto" if scale is None else scale
        options = replace(options, scale=scale, floor_plan=_floor_plan_of(floor_plan))
    exporter = choose_exporter(path, format)
    check_options([exporter], options)
    write_file(result if unit is None else with_unit_named(result, unit), path, exporter, options)


def write_file(result: Result, path: StrPath, exporter: Exporter, options: ExportOptions) -> None:
    exporter.check_result(result, path, options)
    with write_bytes(path) as stream:
        exporter.write(result, stream, options)


def with_unit_named(result: Result, unit: str) -> Result:
    from edmstudio.pipeline.wording.verdict import for_renamed_unit

    own, unit = result.network.unit, read_unit(unit)
    if own not in (None, unit):
        raise InputError(f"the result is in {own}", f"To convert it, give out_unit={unit!r}.")
    return for_renamed_unit(result, replace(result.network, unit=unit))


def _floor_plan_of(project: StrPath) -> FloorPlan:
    from edmstudio.formats.project import load_project

    if plan := load_project(project).floor_plan:
        return plan
    raise InputError("has no floor plan", "Pin one in the window, and save the project.", project)
