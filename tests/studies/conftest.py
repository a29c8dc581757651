from concurrent.futures import Future

import pytest

from edmstudio.studies.executors import Pool
from edmstudio.studies.plan import plan_study


class InlinePool(Pool):
    """Makes each run at once, in the test's own process."""

    def capacity(self):
        return 1

    def is_crash(self, error):
        return isinstance(error, ChildProcessError)

    def submit(self, function, *arguments):
        call = Future()
        try:
            call.set_result(function(*arguments))
        except Exception as error:
            call.set_exception(error)
        return call


@pytest.fixture
def inline_pool():
    return InlinePool


@pytest.fixture
def sweep():
    description = {"nodes": 40, "radio_range": 0.45, "noise": [0.01, 0.1], "seeds": 4}
    return plan_study("sweep", description)


@pytest.fixture(autouse=True)
def no_charts(monkeypatch):
    """They take longer than the runs here. The command line's tests draw them."""
    monkeypatch.setattr("edmstudio.studies.engine.save_charts", lambda *_: None)
