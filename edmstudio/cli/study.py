"""Run a sweep of networks and methods, or a batch of files. Run it again to resume it."""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from functools import partial
from pathlib import Path

from edmstudio.cli.console import on_terminal, say, standard_output
from edmstudio.cli.values import whole
from edmstudio.runtime.workers import core_count
from edmstudio.studies.engine import conduct
from edmstudio.studies.executors import open_pool
from edmstudio.studies.ledger import resumed
from edmstudio.studies.plan import BUILT_IN, load_study
from edmstudio.studies.summary import summarize, summary_text
from edmstudio.studies.trial import Row

_FAILURES_SHOWN = 5


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="NAME_OR_FILE", help=f"{', '.join(BUILT_IN)}, or a TOML file")
    add("--out", metavar="DIR", type=Path, required=True, help="for runs.csv, summary and plots")
    add("--seeds", metavar="N", type=whole(1), help="seeds for each case (default: the study's)")
    add("--as-published", action="store_true", help="run the methods as the paper did")
    add("--retry-failed", action="store_true", help="make the runs again that failed before")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", metavar="N", type=whole(1), help="local processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786")


def run(arguments: Namespace) -> int:
    from tqdm import tqdm

    folder = arguments.out
    study = resumed(load_study(arguments.study, arguments.seeds, arguments.as_published), folder)
    pool = partial(open_pool, arguments.workers or core_count(), arguments.scheduler)
    total, idle = len(study.runs), False
    with closing(conduct(study, folder, pool, arguments.retry_failed)) as course:
        rows = {row["run"]: row for row in next(course).rows}
        say(f"{study.title}: {total:,} runs" + (f", {len(rows):,} done before." if rows else "."))
        with tqdm(total=total, initial=len(rows), unit="run", disable=not on_terminal()) as bar:
            for news in course:
                if not news.running and not idle:
                    say("Waiting for a worker to join the scheduler.")
                idle = not news.running
                rows |= {row["run"]: row for row in news.rows}
                bar.update(len(news.rows))
    with standard_output() as output:
        output.write(summary_text(study, summarize(study, rows)).encode(errors="replace"))
    failures = [row for row in rows.values() if row["failure"]]
    _list_failures(failures)
    say(f"runs.csv, the summary and the plots are in {folder}")
    return int(len(failures) == total)


def _list_failures(failures: list[Row]) -> None:
    if failures:
        say(f"Runs that failed: {len(failures):,}. runs.csv gives each one's reason.")
    for reason in list(dict.fromkeys(row["failure"] for row in failures))[:_FAILURES_SHOWN]:
        say(reason, indent=2)
