"""Write a simulated network: measurements.csv, truth.csv and, with anchors, anchors.csv."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path

import numpy as np

from edmstudio.cli import values
from edmstudio.cli.console import say
from edmstudio.cli.outputs import check_destinations
from edmstudio.formats.atomic import explained, write_bytes
from edmstudio.formats.examples import EXAMPLES, load_example
from edmstudio.formats.writing.delimited import write_table
from edmstudio.formats.writing.tables import Table, measurement_table, point_table
from edmstudio.network.errors import InputError
from edmstudio.network.generators import SHAPES, Recipe, simulate
from edmstudio.network.model import Network, Points
from edmstudio.runtime.arrays import Mask

_FILES = ("measurements.csv", "truth.csv", "anchors.csv", "outliers.csv")


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s --nodes N --radio-range R --noise NF [options] --out DIR"
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder, made if need be")
    parser.argument_default = SUPPRESS  # The defaults are those of `Recipe`.
    parser.add_argument("--seed", type=values.whole(0), metavar="S", help="default: 0")

    add = parser.add_argument_group("nodes").add_argument
    add("--nodes", type=values.whole(2), metavar="N", help="how many")
    shapes = f"the field, 1 across: {', '.join(SHAPES)} (default: square)"
    add("--shape", type=str.lower, choices=SHAPES, metavar="S", help=shapes)
    add("--dim", type=int, choices=(2, 3), help="default: 3 for the box, else 2")
    add("--positions", metavar="FILE", help="id,x,y[,z], in place of --nodes and --shape")
    add("--anchors", type=values.whole(0), metavar="K", help="how many nodes are known")
    examples = f"a bundled example, in place of all other options: {', '.join(EXAMPLES)}"
    add("--example", choices=EXAMPLES, metavar="NAME", help=examples)

    add = parser.add_argument_group("links (give one of the first three)").add_argument
    add("--radio-range", type=values.positive, metavar="R", help="link all pairs within R")
    add("--neighbours", type=values.positive, metavar="K", help="choose R for K a node on average")
    add("--nearest", type=values.whole(1), metavar="K", help="link each node to its K nearest")
    add("--dropped", type=values.share, metavar="SHARE", help="lose this share of the links")

    add = parser.add_argument_group("noise (default: none)").add_argument
    add("--noise", type=values.non_negative, metavar="NF", help="as a share of the distance")
    add("--noise-abs", type=values.non_negative, metavar="A", help="as a length")
    outliers = "make this share 1.5 to 3 times too long, and list them in outliers.csv"
    add("--outliers", type=values.share, metavar="SHARE", help=outliers)


def run(arguments: Namespace) -> int:
    names = [field.name for field in fields(Recipe) if field.name in arguments]
    recipe = {name: getattr(arguments, name) for name in names}
    inputs = [recipe["positions"]] if "positions" in recipe else []
    if "example" in arguments:
        if recipe:
            raise InputError("an example cannot be changed", "Give only --example and --out.")
        example = load_example(arguments.example)
        network, truth, reach, outliers = example.network, example.truth, example.radio_range, None
    else:
        if inputs:
            from edmstudio.formats.reading.api import read_points

            recipe["positions"] = read_points(inputs[0])
        made = simulate(Recipe(**recipe))
        network, truth, reach, outliers = made.network, made.truth, made.radio_range, made.outliers
    folder = Path(arguments.out)
    _write(folder, _tables(network, truth, outliers), inputs)
    _describe(network, reach)
    return 0


def _tables(network: Network, truth: Points, outliers: Mask | None) -> dict[str, Table]:
    tables = {"measurements.csv": measurement_table(network), "truth.csv": point_table(truth)}
    if network.stamps is not None:
        times = np.char.decode(network.stamps).astype(object)
        tables["measurements.csv"] = {"time": times, **tables["measurements.csv"]}
    if network.anchors:
        tables["anchors.csv"] = point_table(network.anchors)
    if outliers is not None and outliers.any():
        readings = np.flatnonzero(outliers)
        tables["outliers.csv"] = measurement_table(network, readings) | {"line": readings + 2}
    return tables


def _write(folder: Path, tables: dict[str, Table], inputs: list[str]) -> None:
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
    check_destinations([str(folder / name) for name in tables], inputs)
    for name, table in tables.items():
        with write_bytes(folder / name) as stream:
            write_table(table, stream)
    say(f"Wrote {', '.join(tables)} in {folder}")
    for name in _FILES:
        if name not in tables and (folder / name).exists():
            say(f"Warning: {folder / name} was there before, and is not of this network.")


def _describe(network: Network, radio_range: float | None) -> None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nodes, readings = len(network.ids), len(network.distances)
    reach = f", radio range {radio_range:.4g}" if radio_range else ""
    say(
        f"{nodes:,} simulated points, {readings:,} readings, "
        f"{2 * readings / nodes:.1f} neighbours on average{reach}."
    )
    links = coo_array((np.ones(readings, dtype=bool), network.pairs.T), shape=(nodes, nodes))
    parts = connected_components(links, directed=False, return_labels=False)
    if parts > 1:
        say(f"Warning: the network falls into {parts:,} parts. A longer range would join them.")
