"""Edits of a plan. Each returns a new one."""

from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from edmstudio.formats.plans.survey import SurveyPlan, no_links
from edmstudio.network.errors import InputError
from edmstudio.runtime.arrays import Array, Indices

_BY_POINT = ("positions", "given", "known", "sigmas")
_LINKS = ("chosen", "barred", "proposed")


def free_name(plan: SurveyPlan) -> str:
    return next(name for n in count(len(plan.ids) + 1) if (name := f"P{n}") not in plan.index)


def add_points(plan: SurveyPlan, ids: tuple[str, ...], positions: Array) -> SurveyPlan:
    """In a plan in which all points have their heights measured, so have the new ones."""
    new = SurveyPlan.of_points(ids, positions, plan.unit)
    rows: dict[str, Any] = {
        name: np.vstack([getattr(plan, name), getattr(new, name)]) for name in _BY_POINT
    }
    if has_all_heights(plan):
        rows["given"][:, 2] = True
    return replace(plan, ids=(*plan.ids, *ids), **rows)


def move(plan: SurveyPlan, nodes: int | Indices, positions: Array) -> SurveyPlan:
    return _with_rows(plan, nodes, positions=positions)


def rename(plan: SurveyPlan, node: int, name: str) -> SurveyPlan:
    if not name.strip():
        raise InputError("the point has no name")
    if plan.index.get(name, node) != node:
        raise InputError(f"another point is called {name!r}", "Give each its own name.")
    options, old = plan.options, plan.ids[node]
    if options.frame:
        origin, on_x, above = (name if each == old else each for each in options.frame)
        options = replace(options, frame=(origin, on_x, above))
    return replace(plan, ids=(*plan.ids[:node], name, *plan.ids[node + 1 :]), options=options)


def remove_points(plan: SurveyPlan, nodes: Indices) -> SurveyPlan:
    kept = np.ones(len(plan.ids), dtype=bool)
    kept[nodes] = False
    numbers = (np.cumsum(kept) - 1).astype(np.int32)
    changes: dict[str, Any] = {name: getattr(plan, name)[kept] for name in _BY_POINT}
    for name in _LINKS:
        links = getattr(plan, name)
        changes[name] = numbers[links[kept[links].all(axis=1)]]
    if not all(kept[plan.index[name]] for name in plan.options.frame or ()):
        changes["options"] = replace(plan.options, frame=None)
    return replace(plan, ids=plan.names(np.flatnonzero(kept)), **changes)


def set_known(plan: SurveyPlan, nodes: Indices, on: bool) -> SurveyPlan:
    """Whether the planned coordinates of some control are its real ones. If so, it is control."""
    if on:
        plan = set_control(plan, nodes[~plan.is_control[nodes]], True)
    return _with_rows(plan, nodes, known=plan.given[nodes] & on)


def set_control(plan: SurveyPlan, nodes: Indices, on: bool) -> SurveyPlan:
    """Control has every axis given, though its coordinates are still to come."""
    given = np.full(plan.dim, on)
    given[2:] |= has_all_heights(plan)
    sigmas = plan.sigmas[nodes] * given
    return _with_rows(plan, nodes, given=given, known=False, sigmas=sigmas)


def give(plan: SurveyPlan, nodes: Indices, values: Array, sigmas: Array) -> SurveyPlan:
    """Make some coordinates known control. Where a value is NaN, the plan stays as it is."""
    stated = ~np.isnan(values)
    return _with_rows(
        plan,
        nodes,
        positions=np.where(stated, values, plan.positions[nodes]),
        given=stated | plan.given[nodes],
        known=stated | plan.known[nodes],
        sigmas=np.where(stated, sigmas, plan.sigmas[nodes]),
    )


def has_all_heights(plan: SurveyPlan) -> bool:
    return bool(plan.has_height.any() and (plan.has_height | plan.is_control).all())


def measure_heights(plan: SurveyPlan, on: bool) -> SurveyPlan:
    """Whether the z of all points but the control will be measured apart from the distances."""
    given = plan.given.copy()
    given[~plan.is_control, 2] = on
    return replace(plan, given=given, known=plan.known & given, sigmas=plan.sigmas * given)


def in_space(plan: SurveyPlan) -> SurveyPlan:
    """A flat plan in 3-D, at a height of 0. The z of its control is given, but not yet known."""
    if plan.dim == 3:
        return plan
    rows: dict[str, Any] = {
        name: np.pad(getattr(plan, name), ((0, 0), (0, 1))) for name in _BY_POINT
    }
    rows["given"][:, 2] = plan.is_control
    return replace(plan, **rows)


def flattened(plan: SurveyPlan) -> SurveyPlan:
    rows: dict[str, Any] = {name: getattr(plan, name)[:, :2].copy() for name in _BY_POINT}
    return replace(plan, **rows)


def link(plan: SurveyPlan, pairs: Indices) -> SurveyPlan:
    """Make these pairs links of the user's own."""
    chosen = np.vstack([plan.chosen, pairs[~plan.among(pairs, plan.chosen)]]).astype(np.int32)
    return replace(plan, chosen=chosen, barred=plan.barred[~plan.among(plan.barred, pairs)])


def unlink(plan: SurveyPlan, pairs: Indices) -> SurveyPlan:
    barred = np.vstack([plan.barred, pairs[~plan.among(pairs, plan.barred)]]).astype(np.int32)
    return replace(plan, chosen=plan.chosen[~plan.among(plan.chosen, pairs)], barred=barred)


def let_go(plan: SurveyPlan, pairs: Indices) -> SurveyPlan:
    """Leave it to the range, or to the next proposal, whether these links stay."""
    proposed = np.vstack([plan.proposed, pairs[~plan.among(pairs, plan.proposed)]])
    chosen = plan.chosen[~plan.among(plan.chosen, pairs)]
    return replace(plan, chosen=chosen, proposed=proposed.astype(np.int32))


def only_links(plan: SurveyPlan, pairs: Indices) -> SurveyPlan:
    return replace(without_links(plan), chosen=pairs)


def without_links(plan: SurveyPlan) -> SurveyPlan:
    nothing = no_links()
    return replace(plan, chosen=nothing, barred=nothing, proposed=nothing, links_all_in_range=False)


def _with_rows(plan: SurveyPlan, nodes: int | Indices, **rows: Any) -> SurveyPlan:
    changes: dict[str, Any] = {name: getattr(plan, name).copy() for name in rows}
    for name, values in rows.items():
        changes[name][nodes] = values
    return replace(plan, **changes)
