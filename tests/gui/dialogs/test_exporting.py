"""Handing over from the window: a drawing to scale, and rounded coordinates."""

import base64
import io
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from edmstudio import export
from edmstudio.formats.project import FloorPlan, Project, Run, save_project
from tests.formats.writing.test_drawing import MM, NUMBER, SVG, texts
from tests.gui.canvases.support import quartered_png, result_of

QUARTERED_SVG = b"""<svg xmlns="http://www.w3.org/2000/svg" width="200" height="100">
<rect width="100" height="50" fill="red"/></svg>"""


def site(image=None, unit="m"):
    """The image's bottom edge runs from A to B, 8 m along x."""
    result = result_of()
    result = replace(result, network=replace(result.network, unit=unit))
    plan = image and FloorPlan(image, ((0, 100), (200, 100)), ((0, 0), (8, 0)), 1.0)
    return Project(result.network, runs=(Run("Run 1", result),), floor_plan=plan)


def red_quarter(path):
    """The corners of the image's red part, in mm from the anchor at the origin, with y upward."""
    root = ElementTree.parse(path).getroot()
    [image] = root.iter(f"{SVG}image")
    packed = base64.b64decode(image.get("{http://www.w3.org/1999/xlink}href").split(",")[1])
    pixels = np.array(Image.open(io.BytesIO(packed)).convert("RGB"))
    rows, columns = np.nonzero((pixels == (255, 0, 0)).all(axis=2))
    matrix = np.array(re.findall(NUMBER, image.get("transform")), float).reshape(3, 2)
    ends = np.array([(columns.min(), rows.min(), 1), (columns.max() + 1, rows.max() + 1, 1)])
    marks = [use for use in root.iter(f"{SVG}use") if "fill: #1c2430" in use.get("style", "")]
    origin = np.array([marks[0].get("x"), marks[0].get("y")], float)
    return np.sort((ends @ matrix - origin) * (MM, -MM), axis=0)


def test_a_diver_is_asked_for_the_unit_and_told_what_fits(window, user, tmp_path):
    def answer(dialog):
        assert "needs a unit" in user.reads(dialog) and not dialog.go_on.isEnabled()
        user.pick(dialog.own_unit, "metres")
        assert "1:50 on A4, upright" in user.reads(dialog)
        user.fill(dialog.scale.lineEdit(), "1:20", enter=False)
        assert "Use 1:50 on A4 or 1:20 on A2 (Scale, Paper)." in user.reads(dialog)
        assert not dialog.go_on.isEnabled()
        user.pick(dialog.paper, "A2")
        user.pick(dialog.kind, "SVG")
        user.fill(dialog.title, "Site B", enter=False)
        user.click(dialog.go_on)

    window.document.open(site(QUARTERED_SVG, unit=None), "site")
    user.answers.append(answer)
    user.will_choose(path := tmp_path / "site.svg")
    user.menu("File", "Export a Drawing")
    assert {"Site B", "1:20 on A2"} <= set(texts(path))
    assert red_quarter(path) == pytest.approx(np.array([(0, 100), (200, 200)]), abs=0.1)


def test_a_projects_floor_plan_lies_to_scale_in_any_unit(tmp_path):
    project, path = site(quartered_png()), tmp_path / "site.svg"
    save_project(project, stored := tmp_path / "site.edmproj")
    export(project.shown.result, path, scale=100, out_unit="ft", floor_plan=stored)
    assert red_quarter(path) == pytest.approx(np.array([(0, 20), (40, 40)]), abs=0.1)


def test_a_scan_in_16_bits_keeps_its_greys(tmp_path):
    scan, path = io.BytesIO(), tmp_path / "site.svg"
    Image.new("I;16", (200, 100), 0x8000).save(scan, "png")
    save_project(project := site(scan.getvalue()), stored := tmp_path / "site.edmproj")
    export(project.shown.result, path, floor_plan=stored)
    packed = base64.b64decode(re.search(r'base64,([^"]+)', path.read_text("utf-8"))[1])
    assert Image.open(io.BytesIO(packed)).convert("L").getextrema() == (128, 128)


def test_coordinates_are_rounded_and_converted_only_when_asked(window, user, tmp_path):
    def answer(dialog):
        user.pick(dialog.kind, "GeoJSON")
        assert "place on the Earth is not known" in user.reads(dialog)
        user.pick(dialog.kind, "PNEZD")
        user.pick(dialog.unit, "feet")
        user.fill(dialog.decimals, "2", enter=False)
        assert "Q is at 19.69, 14.76 ft" in user.reads(dialog)
        user.click(dialog.go_on)

    window.document.open(site(), "site")
    user.answers.append(answer)
    user.will_choose(path := tmp_path / "site.pnezd")
    user.menu("File", "Export with Options")
    assert "Q,14.76,19.69,0.00,located" in path.read_text()
    user.export(path := tmp_path / "plain.csv")
    assert "Q,6.0,4.5,located" in path.read_text()
