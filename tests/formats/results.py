"""A result made by hand, with one of everything, for the tests of what writes it."""

from dataclasses import replace

import numpy as np

from edmstudio.checks.findings import Alternative, Finding, Suggestion
from edmstudio.network.model import Delays, Heights, Network, Points, SkippedRow
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Calibration, Result
from edmstudio.runtime.events import Attempt
from edmstudio.starts.outcomes import ParetoSummary

IDS = ("=1+1", "<b>x</b>", 'a,"b"', "Köln", "東京", "007", "lost")
STATUS = ("anchor", "anchor", "anchor", "located", "located", "ambiguous", "unlocated")
PLACES = np.array(
    [(0, 0, 0), (8, 0, 1), (8, 6, 0), (1 / 3, 6, 2), (3, 2, 1), (4, -3, 1), (5, 5, 5)]
) + np.array([500_000.0, 5_600_000.0, 100.0])
"""Near 9° E, 50.55° N in UTM zone 32."""
PAIRS = np.array([(0, 3), (1, 3), (2, 3), (0, 4), (1, 4), (2, 4), (3, 4), (0, 5), (1, 5), (4, 6)])


def make_network(dim=2, ids=IDS, **changes):
    lengths = np.linalg.norm(PLACES[PAIRS[:, 0], :dim] - PLACES[PAIRS[:, 1], :dim], axis=1)
    network = Network(
        ids=tuple(ids),
        pairs=PAIRS.astype(np.int32),
        distances=lengths + np.where(np.arange(10) == 5, 1.5, 0.01),
        sigmas=np.array([0.02] * 9 + [np.nan]),
        anchors=Points(tuple(ids[:3]), PLACES[:3, :dim]),
        enabled=np.arange(10) != 6,
        trusted=np.arange(10) == 0,
        lines=np.array([2, 3, 4, 5, 6, 7, 8, 9, 11, 0]),
        sources=("<i>site.csv",),
        source_of=np.zeros(10, np.int32),
        unit="m",
        crs="EPSG:32632",
        skipped=(SkippedRow("<i>site.csv", 10, "the distance is blank"),),
        notes=("A note.",),
    )
    return replace(network, **changes)


def make_result(dim=2, ids=IDS, **network_changes):
    """Köln's 95% ellipse has the semi-axes 0.1 and 0.05, the longer one at 30°."""
    layout = PLACES[:, :dim].copy()
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    axes = np.array([(cos, -sin, 0), (sin, cos, 0), (0, 0, 1)]) * (0.04, 0.02, 0.03)
    covariances = np.zeros((7, dim, dim))
    covariances[3:6], covariances[6] = (axes @ axes.T)[:dim, :dim], np.nan
    ghost = layout[5:6] + np.array([0, 6, 0])[:dim]
    return Result(
        network=make_network(dim, ids, **network_changes),
        options=Options("pareto-max", offset="auto", rough=Points(tuple(ids[5:6]), ghost)),
        layout=layout,
        status=np.array(STATUS),
        covariances=covariances,
        ellipse_scale=2.5,
        parts=np.ones(7, np.int32),
        residuals=np.array([0.01] * 5 + [1.5] + [0.01] * 3 + [np.nan]),
        rejected=np.arange(10) == 5,
        unchecked=np.isin(np.arange(10), (7, 8)),
        verdict="2 of 4 points are located; check <b>x</b> for $1 or $2.",
        converged=True,
        rms_residual=0.01,
        variance_factor=float("nan"),
        noise=NoiseModel(0.01, 0.001),
        findings=(
            Finding("flip", "=007 can flip.", "Measure <b>x</b>.", np.array([5]), np.array([7, 8])),
            Finding(None, "A remark."),
        ),
        alternatives=(Alternative(np.array([5]), ghost),),
        suggestions=(Suggestion(5, 2, "settles the flip"),),
        attempts=(Attempt("stitching", float("inf"), True, "it fits"),),
        estimate=layout + 0.1,
        pareto=ParetoSummary(90.0, 0.5, 0.45, 0.05, 4, 30),
        seconds={"load": 0.5, "solve": 0.1, "quality": 0.2},
    )


def calibrated(result, **changes):
    """With an offset of 0.3, a scale of 1.01, and delays of which the first two were known."""
    delays = np.array([0.05, -0.02, 0.1, -0.2, 0.0, 0.07, 0.0])
    deviations = np.array([np.nan, np.nan, 0.01, 0.02, 0.03, 0.04, np.nan])
    terms = replace(Calibration(0.3, 0.04, 1.01, 0.002, delays, deviations), **changes)
    network = replace(result.network, delays=Delays(result.ids[:2], delays[:2].copy()))
    return replace(result, network=network, offset=terms.offset, calibration=terms)


def make_controlled_result():
    """In 3-D, with heights and a grid factor. Of its three anchors the first is exact, the second
    has Köln's ellipse, and the third gives only x.
    """
    positions, sigmas = PLACES[:3].copy(), np.array([[0.0] * 3, [0.05, 0.05, 0.08], [0.02] * 3])
    positions[2, 1:] = sigmas[2, 1:] = np.nan
    heights = Heights(IDS[3:5], PLACES[3:5, 2], np.array([0.1, 0.1]))
    anchors = Points(IDS[:3], positions, sigmas)
    result = make_result(3, anchors=anchors, heights=heights, shift_accuracy=2.0)
    result.status[2], result.layout[1] = "located", PLACES[1] + 0.03
    result.covariances[1], result.covariances[2] = result.covariances[3], np.diag([0, 1e-4, 1e-4])
    return replace(result, freedom=12.0, grid_factor=0.99958432)
