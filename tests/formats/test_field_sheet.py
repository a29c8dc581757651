import csv
import io
import math
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from edmstudio import InputError, read_network
from edmstudio.formats.plans import edits
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.writing.field_sheet import write_sheet

PLACES = {"=A1": (0, 0, 1), "007": (8.5, 0, 2), "Süd, 2": (8, 6.25, 1), "P": (3, 2, 0.5)}
TRUE = {(a, b): round(math.dist(PLACES[a], PLACES[b]), 3) for a in PLACES for b in PLACES}


def planned(dim=2, known=True):
    positions = np.array(list(PLACES.values()), float)[:, :dim]
    plan = edits.in_space(SurveyPlan.blank()) if dim == 3 else SurveyPlan.blank()
    plan = edits.set_control(edits.add_points(plan, tuple(PLACES), positions), np.arange(3), True)
    return edits.set_known(plan, np.arange(3), known)


def rows_of(plan, folder, suffix=".xlsx"):
    """The sheet's cells as a spreadsheet program has them."""
    write_sheet(plan, path := folder / f"blank{suffix}")
    if suffix == ".csv":
        return list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))
    return [list(row) for row in openpyxl.load_workbook(path).active.values]


def filled(rows, blank=0):
    links = [row for row in rows if str(row[4]).startswith("about")]
    for row in links[blank:]:
        row[2] = TRUE[row[0].lstrip("'"), row[1].lstrip("'")]
    return rows


def saved(rows, path, delimiter=",", encoding="utf-8"):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
        book.save(path)
        return path
    mark = "," if delimiter == ";" else "."
    with path.open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, delimiter=delimiter).writerows(
            [f"{c:g}".replace(".", mark) if isinstance(c, float) else c for c in row]
            for row in rows
        )
    return path


def readings(network):
    ends = ([network.ids[end] for end in pair] for pair in network.pairs)
    return dict(zip(map(tuple, ends), network.distances.tolist(), strict=True))


@pytest.mark.parametrize("blank", [0, 2])
@pytest.mark.parametrize(
    ("written", "name", "delimiter", "encoding"),
    [
        (".xlsx", "a.xlsx", None, None),
        (".csv", "a.csv", ",", "utf-8-sig"),
        (".xlsx", "a.csv", ";", "cp1252"),
        (".xlsx", "a.txt", "\t", "utf-16"),
    ],
)
def test_a_sheet_opens_again(tmp_path, written, name, delimiter, encoding, blank):
    rows = filled(rows_of(planned(), tmp_path, written), blank)
    network = read_network(saved(rows, tmp_path / name, delimiter, encoding))
    assert len(network.distances) == 6 - blank and readings(network).items() <= TRUE.items()
    assert network.unit == "m" and (network.sigmas == 0.01).all()
    anchors = dict(zip(network.anchors.ids, network.anchors.positions.tolist(), strict=True))
    assert anchors == {name: list(PLACES[name][:2]) for name in list(PLACES)[:3]}
    assert any("left blank" in note for note in network.notes) == bool(blank)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_nothing_that_is_only_planned_comes_back(tmp_path, suffix):
    plan = edits.measure_heights(planned(3, known=False), True)
    rows = rows_of(plan, tmp_path, suffix)
    with pytest.raises(InputError, match="not filled in yet"):
        read_network(tmp_path / f"blank{suffix}")
    network = read_network(saved(filled(rows), tmp_path / f"a{suffix}"))
    assert network.anchors is None and network.heights is None
    assert "the control was left blank" in " ".join(network.notes).lower()


def test_control_and_heights_can_be_filled_in(tmp_path):
    plan = edits.measure_heights(planned(3, known=False), True)
    plan = replace(plan, options=replace(plan.options, anchor_sigma=0.02))
    rows = filled(rows_of(plan, tmp_path))
    for row in rows[8:]:
        if row[0] in ("=A1", "007"):
            row[1:4] = PLACES[row[0]]
    rows[-1][1] = 0.55
    network = read_network(saved(rows, tmp_path / "a.xlsx"))
    assert network.anchors.ids == ("=A1", "007")
    assert network.anchors.positions.tolist() == [[0, 0, 1], [8.5, 0, 2]]
    assert (network.anchors.sigmas == 0.02).all()
    assert (network.heights.ids, network.heights.values.tolist()) == (("P",), [0.55])


def test_a_name_is_never_a_formula(tmp_path):
    assert rows_of(planned(), tmp_path, ".csv")[2][0] == "'=A1"
    write_sheet(planned(), tmp_path / "a.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A3"]
    assert (cell.value, cell.data_type) == ("=A1", "s")
