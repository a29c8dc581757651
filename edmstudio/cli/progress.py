"""Progress bars, on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from edmstudio.cli.console import on_terminal
from edmstudio.runtime.events import (
    Event,
    Groups,
    NewtonStep,
    Outcome,
    Progress,
    RefinementStep,
    Stage,
    Steps,
    finish,
)

_MEASURED = "{desc} {percentage:3.0f}%|{bar:24}| {elapsed}"
_OPEN_ENDED = "{desc} {elapsed}{postfix}"


@contextmanager
def reading_bar(quiet: bool) -> Iterator[Callable[[float], None] | None]:
    """A function to call with the share that has been read. Its bar shows only after a second."""
    if quiet or not on_terminal():
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc="Reading", total=1.0, bar_format=_MEASURED, leave=False, delay=1) as bar:
        yield lambda share: bar.update(min(share, 1.0) - bar.n)


def follow(steps: Steps[Outcome], quiet: bool = False) -> Outcome:
    """Run a solver to its end. On Ctrl-C it is closed, and its threads with it."""
    with closing(steps):
        return _with_bar(steps) if on_terminal() and not quiet else finish(steps)


def _with_bar(steps: Steps[Outcome]) -> Outcome:
    from tqdm import tqdm

    from edmstudio.cli.compiling import announcing_compiler

    bar = tqdm(desc="Starting", total=1.0, bar_format=_OPEN_ENDED, leave=False, miniters=0)
    with bar, announcing_compiler(lambda notice: bar.write(notice, sys.stderr)):
        while True:
            try:
                event = next(steps)
            except StopIteration as end:
                return end.value
            if isinstance(event, Stage):
                bar.bar_format, bar.postfix = _OPEN_ENDED, None
                bar.set_description_str(event.name)
            elif isinstance(event, Progress | Groups) and event.fraction is not None:
                bar.bar_format, bar.n = _MEASURED, min(max(event.fraction, 0.0), 1.0)
            elif detail := _detail(event):
                bar.set_postfix_str(detail, refresh=False)
            bar.update(0)


def _detail(event: Event) -> str:
    if isinstance(event, RefinementStep):
        return f"step {event.iteration}, misses by {event.rms_residual:.3g}"
    if isinstance(event, NewtonStep):
        return f"Newton step {event.iteration}, misfit {event.upper:.3g}"
    return ""
