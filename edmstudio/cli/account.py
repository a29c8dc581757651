"""What a command tells the user on standard error. Verdict and findings are the window's words."""

from collections.abc import Collection, Iterable
from itertools import islice

import numpy as np

from edmstudio.cli.console import say
from edmstudio.cli.job import Job
from edmstudio.formats.reading.distances.usage import condensed
from edmstudio.formats.reading.journal import listed
from edmstudio.formats.writing.distances import between_facts
from edmstudio.formats.writing.facts import fit_facts, with_unit
from edmstudio.formats.writing.tables import residual_table, rows
from edmstudio.network.control import complete_anchors, dimension_of
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.network.tracks import joined
from edmstudio.pipeline.phrases import counted
from edmstudio.pipeline.result import Result
from edmstudio.search.methods import METHODS, PUBLISHED, cautions, repairs

_LISTED, _NAMED_BY_FINDINGS = 10, 5
_COLUMNS_LISTED = 20


def before(job: Job, given: Collection[str], quiet: bool) -> None:
    """What was read, and what is odd about the request, while there is time for Ctrl-C."""
    network, options = joined(job.network), job.options
    if not quiet:
        unit = f" Lengths are in {network.unit}." if network.unit else ""
        size = f"{counted(len(network.distances), 'reading')} of {len(network.ids):,} points"
        say(f"Read {size}{_control(network, dimension_of(network, options))}.{unit}")
        for title, columns in (
            ("Columns used", condensed(network.used_columns)),
            ("Columns not used", network.unused_columns),
        ):
            if columns:
                say(f"{title}: {listed(columns, len(columns), _COLUMNS_LISTED)}.", indent=2)
        if job.start is not None:
            say("Starting from the frame and sides of the run that the project has on show.")
    for note in job.notes:
        say(f"Note: {note}")
    if "grid_distances" in given and not network.crs:
        say("Note: no coordinate system is named (--crs), so --grid-distances changes nothing.")
    method = METHODS[options.method]
    special = {name for other in METHODS.values() for name in other.options}
    if method.name != "auto":
        for name in sorted(special.intersection(given).difference(method.options)):
            say(f"Note: the method {method.name} does not use the {name.replace('_', ' ')} option.")
    for name, papers in PUBLISHED.items() if options.as_published else ():
        if name in given and getattr(options, name) == getattr(Options, name):
            say(f"Note: --as-published sets --{name.replace('_', '-')} to {papers}.")
    for caution in cautions(options, len(network.ids), len(network.distances)):
        say(f"Note: {caution}")


def _control(network: Network, dim: int) -> str:
    """As in ", 3 of them anchors and 1 with some axes given, and 12 heights"."""
    complete = complete_anchors(network, dim)
    kinds = {"anchors": complete.sum(), "with some axes given": (~complete).sum()}
    counts = [(count, kind) for kind, count in kinds.items() if count]
    first = [f", {count:,} of them {kind}" for count, kind in counts[:1]]
    second = [f" and {count:,} {kind}" for count, kind in counts[1:]]
    known = {"height": network.heights, "delay": network.delays}
    others = [f", and {counted(len(each.ids), noun)}" for noun, each in known.items() if each]
    return "".join([*first, *second, *others])


def after(result: Result, rmsd: float | None, quiet: bool) -> None:
    if not quiet:
        _say_method(result)
        for name, text in fit_facts(result).items():
            say(f"{name}: {text}", indent=2)
    if rmsd is not None:
        reach = result.options.radio_range
        share = f" ({100 * rmsd / reach:.3g}% of the radio range)" if reach else ""
        say(f"RMSD against the truth: {with_unit(rmsd, result)}{share}", indent=0 if quiet else 2)
    _say_findings(result, quiet)
    if not quiet:
        _say_details(result)
    for name, text in between_facts(result):
        say(f"{name}: {text}")


def foreseen(result: Result, quiet: bool) -> None:
    """What a planned survey would give."""
    network = result.network
    if not quiet:
        unit = f" Lengths are in {network.unit}." if network.unit else ""
        size = f"{counted(len(network.distances), 'reading')} of {len(network.ids):,} points"
        say(f"Planned {size}{_control(network, result.dim)}.{unit} Nothing is measured yet.")
    _say_findings(result, quiet)


def _say_findings(result: Result, quiet: bool) -> None:
    if not quiet:
        say(f"\n{result.verdict}")
    for finding in result.warnings if quiet else result.findings:
        say(f"Warning ({finding.code}): {finding.message}" if finding.code else finding.message)
        if finding.remedy:
            say(finding.remedy, indent=2)


def _say_method(result: Result) -> None:
    seconds = result.seconds["solve"]
    how = " as published" * result.options.as_published
    if result.options.refine and (result.method != "auto" or result.options.repair is not None):
        how += ", with repair" if repairs(result.options) else ", without repair"
    say(f"Solved in {result.dim}-D by the method {result.method}{how}, in {seconds:.2f} s.")
    attempts = (
        f"{'Chose' if attempt.chosen else 'Tried'} {attempt.start}: {attempt.reason}"
        for attempt in result.attempts
    )
    _say_list("", attempts, len(result.attempts))
    if pareto := result.pareto:
        say(
            f"Trace {pareto.trace:.6g}, misfit {pareto.misfit:.4g} (bound {pareto.misfit_bound:.4g}"
            f" + {pareto.tolerance:.2g}), after {pareto.newton_steps:,} Newton steps and "
            f"{pareto.oracle_steps:,} oracle steps.",
            indent=2,
        )


def _say_details(result: Result) -> None:
    several = len(result.network.sources) > 1

    def place(file: str, line: int | None) -> str:
        return f"{file}, line {line}" if several else f"line {line}"

    rejected = np.flatnonzero(result.rejected)
    worst = rejected[np.argsort(-np.abs(result.residuals[rejected]))[:_LISTED]]
    readings = (
        f"{place(row['file'], row['line'])}: {row['from']} to {row['to']} reads {row['distance']:g}"
        + (f", and fits as {row['fitted']:g}" if row["fitted"] else "")
        for row in rows(residual_table(result, worst))
    )
    _say_list("Rejected readings:", readings, len(rejected))
    if len(skipped := result.network.skipped) > _NAMED_BY_FINDINGS:
        lines = (f"{place(row.source, row.line)}: {row.reason}" for row in skipped)
        _say_list("Skipped rows:", lines, len(skipped))


def _say_list(title: str, lines: Iterable[str], count: int) -> None:
    if title and count:
        say(title)
    for line in islice(lines, _LISTED):
        say(line, indent=2)
    if count > _LISTED:
        say(f"and {count - _LISTED:,} more, which --summary lists.", indent=2)
