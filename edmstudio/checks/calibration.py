"""A constant by which every reading is too long: one more column of the adjustment."""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.fit import fit
from edmstudio.adjust.unknowns import Priors
from edmstudio.checks.evidence import deviance
from edmstudio.runtime.events import Steps
from edmstudio.runtime.workers import Workers

_LARGEST = 0.9


def with_offset(start: Adjustment, workers: Workers) -> Steps[Adjustment | None]:
    if start.spare < 1:
        return None
    starts = [start] + ([] if start.kept.all() or not start.is_cheap else [start.with_all_edges()])
    found = []
    for each in starts:
        other = yield from fit(
            replace(each, priors=Priors(offset=1 / np.sqrt(each.factor))), workers
        )
        other = replace(other, priors=Priors(offset=max(abs(other.offset), 0.1) * 30))
        if abs(other.offset) < _LARGEST and other.degrees_of_freedom < other.spare - 0.5:
            found.append(other)
    return min(found, key=deviance, default=None)
