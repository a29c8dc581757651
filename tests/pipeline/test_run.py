import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

from edmstudio.geometry.alignment import rmsd
from edmstudio.network.errors import InputError
from edmstudio.network.generators import generate
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from edmstudio.pipeline.run import localize, preview, stream, stream_frontier
from edmstudio.pipeline.truth import compare_with_truth
from edmstudio.runtime.events import FrontierPoint, Groups, NewtonStep, Positions, finish
from tests.sites import CORNERS, SITE, codes, measured, place, scattered, status, typed


def recorded(steps):
    events = []
    try:
        while True:
            events.append(next(steps))
    except StopIteration as end:
        return events, end.value


@pytest.mark.parametrize(
    "options",
    [
        {"method": "magic"},
        {"dim": 4},
        {"radio_range": 0},
        {"noise_abs": -1.0},
        {"noise_rel": float("nan")},
        {"offset": "some"},
        {"offset": 100.0},
        {"threads": 0},
        {"seed": -1},
        {"rough": {"nobody": (0, 0)}},
        {"colour": "red"},
    ],
)
def test_bad_options_are_refused_with_a_remedy(options):
    with pytest.raises(InputError) as refusal:
        localize(typed(SITE, CORNERS), **options)
    assert refusal.value.remedy


@settings(max_examples=5)
@given(st.integers(0, 1000), st.sampled_from([1e-3, 0.3048, 1e3]), st.sampled_from([25, 90]))
def test_row_order_labels_and_unit_do_not_change_the_map(seed, unit, nodes):
    network = generate(nodes, None, 0.05, neighbours=14, seed=seed).network
    random = np.random.default_rng(seed)
    rows, labels = random.permutation(len(network.pairs)), random.permutation(nodes)
    ends = labels[random.permuted(network.pairs[rows], axis=1)]
    other = localize(Network.from_arrays(*ends.T, network.distances[rows] * unit))
    result = localize(network)
    same = [other.network.index[str(label)] for label in labels]
    assert list(other.status[same]) == list(result.status)
    np.testing.assert_allclose(other.positions[same] / unit, result.positions, atol=2e-4)


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.sampled_from([2, 3]), st.integers(0, 5), st.booleans())
def test_any_small_network_ends_in_a_sound_result(seed, dim, anchors, refine):
    random = np.random.default_rng(seed)
    places = random.integers(0, 5, (5, dim)).astype(float)
    pairs = np.vstack([[0, 1], random.integers(0, 5, (random.integers(2, 20), 2))])
    lengths = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1) + 0.01
    lengths[-1] *= random.choice([1, 1, 1000])
    known = {str(node): places[node] for node in np.unique(pairs)[:anchors]}
    result = localize(Network.from_arrays(*pairs.T, lengths, anchors=known), dim=dim, refine=refine)
    assert np.isfinite(result.layout).all() and np.isfinite(result.rms_residual)
    assert (result.status == "anchor").sum() == len(known)
    assert all(len(other.nodes) for other in result.alternatives)
    assert "nan" not in result.verdict + "".join(finding.message for finding in result.findings)


def test_threads_and_drawing_do_not_change_a_result():
    network = generate(200, 0.2, 0.1).network
    live = finish(stream(network, Options(threads=2)))
    assert (live.layout == localize(network, threads=1).layout).all()
    assert live.network is network and live.options == Options(threads=2)


def test_anchors_far_from_the_origin_are_kept_bit_for_bit():
    shift = np.array([4_400_000.1, 5_700_000.3])
    places = {name: point + shift for name, point in scattered(8).items()}
    result = localize(measured(places, anchors="012"))
    assert (result.layout[result.network.anchor_nodes] == result.network.anchors.positions).all()
    assert place(result, "7") == pytest.approx(places["7"], abs=1e-7, rel=0)


