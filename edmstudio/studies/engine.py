"""Makes the runs of a study that its folder does not hold yet, and records each as it ends."""

import re
from collections import Counter, deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from pathlib import Path
from time import sleep

from edmstudio.formats.atomic import explained, write_bytes
from edmstudio.network.errors import InputError
from edmstudio.studies.cases import Run, Study
from edmstudio.studies.charts import save_charts
from edmstudio.studies.executors import Pool, scheduler_lost
from edmstudio.studies.ledger import Ledger
from edmstudio.studies.summary import save_summary, summarize
from edmstudio.studies.trial import Report, Row, failed, make_run

_PATIENCE_SECONDS = 0.2
_MOST_CRASHES = 3


@dataclass(frozen=True)
class News:
    """The first holds the rows that were there already. Later ones may hold none."""

    rows: list[Row]
    running: int = 0


def conduct(
    study: Study, folder: Path, open_pool: Callable[[], Pool], retry_failed: bool = False
) -> Generator[News, None, None]:
    """Yield several times a second until the study is whole. Closing it stops the workers."""
    with Ledger(folder) as ledger:
        done = {
            key: row
            for key, row in ledger.rows.items()
            if key in study.runs and not (retry_failed and row["failure"])
        }
        waiting = [run for key, run in study.runs.items() if key not in done]
        try:
            yield News(list(done.values()))
            if waiting:
                with open_pool() as pool:
                    yield from _work(waiting, pool, ledger)
            ledger.close_in_order(study.runs)
        finally:
            lines = summarize(study, ledger.rows)
            save_summary(study, lines, folder)
    save_charts(study, lines, folder)


def _work(runs: list[Run], pool: Pool, ledger: Ledger) -> Generator[News, None, None]:
    waiting = deque(runs)
    running: dict[Future[Report], Run] = {}
    crashes: Counter[str] = Counter()
    while waiting or running:
        reports: list[Report] = []
        capacity = pool.capacity()
        while waiting and len(running) < capacity and not reports:
            run = waiting.popleft()
            try:  # Files are read here, since a worker may not have this disk.
                subject = run.subject() if run.case.files else None
            except Exception as error:
                reports.append(failed(run, error))
            else:
                running[pool.submit(make_run, run, subject)] = run
        if not running and not reports:
            sleep(_PATIENCE_SECONDS)
        wait(running, 0 if reports else _PATIENCE_SECONDS, FIRST_COMPLETED)
        for call in [call for call in running if call.done()]:
            run = running.pop(call)
            try:
                reports.append(call.result())
            except CancelledError as error:
                raise scheduler_lost() from error
            except Exception as error:
                if not pool.is_crash(error):
                    raise InputError(
                        f"the workers cannot go on ({type(error).__name__}: {error})",
                        "Check that each has this version of EDM Studio. Finished runs are kept.",
                    ) from error
                crashes[run.key] += 1
                if crashes[run.key] < _MOST_CRASHES:
                    waiting.appendleft(run)
                else:
                    reports.append(failed(run, "Its worker died each time, perhaps out of memory."))
        yield News([_record(report, ledger) for report in reports], len(running) or len(reports))


def _record(report: Report, ledger: Ledger) -> Row:
    row = report.row
    if report.coordinates is not None:
        stem = re.sub(r"[^\w-]+", "-", row["file"].rsplit(".", 1)[0]).strip("-")[-60:]
        row = row | {"coordinates": f"coordinates/{stem}-{row['method']}-{row['run'][1:7]}.csv"}
        path = ledger.path.parent / row["coordinates"]
        with explained(path):
            path.parent.mkdir(exist_ok=True)
        with write_bytes(path) as file:
            file.write(report.coordinates)
    return ledger.add(row)
