"""Read networks and points from files."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from edmstudio.formats.reading.distances.wide.column_anchors import column_ids
from edmstudio.formats.reading.journal import Journal, Question
from edmstudio.formats.reading.loading import (
    load_anchors,
    load_delays,
    load_heights,
    load_network,
    load_points,
)
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import FilePath, Source, sources_at
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points


def read_network(
    path: FilePath | Sequence[FilePath],
    anchors: FilePath | None = None,
    *,
    heights: FilePath | None = None,
    delays: FilePath | None = None,
    progress: Callable[[float], None] | None = None,
    **read_options: Any,
) -> Network:
    """Read measurements from a file, several or a folder, with anchors, heights and known delays.

    `read_options` are the fields of `ReadOptions`; what is not given is detected. `progress` is
    called with the share that is done, and may raise to cancel. Bad input raises `InputError`.
    """
    options, journal = ReadOptions(**read_options), Journal(progress)
    paths = [path] if isinstance(path, str | os.PathLike) else path
    sources = sources_at(paths)
    # The coordinate system is that of the anchors that are given, else of the files' own control.
    first = options if anchors is None else replace(options, crs=None)
    try:
        network = load_network(sources, first, journal)
    except Question as question:
        journal = Journal(progress)
        is_stated = options.layout or options.columns
        is_open = question.option in ("layout", "columns") and not is_stated
        if not (is_open and anchors and (wide := _headed_by(anchors, sources, options, journal))):
            raise
        network = wide
    if anchors is None and heights is None and delays is None:
        return network
    own = ReadOptions(
        anchor_sheet=options.anchor_sheet,
        anchor_columns=options.anchor_columns,
        anchor_axes=options.anchor_axes,
        anchor_unit=options.anchor_unit,
        crs=options.crs,
        skip_unknown_anchors=options.skip_unknown_anchors,
    )
    # Two files from one computer share a code page, and their ids must be spelled alike.
    hints = replace(
        options, encoding=options.encoding or journal.previews[0].detected.get("encoding")
    )
    journal = Journal(progress, share=(1, 1))
    if anchors is not None:
        network = load_anchors(network, Source.from_path(anchors), own, journal, hints)
    for load, file in ((load_heights, heights), (load_delays, delays)):
        if file is not None:
            network = load(network, Source.from_path(file), ReadOptions(), journal, hints)
    return network


def _headed_by(
    anchors: FilePath, sources: list[Source], options: ReadOptions, journal: Journal
) -> Network | None:
    """The sources as wide logs, if each column that may hold ranges is headed by an anchor's id."""
    try:
        known = load_points(None, Source.from_path(anchors), ReadOptions(), Journal(), options).ids
        network = load_network(sources, replace(options, layout="wide"), journal)
    except InputError:
        return None
    columns = column_ids(network)
    return network if columns and set(columns) <= set(known) else None


def read_points(path: FilePath, network: Network | None = None, **read_options: Any) -> Points:
    """Read true or rough positions, in the unit and the plane of `network` if it is given.

    The options for anchors apply wherever the file does not speak for itself.
    """
    hints = ReadOptions(**read_options)
    return load_points(network, Source.from_path(path), ReadOptions(), Journal(), hints)
