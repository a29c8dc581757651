import errno
import os
from dataclasses import replace

import numpy as np
import pytest

from edmstudio.formats.exporting import EXPORTERS, export
from edmstudio.network.errors import InputError
from tests.formats.results import calibrated, make_result


@pytest.mark.parametrize("format", sorted(EXPORTERS.keys() - {"png", "pdf"}))
def test_a_result_with_nothing_located_can_be_written(tmp_path, format):
    nothing = {"status": np.full(7, "unlocated"), "residuals": np.full(10, np.nan)}
    result = replace(
        calibrated(make_result(lines=None, sources=())), rms_residual=np.nan, **nothing
    )
    export(result, tmp_path / "out", format)
    assert b"5600000" not in (tmp_path / "out").read_bytes()


@pytest.mark.parametrize("format", ["xlsx", "residuals"])
def test_a_source_whose_name_is_no_unicode_is_no_obstacle(tmp_path, format):
    export(make_result(sources=("K\udcf6ln.csv",)), tmp_path / "out", format)
    assert (tmp_path / "out").stat().st_size > 500


@pytest.mark.parametrize("format", ["csv", "xlsx", "dxf", "geojson", "svg"])
def test_a_write_that_fails_midway_leaves_the_old_file(tmp_path, format):
    resource = pytest.importorskip("resource")
    path = tmp_path / "out"
    export(make_result(), path, format)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(InputError, match=f"(?i)cannot be written: {os.strerror(errno.EFBIG)}"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (300, limits[1]))
        try:
            export(make_result(3), path, format)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_the_extension_picks_the_format_in_any_case(tmp_path):
    export(make_result(), tmp_path / "SITE.CSV")
    assert (tmp_path / "SITE.CSV").read_bytes().startswith(b"id,x,y,status,sx,sy,")


@pytest.mark.parametrize(
    ("name", "format", "words"),
    [
        ("site.kml", None, "extension does not say"),
        ("site.csv", "kml", "no format 'kml'"),
        ("site.geojson", None, "place on the Earth is not known"),
        ("site.csv", "delays", r"no delays to export.*\(--calibrate offset,delays\)"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(tmp_path, name, format, words):
    with pytest.raises(InputError, match=words):
        export(make_result(crs=None), tmp_path / name, format)
    assert not list(tmp_path.iterdir())
