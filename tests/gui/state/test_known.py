"""Anchors, heights and delays stay with their points through every edit."""

from dataclasses import replace

import numpy as np
import pytest

from edmstudio.formats.consistency import check_network
from edmstudio.gui.state import edits, known
from edmstudio.network.errors import InputError
from edmstudio.network.model import Delays, Heights, Points
from tests.gui.sites import site_network

NAN = np.nan
NONE = np.zeros(0, dtype=int)
GIVEN = {
    "A": ((0, 0, 1), (0.01, 0.02, 0.03), None),
    "B": ((8, None, 2), (0.04, 0, 0.05), 0.1),
    "P": ((None, None, 3), (0, 0, 0.06), 0.2),
}


@pytest.fixture
def network():
    positions, sigmas = [[0, 0, 1], [8, NAN, NAN]], [[0.01, 0.02, 0.03], [0.04, NAN, NAN]]
    return replace(
        site_network(),
        anchors=Points(("A", "B"), np.array(positions), np.array(sigmas)),
        heights=Heights(("B", "P"), np.array([2.0, 3.0]), np.array([0.05, 0.06])),
        delays=Delays(("P", "B"), np.array([0.2, 0.1])),
        crs="EPSG:25832",
    )


def listed(network):
    check_network(network)
    given, delays = known.given(network), known.delays(network, None)[0]
    return {
        network.ids[node]: (
            tuple(None if np.isnan(value) else value for value in given.values[node]),
            tuple(given.sigmas[node]),
            None if np.isnan(delays[node]) else delays[node],
        )
        for node in np.flatnonzero(given.known.any(axis=1) | np.isfinite(delays))
    }


def without(name):
    return {key: row for key, row in GIVEN.items() if key != name}


@pytest.mark.parametrize("name", "ABP")
def test_delete_and_rename(network, name):
    node = network.index[name]
    assert listed(edits.remove(network, np.array([node]), NONE)) == without(name)
    assert listed(edits.rename_point(network, node, "N")) == without(name) | {"N": GIVEN[name]}
    assert listed(edits.rename_point(network, node, "C")) == without(name) | {"C": GIVEN[name]}
    assert listed(network) == GIVEN


def test_a_height_goes_with_the_last_reading_of_its_point(network):
    readings = np.flatnonzero(edits.readings_at(network, np.array([4])))
    assert listed(edits.remove(network, NONE, readings)) == without("P")


def test_in_a_merge_the_remaining_point_keeps_its_height_and_delay(network):
    assert listed(edits.rename_point(network, 4, "B")) == without("P")


def test_a_released_anchor_keeps_its_height_and_the_last_takes_the_system_along(network):
    released = edits.release_anchors(network, np.array([1]))
    assert listed(released) == GIVEN | {"B": ((None, None, 2), (0, 0, 0.05), 0.1)}
    assert released.crs and edits.release_anchors(released, np.array([0])).crs is None


def test_a_new_anchor_leaves_the_others_and_its_height_where_they_are(network):
    edited = edits.set_anchor(network, "P", (3, 2, 3.5), (0.1, 0, 0.2))
    assert listed(edited) == GIVEN | {"P": ((3, 2, 3.5), (0.1, 0, 0.2), 0.2)}
    assert edited.heights.values.tolist() == [2, 3.5]


def test_a_z_among_anchors_without_any_is_a_height():
    network = edits.set_anchor(site_network(anchors="A"), "B", (8, 0, 3))
    assert network.anchors.positions.tolist() == [[0, 0], [8, 0]]
    assert (network.heights.ids, network.heights.values.tolist()) == (("B",), [3])


def test_clearing_an_anchors_z_uncovers_no_other_height(network):
    network = replace(network, heights=Heights(("A",), np.array([7.0])))
    cleared = edits.set_anchor(network, "A", (0, 0, NAN))
    assert cleared.heights is None and cleared.anchors.dim == 2


@pytest.mark.parametrize(
    ("anchor", "cause"),
    [
        (("A", (NAN, NAN, NAN)), "No coordinate"),
        (("A", (0, 0, 0), (0, -1, 0)), "negative"),
        (("new", (NAN, NAN, 1)), "in no measurement"),
    ],
)
def test_an_unusable_anchor_is_refused(network, anchor, cause):
    with pytest.raises(InputError, match=cause):
        edits.set_anchor(network, *anchor)
