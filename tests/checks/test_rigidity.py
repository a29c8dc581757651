import numpy as np
import pytest
from scipy.linalg import null_space

from edmstudio.checks.rigidity import rigidity_of
from edmstudio.network.generators import generate
from edmstudio.pipeline.run import localize
from edmstudio.runtime.events import finish
from tests.sites import (
    CORNERS,
    SITE,
    codes,
    graph_at_truth,
    measured,
    place,
    scattered,
    status,
    typed,
)


def still_nodes(graph):
    """The nodes that no vector of the dense rigidity matrix's kernel moves."""
    places = np.random.default_rng(1).normal(size=(graph.size, graph.dim))
    rows = np.zeros((len(graph.first), graph.size, graph.dim))
    along = places[graph.first] - places[graph.second]
    rows[np.arange(len(rows)), graph.first], rows[np.arange(len(rows)), graph.second] = (
        along,
        -along,
    )
    free = ~graph.is_anchor
    flexes = null_space(rows[:, free].reshape(len(rows), -1)).reshape(free.sum(), -1)
    still = graph.is_anchor.copy()
    still[free] = np.abs(flexes).sum(axis=1) < 1e-8
    return still


@pytest.mark.parametrize("dim", [2, 3])
def test_fixed_nodes_are_those_of_the_dense_kernel(dim):
    mixed = 0
    for seed in range(15):
        simulation = generate(60, None, 0, neighbours=2 * dim + 2, dim=dim, anchors=9, seed=seed)
        graph, truth = graph_at_truth(simulation)
        if len(graph.anchor_nodes) >= dim:
            found = finish(rigidity_of(graph, np.ones(len(graph.first)), truth))
            assert (found.fixed == still_nodes(graph)).all()
            assert not (found.unique & ~found.fixed).any()
            mixed += not found.fixed.all()
    assert mixed > 5


def test_a_point_on_one_reading_is_unlocated_and_spoils_nothing():
    result = localize(typed(SITE + " PQ=2", CORNERS))
    assert (status(result, "P"), status(result, "Q")) == ("located", "unlocated")
    assert codes(result) == {"underdetermined"}
    assert place(result, "P") == pytest.approx((3, 2), abs=1e-3)
    assert np.isnan(place(result, "Q")).all() and np.isfinite(result.layout).all()
    assert [result.ids[hint.first] for hint in result.suggestions] == ["Q", "Q"]


def cliques(*groups):
    return sorted({(a, b) for group in groups for a in group for b in group if a < b})


@pytest.mark.parametrize(("dim", "second"), [(2, "4567"), (3, "34567")])
def test_a_braced_group_on_a_hinge_is_loose_despite_its_many_readings(dim, second):
    places = scattered(10, dim)
    result = localize(measured(places, cliques("0123489", second)), dim=dim)
    assert {name for name in places if status(result, name) == "unlocated"} == set("567")


def test_stations_ranged_only_from_tags_are_rigid_without_any_triangle():
    places = scattered(20)
    pairs = [(str(station), str(tag)) for station in range(6) for tag in range(6, 20)]
    assert (localize(measured(places, pairs)).status == "located").all()


def test_three_bars_between_two_bodies_leave_another_shape():
    pairs = [*cliques("01234", "5678"), ("0", "5"), ("1", "6"), ("2", "7")]
    result = localize(measured(scattered(9), pairs))
    assert {name for name in result.ids if status(result, name) == "ambiguous"} == set("5678")


def test_one_anchor_fixes_nothing():
    result = localize(typed("AB=4 AC=3 BC=5", {"A": (1, 1)}))
    assert list(result.status) == ["anchor", "unlocated", "unlocated"]
    assert codes(result) == {"underdetermined"}
