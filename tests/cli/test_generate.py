import csv

import numpy as np
import pytest

from edmstudio import generate


def table(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))


def test_the_files_hold_the_simulation_exactly(edmstudio, folder):
    words = "--nodes 40 --radio-range 0.5 --noise 0.1 --shape C --dim 3 --anchors 4 --seed 5"
    outcome = edmstudio(f"generate {words} --out new/net")
    assert (outcome.status, outcome.out) == (0, "")
    simulation = generate(40, 0.5, 0.1, shape="c", dim=3, anchors=4, seed=5)
    header, *rows = table(folder / "new/net/measurements.csv")
    assert header == ["from", "to", "distance"]
    expected = np.column_stack([simulation.network.pairs + 1, simulation.network.distances])
    np.testing.assert_array_equal(np.array(rows, dtype=float), expected)
    for name, points in (("truth", simulation.truth), ("anchors", simulation.network.anchors)):
        header, *rows = table(folder / f"new/net/{name}.csv")
        assert header == ["id", "x", "y", "z"]
        assert tuple(row[0] for row in rows) == points.ids
        np.testing.assert_array_equal(np.array(rows, dtype=float)[:, 1:], points.positions)


def test_outliers_are_listed_with_their_lines(edmstudio, folder):
    edmstudio("generate --nodes 30 --neighbours 10 --outliers 0.1 --out net")
    measurements, (_, *outliers) = (
        table(folder / f"net/{n}.csv") for n in ("measurements", "outliers")
    )
    assert len(outliers) == 15
    assert all(measurements[int(line) - 1] == row for *row, line in outliers)


def test_positions_come_from_a_file_which_is_never_overwritten(edmstudio, folder):
    edmstudio("generate --positions corners.csv --nearest 1 --out net")
    assert table(folder / "net/measurements.csv")[1:] == [["A", "D", "6.0"], ["B", "C", "6.0"]]
    outcome = edmstudio("generate --positions net/truth.csv --nearest 2 --out net")
    assert outcome.status == 2 and "is an input" in outcome.err
    assert len(table(folder / "net/measurements.csv")) == 3


def test_separate_parts_and_left_over_files_are_pointed_out(edmstudio):
    assert "Warning" not in edmstudio("generate --example room --out net").err
    messages = edmstudio("generate --nodes 30 --radio-range 0.1 --out net").err
    assert "anchors.csv was there before" in messages
    assert "falls into" in messages


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--nodes 9 --radio-range 1", "required: --out"),
        ("--nodes 9 --out net", "just one of"),
        ("--nodes 1 --radio-range 1 --out net", "--nodes: must be a whole number from 2"),
        ("--nodes 9 --radio-range nan --out net", "must be a positive number"),
        ("--example room --seed 1 --out net", "cannot be changed"),
        ("--nodes 9 --radio-range 1 --out site.csv", "site.csv: cannot be written"),
    ],
)
def test_bad_usage_exits_with_2_and_writes_nothing(edmstudio, folder, words, message):
    outcome = edmstudio(f"generate {words}")
    assert outcome.status == 2 and message in outcome.err
    assert not (folder / "net").exists()