def test_repeats_with_stated_sigmas_give_the_classical_adjustment():
    network = typed(SITE + " PA=3.62 PA=3.59 CP=6.43 AB=8.01", CORNERS)
    sigmas = np.linspace(0.01, 0.03, 8)
    result = localize(replace(network, sigmas=sigmas), keep_outliers=True)

    def residuals(point):
        places = np.array([CORNERS.get(name, point) for name in network.ids])[network.pairs]
        return (np.linalg.norm(places[:, 0] - places[:, 1], axis=1) - network.distances) / sigmas

    fit = least_squares(residuals, [3.0, 2.0], xtol=1e-14)
    factor = 2 * fit.cost / (8 - 2)
    assert place(result, "P") == pytest.approx(fit.x, abs=1e-7)
    assert result.variance_factor == pytest.approx(factor)
    expected = factor * np.linalg.inv(fit.jac.T @ fit.jac)
    np.testing.assert_allclose(result.covariances[network.index["P"]], expected, rtol=1e-4)


def test_events_come_in_the_networks_numbering_unit_and_one_frame():
    network = generate(150, 0.22, 0.02).network
    network = replace(network, distances=network.distances * 1000)
    events, result = recorded(stream(network, Options(method="rfr")))
    drawn = [event for event in events if isinstance(event, Positions | Groups)]
    assert drawn[0].kind == "sketch" and (drawn[0].positions == preview(network)).all()
    clique = next(event for event in drawn if event.kind == "clique")
    members = clique.members[: clique.starts[1]]
    assert (
        np.isin(network.pairs, members).all(axis=1).sum() == len(members) * (len(members) - 1) / 2
    )
    last = [event for event in drawn if isinstance(event, Positions)][-1].positions
    assert rmsd(last, result.layout) < 3
    assert np.sqrt(np.mean((last - drawn[0].positions) ** 2)) < 100
    quiet, _ = recorded(stream(network, Options(method="rfr"), live=False))
    assert not any(isinstance(event, Positions | Groups) for event in quiet)


def test_pareto_figures_are_in_the_files_unit():
    small = generate(30, 0.5, 0.05).network
    large = replace(small, distances=small.distances * 100)
    events, result = recorded(stream(large, Options(method="pareto-max")))
    assert result.pareto.trace == pytest.approx(
        localize(small, "pareto-max").pareto.trace * 1e4, 0.02
    )
    step = next(event for event in events if isinstance(event, NewtonStep))
    assert step.misfit_bound == pytest.approx(result.pareto.misfit_bound)
    frontier = stream_frontier(large, Options())
    assert next(e for e in frontier if isinstance(e, FrontierPoint)).upper > 100


@pytest.mark.parametrize(
    ("method", "options", "code", "words"),
    [
        ("pareto-max", {"misfit_bound": 1e-5}, "poor-fit", "least misfit found"),
        ("pareto-min", {"misfit_bound": 1e3}, "poor-fit", "collapse"),
        ("pareto-max", {"step_limit": 2}, "not-converged", "step limit"),
    ],
)
def test_each_ending_of_a_pareto_search_is_explained(method, options, code, words):
    result = localize(generate(25, 0.6, 0.05).network, method, **options)
    assert any(finding.code == code and words in finding.message for finding in result.findings)
    assert code != "not-converged" or not result.converged


def test_without_refinement_the_methods_own_estimate_is_returned():
    network = generate(80, 0.3, 0.1).network
    refined, raw = localize(network, "rfr"), localize(network, "rfr", refine=False)
    assert rmsd(raw.layout, refined.estimate) < 1e-9 < 1e-3 < rmsd(raw.layout, refined.layout)
    assert np.nanmean(raw.deviations) > np.nanmean(refined.deviations)


def test_free_parts_are_numbered_and_drawn_apart():
    result = localize(typed("GH=2 AB=4 AC=3 BC=5 DE=1 EF=1 DF=1"))
    assert "disconnected" in codes(result) and set(result.status) == {"located"}
    assert list(result.parts) == [3, 3, 1, 1, 1, 2, 2, 2]
    boxes = [result.layout[result.parts == part] for part in (1, 2, 3)]
    for one, other in ((0, 1), (0, 2), (1, 2)):
        low, high = boxes[one].min(axis=0), boxes[one].max(axis=0)
        assert ((boxes[other].min(axis=0) > high) | (boxes[other].max(axis=0) < low)).any()
    assert result.rms_residual < 1e-9


