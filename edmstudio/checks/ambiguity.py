"""Which points the data fix, and which of those have a second position."""

from dataclasses import dataclass

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.confidence import LITTLE_REDUNDANCY, cautious_factor
from edmstudio.adjust.covariance.precision import normals_of
from edmstudio.adjust.datum import datum_over
from edmstudio.checks.rigidity import rigidity_of
from edmstudio.checks.sides import MOVE, STAY, Hints, by_hints, by_nearness, by_range
from edmstudio.checks.support import grown, supported
from edmstudio.checks.swing import swinging
from edmstudio.network.options import Options
from edmstudio.network.unmeasured import range_evidence
from edmstudio.runtime.arrays import Array, Mask
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers
from edmstudio.search.others.candidates import FlipSearch
from edmstudio.search.others.flips import Flip, FlipJudge
from edmstudio.search.others.mirrors import other_placings
from edmstudio.search.others.tracks import spikes
from edmstudio.search.score import ABOUT_AS_WELL, Score

_LOOSE = 0.2
"""A point with an ellipse of this share of the map would shake a datum that rests on it."""
_BETTER = 1.0
"""The fall in χ² for which another layout is taken."""


@dataclass(eq=False)
class Ambiguity:
    """The rigidity, the precision and the flips of one layout. `examine` fills them in."""

    fit: Adjustment
    hints: Hints
    options: Options
    workers: Workers
    is_quick: bool = False
    """Whether to try only the flips of single points and of the whole."""

    def examine(self, rivals: list[Adjustment], others: tuple[Array, ...]) -> Steps["Ambiguity"]:
        """`rivals` are adjustments that blame other readings, and are about as likely.

        `others` are the layouts to which other starts led.
        """
        fit, graph, options = self.fit, self.fit.graph, self.options
        self.factor, random = _cautious_factor(fit), np.random.default_rng(options.seed)
        self.rigidity = fixed, unique = yield from rigidity_of(graph, fit.weights, fit.positions)
        self.normals = yield from normals_of(
            fit, fixed, self.factor, bool(options.frame), options.seed, self.workers
        )
        extent = np.linalg.norm(np.ptp(fit.positions[fixed | ~fixed.any()], axis=0))
        spreads = self._spreads_over(fixed)
        if not graph.control.in_plan and spreads[fixed].max(initial=0.0) > _LOOSE * extent:
            firm = unique & (spreads <= spreads[fixed].max() / 2)
            firm = firm if firm.sum() > graph.dim else unique
            spreads = self._spreads_over(firm) if firm.sum() > graph.dim else spreads
        # Under a robust loss, a layout is judged by the noise of the readings that keep their say.
        say = min(2 * float(fit.weights @ fit.residuals**2) / (fit.chi_square or 1.0), 1.0)
        score = Score(fit.with_terms_held(), self.factor * (say if np.ndim(fit.discounts) else 1.0))
        evidence = range_evidence(graph, options.radio_range)
        self.judge = judge = FlipJudge(
            score, evidence, fixed, unique, self.factor * self.cofactors, random
        )
        mirror = yield from other_placings(judge, self.workers, self.is_quick)
        search = FlipSearch(judge, random, self.workers)
        yield from search.quickly() if self.is_quick else search.run(rivals, others)

        self._rulings = self._ruled(mirror, spreads)
        self.mirror = mirror if mirror and self._rulings[mirror] != STAY else None
        self.flips = [flip for flip in judge.flips if self._rulings[flip] != STAY]
        self.swinging = np.zeros(graph.size, dtype=bool)
        if not self.is_quick:
            self.swinging = yield from swinging(judge, self._datum_nodes, self.workers)
        doubtful = self._marked(self.flips) | self.swinging
        self.swinging &= unique & ~self._marked(self.flips)
        settled = self._marked([flip for flip in judge.flips if self._rulings[flip] == STAY])
        # An ellipse as large as the map means that the geometry leaves a point loose.
        loose = spreads * np.sqrt(fit.factor / self.factor) > extent
        self.fixed = fixed & ~loose | graph.control.complete
        sure = grown(graph, fit.kept, unique & ~doubtful, settled, doubtful) & self.fixed
        sure = supported(fit, sure, settled, spreads) & ~spikes(graph, fit.positions, spreads)
        self.ambiguous, self.by_unmeasured = self.fixed & ~sure, judge.by_unmeasured & sure
        return self

    def better_layout(self) -> Array | None:
        """The layout after the flips that fit better, or that the hints favour, if any do."""
        positions, moved = self.fit.positions.copy(), np.zeros(self.fit.graph.size, dtype=bool)
        for flip, ruling in self._rulings.items():
            hinted = ruling or by_nearness(flip, self.fit, self.hints.earlier)
            if moved[flip.nodes].any() or not (hinted == MOVE or flip.rise < -_BETTER):
                continue
            rise = flip.rise
            if (
                flip.unheard and hinted != MOVE
            ):  # They settle no such flip, but say where to list it.
                rise += self.judge.crowding(flip, self.fixed)
            if hinted == MOVE or rise < -(ABOUT_AS_WELL if hinted == STAY else _BETTER):
                positions[flip.nodes], moved[flip.nodes] = flip.positions, True
        return positions if moved.any() else None

    def _spreads_over(self, nodes: Mask) -> Array:
        """Put the cofactors into the datum of some nodes, and return the ellipses' sizes."""
        self._datum_nodes = nodes
        self.datum = datum_over(self.fit.graph.control, self.normals.positions, nodes)
        self.cofactors = self.normals.of_nodes(self.datum)
        return np.sqrt(self.factor * np.abs(np.einsum("nii->n", self.cofactors)))

    def _ruled(self, mirror: Flip | None, spreads: Array) -> dict[Flip, int]:
        """What the hints, or else a stated radio range, say about each flip."""
        flips = [*filter(None, [mirror]), *self.judge.flips]
        rulings = {flip: by_hints(flip, self.fit, self.hints, flip is mirror) for flip in flips}
        if radio_range := self.options.radio_range:
            sure = self.rigidity.unique & ~self._marked(self.judge.flips)
            for flip in flips:
                rulings[flip] = rulings[flip] or by_range(
                    flip, self.judge, sure, radio_range, spreads
                )
        return rulings

    def _marked(self, flips: list[Flip]) -> Mask:
        marked = np.zeros(self.fit.graph.size, dtype=bool)
        for flip in flips:
            marked[flip.far] = True
        return marked


def _cautious_factor(fit: Adjustment) -> float:
    """A variance factor that errs on the large side where few readings tell it."""
    count = fit.degrees_of_freedom
    if count < 1:
        return 1.0
    if fit.is_stated and fit.factor <= 2 and count < LITTLE_REDUNDANCY:
        return max(fit.factor, 1.0)
    return max(cautious_factor(fit.chi_square, count), fit.least_factor)
