"""Files as their authors saved them, against the same readings cleaned."""

import csv

import pytest

from edmstudio.formats.reading.api import read_network, read_points
from tests.formats.reading.samples import readings, undirected


def cleaned(folder):
    with (folder / "measurements.csv").open(encoding="utf-8") as file:
        return undirected((a, b, float(value)) for a, b, value in list(csv.reader(file))[1:])


def assert_same(network, expected, tolerance=0):
    found = undirected(readings(network))
    assert [row[:2] for row in found] == [row[:2] for row in expected]
    assert [row[2] for row in found] == pytest.approx([row[2] for row in expected], abs=tolerance)


@pytest.mark.parametrize(
    ("name", "raw"),
    [
        ("matrix-eurodist", ""),
        ("matrix-mato-grosso-chart", "distancias.csv"),
        ("uwb-dwm1001-sport", ""),
        ("uwb-trento-plant", "rng.csv"),
        ("wild-brazil-semicolon", "distancias.csv"),
        ("wild-feet-inches-table", "distances.md"),
        ("wild-salt-lake-triangle", "distances.csv"),
        ("wild-survey-quadrilateral", "dists.txt"),
        ("wild-uwb-room-3d", ""),
    ],
)
def test_raw_files_need_no_option(field_data, name, raw):
    network = read_network(field_data / name / "raw" / raw)
    assert_same(network, cleaned(field_data / name), 5e-6 if "feet" in name else 0)
    assert not network.skipped


def test_a_condensed_vector_is_read_by_position(field_data):
    folder = field_data / "matrix-uscitiesd"
    network = read_network(folder / "raw" / "UScitiesD.csv")
    assert readings(network)[-1][:2] == ("9", "10")
    assert network.pairs.tolist() == read_network(folder / "measurements.csv").pairs.tolist()
    assert (
        network.distances.tolist() == read_network(folder / "measurements.csv").distances.tolist()
    )


def test_a_second_block_of_squared_distances(field_data):
    folder = field_data / "patwari-office-rss"
    network = read_network(folder / "raw" / "patwari_inp.data", first_line=49, squared=True)
    assert_same(network, cleaned(folder), 6e-4)


def test_three_typing_errors_are_named(field_data):
    note = read_network(field_data / "wild-brazil-semicolon" / "raw").notes[-1]
    assert note.count("the other way") == 3
    for pair in ("Belo Horizonte to Natal", "Campinas to Manaus", "Natal to São Luis"):
        assert pair in note


def test_raw_positions_may_hold_more_points(field_data):
    folder = field_data / "uwb-trento-plant"
    network = read_network(folder / "raw" / "rng.csv")
    raw, truth = (read_points(folder / name, network) for name in ("raw/plant.csv", "truth.csv"))
    assert raw.positions[[*map(raw.ids.index, truth.ids)]].tolist() == truth.positions.tolist()
