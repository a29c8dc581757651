"""Patches: small overlapping pieces of the network, each laid out in a frame of its own."""

from dataclasses import dataclass

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import RangeEvidence
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Groups, PatchLayouts, Stage, Steps
from edmstudio.runtime.workers import Workers, spans
from edmstudio.starts.patches.cliques import Cover, PatchRecipe, find_cover
from edmstudio.starts.patches.layout import lay_out_patches

_PILOT_PATCHES = 8
_LEAST_NOISE = 0.005

FINDING = Stage("Finding cliques", "Groups of points that were all measured to each other.")


@dataclass(frozen=True, eq=False)
class Patches:
    """`positions`, `strains` and `links` hold a row for each entry of `cover.members`."""

    cover: Cover
    positions: Array
    strains: Array
    """The member's cost per link: about 0.4 where all is well."""
    links: Indices
    gauges: Array
    """For each patch, the paper's ν of its clique."""
    noise: float


def clique_recipe(graph: Graph, options: Options) -> PatchRecipe:
    """The patches that the options ask for: cliques, and their unions unless switched off."""
    union_size = 20 * graph.dim if options.clique_union else 0
    return PatchRecipe(max(options.clique_size, graph.dim + 1), union_size, graph.dim + 1)


def make_patches(
    graph: Graph,
    evidence: RangeEvidence,
    workers: Workers,
    recipe: PatchRecipe,
    fallback: PatchRecipe | None = None,
    attempts: int = 2,
    seed: int = 0,
) -> Steps[Patches]:
    """Cover the graph and lay out every patch, with up to `attempts` more tries at a poor one."""
    yield FINDING
    cover = yield from find_cover(graph, recipe, fallback, seed)
    yield Stage("Joining cliques", "Each clique is mapped alone, and takes in the points nearby.")
    count, entries = len(cover), len(cover.members)
    positions, strains = np.empty((entries, graph.dim)), np.empty(entries)
    links, gauges, spreads = np.empty(entries, np.int32), np.empty(count), np.empty(count)
    adjacency, noise = graph.adjacency, 0.1

    def lay_out(span: tuple[int, int]) -> None:
        lay_out_patches(
            *span, *adjacency, graph.lengths, cover.starts, cover.members, cover.clique_sizes,
            evidence.reach, evidence.penalty, noise, attempts, positions, strains, links, gauges,
            spreads,
        )  # fmt: skip

    # A few patches go first, to find the noise against which all are judged.
    pilots = np.arange(0, count, 1 + count // _PILOT_PATCHES)
    workers.map(lay_out, [(int(patch), int(patch) + 1) for patch in pilots])
    known = spreads[pilots][np.isfinite(spreads[pilots])]
    noise = max(float(np.median(known)), _LEAST_NOISE) if len(known) else noise
    batch = int(np.clip(count // 6, 1, 40_000_000 // max(recipe.union_size, 40) ** 3 // 2 + 16))
    for low, high in spans(count, batch):
        pieces = spans(high - low, 1 + batch // 16)
        workers.map(lay_out, [(low + start, low + stop) for start, stop in pieces])
        done, rows = cover.within(low, high)
        layouts = PatchLayouts(done.clique_sizes, gauges[low:high], positions[rows])
        yield Groups("union", done.starts, done.members, high / count, layouts)
    return Patches(cover, positions, strains, links, gauges, noise)
