"""Edits and renumbering, against a plain list of rows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio.formats.consistency import check_network, check_result
from edmstudio.formats.renumbering import carried_layout, carried_result
from edmstudio.gui.state import edits
from edmstudio.network.errors import InputError
from edmstudio.pipeline.run import localize
from tests.gui.sites import site_network

ENDS = st.lists(st.sampled_from(["A", "B", "P", "7", "007"]), min_size=2, max_size=2, unique=True)
EDIT = st.tuples(
    st.sampled_from(["add", "change", "off", "remove", "remove point"]),
    st.integers(0, 99),
    ENDS,
    st.floats(0.1, 9),
)


def rows_of(network):
    columns = network.pairs, network.distances, edits.column(network, "enabled")
    return [[network.ids[a], network.ids[b], d, on] for (a, b), d, on in zip(*columns, strict=True)]


@pytest.fixture(scope="module")
def solved():
    return localize(site_network(anchors="ABC"))


@given(st.lists(EDIT, max_size=8))
def test_edits_match_a_list_and_the_result_follows_by_name(solved, changes):
    network, none = solved.network, np.zeros(0, dtype=int)
    original, rows = rows_of(network), rows_of(network)
    for kind, place, ends, value in changes:
        row = place % max(len(rows), 1)
        if kind == "add" or not rows:
            network = edits.add_reading(network, *ends, value, 0.1 if place % 2 else None)
            rows.append([*ends, value, True])
        elif kind == "change":
            network = edits.change_reading(network, row, *ends, value, None)
            rows[row][:3] = *ends, value
        elif kind == "off":
            network, rows[row][3] = edits.switch_readings(network, np.array([row]), False), False
        elif kind == "remove":
            network = edits.remove(network, none, np.array([row]))
            del rows[row]
        else:
            name = rows[row][0]
            network = edits.remove(network, np.array([network.index[name]]), none)
            rows = [each for each in rows if name not in each[:2]]
    check_network(network)
    assert rows_of(network) == rows and rows_of(solved.network) == original
    anchors = set(network.anchors.ids) if network.anchors else set()
    assert set(network.ids) == {name for row in rows for name in row[:2]} | anchors

    carried, start = carried_result(solved, network), carried_layout(solved, network)
    check_result(carried)
    for node, name in enumerate(network.ids):
        if name in solved.ids:
            assert np.array_equal(start[node], solved.layout[solved.ids.index(name)])
        else:
            assert np.isnan(start[node]).all() and carried.status[node] == "unlocated"
    residuals = {tuple(row[:3]): r for row, r in zip(original, solved.residuals, strict=True)}
    expected = [residuals.get(tuple(row[:3]), np.nan) for row in rows]
    assert np.array_equal(carried.residuals, expected, equal_nan=True)


@pytest.mark.parametrize(
    "reading", [("A", "A", 1.0), ("A", " ", 1.0), ("A", "B", 0.0), ("A", "B", 1.0, -1.0)]
)
def test_an_unusable_reading_is_refused(reading):
    with pytest.raises(InputError):
        edits.add_reading(edits.empty_network(), *reading)
