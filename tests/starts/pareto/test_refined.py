"""The whole job: the search, the refinement and what the user is told."""

import numpy as np
import pytest

from edmstudio import generate, localize, read_network
from edmstudio.geometry.alignment import rmsd
from edmstudio.studies.floor import floor_rmsd


def times_floor(made, method):
    truth = made.truth.positions
    return rmsd(localize(made.network, method).layout, truth) / floor_rmsd(made.network, truth)


def test_max_trace_unfolds_the_papers_example_and_min_trace_folds_it():
    networks = [generate(50, 0.35, 0.1, seed=seed) for seed in range(10)]
    assert sum(times_floor(made, "pareto-max") <= 1.2 for made in networks) >= 9
    assert np.median([times_floor(made, "pareto-min") for made in networks[:3]]) > 3


@pytest.mark.parametrize("shape", ["square", "ring", "c", "corridor"])
def test_max_trace_reaches_the_floor(shape):
    made = generate(600, None, 0.1, shape=shape, neighbours=25, seed=1)
    assert times_floor(made, "pareto-max") <= 1.15


@pytest.mark.parametrize("name", ["uwb-dwm1001-sport", "survey-weiss"])
def test_real_networks_get_the_same_answer_as_from_facial_reduction(field_data, name):
    network = read_network(
        field_data / name / "measurements.csv", field_data / name / "anchors.csv"
    )
    by_trace, by_cliques = (localize(network, method) for method in ("pareto-max", "rfr"))
    assert by_trace.converged
    assert by_trace.layout == pytest.approx(by_cliques.layout, abs=1e-4, rel=0)


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"step_limit": 3}, "not-converged", "limit"),
        ({"misfit_bound": 1e-4}, "poor-fit", "least misfit"),
        ({"misfit_bound": 100.0}, "poor-fit", "collapse"),
    ],
)
@pytest.mark.parametrize("method", ["pareto-max", "pareto-min"])
def test_a_search_that_ends_badly_says_so(method, options, code, words):
    result = localize(generate(30, 0.45, 0.1, seed=0).network, method, **options)
    assert any(found.code == code and words in found.message for found in result.findings)
    assert not (result.converged and code == "not-converged")
