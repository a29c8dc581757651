"""Moving tags: their stops and rounds, anchors from a walk, false alarms, and the speed."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from benchmarks.honesty import honesty_of, pooled
from benchmarks.report import table
from benchmarks.walks import (
    HEIGHTS,
    ROOM,
    log_of,
    stops_and_walks,
    survey_errors,
    tour,
    true_layout,
)
from edmstudio import localize, read_network
from edmstudio.network.model import Heights
from edmstudio.network.options import Options
from edmstudio.pipeline.run import follow

METHOD = """## Moving tags

A simulated tag in a room of 12 m by 8 m, with ten rounds a second and noise of 5 cm. A long reading
is 0.3 to 2 m too long. Default options. The floor is plain least squares from the truth, with the
heights held. The hour is read from a CSV with a column for each anchor, solved and checked, with
the kernels loaded. The loop calls scipy's `least_squares` for each round, from the round before,
with the Jacobian given; it reads nothing, checks nothing, and is timed on a tenth of the hour.
Our times are the better of two runs."""


def stops_row(anchors: int, seeds: int) -> list[str]:
    runs, worst, missed = [], 0.0, 0
    for seed in range(seeds):
        path = stops_and_walks(100, (0.05, 0.1, 0.2)[seed % 3])
        result = localize(log_of(path, ROOM[:anchors], long=0.05, seed=seed))
        truth, tracks = true_layout(result, path, ROOM[:anchors]), result.network.tracks
        runs.append(honesty_of(result, truth))
        stops = [
            (result.network.index[name], round(5 * (float(start) + float(end))))
            for name, start, end in zip(tracks.ids, tracks.times, tracks.until, strict=True)
            if end
        ]
        missed += abs(len(stops) - 3)
        worst = max(worst, *(np.linalg.norm(result.layout[n] - path[at]) for n, at in stops))
    every = pooled(runs)
    return [
        f"{seeds} logs of 3 stops and the walks between, {anchors} anchors, 5% long",
        f"worst stop {100 * worst:.1f} cm, {missed} missed or false; "
        f"of {len(every.far):,} located, "
        f"{every.inside.mean():.1%} inside and {every.far.mean():.2%} far",
        "5 cm; 92 to 98%",
    ]


def surveyed(dim: int, seed: int) -> tuple[float, float]:
    """In 3-D the anchors' heights are known, and the tag's changes and is not."""
    path, anchors = tour(500, 0.15, seed), ROOM
    if dim == 3:
        path, anchors = np.c_[path, 1.2 + 0.5 * np.sin(np.arange(500) / 17)], np.c_[ROOM, HEIGHTS]
    network = log_of(path, anchors, seed=seed, known=False)
    if dim == 3:
        network = replace(network, heights=Heights(tuple(f"A{n}" for n in range(8)), HEIGHTS))
    return survey_errors(localize(network), path, anchors)


def taken_for_moving(seed: int) -> bool:
    random = np.random.default_rng(seed)
    rounds, anchors = round(np.exp(random.uniform(1, 7.5))), random.integers(3, 9)
    path = np.repeat(random.uniform(1, 7, (1, 2)), rounds, axis=0)
    noise, long, lost = (
        random.choice(each) for each in ([0.02, 0.05, 0.3], [0, 0.05, 0.2], [0, 0.1])
    )
    network = log_of(path, ROOM[:anchors], noise, long, lost, seed)
    return follow(network, Options()).tracks is not None


def seconds_for(rounds: int, long: float, folder: Path) -> float:
    ranges = log_of(tour(rounds), long=long).distances.reshape(rounds, -1)
    names = [f"A{number}" for number in range(len(ROOM))]
    log, anchors = folder / "log.csv", folder / "anchors.csv"
    rows = np.c_[np.arange(rounds) / 10, ranges]
    np.savetxt(log, rows, "%.3f", ",", header=",".join(["time", *names]), comments="")
    anchors.write_text("id,x,y\n" + "".join(f"A{n},{x},{y}\n" for n, (x, y) in enumerate(ROOM)))
    began = time.perf_counter()
    result = localize(read_network(log, anchors))
    seconds = time.perf_counter() - began
    assert np.sum(result.status == "located") > 0.98 * rounds
    return seconds


def seconds_of_loop(rounds: int) -> float:
    def misses(place, ranges):
        return np.linalg.norm(place - ROOM, axis=1) - ranges

    def slopes(place, _):
        return (place - ROOM) / np.linalg.norm(place - ROOM, axis=1, keepdims=True)

    log, place = log_of(tour(rounds // 10)).distances.reshape(rounds // 10, -1), ROOM.mean(axis=0)
    began = time.perf_counter()
    for ranges in log:
        place = least_squares(misses, place, slopes, args=(ranges,)).x
    return 10 * (time.perf_counter() - began)


def measure(quick: bool) -> str:
    seeds, hour = (3, 3600) if quick else (30, 36_000)
    rows = [stops_row(anchors, seeds) for anchors in (4, 8)]
    for dim, name in ((2, "2-D"), (3, "3-D with their heights")):
        errors, floors = np.array([surveyed(dim, seed) for seed in range(seeds)]).T
        ratio = np.sqrt(np.mean(errors**2) / np.mean(floors**2))
        found = f"{ratio:.2f} × the floor; the worst of {seeds}, {np.max(errors / floors):.2f} ×"
        rows.append([f"8 unknown anchors from 500 rounds, {name}", found, "1.15 ×"])
    alarms = sum(map(taken_for_moving, range(1000)))
    kinds = "3 to 1,800 rounds, 3 to 8 anchors, noise to 30 cm, up to 20% long"
    rows.append([f"1,000 still tags: {kinds}", f"{alarms} taken for moving", "1%"])
    with tempfile.TemporaryDirectory() as folder:
        seconds_for(3600, 0.05, Path(folder))
        loop = seconds_of_loop(hour)
        for long in (0.0, 0.05):
            one = min(seconds_for(hour, long, Path(folder)) for _ in range(2))
            ten = min(seconds_for(10 * hour, long, Path(folder)) for _ in range(2))
            found = f"{one:.2f} s, {loop / one:.1f} × the loop's speed; 10 hours, {ten / one:.1f} ×"
            rows.append([f"An hour with 8 anchors, {long:.0%} long", found, "10 ×; at most 12 ×"])
    return f"{METHOD}\n\n{table(['Logs', 'Result', 'Target'], rows)}"
