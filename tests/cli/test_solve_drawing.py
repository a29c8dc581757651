import io

from PIL import Image

from edmstudio import read_network
from edmstudio.formats.project import FloorPlan, Project, save_project

SOLVE = "solve site.csv --anchors corners.csv"


def test_coordinates_are_rounded_and_converted(edmstudio):
    point = edmstudio(f"{SOLVE} --unit m --out-unit cm --out-decimals 0").points["P"]
    assert (point["x"], point["y"], point["sx"]) == ("300", "200", "1")


def test_each_option_goes_to_the_outputs_that_take_it(edmstudio, folder):
    outcome = edmstudio(f"{SOLVE} --unit m --out - --out a.svg --scale 1:200 --title", "Yard 2")
    assert outcome.status == 0 and len(outcome.points["P"]["x"]) > 8
    assert all(
        words in (folder / "a.svg").read_text("utf-8") for words in ("Yard 2", "1:200 on A4")
    )


def test_a_drawing_that_does_not_fit_costs_no_other_output(edmstudio, folder):
    outcome = edmstudio(f"{SOLVE} --unit m --out a.pdf --out a.csv --scale 1:20")
    assert outcome.status == 2 and "Use 1:50 on A4 or 1:20 on A2" in outcome.err
    assert (folder / "a.csv").exists() and not (folder / "a.pdf").exists()


def test_what_cannot_work_is_refused_before_the_solve(edmstudio):
    for options, words in {
        "--out a.pdf --scale 100": "Name it (--unit)",
        "--paper A3": "only for PDF and SVG",
        "--out a.pdf --no-floor-plan": "Add --scale auto",
    }.items():
        outcome = edmstudio(f"{SOLVE} {options}")
        assert outcome.status == 2 and words in outcome.err and "Solved" not in outcome.err


def test_a_projects_floor_plan_is_drawn_unless_it_is_left_out(edmstudio, folder):
    Image.new("RGB", (80, 60), "red").save(image := io.BytesIO(), "png")
    plan = FloorPlan(image.getvalue(), ((0, 60), (80, 60)), ((0, 0), (8, 0)))
    network = read_network("site.csv", anchors="corners.csv", unit="m")
    save_project(Project(network, floor_plan=plan), "site.edmproj")
    for flag, is_drawn in (("", True), ("--no-floor-plan", False)):
        assert edmstudio(f"solve site.edmproj --out a.svg --scale auto {flag}").status == 0
        assert ("<image" in (folder / "a.svg").read_text("utf-8")) == is_drawn
