"""The export formats, from which the window and the command line both build their choices."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from edmstudio.formats.atomic import StrPath, write_bytes
from edmstudio.formats.flight import is_rescaled
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.pipeline.result import Result

SHEET_ROWS = 1_048_575
"""What a worksheet holds below its header."""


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

    def check(self, network: Network, path: StrPath | None = None) -> None:
        """Raise the obstacle, if there is one, as an `InputError`."""
        if reason := self.obstacle(network):
            raise InputError("cannot be written", reason, path or self.name)

    def check_result(self, result: Result, path: StrPath | None = None) -> None:
        """Raise the obstacle or the lack, if there is one, as an `InputError`."""
        self.check(result.network, path)
        if reason := self.lack(result):
            raise InputError("cannot be written", reason, path or self.name)

    def write(self, result: Result, stream: BinaryIO) -> None:
        module, function = self.writer.split(":")
        getattr(import_module(f"edmstudio.formats.writing.{module}"), function)(result, stream)


EXPORTERS = {
    exporter.name: exporter
    for exporter in (
        Exporter("csv", "Coordinates, CSV", (".csv",), "delimited:write_coordinates"),
        Exporter(
            "csv-spreadsheet",
            "Coordinates, CSV for a spreadsheet",
            (".csv",),
            "delimited:write_for_spreadsheet",
        ),
        Exporter("xlsx", "Excel workbook", (".xlsx",), "workbook:write", _fits_a_sheet, True),
        Exporter("pnezd", "PNEZD point file", (".pnezd", ".csv"), "delimited:write_pnezd"),
        Exporter("dxf", "DXF drawing", (".dxf",), "dxf:write"),
        Exporter("geojson", "GeoJSON", (".geojson",), "geojson:write", _is_on_earth),
        Exporter("residuals", "Residuals, CSV", (".csv",), "delimited:write_residuals"),
        Exporter(
            "delays",
            "Delays for the radios, CSV",
            (".csv",),
            "delimited:write_delays",
            lack=_is_calibrated,
            caveat=scale_left_out,
        ),
        Exporter("html", "Report, HTML", (".html", ".htm"), "report:write"),
        Exporter("png", "Map, PNG", (".png",), "figures:write_png", binary=True),
        Exporter("svg", "Map, SVG", (".svg",), "figures:write_svg"),
        Exporter("pdf", "Map, PDF", (".pdf",), "figures:write_pdf", binary=True),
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


def export(result: Result, path: StrPath, format: str | None = None) -> None:
    """Write a result, in the format of the file's extension unless `format` names one.

    If that fails, it raises `InputError`, and a file that was there before is left as it was.
    """
    exporter = choose_exporter(path, format)
    exporter.check_result(result, path)
    with write_bytes(path) as stream:
        exporter.write(result, stream)
