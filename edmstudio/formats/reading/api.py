"""Read networks and points from files."""

import csv
import dataclasses
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from edmstudio.formats.reading.options import ReadOptions
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points

FilePath = str | os.PathLike[str]


def _rows(path: FilePath) -> list[list[str]]:
    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as file:
            return [row for row in csv.reader(file) if row]
    except (OSError, ValueError) as error:
        raise InputError(str(error), path=path) from error


def read_points(path: FilePath, network: Network | None = None, **read_options: Any) -> Points:
    """Read `id,x,y[,z]`."""
    header, *rows = _rows(path)
    stop = 4 if "z" in header else 3
    return Points.from_mapping({r[0]: [float(c) for c in r[1:stop]] for r in rows if r[1]})


def read_network(
    path: FilePath | Sequence[FilePath],
    anchors: FilePath | None = None,
    *,
    progress: Callable[[float], None] | None = None,
    **read_options: Any,
) -> Network:
    """Read `from,to,distance[,sigma]`."""
    ReadOptions(**read_options)
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    rows = [row for each in paths for row in _rows(each)[1:]]
    starts, ends, distances, *sigmas = zip(*rows, strict=True)
    network = Network.from_arrays(
        starts,
        ends,
        [float(cell or "nan") for cell in distances],
        [float(cell or "nan") for cell in sigmas[0]] if sigmas else None,
        read_points(anchors) if anchors else None,
    )
    assert network.lines is not None
    return dataclasses.replace(
        network, lines=network.lines + 1, sources=tuple(map(os.fspath, paths))
    )
