"""A run in figures, as values that strict JSON can hold."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from edmstudio.checks.findings import Finding, Status
from edmstudio.formats.writing.tables import delayed_devices, residual_table, rows
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.ruler import Between
from edmstudio.pipeline.wording.statistics import variance_test
from edmstudio.search.methods import repairs


def summarize(result: Result, **more: Any) -> dict[str, Any]:
    """The keys of `solve --summary`; `more` adds or replaces some. NaN becomes None."""
    network, ids = result.network, result.ids

    def described(finding: Finding) -> dict[str, Any]:
        nodes = [ids[node] for node in finding.nodes.tolist()]
        return {"message": finding.message, "nodes": nodes, "remedy": finding.remedy}

    rejected = rows(residual_table(result, np.flatnonzero(result.rejected)))
    kept = ("from", "to", "line", "file", "distance", "residual")
    summary = {
        "nodes": len(ids),
        "measurements": len(network.distances),
        "method": result.method,
        "placed_by_method": result.placed_by_method,
        "as_published": result.options.as_published,
        "refinement": result.options.refinement if result.options.refine else None,
        "repair": repairs(result.options),
        "converged": result.converged,
        "rms_residual": result.rms_residual,
        "variance_factor": result.variance_factor,
        "freedom": result.freedom,
        "variance_test": variance_test(result),
        "between": [_between(result, found) for found in result.between],
        "grid_factor": result.grid_factor,
        "offset": result.offset,
        "calibration": _calibration(result),
        "seconds": result.seconds,
        "verdict": result.verdict,
        "dim": result.dim,
        "unit": network.unit,
        "crs": network.crs,
        "statuses": {str(status): np.sum(result.status == status) for status in Status},
        "noise": result.noise and asdict(result.noise),
        "rejected": [{name: row[name] for name in kept} for row in rejected],
        "warnings": [{"code": finding.code, **described(finding)} for finding in result.warnings],
        "remarks": [described(finding) for finding in result.findings if not finding.code],
        "skipped": [
            {"line": row.line, "file": row.source, "reason": row.reason} for row in network.skipped
        ],
        "used_columns": network.used_columns,
        "unused_columns": network.unused_columns,
        "suggestions": [
            {"from": ids[advice.first], "to": ids[advice.second], "reason": advice.reason}
            for advice in result.suggestions
        ],
        "attempts": [asdict(attempt) for attempt in result.attempts],
    }
    if result.pareto:
        summary["pareto"] = asdict(result.pareto)
    return _strict(summary | more)


def _between(result: Result, found: Between) -> dict[str, Any]:
    return {
        "from": result.ids[found.first],
        "to": result.ids[found.second],
        "distance": found.distance,
        "sd": found.sd,
        "height_difference": found.height_difference,
        "height_sd": found.height_sd,
        "caveat": found.caveat,
    }


def _calibration(result: Result) -> dict[str, Any]:
    terms, delayed = result.calibration, delayed_devices(result).items()
    return {
        "offset": result.offset,
        "offset_sd": terms and terms.offset_sd,
        "scale": terms.scale if terms else 1.0,
        "scale_sd": terms and terms.scale_sd,
        "delays": {name: terms.delays[node] for name, node in delayed if terms},
        "delay_sds": {name: terms.delay_sds[node] for name, node in delayed if terms},
    }


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
