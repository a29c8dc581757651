import asyncio
import ctypes
import multiprocessing
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial
from itertools import islice

import pytest

from edmstudio import InputError
from edmstudio.studies.engine import conduct
from edmstudio.studies.executors import DaskPool, LocalPool
from edmstudio.studies.plan import plan_study

ERRORS = ("rmsd_initial", "rmsd_refined", "rmsd_floor", "failure")


def errors_by_run(study, folder, pool, after_first_row=lambda: None):
    deadline, rows = time.monotonic() + 600, []
    for news in conduct(study, folder, pool):
        assert time.monotonic() < deadline
        if news.rows and not rows:
            after_first_row()
        rows += news.rows
    assert sorted(row["run"] for row in rows) == sorted(study.runs)
    assert len((folder / "runs.csv").read_text().splitlines()) == len(rows) + 1
    return {row["run"]: [row[name] for name in ERRORS] for row in rows}


@pytest.fixture
def expected(tmp_path, sweep, inline_pool):
    return errors_by_run(sweep, tmp_path / "inline", inline_pool)


@pytest.fixture
def distributed():
    if sys.platform == "win32" and hasattr(ctypes.cdll.ntdll, "wine_get_version"):
        pytest.skip("Dask waits for the coarse ticks of Windows' clock, which Wine's does not have")
    return pytest.importorskip("distributed")


@pytest.fixture
def new_children():
    before = set(multiprocessing.active_children())
    return lambda: list(set(multiprocessing.active_children()) - before)


def test_local_workers_agree_and_survive_a_kill(tmp_path, sweep, expected, new_children):
    def kill_all():
        for child in new_children():
            child.kill()

    assert errors_by_run(sweep, tmp_path, partial(LocalPool, 2), kill_all) == expected
    assert not new_children()


def test_stopping_abandons_a_long_run(tmp_path, new_children):
    study = plan_study("long", {"nodes": 200_000, "neighbours": 30, "noise": 0.1})
    course = conduct(study, tmp_path, partial(LocalPool, 1))
    while not next(course).running:
        pass
    assert new_children()
    course.close()
    assert not new_children()
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 1


def test_dask_workers_agree_and_survive_a_kill(tmp_path, sweep, expected, distributed):
    with ExitStack() as stack:
        cluster = distributed.LocalCluster(
            n_workers=0,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        )
        address = stack.enter_context(cluster).scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command += ["--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
        workers = [stack.enter_context(subprocess.Popen(command)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        cluster.wait_for_workers(2, timeout=120)
        found = errors_by_run(sweep, tmp_path, partial(DaskPool, address), workers[0].kill)
    assert found == expected


def test_an_absent_scheduler_is_a_message(distributed):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            DaskPool(f"tcp://127.0.0.1:{unused.getsockname()[1]}", timeout=0.3)


@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_scheduler_that_stalls_ends_in_a_message_or_at_stop(
    tmp_path, sweep, distributed, is_stopped
):

    async def stall(**_):
        await asyncio.sleep(3600)

    where = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=False, **where) as cluster:
        pool = DaskPool(cluster.scheduler_address, patience=3600 if is_stopped else 1)
        assert pool._heard.wait(60)
        course = conduct(sweep, tmp_path, lambda: pool)
        cluster.scheduler.handlers.update(ncores=stall, ncores_running=stall)
        if is_stopped:
            assert not any(news.rows for news in islice(course, 5))
            course.close()
        else:
            with pytest.raises(InputError, match="no longer answers"):
                list(course)
