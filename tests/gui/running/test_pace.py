import numpy as np
import pytest

from edmstudio.gui.running.pace import Pace
from edmstudio.gui.running.worker import Worker
from edmstudio.runtime import events
from tests.gui.clock import Clock


def watch(stream, stretch=1.0, is_search=False):
    """The times at which a run's stages end, with a solver that takes no time."""
    clock, ends = Clock(), []

    def steps():
        for event in stream:
            yield event
            if isinstance(event, events.Stage):
                ends.append(clock.time)

    worker = Worker(steps, clock=clock)
    worker.pace = Pace(is_search)
    worker.set_stretch(stretch)
    worker.run()
    assert worker.completed
    return np.array([*ends[1:], clock.time])


def run_of(count):
    """A run with so many cliques, oracle steps an iterate, and steps of refinement."""
    yield events.Stage("Nothing to show")
    yield events.Stage("Cliques")
    for batch in range(1, 5):
        yield events.Groups("clique", np.arange(count + 1), np.arange(count), batch / 4)
    yield events.Stage("Newton")
    for iterate in range(6):
        yield from (events.OracleStep(step, 1, 0, 1) for step in range(count))
        yield events.NewtonStep(iterate, 1, 0, 1, 1, 1, 1, 1)
    yield events.Stage("Refining")
    yield from (events.RefinementStep(step, 1) for step in range(count))


@pytest.mark.parametrize("count", [1, 30, 1000])
def test_a_stage_takes_its_time_however_many_events_it_has(count):
    ends = watch(run_of(count))
    assert np.diff(ends, prepend=0).min() > 1 and 10 < ends[-1] < 16


def test_the_speed_stretches_every_time_alike():
    np.testing.assert_allclose(watch(run_of(9), 4), 4 * watch(run_of(9)), rtol=0.01)
    assert not watch(run_of(9), 0).any()


def test_a_search_of_very_many_starts_still_ends_soon():
    stream = (event for _ in range(50) for event in [events.Stage("Start"), events.Stage("Fit")])
    assert watch(stream, is_search=True)[-1] < 6
