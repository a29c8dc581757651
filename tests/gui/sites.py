"""Small networks whose right answers are known."""

import csv
import math
from itertools import combinations

from edmstudio.formats.project import Project
from edmstudio.network.generators import generate
from edmstudio.network.model import Network

SITE = {"A": (0, 0), "B": (8, 0), "C": (8, 6), "D": (0, 6), "P": (3, 2)}


def site_network(points=SITE, anchors=""):
    """Every pair, measured to the millimetre."""
    pairs = list(combinations(points, 2))
    distances = [round(math.dist(points[a], points[b]), 3) for a, b in pairs]
    known = {name: points[name] for name in anchors}
    return Network.from_arrays(*zip(*pairs, strict=True), distances, anchors=known)


def simulated(nodes=60, radio_range=0.4, noise=0.02, **more):
    simulation = generate(nodes, radio_range, noise, **more)
    return Project(simulation.network, truth=simulation.truth, radio_range=radio_range)


def write_csv(path, network):
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(["from", "to", "distance"])
        for (first, second), distance in zip(network.pairs, network.distances, strict=True):
            writer.writerow([network.ids[first], network.ids[second], distance])
    return path


def read_positions(path):
    with path.open(newline="", encoding="utf-8-sig") as stream:
        return {row["id"]: (float(row["x"]), float(row["y"])) for row in csv.DictReader(stream)}


def distance(result, first, second):
    index = result.network.index
    return math.dist(result.layout[index[first]], result.layout[index[second]])
