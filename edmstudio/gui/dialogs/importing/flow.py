"""From a file to a network, with whatever questions and messages that takes."""

import dataclasses
from collections.abc import Sequence

from PySide6.QtWidgets import QMessageBox, QWidget

from edmstudio.formats.reading.api import FilePath, read_network, read_points
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points

FILE_FILTER = "Tables (*.csv *.tsv *.txt *.dat *.md *.log *.gz *.xlsx *.xls *.ods);;All files (*)"


def import_network(
    parent: QWidget | None,
    paths: Sequence[FilePath] = (),
    *,
    text: str | None = None,
    always_ask: bool = False,
) -> Network | None:
    """Read measurements. None if the user gave up."""
    try:
        return read_network(paths)
    except InputError as error:
        QMessageBox.warning(parent, "Import", str(error))
        return None


def import_points(parent: QWidget | None, network: Network, path: FilePath) -> Points | None:
    """Read true or rough positions."""
    try:
        return read_points(path, network)
    except InputError as error:
        QMessageBox.warning(parent, "Import", str(error))
        return None


def import_anchors(parent: QWidget | None, network: Network, path: FilePath) -> Network | None:
    """The network with the anchors of a file."""
    points = import_points(parent, network, path)
    return points and dataclasses.replace(network, anchors=points)
