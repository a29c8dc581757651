import numpy as np
import pytest

from edmstudio.network.errors import InputError
from edmstudio.pipeline.revisions import keep_side, mirror, take_alternative
from edmstudio.pipeline.run import localize
from tests.sites import CORNERS, SITE, codes, measured, place, status, typed

BASELINE = {"A": (0, 0), "B": (8, 0)}


def test_taking_a_flip_swaps_it_with_its_ghost_and_keeps_the_doubt():
    result = localize(typed(SITE + " AQ=5 BQ=5", CORNERS))
    taken = take_alternative(result, 0)
    assert place(taken, "Q") == pytest.approx(place(result, "Q") * [1, -1])
    assert status(taken, "Q") == "ambiguous"
    np.testing.assert_allclose(taken.residuals, result.residuals, atol=1e-6)
    np.testing.assert_allclose(take_alternative(taken, 0).layout, result.layout)


@pytest.mark.parametrize(("pick", "height"), [(mirror, -3), (keep_side, 3)])
def test_picking_a_side_locates_the_points(pick, height):
    picked = pick(localize(typed("AP=5 BP=5", BASELINE)))
    assert place(picked, "P") == pytest.approx((4, height))
    assert status(picked, "P") == "located" and not codes(picked)
    assert picked.verdict.startswith("The point is located")


def test_a_mirror_carries_ellipses_and_ghosts_along():
    places = BASELINE | {"P": (2, 3), "Q": (7, 4), "R": (4, 8)}
    pairs = ["AP", "BP", "AQ", "BQ", "PQ", "PR", "QR"]
    result = localize(measured(places, pairs, "AB", noise=0.01), noise_abs=0.01)
    image = mirror(result)
    assert (status(image, "P"), status(image, "R")) == ("located", "ambiguous")
    np.testing.assert_allclose(
        image.covariances, result.covariances * [[1, -1], [-1, 1]], atol=1e-12
    )
    np.testing.assert_allclose(
        image.alternatives[1].positions, result.alternatives[1].positions * [1, -1]
    )


def test_anchors_forbid_a_mirror():
    result = localize(typed(SITE, CORNERS))
    with pytest.raises(InputError, match="anchors"):
        mirror(result)
