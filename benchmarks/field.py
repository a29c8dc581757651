"""Accuracy and honesty on real recordings, with one default procedure for all."""

import csv
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.honesty import Honesty, honesty_of, pooled
from benchmarks.report import table
from edmstudio import Network, Result, localize, read_network
from edmstudio.formats.reading.api import read_points
from edmstudio.network.model import Points
from edmstudio.pipeline.validation import by_node

METHOD = """## Real recordings

Public UWB, Wi-Fi and radio ranges with surveyed positions, as listed in `field-cases.csv` of the
field data. Default options but for the dimension; the listed points are the anchors. Errors are
over the located points, in metres, after the best rigid motion where there are no anchors. *Inside*
means within the point's own 95% ellipse, and *far* over 5 standard deviations off. The size of an
ellipse is the median root of the covariance's trace. Ratios are to version 0.1.0, and their means
are geometric. The procedure was developed with these cases in view."""


class Case(NamedTuple):
    name: str
    network: Network
    truth: np.ndarray
    located: int
    error: float
    size: float
    """The last three are those of version 0.1.0."""


def cases(folder: Path) -> Iterator[Case]:
    for row in csv.DictReader((folder / "field-cases.csv").read_text().splitlines()):
        network = read_network(folder / row["folder"] / "measurements.csv")
        points = read_points(folder / row["folder"] / "truth.csv", network)
        truth = by_node(network, points, int(row["dim"]))
        if names := tuple(row["anchors"].split()):
            anchors = Points(names, truth[[network.index[name] for name in names]])
            network = replace(network, anchors=anchors)
        released = (float(row[f"released_{name}"]) for name in ("rms", "sd"))
        yield Case(row["folder"], network, truth, int(row["released_located"]), *released)


def solved(case: Case) -> tuple[Result, Honesty]:
    result = localize(case.network, dim=case.truth.shape[1])
    return result, honesty_of(result, case.truth)


def ratios(case: Case, found: Honesty) -> tuple[float, float]:
    """The error and the size of the ellipses, over those of version 0.1.0."""
    return np.sqrt(np.mean(found.errors**2)) / case.error, np.median(found.sizes) / case.size


def measure(quick: bool) -> str:
    rows, runs, shares = [], [], []
    listed = list(cases(Path(os.environ["EDMSTUDIO_FIELD_DATA"])))[:: 4 if quick else 1]
    for case in listed:
        result, found = solved(case)
        runs.append(found)
        shares.append(ratios(case, found))
        terms, applied = result.calibration, []
        if terms is not None:
            sds = terms.offset_sd, terms.scale_sd, np.fmax.reduce(terms.delay_sds)
            applied = [
                n for n, sd in zip(("offset", "scale", "delays"), sds, strict=True) if sd > 0
            ]
        warned = any(finding.code == "unreliable-precision" for finding in result.warnings)
        rows.append(
            [
                case.name, len(case.network.anchor_nodes), f"{len(found.far)} ({case.located})",
                f"{shares[-1][0] * case.error:.3g}", *(f"{share:.2f}" for share in shares[-1]),
                f"{found.inside.mean():.0%}", int(found.far.sum()),
                ", ".join(applied + ["**warned**"] * warned),
            ]
        )  # fmt: skip
    every, means = pooled(runs), np.exp(np.mean(np.log(shares), axis=0))
    located = f"{len(every.far)} ({sum(case.located for case in listed)})"
    totals = [f"{mean:.2f}" for mean in means] + [
        f"{every.inside.mean():.1%}",
        f"{every.far.mean():.1%}",
    ]
    rows.append(["**All**", "", located, "", *totals, ""])
    header = ["Recording", "Anchors", "Located (0.1.0)", "Error", "× 0.1.0", "Size, × 0.1.0"]
    return f"{METHOD}\n\n{table([*header, 'Inside', 'Far', 'Calibrated'], rows)}"
