"""Adding a file's points, control, heights or links to a plan, with any questions that takes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Literal

from PySide6.QtWidgets import QWidget

from edmstudio.formats.plans import edits, reading
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.reading.journal import HoldsPoints, Journal
from edmstudio.formats.reading.loading import load_network
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import Source
from edmstudio.gui.advice import naming_controls
from edmstudio.gui.dialogs.importing.attempts import Import
from edmstudio.gui.dialogs.importing.flow import import_with
from edmstudio.gui.dialogs.importing.kinds import is_small
from edmstudio.gui.running.tasks import run_task
from edmstudio.network.errors import InputError
from edmstudio.planning.proposal import MOST_POINTS

Kind = Literal["points", "control", "heights", "links"]


def check_size(points: int) -> None:
    if points > MOST_POINTS:
        cause = f"the window plans up to {MOST_POINTS:,} points, not {points:,}"
        raise InputError(cause, "Plan a part of the site, or use the command “edmstudio plan”.")


def source_of_points(paths: Sequence[Path], text: str | None) -> Source | None:
    """A file or some text, if it holds coordinates and no distances."""
    try:
        if text is None and not paths[0].is_file():
            return None
        source = Source.from_path(paths[0]) if text is None else Source.from_text(text)
        if is_small(source):
            load_network([source], ReadOptions(), Journal())
    except HoldsPoints:
        return source
    except (InputError, OSError):  # Reading it as distances will say what is wrong.
        return None
    return None


def with_file(
    parent: QWidget, plan: SurveyPlan, kind: Kind, source: Source
) -> tuple[SurveyPlan, str] | None:
    """The plan, and what the user should know about the change. None if it was cancelled."""
    journal = Journal()
    if kind == "links":
        load = partial(reading.load_links, plan, source, ReadOptions(), journal)
        plan = edits.only_links(plan, run_task(parent, "Reading…", load))
    elif kind == "heights":
        job = Import("heights", [source], partial(reading.load_planned_heights, plan, source))
        if (read := import_with(parent, job)) is None or read.heights is None:
            return None
        plan = reading.with_heights(plan, read.heights)
    else:
        sited = partial(reading.load_site, plan, source, is_control=kind == "control")
        if (read := import_with(parent, Import("anchors", [source], sited))) is None:
            return None
        if kind == "control":
            plan = reading.with_levels(reading.with_control(plan, read, journal), journal)
        else:
            plan = reading.with_points(plan, read)
    check_size(len(plan.ids))
    return plan, "\n".join(map(naming_controls, journal.notes))
