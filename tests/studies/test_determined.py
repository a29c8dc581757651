from itertools import combinations, product

import numpy as np
import pytest

from edmstudio.network.model import Network, Points
from edmstudio.network.noise import NoiseModel
from edmstudio.studies.determined import determined_nodes


def determined(pairs, dim=2, anchors="", places=None, noise=0.0):
    names = sorted({name for pair in pairs for name in pair})
    random = np.random.default_rng(0)
    places = {name: tuple(random.random(dim)) for name in names} | (places or {})
    known = {name: places[name] for name in anchors}
    network = Network.from_arrays(*zip(*pairs, strict=True), np.ones(len(pairs)), anchors=known)
    mask = determined_nodes(network, Points.from_mapping(places), NoiseModel(noise))
    return "".join(sorted(np.array(network.ids)[mask]))


def clique(names):
    return list(combinations(names, 2))


def test_a_node_needs_one_more_reading_than_dimensions():
    assert determined([*clique("abcd"), "ea", "eb", "fa", "fb", "fc"]) == "abcdf"
    assert determined([*clique("abcde"), "fa", "fb", "fc"], dim=3) == "abcde"


def test_a_hinged_part_is_left_out_unless_it_holds_the_anchors():
    hinged = clique("abcde") + clique("defg")
    assert determined(hinged) == "abcde"
    assert determined(hinged, anchors="efg") == "defg"


def test_a_wheel_is_determined_though_no_node_can_be_trilaterated():
    rim = ["ab", "bc", "cd", "de", "ef", "fa"]
    assert determined(rim + [f"h{name}" for name in "abcdef"]) == "abcdefh"


def test_three_bars_between_two_bodies_are_rigid_but_not_determined():
    bodies = clique("abcde") + clique("fghi") + ["af", "bg", "ch"]
    assert determined(bodies) == "abcde"
    assert determined([*bodies, "di"]) == "abcdefghi"


@pytest.mark.parametrize(("others", "dim", "whole"), [("fghij", 2, True), ("fghij", 3, False)])
def test_bipartite_graphs(others, dim, whole):
    """K(5,5) is globally rigid in the plane and, by Connelly's example, not in space."""
    assert (determined(list(product("abcde", others)), dim) == "abcde" + others) == whole


def test_a_mirror_in_nearly_collinear_neighbours_counts_only_within_the_noise():
    places = {"a": (0, 0), "b": (1, 0.02), "c": (2, 0), "d": (1, -2), "e": (1, 1)}
    pairs = [*clique("abcd"), "ea", "eb", "ec"]
    assert determined(pairs, anchors="abcd", places=places, noise=0.05) == "abcd"
    assert determined(pairs, anchors="abcd", places=places, noise=0.001) == "abcde"


def test_an_anchor_needs_no_reading_inside_the_part():
    assert determined(["ea", "eb", "ec", "df"], anchors="abcd", noise=1e-6) == "abcde"


def test_an_anchor_that_lacks_an_axis_is_not_taken_as_known():
    places = {"a": (0, 0), "b": (4, 0), "c": (0, 3), "d": (4, 3), "e": (9, 9)}
    known = {"a": (0, 0), "b": (4, 0), "c": (0, 3), "e": (9, None)}
    network = Network.from_arrays("abcd", "ddde", np.ones(4), anchors=known)
    mask = determined_nodes(network, Points.from_mapping(places), NoiseModel())
    assert sorted(np.array(network.ids)[mask]) == list("abcd")
