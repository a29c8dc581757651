"""Write a text to a file and read it."""

import pytest

from edmstudio.formats.reading.api import read_network


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(saved):
    def read_text(content, anchors=None, heights=None, delays=None, **options):
        anchors = None if anchors is None else saved(anchors, "anchors.csv")
        heights = None if heights is None else saved(heights, "heights.csv")
        delays = None if delays is None else saved(delays, "delays.csv")
        return read_network(saved(content), anchors, heights=heights, delays=delays, **options)

    return read_text
