"""The simulated tables of `tests/cases`, solved with no option but their anchors."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from edmstudio import read_network
from tests.cli.conftest import CORNERS
from tests.formats.reading.samples import readings

CASES = Path(__file__).parents[1] / "cases"
RANGES = "3.61,5.39,6.40,5.00\n3.60,5.38,6.41,5.01\n" * 4


@pytest.fixture
def solve_case(solve):
    def run(name, *more):
        anchors = (CASES / name).with_name("anchors.csv")
        return solve("", CASES / name, *(["--anchors", anchors] if anchors.exists() else []), *more)

    return run


@pytest.mark.parametrize("name", ["seconds", "no-time", "millis", "clock", "d-columns"])
def test_wide_log(solve_case, name):
    outcome = solve_case(f"wide-log/{name}.csv")
    assert outcome.position("tag") == pytest.approx([3, 2], abs=0.03)
    assert len(outcome.points) == 5


@pytest.mark.parametrize("name", ["ranges", "colon-headings"])
def test_shared_numbers(solve_case, name):
    outcome = solve_case(f"shared-numbers/{name}.csv")
    assert len(outcome.points) == 7
    for tag, place in {"tag0": (4, 3), "tag1": (4.3, 3), "tag2": (4.15, 3.3)}.items():
        assert outcome.position(tag) == pytest.approx(place, abs=0.06)


def test_android_headings(solve_case):
    outcome = solve_case("one-file-a-spot/android-headings.csv")
    assert outcome.position("phone") == pytest.approx([2, 2], abs=0.03)
    assert "taken to be in metres" in outcome.err
    assert "'AP MAC Address' as the anchor" in " ".join(outcome.err.split())
    assert "Columns not used: Android Version, Attempts." in outcome.err


def test_no_distances(solve_case):
    outcome = solve_case("no-distances/log.csv")
    assert outcome.status == 2
    assert "no column of distances" in outcome.err


def test_wild_repeats(solve_case):
    outcome = solve_case("wild-repeats/ranges.csv")
    assert outcome.position("T") == pytest.approx([3, 2], abs=0.1)
    assert "scales" not in outcome.err


@pytest.mark.parametrize("name", ["bounds.csv", "bounds-with-atoms.nmr"])
def test_bounds(name):
    network = read_network(CASES / "bounds" / name)
    truth = np.loadtxt(CASES / "bounds" / "truth.csv", delimiter=",", skiprows=1)[:, 1:]
    assert network.ids == tuple("1234567")
    apart = np.linalg.norm(np.subtract(*truth[network.pairs.T]), axis=1)
    assert network.distances[0] == pytest.approx(8.516)
    assert network.distances == pytest.approx(apart, abs=0.25)
    assert network.sigmas == pytest.approx([0.5 / 12**0.5] * 21)


def test_odd_columns():
    def read(name):
        return read_network(CASES / "odd-columns" / f"{name}.csv")

    assert read("four-units").distances == pytest.approx([4, 3, 5, 5, 3, 4], abs=1e-4)
    assert read("sigma-percent").sigmas == pytest.approx([0.07212, 0.1077, 0.12806, 0.10002])
    assert ["".join(row[:2]) for row in readings(read("ditto-marks"))] == ["PA", "PB", "PC", "AB"]
    pairs = ["-".join(row[:2]) for row in readings(read("dates-for-pairs"))]
    assert pairs == ["1-2", "1-3", "2-3", "13-14", "13-15", "14-15"]


def test_the_readings_of_a_moving_tag_have_times_or_files():
    network = read_network(CASES / "moving-tag" / "ranges.csv")
    assert network.times.tolist() == np.repeat(range(6), 4).tolist()
    spots = read_network(sorted((CASES / "one-file-a-spot").glob("spot*.csv")))
    assert spots.source_of.tolist() == np.repeat(range(3), 8).tolist()
    assert {row[0] for row in readings(spots)} == {"phone"}


def test_the_truth_may_name_a_moving_points_rounds(solve_case):
    outcome = solve_case("moving-tag/ranges.csv", "--truth", CASES / "moving-tag" / "truth.csv")
    assert outcome.summary["rmsd"] < 0.05


def test_a_truth_at_another_scale_is_noted_until_it_states_its_unit(solve, folder):
    rows = "A,0,0\nB,8000,0\nC,8000,6000\nP,3000,2000\n"
    (folder / "truth.csv").write_text("id,x,y\n" + rows)
    said = " ".join(solve("site.csv --anchors corners.csv --truth truth.csv").err.split())
    assert re.search(r"truth.csv: the scales disagree.*as in x \(mm\).*\(--unit\)", said)
    (folder / "truth.csv").write_text("id,x (mm),y (mm)\n" + rows)
    outcome = solve("site.csv --anchors corners.csv --truth truth.csv --unit m")
    assert "scales" not in outcome.err
    assert outcome.summary["rmsd"] < 0.01


def rows(pattern):
    ranges = zip("ABCD", (3.606, 5.385, 6.403, 5.0), strict=True)
    return "".join(pattern.format(a=a, d=d, comma=str(d).replace(".", ",")) for a, d in ranges)


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (RANGES, {}),
        ("d1,d2,d3,d4\n" + RANGES, {}),
        ("door,desk,sink,shelf\n" + RANGES, {}),
        ("81,82,83,84\n" + RANGES, {}),
        ("".join(f"{5100 + 100 * n},{row}\n" for n, row in enumerate(RANGES.split())), {}),
        ("name,value\n" + rows("{a},{d}\n"), {"--columns": ",name,value"}),
        ("from,to,slope distance,level distance\n" + rows("P,{a},9,{d}\n"), {"--columns": "1,2,4"}),
        ("tag,anchor,tof\n" + rows("P,{a},{d}\n"), {"--columns": "1,2,3"}),
        ("from,to,distance\n" + rows('P,{a},"{comma}"\n').replace("5,0", "5,000"), {}),
        ("from,to,distance,sigma (mm)\n" + rows("P,{a},{d},5\n"), {"--unit": "m"}),
        ("from,to,distance\n" + rows("P,{a},{d}\n").partition("P,D")[0], {}),
    ],
)
def test_following_a_refusals_advice_gives_the_position(solve, folder, text, answers):
    """`answers` are what only the user can know, for an option that the advice names."""
    (folder / "log.csv").write_text(text)
    (folder / "corners.csv").write_text(CORNERS)
    words, refusals = ["log.csv", "--anchors", "corners.csv"], 0
    while (outcome := solve("", *words)).status == 2 and refusals < 3:
        advice = re.search(r"\((--[\w-]+)([^)]*?)( or [^)]*)?\)", " ".join(outcome.err.split()))
        words += [advice[1], *shlex.split(answers.get(advice[1], advice[2]))]
        refusals += 1
    assert refusals
    assert outcome.position("P" if "P" in outcome.points else "tag") == pytest.approx(
        [3, 2], abs=0.02
    )
