"""Whatever the program can say, the window names a control that it has, and never a flag."""

import ast
import html
import re
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtWidgets import QCheckBox, QLabel

import edmstudio
from edmstudio.formats.contents import Project
from edmstudio.formats.reading.options import READ_OPTIONS
from edmstudio.gui.advice import DRAWING, IMPORTING, control_for, naming_controls
from edmstudio.gui.dialogs.exporting import DrawingDialog
from edmstudio.gui.dialogs.importing.form import OPTIONS_OF, OptionsForm
from tests.gui.sites import site_network

PACKAGE = Path(edmstudio.__file__).parent
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


def texts(node):
    """Every string below a node but the docstrings, with a 7 for each value that is filled in."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "7" for part in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


@pytest.fixture(scope="module")
def advice():
    """The texts with a flag, from every finding, refusal and note outside the command line."""
    found = [option.flag for option in READ_OPTIONS]
    for path in PACKAGE.glob("*/**/*.py"):
        source = path.read_text(encoding="utf-8")
        if path.parent.name != "cli" and FLAG.search(source):
            found += filter(FLAG.search, texts(ast.parse(source)))
    assert len(found) > 100
    return [f"So ({text})." if FLAG.fullmatch(text) else f" {text}" for text in found]


def labels(widget):
    parts = [*widget.findChildren(QLabel), *widget.findChildren(QCheckBox)]
    return {part.text().replace("&", "") for part in parts}


def test_no_flag_is_left_or_dropped(advice):
    assert [text for text in advice if FLAG.search(naming_controls(text))] == []
    assert {flag for flag in FLAG.findall(" ".join(advice)) if not control_for(flag)} == set()


def test_every_control_that_is_named_is_there(advice, window):
    def entries(menu):
        return {each.text().replace("&", "").rstrip("…"): each.menu() for each in menu.actions()}

    there = {name: set(entries(menu)) for name, menu in entries(window.menuBar()).items()}
    assert {place.removeprefix("File > ") for place in (IMPORTING, DRAWING)} <= there["File"]
    forms = [OptionsForm(kind, True) for kind in OPTIONS_OF]
    there[IMPORTING] = set().union(*map(labels, forms))
    result = edmstudio.localize(site_network())
    there[DRAWING] = labels(DrawingDialog(window, result, "", None))
    there["Setup"] = there["Setup > Advanced"] = labels(window.docks.setup)
    for flag in set(FLAG.findall(" ".join(advice))):
        place, label, _ = control_for(flag)
        assert label in there[place] or set(re.split(", | and ", label)) <= there[place], flag


@pytest.mark.parametrize(
    ("flags", "within", "controls"),
    [
        ("--dim 3", "", "Setup > Dimension: 3-D"),
        ("--keep-outliers", "", "Setup > Reject bad readings: off"),
        ("--calibrate offset,delays", "", "Setup > Calibration: Offset, delays"),
        ("--anchors or --heights", "", "Network > Open Anchors or Open Heights"),
        ("--first-line 4", "", "File > Import with Options > First line: 4"),
        ("--decimal comma or --decimal point", IMPORTING, "Decimal mark: comma or point"),
        ("--layout wide", IMPORTING, "Layout: a column for each anchor"),
        ("--columns FROM,TO,DISTANCE[,SIGMA]", IMPORTING, "From, To and Distance"),
        ("--column-anchors A1,A2", IMPORTING, "Columns' anchors: A1,A2"),
        ("--column-anchors A,B,C", IMPORTING, "Columns' anchors: A,B,C"),
        ("--scale, --paper", DRAWING, "Scale, Paper"),
    ],
)
def test_a_value_is_named_as_its_control_shows_it(flags, within, controls):
    assert naming_controls(f"Do it ({flags}).", within) == f"Do it ({controls})."


@pytest.mark.parametrize("name", ["report.html", "book.xlsx"])
def test_the_files_of_the_window_name_controls(window, user, tmp_path, name):
    from openpyxl import load_workbook

    window.document.open(Project(replace(site_network(), anchors=None)), "site")
    assert "(--frame)" in user.run().warnings[-1].remedy
    user.export(path := tmp_path / name, "Report" if name.endswith("html") else "Excel")
    if name.endswith("html"):
        text = html.unescape(path.read_text(encoding="utf-8").partition("<body>")[2])
    else:
        text = str([list(sheet.values) for sheet in load_workbook(path)])
    assert "give a frame (Network > Set the Frame)" in text and not FLAG.search(text)
