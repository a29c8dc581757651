from dataclasses import replace

import numpy as np
import pytest

from edmstudio import InputError, Network, generate
from edmstudio.formats.project import Project, Run, load_project, save_project
from edmstudio.network.options import Options
from edmstudio.pipeline.run import stream
from edmstudio.runtime import course as course_module
from edmstudio.runtime import events
from edmstudio.runtime.course import Course, Curve


def run_of(network, **options):
    course = Course()

    def noting(event):
        course.add(event)
        return event

    steps = events.translated(stream(network, Options(**options)), noting)
    return Run("run", events.finish(steps), course)


@pytest.fixture(scope="module")
def network():
    return generate(50, 0.35, 0.1, seed=0).network


def test_a_long_curve_is_thinned_and_keeps_its_ends():
    curve = Curve("gap")
    for step in range(7, 50_000):
        curve.add(step, -step)
    assert len(curve.steps) < 2000 and curve.values == [-step for step in curve.steps]
    assert curve.steps[:100] == list(range(7, 107)) and curve.steps[-1] == 49_999


def test_a_smaller_part_does_not_take_over_the_plots(network):
    first, second = ([network.ids[node] for node in ends] for ends in network.pairs.T)
    both = Network.from_arrays(
        [*first, *"aaabbc"], [*second, *"bcdcdd"], [*network.distances, 4, 3, 5, 5, 3, 4]
    )
    alone, beside = (run_of(each, method="rfr").course for each in (network, both))
    assert beside.clique_sizes == alone.clique_sizes and len(beside.refinements) == 1


def test_past_the_limit_only_the_figures_are_kept_and_a_project_holds_them(
    network, monkeypatch, tmp_path
):
    monkeypatch.setattr(course_module, "MOST_ROWS", 100)
    runs = run_of(network), run_of(network, method="pareto-max")
    save_project(Project(network, runs=runs), tmp_path / "site.edmproj")
    search, pareto = (run.course for run in load_project(tmp_path / "site.edmproj").runs)
    assert len(search.patches[0].members) > 0 == len(search.patches[-1].members)
    assert sum(len(batch.layouts.misfits) for batch in search.patches) == len(search.clique_sizes)
    assert [step.positions is None for step in pareto.iterates] == [False, False, True, True]
    assert pareto.iterates == runs[1].course.iterates
    attempts = runs[0].result.attempts
    assert [(a.start, a.chosen) for a in attempts] == [
        (r.start, r.chosen) for r in search.refinements
    ]
    for each in search.refinements:
        costs = np.concatenate([fit.values for fit in each.costs()])
        assert np.all(np.diff(costs) <= 0) and costs[0] > costs[-1]


def test_a_project_whose_cliques_name_other_points_is_refused(network, tmp_path):
    run = run_of(network, method="rfr")
    run.course.patches[0] = replace(
        run.course.patches[0], members=run.course.patches[0].members + 50
    )
    save_project(Project(network, runs=(run,)), tmp_path / "site.edmproj")
    with pytest.raises(InputError, match="plots make no sense"):
        load_project(tmp_path / "site.edmproj")
