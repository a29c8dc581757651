"""Published adjustments and measured radio ranges."""

import csv

import numpy as np
import pytest

from benchmarks import field
from benchmarks.honesty import pooled
from edmstudio.formats.reading.api import read_network, read_points
from edmstudio.pipeline.run import localize
from edmstudio.pipeline.truth import compare_with_truth
from tests.sites import codes, place


def solved(folder, **options):
    anchors = folder / "anchors.csv"
    network = read_network(folder / "measurements.csv", anchors if anchors.exists() else None)
    return localize(network, **options)


def errors(result, path):
    return compare_with_truth(result.network, result.layout, read_points(path, result.network))


@pytest.mark.parametrize(
    ("name", "factor", "mirror"),
    [
        ("benning88", 0.252829, False),
        ("ghilani", 184.703, True),
        ("hoepke-free", 24.546, True),
        ("weiss", 0.000187388, False),
        ("wolf-3d", 1.0, True),
    ],
)
def test_published_adjustments_come_out(field_data, name, factor, mirror):
    folder = field_data / f"survey-{name}"
    result = solved(folder, keep_outliers=True)
    assert np.nanmax(errors(result, folder / "expected.csv").errors) < 2e-4
    assert result.variance_factor == pytest.approx(factor, rel=1e-4)
    assert ("mirror" in codes(result)) == mirror
    if name == "ghilani":  # Its deviations are published for one side of the two anchors.
        result = solved(folder, keep_outliers=True, rough=read_points(folder / "expected.csv"))
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        ours = result.deviations[result.network.index[row["id"]]]
        published = [float(row[column]) for column in ("sx", "sy", "sz")[: result.dim]]
        if not result.network.anchors:
            ours, published = np.linalg.norm(ours), np.linalg.norm(published)
        assert ours == pytest.approx(published, rel=0.01)


def test_two_blunders_that_hide_the_true_point_are_found(field_data):
    result = solved(field_data / "survey-blankenbach-3d")
    ends = {result.ids[node] for node in result.network.pairs[result.rejected].ravel()}
    assert ends == {"MS", "51", "103"}
    assert place(result, "MS") == pytest.approx((-2.5077, 24.3202, 9.7753), abs=2e-4)


@pytest.mark.parametrize(
    ("name", "options", "limit"),
    [
        ("uwb-trento-plant", {}, 0.30),
        ("uwb-michigan-nlos", {}, 0.28),
        ("patwari-office-rss", {}, 2.4),
        ("uwb-dwm1001-sport", {}, 0.35),
        ("uwb-dwm1001-sport", {"offset": "auto"}, 0.20),
        ("wild-uwb-room-3d", {"dim": 3}, 0.21),
    ],
)
def test_measured_ranges_come_near_the_surveyed_positions(field_data, name, options, limit):
    result = solved(field_data / name, **options)
    assert errors(result, field_data / name / "truth.csv").rmsd < limit
    assert not codes(result) & {"anchor-misfit", "poor-fit", "underdetermined"}


def test_typing_errors_on_one_side_of_a_table_are_rejected(field_data):
    result = solved(field_data / "wild-brazil-semicolon")
    assert sorted(result.network.distances[result.rejected]) == [261.029, 1707.78, 11835.72]


def test_the_field_cases_are_accurate_and_honest(field_data):
    listed = list(field.cases(field_data))
    results, runs = zip(*map(field.solved, listed), strict=True)
    error, size = np.exp(np.mean(np.log(list(map(field.ratios, listed, runs))), axis=0))
    every = pooled(list(runs))
    assert error <= 0.75 and size <= 1.25 and every.inside.mean() >= 0.85
    assert every.far.mean() <= 0.015 and len(every.far) >= 0.95 * sum(
        case.located for case in listed
    )
    for case, result in zip(listed, results, strict=True):
        if case.name == "patwari-office-rss":
            assert "unreliable-precision" in codes(result)
            assert result.verdict.startswith("Check before use")
        elif case.name.startswith("uwb"):
            assert "unreliable-precision" not in codes(result)