def test_a_part_without_anchors_is_unlocated_but_keeps_its_shape():
    result = localize(typed(SITE + " EF=3 FG=4 EG=5", CORNERS))
    assert codes(result) == {"disconnected", "underdetermined"}
    assert status(result, "P") == "located" and status(result, "E") == "unlocated"
    drawn = result.layout[result.parts == 2]
    assert drawn[:, 0].min() > 8 and np.linalg.norm(drawn[0] - drawn[2]) == pytest.approx(5)


def test_readings_that_are_switched_off_do_not_count():
    network = typed(SITE + " PA=9 PQ=2", CORNERS)
    result = localize(replace(network, enabled=np.arange(6) < 4))
    assert place(result, "P") == pytest.approx((3, 2), abs=1e-3)
    assert status(result, "Q") == "unlocated" and not result.rejected.any()
    assert result.residuals[4] == pytest.approx(9 - 3.606, abs=1e-3)
    with pytest.raises(InputError, match="switched off"):
        localize(replace(network, enabled=np.zeros(6, bool)))


def test_what_the_reader_noticed_reaches_the_findings():
    network = replace(typed("AB=4 AC=3 AD=-1 BC=5"), notes=("The unit was guessed.",))
    findings = localize(network).findings
    assert any(
        finding.code == "skipped-rows" and "line 3" in finding.message for finding in findings
    )
    assert any(not finding.code and finding.message == network.notes[0] for finding in findings)


def test_anchors_of_another_dimension_are_cut_or_padded():
    tall = {name: (*corner, height) for height, (name, corner) in enumerate(CORNERS.items())}
    flat = localize(typed(SITE, tall), dim=2)
    assert place(flat, "P") == pytest.approx((3, 2), abs=1e-3) and "dimension" in codes(flat)
    raised = localize(typed("AP=5.385 BP=5.385 CP=5.385 DP=5.385", CORNERS), dim=3)
    assert np.abs(place(raised, "P")) == pytest.approx((4, 3, 2), abs=1e-3)


def test_an_earlier_layout_keeps_its_frame_and_its_side_of_a_flip():
    start = np.array([[10.0, 10], [14, 10], [10, 13], [14 - 2.88, 13 - 3.84]])
    result = finish(stream(typed("AB=4 AC=3 BC=5 BD=3 CD=4"), Options(), start=start))
    np.testing.assert_allclose(result.layout, start, atol=1e-6)
    assert "flip" in codes(result)


def test_rough_positions_give_a_free_map_its_frame_and_side():
    result = localize(typed("AB=4 AC=3 BC=5"), rough={"A": (0, 0), "B": (4, 0), "C": (0, -3)})
    assert not codes(result) and place(result, "C") == pytest.approx((0, -3), abs=1e-6)


def test_the_time_in_which_a_run_is_paused_is_not_counted(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    steps = stream(typed(SITE, CORNERS), Options())
    next(steps)
    now[0] += 60
    assert finish(steps).seconds == {"load": 0, "solve": 0, "quality": 0}


def test_the_truth_is_moved_only_as_far_as_the_anchors_allow():
    truth = Points.from_mapping(CORNERS | {"P": (3, 2.5)})
    held = localize(typed(SITE, CORNERS))
    assert compare_with_truth(held.network, held.layout, truth).rmsd == pytest.approx(0.5, abs=1e-3)
    two = typed("AP=5 BP=5", {"A": (0, 0), "B": (8, 0)})
    below = Points.from_mapping({"P": (4, -3)})
    assert compare_with_truth(two, localize(two).layout, below).rmsd < 1e-9
    free = localize(typed("AB=4 AC=3 BC=5 DE=2"))
    turned = Points.from_mapping({"A": (1, 1), "B": (1, 5), "C": (4, 1), "D": (9, 9), "E": (9, 7)})
    assert compare_with_truth(free.network, free.layout, turned, parts=free.parts).rmsd < 1e-9
