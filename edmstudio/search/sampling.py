"""Very many tags: a sample of them settles the stations, and the stations place the others."""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.alone import tags_of
from edmstudio.adjust.unknowns import OFFSET
from edmstudio.network.control import Control
from edmstudio.network.graph import Graph
from edmstudio.network.subgraphs import Subgraph, components
from edmstudio.network.unmeasured import RangeEvidence
from edmstudio.runtime.arrays import Array
from edmstudio.search.heights import in_plan
from edmstudio.starts.placement import place_remaining

SAMPLED_TAGS = 600
"""More would not change what is decided about the stations. From thrice as many it saves time."""
_TAGS_A_STATION = 40
_NEAR = 0.05
"""In median lengths. If no station moves by more, a tag's fit finds its way from where it was."""


def sample_of(graph: Graph) -> Subgraph | None:
    """All other nodes with a sample of the tags, if they are very many."""
    key = "sample", graph.control, SAMPLED_TAGS
    if key not in graph.memo:
        graph.memo[key] = None
        if (tags := tags_of(graph)).sum() > 3 * SAMPLED_TAGS:
            chosen = ~tags
            chosen[np.flatnonzero(tags)[:: tags.sum() // SAMPLED_TAGS]] = True
            starts, neighbours, _ = graph.adjacency
            heard = graph.at_nodes(chosen[graph.first] & chosen[graph.second])
            wanted = np.minimum(graph.degrees, _TAGS_A_STATION) * ~tags
            for node in np.flatnonzero(heard < wanted):
                own = neighbours[starts[node] : starts[node + 1]]
                chosen[own[:: max(len(own) // _TAGS_A_STATION, 1)]] = True
            sample = graph.subgraph(np.flatnonzero(chosen))[0]
            if 2 * sample.size < graph.size and not components(sample, sample.lengths > 0).any():
                graph.memo[key] = np.flatnonzero(chosen)
    if (nodes := graph.memo[key]) is None:
        return None
    sample, edges = graph.subgraph(nodes)
    return Subgraph(sample, nodes, edges)


def with_others_placed(graph: Graph, sample: Subgraph, layout: Array) -> Array:
    """A layout of the whole graph, from one of the sample."""
    positions = np.full((graph.size, graph.dim), np.nan)
    positions[sample.nodes] = layout
    evidence = RangeEvidence.none(graph.size)
    if graph.dim == 2 or not graph.control.known[np.isnan(positions[:, 0]), 2].all():
        return graph.control.imposed(place_remaining(graph, positions, evidence), only_held=True)
    heights = np.where(np.isnan(positions[:, 2]), graph.control.values[:, 2], positions[:, 2])
    plan = place_remaining(in_plan(graph, heights), positions[:, :2].copy(), evidence)
    return np.c_[plan, heights]


def extended(part: Adjustment, sample: Subgraph, whole: Adjustment) -> Adjustment:
    """`whole` with the control, the noise, the terms and the places of a sample's adjustment."""
    graph, (_, nodes, edges) = whole.graph, sample
    lengths, values, sigmas = (
        each.copy() for each in (graph.lengths, graph.control.values, graph.control.sigmas)
    )
    lengths[edges] = part.graph.lengths
    values[nodes], sigmas[nodes] = part.graph.control.values, part.graph.control.sigmas
    control = (
        graph.control if part.graph.control is sample.graph.control else Control(values, sigmas)
    )
    terms = None
    if part.terms is not None:
        terms = np.r_[np.zeros(graph.size), part.terms[OFFSET:]]
        terms[graph.delay_nodes[nodes]] = part.terms[part.graph.delay_nodes]
    positions, kept = whole.positions.copy(), whole.kept.copy()
    positions[nodes], kept[edges] = part.positions, part.kept
    start = replace(
        whole,
        graph=graph.with_values(lengths=lengths, control=control),
        positions=positions,
        kept=kept,
        noise=part.noise,
        spread=part.spread,
        priors=part.priors,
        terms=terms,
    )
    if np.abs(positions - whole.positions)[~tags_of(graph)].max() < _NEAR:
        return start
    corrected = start.with_terms_held().graph
    return replace(start, positions=with_others_placed(corrected, sample, part.positions))
