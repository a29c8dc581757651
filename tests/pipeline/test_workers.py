import threading

import pytest

from edmstudio.runtime.workers import Workers


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_outcomes_keep_their_order_also_in_work_within_work(threads):
    with Workers(threads) as workers:
        table = workers.map(lambda row: workers.map(lambda k: row * k, range(7)), range(9))
    assert table == [[row * k for k in range(7)] for row in range(9)]


def test_a_helpers_fault_reaches_the_caller():
    caller, met = threading.current_thread(), threading.Barrier(2)

    def work(_):
        met.wait(30)
        if threading.current_thread() is not caller:
            raise MemoryError

    with Workers(2) as workers, pytest.raises(MemoryError):
        workers.map(work, [0, 1])


def test_work_that_no_helper_is_free_for_is_done_by_the_caller():
    released = threading.Event()
    with Workers(2) as workers:
        first = workers.ahead(lambda: released.wait(30))
        assert workers.ahead(threading.current_thread)() is threading.current_thread()
        released.set()
        assert first()
