"""A line for each case of a study: the means over its seeds, beside the floor and the paper."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean, linear_regression
from typing import Any

import numpy as np

from edmstudio.formats.atomic import write_bytes, write_text
from edmstudio.studies.cases import Case, Study
from edmstudio.studies.ledger import csv_line
from edmstudio.studies.trial import Row

Line = dict[str, Any]

EXACT = 1e-7
"""An RMSD below this, in %R, is rounding: a ratio to it says nothing."""
HEADINGS = {
    "nodes": "Nodes",
    "noise": "Noise",
    "radio_range": "Range",
    "rmsd_initial": "Initial",
    "published_initial": "Paper initial",
    "rmsd_refined": "Refined",
    "published_refined": "Paper refined",
    "rmsd_floor": "Floor",
    "floor_ratio": "× floor",
    "rms_residual": "RMS residual",
    "rms_error": "RMS error",
    "oracle_steps": "Steps",
    "published_steps": "Paper steps",
    "published_seconds": "Paper seconds",
}
_MEANS = ("rmsd_initial", "rmsd_refined", "rmsd_floor", "seconds", "oracle_steps")
_STEPS = ("oracle_steps", "published_steps")
_FIGURES = (
    *("runs", "failed", "rmsd_initial", "published_initial", "rmsd_refined", "published_refined"),
    *("rmsd_floor", "floor_ratio", "rms_residual", "rms_error", "seconds", "published_seconds"),
    *_STEPS,
)


def summarize(study: Study, rows: Mapping[str, Row]) -> list[Line]:
    return [summarize_case(case, rows) for case in study.cases]


def summarize_case(case: Case, rows: Mapping[str, Row]) -> Line:
    """Failed runs are counted, and left out of the means."""
    done = [rows[run.key] for run in case.runs() if run.key in rows]
    good = [row for row in done if not row["failure"]]
    line = case.settings | {"runs": len(done), "failed": len(done) - len(good)}
    for column in (*_MEANS, "rms_residual", "rms_error") if case.files else _MEANS:
        values = [row[column] for row in good if row.get(column) is not None]
        line[column] = fmean(values) if values else None
    if line["rmsd_refined"] is not None and (line["rmsd_floor"] or 0) > EXACT:
        line["floor_ratio"] = line["rmsd_refined"] / line["rmsd_floor"]
    return line | {f"published_{name}": value for name, value in case.published.items()}


def setting_names(study: Study) -> list[str]:
    return list(dict.fromkeys(name for case in study.cases for name in case.settings))


def varied_settings(study: Study) -> list[str]:
    names = setting_names(study)
    return [name for name in names if len({case.settings.get(name) for case in study.cases}) > 1]


def shown_columns(study: Study, lines: Sequence[Line]) -> list[str]:
    """The columns worth a reader's time: no setting that is always the same, and none empty."""
    always = {"nodes", "noise", "radio_range", "file", *varied_settings(study)}
    always |= {"options.repair", "options.as_published"}
    figures = [name for name in _FIGURES if any(line.get(name) is not None for line in lines)]
    if not any(line["failed"] for line in lines):
        figures.remove("failed")
    return [name for name in setting_names(study) if name in always] + figures


def heading(column: str) -> str:
    return HEADINGS.get(column, column.removeprefix("options.").replace("_", " ").capitalize())


def spell(column: str, value: Any) -> str:
    """A cell for a reader: settings and published figures as given, ours to three digits."""
    if value is None:
        return ""
    if not isinstance(value, float) or column.startswith("published"):
        return str(value)
    if column not in _FIGURES:
        return f"{value:g}"
    if column.startswith("rmsd") and value < EXACT:
        return "0"
    if column == "floor_ratio":
        return f"{value:.2f}"
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Padded, so that it reads in a terminal too. Columns of numbers are set right."""
    columns = []
    for column in zip(header, *rows, strict=True):
        title, *cells = (str(cell).replace("|", "\\|") for cell in column)
        width = max(3, len(title), *map(len, cells))
        words = any(character.isalpha() for cell in cells for character in cell.replace("e", ""))
        align, rule = (str.ljust, "-" * width) if words else (str.rjust, "-" * (width - 1) + ":")
        columns.append([align(cell, width) for cell in (title, rule, *cells)])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))


def summary_table(study: Study, lines: Sequence[Line]) -> str:
    columns = shown_columns(study, lines)
    rows = [[spell(column, line.get(column)) for column in columns] for line in lines]
    return markdown_table([heading(column) for column in columns], rows)


def growth(study: Study, lines: Sequence[Line]) -> float | None:
    """Where only the noise varies: the power of it to which the initial error is proportional."""
    points = [(line.get("noise"), line["rmsd_initial"]) for line in lines]
    points = [point for point in points if all(point)]
    if varied_settings(study) != ["noise"] or len({noise for noise, _ in points}) < 2:
        return None
    return linear_regression(*np.log(np.array(points, dtype=float)).T.tolist()).slope


def summary_text(study: Study, lines: Sequence[Line]) -> str:
    notes = ["Means over the seeds."]
    if any(line["rmsd_initial"] is not None or line["rmsd_refined"] is not None for line in lines):
        notes.append("Initial, refined and floor are RMSD as a percentage of the radio range.")
    if left_out := sorted({case.method for case in study.mixed_cases if not case.repairs}):
        notes.append(
            f"Folds were repaired, but not after {' and '.join(left_out)}, since this folder was "
            "begun so. For a fair comparison, run the study in a new folder."
        )
    if any("published_seconds" in line for line in lines):
        notes.append("The paper's seconds come from another machine.")
    if (power := growth(study, lines)) is not None:
        notes.append(f"The initial error grows as the noise to the power {power:.3f}.")
    return f"# {study.title}\n\n{summary_table(study, lines)}\n\n" + "\n".join(notes) + "\n"


def save_summary(study: Study, lines: Sequence[Line], folder: Path) -> None:
    idle = [name for name in _STEPS if not any(line.get(name) for line in lines)]
    columns = [name for name in (*setting_names(study), *_FIGURES) if name not in idle]
    with write_bytes(folder / "summary.csv") as table:
        table.write(csv_line(columns))
        table.writelines(csv_line(map(line.get, columns)) for line in lines)
    with write_text(folder / "summary.md") as page:
        page.write(summary_text(study, lines))
