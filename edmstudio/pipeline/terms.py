"""The calibration of a whole network: what the user knows, and what its parts showed."""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.unknowns import OFFSET, SCALE
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.parts import Solved
from edmstudio.pipeline.result import Calibration


def known_terms(network: Network, options: Options) -> Calibration:
    delays = np.zeros(len(network.ids))
    if network.delays:
        delays[[network.index[name] for name in network.delays.ids]] = network.delays.values
    offset = 0.0 if options.offset == "auto" else float(options.offset)
    return Calibration(offset, np.nan, 1.0, np.nan, delays, np.full(len(delays), np.nan))


def with_estimates(known: Calibration, solved: Solved) -> Calibration:
    """The calibration with the terms that one part's adjustment estimated."""
    found, part = solved.assessment, solved.part
    if found.terms is None:
        return known
    sds = np.full(len(found.terms), np.nan)
    if found.term_cofactors is not None:
        sds = np.sqrt(np.abs(found.term_cofactors) * found.factor)
    delays, delay_sds = known.delays.copy(), known.delay_sds.copy()
    holders = part.graph.delay_nodes
    delays[part.nodes] += found.terms[holders] * part.scale * known.scale
    delay_sds[part.nodes] = sds[holders] * part.scale * known.scale
    known = replace(known, delays=delays, delay_sds=delay_sds)
    if found.terms[OFFSET]:
        offset = known.offset + found.terms[OFFSET] * part.scale
        known = replace(known, offset=float(offset), offset_sd=float(sds[OFFSET] * part.scale))
    if np.isfinite(sds[SCALE]) or found.terms[SCALE]:
        known = replace(known, scale=float(1 + found.terms[SCALE]), scale_sd=float(sds[SCALE]))
    return known
