"""How time and memory grow with the network, and what a second thread brings."""

from functools import partial

import numpy as np

from benchmarks.contenders import Judge, race, studio
from benchmarks.report import table
from edmstudio.network.generators import Recipe

METHOD = """## Scale

Simulated squares, solved by `auto` with default options. Seconds include the checks, and
are the best of three runs, with one thread and two in turn. Memory is the peak of a fresh process
that simulates the network, solves it and checks the result."""


def measure(quick: bool) -> str:
    shrink = 10 if quick else 1
    small, large = (Recipe(n // shrink, None, 0.1, neighbours=30) for n in (10_000, 100_000))
    cases = [
        (f"{small.nodes:,} nodes, 30 neighbours, noise 0.1", small, (2,)),
        (f"{large.nodes:,} nodes, 30 neighbours, noise 0.1", large, (2, 1)),
        (f"{9000 // shrink}, 0.2, 0.125", Recipe(9000 // shrink, 0.125, 0.2), (2,)),
    ]
    rows, outcomes = [], {}
    for name, recipe, thread_counts in cases:
        judge = Judge(recipe)
        readings = f"{len(judge.made.network.distances):,}"
        turns = [
            [race(partial(studio, threads=threads), recipe) for threads in thread_counts]
            for _ in range(1 if quick else 3)
        ]
        for threads, runs in zip(thread_counts, zip(*turns, strict=True), strict=True):
            outcomes[recipe, threads] = outcome = min(runs, key=lambda run: run.seconds)
            error = judge.error(outcome.layout)
            cost = [f"{outcome.seconds:.3g}", f"{outcome.megabytes:.0f}"]
            rows.append(
                [name, readings, threads, *cost, f"{error:.2f}", f"{error / judge.floor:.2f}"]
            )
    header = ["Network", "Readings", "Threads", "Seconds", "MB", "RMSD, %R", "× floor"]
    one, two = outcomes[large, 1], outcomes[large, 2]
    same = "the same to the last bit" if np.array_equal(one.layout, two.layout) else "not the same"
    return (
        f"{METHOD}\n\n{table(header, rows)}\n\n"
        f"Ten times the nodes take {two.seconds / outcomes[small, 2].seconds:.1f} times as long. "
        f"Two threads are {one.seconds / two.seconds:.2f} times as fast as one,\n"
        f"and their coordinates are {same}."
    )
