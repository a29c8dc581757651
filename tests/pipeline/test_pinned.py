"""A change of the core must not move these results unseen."""

import json

import pytest

from tests.pipeline.pinned import CASES, RECORD, outcome


@pytest.mark.parametrize("name", CASES)
def test_a_pinned_network_comes_out_as_recorded(name):
    found, pinned = outcome(name), json.loads(RECORD.read_text())[name]
    assert found["warnings"] == pinned["warnings"] and found["unlocated"] == pinned["unlocated"]
    for count in ("located", "rejected"):
        assert found[count] == pytest.approx(pinned[count], rel=0.02, abs=1)
    for size in ("error", "deviation"):  # In hundredths of the radio range.
        assert found[size] == pytest.approx(pinned[size], rel=0.05, abs=1e-3)
