"""A drawing of a track that has more rounds than get a mark."""

import ezdxf
import numpy as np
import pytest

from edmstudio.formats.exporting import export
from edmstudio.formats.writing import dxf
from tests.formats.tracks import path_of, tracked_result


@pytest.mark.parametrize("dim", [2, 3])
def test_a_long_track_keeps_every_vertex_and_its_stop_but_few_marks(tmp_path, monkeypatch, dim):
    monkeypatch.setattr(dxf, "_MOST_ROUNDS_MARKED", 5)
    export(tracked_result(103, dim), tmp_path / "out.dxf")
    drawing = ezdxf.readfile(tmp_path / "out.dxf")
    assert not drawing.audit().has_errors
    space = drawing.modelspace()
    [line] = space.query('*[layer=="TRACKS"]')
    corners = line.get_points("xy") if dim == 2 else line.points()
    np.testing.assert_array_equal(list(corners), np.delete(path_of(103, dim), [2, 3], axis=0))
    assert [each.dxf.text for each in space.query('TEXT[layer=="LABELS"]')] == [*"ABC", "=T@0.0"]
    labels = [each.dxf.text for each in space.query('TEXT[layer=="ROUNDS_LABELS"]')]
    assert labels == ["=T@0.1", "=T@2.7", "=T@5.2", "=T@7.7", "=T@10.2"]
    assert len(space.query("POINT")) == 9


def test_no_handle_is_used_twice_or_lies_past_the_next_free_one(tmp_path):
    export(tracked_result(20, dim=3), tmp_path / "out.dxf")
    lines = (tmp_path / "out.dxf").read_text().splitlines()
    tags = zip(lines[::2], lines[1::2], strict=True)
    free, *handles = [int(value, 16) for code, value in tags if int(code) in (5, 105)]
    assert len(set(handles)) == len(handles) and max(handles) < free
