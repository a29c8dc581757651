"""The search among one tag's explanations, against trying them all."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.special import expit

from benchmarks.walks import ROOM
from edmstudio.adjust.alone import Surroundings
from edmstudio.checks.explanations import explain
from edmstudio.network.control import Control
from edmstudio.network.graph import Graph

SIGMA, ODDS, ANCHORS = 0.05, (0.05, 0.005), ROOM[:6]


def every_explanation(ranges, start):
    for size in range(4):
        for out in combinations(range(6), size):
            kept = ~np.isin(range(6), out)

            def misses(place):
                return (ranges - np.linalg.norm(place - ANCHORS, axis=1)) / SIGMA

            found = least_squares(lambda place, kept=kept: misses(place)[kept], start)
            left = misses(found.x)[~kept]
            odds = ODDS[0] * expit(left - 3) + ODDS[1] * expit(-left - 3)
            chance = np.prod(np.sqrt(2 * np.pi) * odds / (4 * np.maximum(np.abs(left), 3)))
            chance *= np.exp(-found.cost) / np.sqrt(np.linalg.det(found.jac.T @ found.jac))
            yield chance, sum(1 << link for link in out), found.x


@pytest.mark.parametrize(
    "blunders", [{}, {1: 0.2}, {4: 1.0}, {0: 0.6, 3: 1.5}, {1: 0.3, 5: 0.35}, {2: -0.8}]
)
def test_the_likeliest_explanation_and_the_scatter_are_those_of_all(blunders):
    place = np.array([4.0, 3.0])
    ranges = np.linalg.norm(place - ANCHORS, axis=1) + np.random.default_rng(1).normal(0, SIGMA, 6)
    ranges[list(blunders)] += list(blunders.values())
    control = Control.exact(np.vstack([ANCHORS, [np.nan] * 2]))
    graph = Graph(7, 2, np.arange(6, dtype=np.int32), np.full(6, 6, np.int32), ranges, control)
    positions, weights = np.vstack([ANCHORS, place]), np.full(6, SIGMA**-2)
    around = Surroundings.of(graph, ranges, weights, np.zeros((7, 2)), positions)

    found = explain(around, np.zeros(6, bool), ODDS, np.array([6]))

    chances, left_out, places = map(np.array, zip(*every_explanation(ranges, place), strict=True))
    assert found.left_out[0] == left_out[chances.argmax()]
    assert found.places[0] == pytest.approx(places[chances.argmax()], abs=0.002)
    scatter = (places - place).T * chances @ (places - place) / chances.sum()
    assert found.scatter[0] == pytest.approx(scatter, abs=0.15 * np.trace(scatter))
