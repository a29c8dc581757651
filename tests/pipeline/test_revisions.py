import numpy as np
import pytest

from edmstudio.network.errors import InputError
from edmstudio.pipeline.revisions import keep_side, mirror, set_frame, take_alternative
from edmstudio.pipeline.run import localize
from tests.sites import CORNERS, SITE, codes, measured, place, scattered, status, typed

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


def test_anchors_forbid_a_mirror_and_another_frame():
    result = localize(typed(SITE, CORNERS))
    with pytest.raises(InputError, match="anchors"):
        mirror(result)
    with pytest.raises(InputError, match="anchors"):
        set_frame(result, 0, 1, 2)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_frame_as_installers_define_it(dim):
    result = localize(measured(scattered(7, dim), noise=0.01), dim=dim)
    framed = set_frame(result, 3, 1, 5)
    origin, on_x, above = framed.layout[[3, 1, 5]]
    assert not origin.any() and on_x[0] > 0 and not on_x[1:].any()
    assert above[1] > 0 and not above[2:].any()
    for measure in (
        lambda r: np.linalg.norm(r.layout - r.layout[0], axis=1),
        lambda r: np.linalg.eigvalsh(r.covariances),
    ):
        np.testing.assert_allclose(measure(framed), measure(result), atol=1e-12)


def test_three_points_in_a_line_define_no_frame():
    result = localize(measured({"A": (0, 0), "B": (2, 0), "C": (5, 0), "D": (1, 3), "E": (4, 2)}))
    with pytest.raises(InputError, match="one line"):
        set_frame(result, 0, 1, 2)
