"""Simulated networks on both sides of every size limit, and what a run makes of each.

`python -m tests.pipeline.pinned` rewrites `pinned.json`. Read its diff before you commit it.
"""

import json
from pathlib import Path

import numpy as np

from edmstudio import generate, localize
from edmstudio.pipeline.truth import compare_with_truth

RECORD = Path(__file__).with_suffix(".json")


def _case(nodes, neighbours, noise=0.03, options=None, **recipe):
    return {"nodes": nodes, "neighbours": neighbours, "noise": noise, **recipe}, options or {}


CASES = {
    **{f"free {nodes}": _case(nodes, 14) for nodes in (12, 60, 64, 118, 122, 148, 152, 600)},
    **{
        f"anchored {nodes}": _case(nodes, 14, anchors=5)
        for nodes in (14, 65, 69, 118, 122, 148, 152, 600)
    },
    **{f"box {nodes}": _case(nodes, 22, dim=3, anchors=6) for nodes in (30, 78, 82, 300)},
    **{f"free box {nodes}": _case(nodes, 22, dim=3) for nodes in (60, 160)},
    **{
        f"blocked {nodes}": _case(nodes, 18, anchors=5, outliers=0.05)
        for nodes in (11, 25, 60, 70, 160, 500)
    },
    **{f"sparse {nodes}": _case(nodes, 8, 0.01, anchors=6) for nodes in (25, 60, 200)},
    **{
        method: _case(200, 25, options={"method": method}, anchors=4)
        for method in ("rfr", "stitch", "pareto-max")
    },
    "unrefined": _case(200, 25, options={"method": "rfr", "refine": False}),
    "classical": _case(40, 14, options={"keep_outliers": True, "noise_rel": 0.03}, anchors=4),
    "absolute noise": _case(100, 16, 0.0, noise_abs=0.005, anchors=5),
    "exact": _case(100, 16, 0.0, anchors=5),
    "thinned": _case(400, 20, dropped=0.5),
    "ring": _case(500, 20, shape="ring", anchors=6),
    "dense": _case(1200, 150, 0.1),
    "sampled": _case(6000, 20, anchors=20),
}


def outcome(name):
    recipe, options = CASES[name]
    made = generate(radio_range=None, seed=1, **recipe)
    result = localize(made.network, dim=made.truth.dim, **options)
    located = result.status == "located"
    compared = compare_with_truth(result.network, result.layout, made.truth, located, result.parts)
    figures = compared.rmsd, np.median(np.linalg.norm(result.deviations[located], axis=1))
    error, deviation = (float(f"{100 * each / made.radio_range:.3g}") for each in figures)
    return {
        "located": int(located.sum()),
        "unlocated": int(np.sum(result.status == "unlocated")),
        "rejected": int(result.rejected.sum()),
        "warnings": sorted({finding.code for finding in result.warnings}),
        "error": error,
        "deviation": deviation,
    }


if __name__ == "__main__":
    lines = (f"  {json.dumps(name)}: {json.dumps(outcome(name))}" for name in CASES)
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
