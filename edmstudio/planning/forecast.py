"""What a planned survey would give: the checks of a run, on readings that have no error."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.datum import is_placed
from edmstudio.checks.ambiguity import Ambiguity
from edmstudio.checks.sides import Hints
from edmstudio.checks.summary import summed_up
from edmstudio.network.control import Control, control_of
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.assembly import assemble
from edmstudio.pipeline.blas import one_blas_thread
from edmstudio.pipeline.frames import frame_nodes
from edmstudio.pipeline.pairs import Pairs, merge_readings
from edmstudio.pipeline.parts import Part, Solved, split
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.terms import known_terms
from edmstudio.pipeline.validation import validate, validate_names
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Steps, finish, quietly
from edmstudio.runtime.workers import SERIAL
from edmstudio.search.trials import Solution

_MOST_LINKS = 5_000_000


class Planned(Adjustment):
    """An adjustment whose residuals are taken to be as large as the stated noise makes them."""

    @property
    def chi_square(self) -> float:
        return self.degrees_of_freedom

    @property
    def factor(self) -> float:
        return 1.0


def links_in_range(positions: Array, radio_range: float) -> Indices:
    """(links, 2): the pairs of points that lie apart, but by no more than the range."""
    tree = cKDTree(positions)
    if len(positions) ** 2 > _MOST_LINKS and (
        tree.count_neighbors(tree, radio_range) > 2 * _MOST_LINKS
    ):
        raise InputError(f"over {_MOST_LINKS:,} pairs lie in range", "Give a shorter range.")
    links = tree.query_pairs(radio_range * (1 + 1e-12), output_type="ndarray")
    links = links[np.any(positions[links[:, 0]] != positions[links[:, 1]], axis=1)]
    return links[np.lexsort(links.T[::-1])].astype(np.int32)


def forecast(
    network: Network, positions: Array, options: Options, *, quick: bool = False
) -> Result:
    """The result of measuring a network's pairs between points at these positions.

    It is for the stated noise, with no blunder and no bias. A `quick` one follows a drag: it tries
    the flips of single points, and leaves out those of groups that the pattern of links allows.
    """
    return finish(forecasting(network, positions, options, quick))


def forecasting(
    network: Network, positions: Array, options: Options, quick: bool = False
) -> Steps[Result]:
    with one_blas_thread():
        site = Site(network, positions, options)
        solved = []
        for number, part in enumerate(site.parts):
            solved.append((yield from quietly(site.assessed(part, site.frames.get(number), quick))))
        network, options = site.network, site.options
        terms = known_terms(network, options)
        result = assemble(network, options, site.pairs, solved, site.control, terms, None, False)
    shifts = site.positions - result.layout  # A run draws loose parts aside.
    return replace(
        result,
        layout=site.positions,
        estimate=site.positions,
        alternatives=tuple(
            replace(other, positions=other.positions + shifts[other.nodes])
            for other in result.alternatives
        ),
        verdict=f"As planned: {result.verdict[0].lower()}{result.verdict[1:]}",
    )


class Site:
    """A plan, cut into parts as a run would cut its readings."""

    def __init__(self, network: Network, positions: Array, options: Options) -> None:
        self.options = options = Options(
            dim=positions.shape[1],
            **{name: getattr(options, name) for name in _OPTIONS_OF_A_PLAN},
        )
        self.control: Control = control_of(network, options)
        self.positions = at = self.control.imposed(np.array(positions, dtype=float))
        lengths = np.linalg.norm(at[network.pairs[:, 0]] - at[network.pairs[:, 1]], axis=1)
        self.network = network = replace(network, distances=lengths, delays=None)
        _validate(network, options)
        pairs = merge_readings(network, options)
        repeats = pairs.scatter[1]
        self.pairs: Pairs = replace(pairs, resolution=0.0, scatter=(float(repeats), repeats))
        self.parts = split(self.pairs, self.control, network)
        self.frames = frame_nodes(network, options, self.parts)

    def adjustment_of(self, part: Part) -> Adjustment:
        return Planned.at(part.graph, part.to_graph(self.positions[part.nodes]))

    def assessed(self, part: Part, frame: Indices | None, quick: bool) -> Steps[Solved]:
        fit, control, found = self.adjustment_of(part), part.graph.control, None
        if not control.in_plan or is_placed(control, fit.positions):
            options = part.scaled(self.options, len(self.pairs.lengths))
            found = yield from Ambiguity(fit, Hints(), options, SERIAL, quick).examine([], ())
        no_doubts = np.zeros(len(fit.kept))
        assessment = summed_up(part.graph, fit, found, None, no_doubts, frame, False)
        return Solved(part, Solution(fit.positions, fit.positions), assessment)


_OPTIONS_OF_A_PLAN = (
    "noise_abs", "noise_rel", "anchor_sigma", "height_sigma", "frame", "keep_outliers", "seed",
)  # fmt: skip
"""Not the radio range: a plan may leave out pairs that are in range, so that rules out no flip."""


def _validate(network: Network, options: Options) -> None:
    if not len(network.distances):
        raise InputError("the plan has no link", "Link some points, or give a range.")
    for one, other in network.pairs[network.distances == 0][:1]:
        cause = f"{network.ids[one]!r} and {network.ids[other]!r} are linked, but lie in one place"
        raise InputError(cause, "Move one of them.")
    validate(network, options)
    validate_names(network, options)
    has_sigmas = network.sigmas is not None and (network.sigmas > 0).any()
    if not (options.noise_abs or options.noise_rel or has_sigmas):
        raise InputError("a plan needs the noise of the readings", "State a noise above 0.")
