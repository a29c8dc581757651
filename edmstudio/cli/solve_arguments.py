"""The options of `edmstudio solve`. One that is not given is absent from the namespace."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction
from typing import Any, get_args, get_type_hints

from edmstudio.cli import values
from edmstudio.formats.exporting import EXPORTERS
from edmstudio.formats.paper import PAPERS
from edmstudio.formats.reading.options import READ_OPTIONS
from edmstudio.network.options import TERMS, Options
from edmstudio.network.units import METRES
from edmstudio.search.methods import METHODS


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s MEASUREMENTS [options]\n       %(prog)s PROJECT.edmproj [options]"
    parser.epilog = (
        "Lengths are in the anchors' unit, else the measurements'. Exit status: 0 with a result, "
        "warnings or not; 1 when nothing could be located; 2 for bad input."
    )
    parser.argument_default = SUPPRESS  # The defaults are those of `Options` and `ReadOptions`.
    files = (
        "from,to,distance[,sigma], or a matrix; several files or a folder make one network. "
        "Or one project, whose options the typed ones override"
    )
    parser.add_argument(
        "measurements", nargs="+", action=values.Patterns, metavar="MEASUREMENTS", help=files
    )
    _add_knowledge(parser)
    _add_outputs(parser)
    _add_methods(parser)
    _add_reading(parser)


def _add_knowledge(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("what is known").add_argument
    add("--anchors", metavar="FILE", help="known points: id,x,y[,z], and sigma or sx,sy[,sz]")
    add(
        "--anchor-sigma",
        type=values.sigma,
        metavar="S",
        help="each anchor coordinate's standard deviation, in place of the file's; 0 holds them",
    )
    add("--heights", metavar="FILE", help="id,z or id,depth, and sigma; makes the run 3-D")
    add("--height-sigma", type=values.sigma, metavar="S", help="as --anchor-sigma, for heights")
    add(
        "--frame",
        type=values.frame,
        metavar="O,X,Y",
        help="put O at the origin, X on +x and Y at y > 0; quote an id with a comma as in CSV",
    )
    add(
        "--moving",
        type=values.moving,
        metavar="auto|none|ID[,ID...]",
        help="the points that moved during the log, each solved once for every stop or round; "
        "ids as for --frame (default: auto, which tells them from the readings)",
    )
    add(
        "--grid-distances",
        action="store_true",
        help="the distances are already reduced to the grid of --crs",
    )
    add("--rough", metavar="FILE", help="rough positions of a few points, only to settle mirrors")
    add("--truth", metavar="FILE", help="report the RMSD against these points")
    add(
        "--dim", type=int, choices=(2, 3), help="default: 3 with heights, else the anchors', else 2"
    )
    add(
        "--radio-range",
        type=values.positive,
        metavar="R",
        help="pairs with no measurement are farther apart than R (default: the data decide)",
    )
    add(
        "--noise-abs",
        type=values.non_negative,
        metavar="A",
        help="a reading's variance is A^2 + (B * distance)^2 (default: the file's sigma column, "
        "else estimated)",
    )
    add("--noise-rel", type=values.non_negative, metavar="B", help="see --noise-abs")
    add(
        "--offset",
        type=values.offset,
        metavar="auto|VALUE",
        help="a constant that every reading is too long by; auto estimates it, and nothing else",
    )
    add(
        "--calibrate",
        type=values.calibration,
        metavar="auto|none|LIST",
        help=f"estimate some of {','.join(TERMS)}; auto applies what the readings clearly show "
        "(default: auto, but none with --keep-outliers or --offset VALUE)",
    )
    add("--delays", metavar="FILE", help="id,delay: what each device adds to its readings")
    add("--keep-outliers", action="store_true", help="plain least squares: reject no reading")


def _add_outputs(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    suffixes = " ".join(dict.fromkeys(exporter.suffixes[0] for exporter in EXPORTERS.values()))
    add(
        "--out",
        action="append",
        metavar="FILE",
        help=f"write here, not to standard output, in the format of the extension: {suffixes}. "
        "May be repeated; - is standard output",
    )
    add(
        "--format",
        type=str.lower,
        choices=EXPORTERS,
        metavar="NAME",
        help=f"where the extension does not say: {', '.join(EXPORTERS)}",
    )
    add("--residuals", metavar="FILE", help="also write each reading's residual, as CSV")
    add("--delays-out", metavar="FILE", help="also write each device's delay, for the radios")
    add("--summary", metavar="FILE", help="also write the summary, as JSON")
    add(
        "--between",
        action="append",
        type=values.pair,
        metavar="A,B",
        help="also report this distance and its standard deviation, measured or not; ids as for "
        "--frame. May be repeated",
    )
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
    add(
        "--out-decimals",
        type=values.whole(0),
        metavar="N",
        help="round the coordinates to N decimals (default: every digit)",
    )
    add("--out-unit", metavar="UNIT", help=f"convert the outputs to one of {', '.join(METRES)}")

    add = parser.add_argument_group("a drawing to scale, for --out FILE.pdf or .svg").add_argument
    add("--scale", metavar="1:N|auto", help="auto is the largest usual scale that fits")
    add("--paper", metavar="SIZE", help=f"{', '.join(PAPERS)} (default: the first)")
    add("--title", metavar="TEXT", help="for the title block (default: the file's name)")
    add("--no-floor-plan", action="store_true", help="leave out a project's floor plan")


def _add_methods(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add("--method", choices=METHODS, metavar="NAME", help=f"{', '.join(METHODS)} (default: auto)")
    add("--no-refine", dest="refine", action="store_false", help="the method's own estimate")
    add("--refinement", **_choice("refinement", "the paper ran the second, and prints the third"))
    add(
        "--repair",
        action=BooleanOptionalAction,
        help="mend folds after the method (default: yes, but not for pareto-min and random, nor "
        "with steepest-descent or --as-published)",
    )
    add(
        "--as-published",
        action="store_true",
        help="the paper's own choices throughout, for rfr, pareto-max, pareto-min and random",
    )
    add("--seed", type=values.whole(0), metavar="N", help=f"default: {Options.seed}")
    add("--threads", type=values.whole(1), metavar="N", help="default: all cores")

    add = parser.add_argument_group("facial reduction and stitching").add_argument
    size = f"the most nodes in a clique (default: {Options.clique_size})"
    add("--clique-size", type=values.whole(4), metavar="N", help=size)
    add("--no-clique-union", dest="clique_union", action="store_false", help="use bare cliques")
    add("--clique-weights", **_choice("clique_weights", "in facial reduction's sum"))

    add = parser.add_argument_group("Pareto search").add_argument
    bound = "the paper's sigma, a squared length (default: from the noise)"
    add("--misfit-bound", type=values.non_negative, metavar="S", help=bound)
    tolerance = "the paper's beta, a squared length (default: from S)"
    add("--tolerance", type=values.positive, metavar="T", help=tolerance)
    add("--oracle", **_choice("oracle", "the inner solver"))
    add("--step-limit", type=values.whole(1), metavar="N", help="the most oracle steps")


def _choice(field: str, meaning: str) -> dict[str, Any]:
    choices = get_args(get_type_hints(Options)[field])
    return {"choices": choices, "help": f"{meaning} (default: {getattr(Options, field)})"}


def _add_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading (default: detected from the files)").add_argument
    kinds: dict[str, dict[str, Any]] = {
        "number": {"type": int, "metavar": "N"},
        "file": {"metavar": "FILE"},
        "switch": {"action": "store_true"},
    }
    for option in READ_OPTIONS:
        meaning = ": ".join(filter(None, [option.help, ", ".join(option.choices)]))
        settings = kinds.get(option.kind, {"metavar": option.name.split("_")[-1].upper()})
        add(option.flag, help=meaning.replace("%", "%%"), **settings)
