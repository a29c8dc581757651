"""A result with a track, made by hand."""

import numpy as np

from edmstudio.network.model import Network, Points, Tracks
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Calibration, Result

ORIGIN = np.array([500_000.0, 5_600_000.0, 100.0])
CORNERS = ORIGIN + np.array([(0, 0, 0), (8, 0, 1), (8, 6, 0)])


def path_of(count, dim=2):
    along = np.linspace(0, 1, count)[:, None]
    return (ORIGIN + np.hstack([1 + 6 * along, 3 + 2 * np.sin(9 * along), along]))[:, :dim]


def tracked_result(count=5, dim=2, name="=T", stop=True):
    """Three anchors and `count` positions. The first is a stop, the third is ambiguous, and the
    fourth unlocated. The tag has a delay of 0.1."""
    times = tuple(f"{number / 10:.1f}" for number in range(count))
    ids = tuple(f"{name}@{time}" for time in times)
    layout = np.vstack([CORNERS[:, :dim], path_of(count, dim)])
    pairs = np.column_stack([np.arange(count).repeat(3) + 3, np.tile(range(3), count)])
    lengths = np.linalg.norm(layout[pairs[:, 0]] - layout[pairs[:, 1]], axis=1)
    until = ("0.05" if stop else "", *[""] * (count - 1))
    network = Network(
        ids=(*"ABC", *ids),
        pairs=pairs.astype(np.int32),
        distances=lengths,
        anchors=Points(tuple("ABC"), layout[:3]),
        unit="m",
        crs="EPSG:32632",
        times=np.arange(count).repeat(3) / 10,
        stamps=np.array(times, "S").repeat(3),
        tracks=Tracks(ids, (name,) * count, times, until, (name,)),
        used_columns=("'<b>range' as the distance",),
        unused_columns=("rssi", "column 5"),
    )
    status = np.array(["anchor"] * 3 + ["located"] * count, dtype="U9")
    status[5:7] = "ambiguous", "unlocated"
    is_tag = np.arange(len(layout)) >= 3
    return Result(
        network=network,
        options=Options(moving=(name,)),
        layout=layout,
        status=status,
        covariances=is_tag[:, None, None] * np.eye(dim) * 0.02**2,
        ellipse_scale=2.45,
        parts=np.ones(len(layout), np.int32),
        residuals=np.zeros(len(pairs)),
        rejected=np.zeros(len(pairs), bool),
        unchecked=np.zeros(len(pairs), bool),
        verdict="Made by hand.",
        converged=True,
        rms_residual=0.02,
        variance_factor=1.0,
        calibration=Calibration(0, np.nan, 1, np.nan, 0.1 * is_tag, np.where(is_tag, 0.01, np.nan)),
    )
