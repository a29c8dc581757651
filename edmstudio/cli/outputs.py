"""Where a command's results go. All of it is checked before the work starts."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from edmstudio.cli.console import standard_output
from edmstudio.formats.atomic import check_writable, write_bytes
from edmstudio.formats.export_options import ExportOptions
from edmstudio.formats.exporting import (
    AS_IT_IS,
    EXPORTERS,
    Exporter,
    check_options,
    choose_exporter,
    exporters_of,
)
from edmstudio.network.errors import InputError
from edmstudio.pipeline.result import Result

STANDARD_OUTPUT = "-"


@dataclass(frozen=True)
class Output:
    path: str
    exporter: Exporter
    options: ExportOptions = AS_IT_IS

    @property
    def file(self) -> str | None:
        return None if self.path == STANDARD_OUTPUT else self.path

    def with_options(self, options: ExportOptions) -> "Output":
        return replace(self, options=self.exporter.options_for(options))

    def refusal(self, result: Result) -> InputError | None:
        """Why this result cannot be written here, which shows only once it is solved."""
        try:
            self.exporter.check_result(result, self.file, self.options)
        except InputError as error:
            return error
        return None

    def write(self, result: Result) -> None:
        with write_bytes(self.file) if self.file else standard_output() as stream:
            self.exporter.write(result, stream, self.options)


def export_options(given: Mapping[str, Any], outputs: list[Output]) -> ExportOptions:
    """The typed ones, each of which must do something to one of the outputs."""
    names = (field.name for field in fields(ExportOptions))
    options = ExportOptions(**{name: given[name] for name in names if name in given})
    check_options([output.exporter for output in outputs], options)
    if "no_floor_plan" in given and not options.is_drawing:
        raise InputError("--no-floor-plan is only for a drawing to scale", "Add --scale auto.")
    return options


def plan_outputs(paths: Sequence[str], format: str | None) -> list[Output]:
    """Give each path its format. Of several, `format` is for those that do not say otherwise."""
    outputs = []
    for path in paths or [STANDARD_OUTPUT]:
        named = [exporter.name for exporter in exporters_of(path)]
        name = None if len(paths) > 1 and named and format not in named else format
        if path == STANDARD_OUTPUT:
            exporter = EXPORTERS[name or "csv"]
            if exporter.binary and sys.stdout and sys.stdout.isatty():
                raise InputError(f"a terminal cannot show {name}", "Name a file with --out.")
        else:
            exporter = choose_exporter(path, name)
        outputs.append(Output(path, exporter))
    return outputs


def check_destinations(destinations: Sequence[str], inputs: Iterable[str]) -> None:
    """Refuse a file that cannot be written, that is an input, or that is named twice."""
    if destinations.count(STANDARD_OUTPUT) > 1:
        raise InputError("two outputs would share standard output", "Name a file for one of them.")
    taken = {_identity(path): "is an input, and would be overwritten" for path in inputs}
    for path in destinations:
        if path == STANDARD_OUTPUT:
            continue
        check_writable(path)
        if Path(path).exists() and not Path(path).is_file():
            continue
        if cause := taken.get(_identity(path)):
            raise InputError(cause, "Choose another name for the output.", path)
        taken[_identity(path)] = "is named for two outputs"


def _identity(path: str) -> object:
    """The same for every name of one file."""
    try:
        status = Path(path).stat()
    except OSError:
        status = None
    if status and status.st_ino:
        return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))
