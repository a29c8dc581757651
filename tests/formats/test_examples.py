"""Each example shows what its description promises."""

import runpy
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from edmstudio.formats.examples import EXAMPLES, load_example
from edmstudio.network.errors import InputError
from edmstudio.pipeline.run import stream
from edmstudio.pipeline.truth import compare_with_truth
from edmstudio.runtime.events import finish
from edmstudio.runtime.resources import resource_path
from edmstudio.studies.floor import floor_positions


def solved(name, **changes):
    """The result, its RMSD, and how much too long each reading is."""
    example = load_example(name)
    network = example.network
    result = finish(stream(network, replace(example.options, **changes), live=False))
    comparison = compare_with_truth(network, result.layout, example.truth)
    starts, ends = comparison.truth[network.pairs.T]
    return result, comparison.rmsd, network.distances - np.linalg.norm(starts - ends, axis=1)


def test_all_are_called_simulated_and_an_unknown_one_is_refused():
    assert all(example.description.startswith("Simulated") for example in EXAMPLES.values())
    with pytest.raises(InputError, match="warehouse"):
        load_example("attic")


def test_the_files_are_what_the_script_writes(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make.py", str(tmp_path)])
    runpy.run_path(str(resource_path("examples", "make.py")), run_name="__main__")
    written, kept = (
        {
            path.relative_to(folder): path.read_text()
            for suffix in ("csv", "txt")
            for path in folder.rglob(f"*.{suffix}")
        }
        for folder in (tmp_path, resource_path("examples"))
    )
    assert written == kept


@pytest.mark.parametrize(
    ("name", "blunder", "most"), [("warehouse", 0.5, 0.08), ("tape-survey", 0.1, 0.015)]
)
def test_just_the_bad_readings_are_left_out(name, blunder, most):
    result, rmsd, excess = solved(name)
    np.testing.assert_array_equal(result.rejected, np.abs(excess) > blunder)
    assert [finding.code for finding in result.warnings] == ["outliers"]
    assert set(result.status) == {"anchor", "located"}
    assert rmsd < most < solved(name, keep_outliers=True)[1]


@pytest.mark.parametrize(("name", "dim"), [("c-field", 2), ("room", 3)])
def test_the_clean_ones_are_located_with_no_warning(name, dim):
    result, rmsd, _ = solved(name)
    assert (result.dim, result.network.unit, result.warnings) == (dim, "m", ())
    example = load_example(name)
    floor = floor_positions(example.network, example.truth)
    assert rmsd < 1.15 * compare_with_truth(example.network, floor, example.truth).rmsd


def test_shortest_paths_distort_the_c_field():
    example = load_example("c-field")
    network, truth = example.network, example.truth
    paths = shortest_path(
        coo_array((network.distances, network.pairs.T), (400, 400)), directed=False
    )
    centring = np.eye(400) - 1 / 400
    values, vectors = np.linalg.eigh(-centring @ paths**2 @ centring / 2)
    assert compare_with_truth(network, vectors[:, -2:] * np.sqrt(values[-2:]), truth).rmsd > 50


@pytest.mark.parametrize("name", ["max-min-trace", "facial-reduction"])
def test_the_first_method_finds_the_map_and_the_second_folds_it(name):
    example = EXAMPLES[name]
    good, bad = (solved(name, method=method)[1] for method in example.compare)
    assert good < 0.06 * example.recipe.radio_range
    assert bad > 0.5 * example.recipe.radio_range
