"""Foresee a survey: the coordinates table, with the statuses and deviations that it would give."""

from argparse import SUPPRESS, ArgumentParser, Namespace

from edmstudio.cli import account, values
from edmstudio.cli.console import say
from edmstudio.cli.outputs import STANDARD_OUTPUT, Output, check_destinations, plan_outputs
from edmstudio.cli.progress import follow
from edmstudio.cli.solve import exit_status, write_summary
from edmstudio.formats.exporting import EXPORTERS
from edmstudio.formats.plans.api import READING, SETTINGS, planning
from edmstudio.formats.reading.options import OPTION_NAMED
from edmstudio.formats.writing.field_sheet import check_sheet_name, write_sheet
from edmstudio.formats.writing.summary import summarize

_FILES = ("points", "links", "anchors", "heights")


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s POINTS (--links FILE | --radio-range R) [--anchors FILE] --noise-abs A [options]"
        "\n       %(prog)s PLAN.edmproj [options]"
    )
    parser.epilog = "Lengths are in the points' unit. The exit statuses are those of solve."
    parser.argument_default = SUPPRESS
    points = "id,x,y[,z]: where the points will be, roughly. Or a plan that the window has saved"
    parser.add_argument("points", metavar="POINTS", help=points)

    group = parser.add_argument_group("what will be measured")
    add = group.add_mutually_exclusive_group().add_argument
    add("--links", metavar="FILE", help="from,to: the pairs, or any file of measurements")
    add("--radio-range", type=values.positive, metavar="R", help="every pair within R")
    add = group.add_argument
    noise = "a reading's variance is A^2 + (B * distance)^2"
    add("--noise-abs", type=values.non_negative, metavar="A", help=noise)
    add("--noise-rel", type=values.non_negative, metavar="B", help="see --noise-abs")
    add(
        "--tolerance",
        type=values.positive,
        metavar="T",
        help="take only a short list of those pairs, with which every point is unambiguous, "
        "checked, and has a 95%% ellipse that reaches no farther than T",
    )

    add = parser.add_argument_group("as for solve").add_argument
    add("--anchors", metavar="FILE", help="the control: id,x,y[,z], and sigma or sx,sy[,sz]")
    add("--anchor-sigma", type=values.sigma, metavar="S", help="in place of the file's sigmas")
    add("--heights", metavar="FILE", help="id,z or id,depth: the heights that will be measured")
    add("--height-sigma", type=values.sigma, metavar="S", help="as --anchor-sigma, for heights")
    add("--frame", type=values.frame, metavar="O,X,Y", help="give the deviations in this frame")
    repeats = "plain least squares, in which a pair that is listed twice counts twice"
    add("--keep-outliers", action="store_true", help=repeats)

    add = parser.add_argument_group("output").add_argument
    add("--sheet", metavar="FILE", help="also write a sheet to fill in, as .xlsx or .csv")
    add("--out", action="append", metavar="FILE", help="write the table here, as for solve")
    add("--residuals", metavar="FILE", help="also write how well each reading would be checked")
    add("--summary", metavar="FILE", help="also write the summary, as JSON")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")

    add = parser.add_argument_group("reading (default: detected from the files)").add_argument
    for option in map(OPTION_NAMED.__getitem__, READING):
        meaning = ": ".join(filter(None, [option.help, ", ".join(option.choices)]))
        add(option.flag, metavar=option.name.split("_")[-1].upper(), help=meaning)


def run(arguments: Namespace) -> int:
    given = vars(arguments)
    quiet = "quiet" in given
    outputs = plan_outputs(given.get("out", []), None)
    if "residuals" in given:
        outputs.append(Output(given["residuals"], EXPORTERS["residuals"]))
    if "sheet" in given:
        check_sheet_name(given["sheet"])
    paths = [output.path for output in outputs]
    paths += [given[name] for name in ("sheet", "summary") if name in given]
    check_destinations(paths, [given[name] for name in _FILES if name in given])

    names = (*_FILES, "radio_range", "tolerance", *SETTINGS, *READING)
    plan, result = follow(planning(**{name: given[name] for name in names if name in given}), quiet)
    for output in outputs:
        output.exporter.check(result.network, output.file, output.options)
    try:
        if "sheet" in given:
            write_sheet(plan, given["sheet"])
        for output in outputs:
            output.write(result)
        if "summary" in given:
            write_summary(summarize(result), given["summary"])
    finally:
        account.foreseen(result, quiet)
    if not quiet and (files := [path for path in paths if path != STANDARD_OUTPUT]):
        say(f"Wrote {', '.join(files)}")
    return exit_status(result)
