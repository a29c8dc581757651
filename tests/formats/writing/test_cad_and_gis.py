import json
import shutil
import subprocess

import ezdxf
import numpy as np
import pytest

from edmstudio.formats.exporting import export
from tests.formats.results import IDS, PLACES, STATUS, make_result

gdal = pytest.mark.skipif(not shutil.which("ogr2ogr"), reason="GDAL (gdal-bin) is not installed")


def through_gdal(path, *options):
    command = ["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", path, *options]
    done = subprocess.run(command, capture_output=True, check=True, timeout=60)
    return json.loads(done.stdout)["features"]


def test_the_drawing_passes_the_audit_with_points_labels_and_ellipses_on_layers(tmp_path):
    export(make_result(3), tmp_path / "out.dxf")
    drawing = ezdxf.readfile(tmp_path / "out.dxf")
    audit = drawing.audit()
    assert not audit.errors and not audit.fixes
    assert drawing.units == ezdxf.units.M
    space = drawing.modelspace()
    points = space.query("POINT")
    assert [list(point.dxf.location) for point in points] == PLACES[:6].tolist()
    assert tuple(point.dxf.layer.lower() for point in points) == STATUS[:6]
    assert tuple(text.plain_text() for text in space.query('TEXT[layer=="LABELS"]')) == IDS[:6]
    ellipse, _, _ = (each.dxf for each in space.query('ELLIPSE[layer=="ELLIPSES"]'))
    shape = ellipse.major_axis.magnitude, ellipse.ratio, ellipse.major_axis.angle_deg
    assert shape == pytest.approx((0.1, 0.5, 30))


def test_codes_that_only_cad_reads_are_disarmed(tmp_path):
    export(make_result(ids=("5%%d", "\\U+00E9", *"abcde")), tmp_path / "out.dxf")
    labels = ezdxf.readfile(tmp_path / "out.dxf").modelspace().query("TEXT")
    assert [label.dxf.text for label in labels][:2] == ["5%%%%%%d", "\\U+005CU+00E9"]


@gdal
@pytest.mark.parametrize("name", ["Köln", "Łódź", "Київ", "東京"])
def test_gdal_reads_the_drawing_and_finds_no_codes_in_the_labels(tmp_path, name):
    ids = (name, "a\\Pb", "a^Jb", "{x}", "two\nlines", "=1+1 100%", "lost")
    export(make_result(ids=ids), tmp_path / "out.dxf")
    labels = through_gdal(tmp_path / "out.dxf", "-where", "Layer='LABELS'")
    assert tuple(label["properties"]["Text"] for label in labels) == ids[:6]
    places = [label["geometry"]["coordinates"][:2] for label in labels]
    np.testing.assert_allclose(places, PLACES[:6, :2], rtol=0, atol=1e-8)


def test_geojson_is_longitude_first_and_an_unlocated_point_has_no_geometry(tmp_path):
    export(make_result(3), tmp_path / "out.geojson")
    features = json.loads((tmp_path / "out.geojson").read_bytes(), parse_constant=pytest.fail)
    first, *_, last = features["features"]
    assert tuple(feature["properties"]["id"] for feature in features["features"]) == IDS
    assert first["geometry"]["coordinates"] == pytest.approx([9, 50.55, 100], abs=0.003)
    assert last["geometry"] is None


@gdal
@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("ft", 0.3048)])
def test_gdal_projects_the_geojson_back_onto_the_coordinates(tmp_path, unit, metres):
    export(make_result(unit=unit), tmp_path / "out.geojson")
    features = through_gdal(tmp_path / "out.geojson", "-t_srs", "EPSG:32632")
    places = [feature["geometry"]["coordinates"] for feature in features[:6]]
    np.testing.assert_allclose(places, metres * PLACES[:6, :2], rtol=0, atol=1e-6)
