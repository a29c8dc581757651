"""The positions of moving points by node, as the exports and the window lay them out."""

from dataclasses import dataclass

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.network.model import Network
from edmstudio.pipeline.phrases import counted
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Indices, Mask


@dataclass(frozen=True, eq=False)
class Track:
    """One moving point."""

    name: str
    nodes: Indices
    """Its positions, in order of time."""
    stops: Mask
    """Which of them last longer than a round."""

    def in_words(self) -> str:
        """As in "3 stops and 412 rounds"."""
        counts = {"stop": int(self.stops.sum()), "round": int((~self.stops).sum())}
        return " and ".join(counted(count, noun) for noun, count in counts.items() if count)


def tracks_of(network: Network) -> list[Track]:
    if (tracks := network.tracks) is None:
        return []
    nodes = _position_nodes(network)
    stops = np.fromiter(map(bool, tracks.until), bool, len(nodes))
    return [Track(name, nodes[rows], stops[rows]) for name, rows in tracks.rows_by_point().items()]


def single_rounds(network: Network) -> Mask:
    """For each node, whether it is a position for one round. Those come by the thousand.

    One that was made an anchor does not count.
    """
    rounds = np.zeros(len(network.ids), dtype=bool)
    for track in tracks_of(network):
        rounds[track.nodes[~track.stops]] = True
    rounds[network.anchor_nodes] = False
    return rounds


def track_columns(network: Network) -> dict[str, np.ndarray]:
    """`point`, `time` and, with stops, `until`: text for each node, empty if it stood still."""
    if (tracks := network.tracks) is None:
        return {}
    texts = {"point": tracks.points, "time": tracks.times}
    if any(tracks.until):
        texts["until"] = tracks.until
    columns, nodes = np.full((len(texts), len(network.ids)), "", object), _position_nodes(network)
    columns[:, nodes] = list(texts.values())
    return dict(zip(texts, columns, strict=True))


def devices(network: Network) -> tuple[list[str], Indices]:
    """The points as they were read, and a node for each: of a moving one, its first position."""
    names, is_first = list(network.ids), np.ones(len(network.ids), dtype=bool)
    for track in tracks_of(network):
        names[track.nodes[0]], is_first[track.nodes[1:]] = track.name, False
    nodes = np.flatnonzero(is_first)
    return [names[node] for node in nodes.tolist()], nodes


def track_lines(result: Result) -> list[tuple[str, Indices]]:
    """Each track's name, and the nodes that its line goes through: only the located ones.

    Without anchors each part has a frame of its own, and so a line of its own.
    """
    lines = []
    for track in tracks_of(result.network):
        nodes = track.nodes[np.isin(result.status[track.nodes], (Status.LOCATED, Status.ANCHOR))]
        frames = result.parts[nodes] * (not result.network.has_plan_control)
        lines += [(track.name, nodes[frames == frame]) for frame in np.unique(frames)]
    return [(name, nodes) for name, nodes in lines if len(nodes) > 1]


def _position_nodes(network: Network) -> Indices:
    assert network.tracks is not None
    return np.fromiter(map(network.index.__getitem__, network.tracks.ids), np.int64)
