"""A surveyor's statistics and the ruler, from the command line to the files."""

import csv
import html
import math
import re

import numpy as np
import openpyxl
import pytest

from edmstudio import InputError, localize, read_network

CORNERS = np.array([(0, 0), (8, 0), (8, 6), (0, 6)])
READ = np.array([3.616, 5.385, 6.403, 4.990])
SIGMA = 0.01
RUN = f"site.csv --anchors corners.csv --noise-abs {SIGMA}"
STATISTICS = ("redundancy", "standardized", "detectable")


@pytest.fixture(autouse=True)
def site(folder):
    rows = "".join(f"{name},P,{distance}\n" for name, distance in zip("ABCD", READ, strict=True))
    (folder / "site.csv").write_text(f"from,to,distance\n{rows}")


def by_hand(place):
    """The three statistics of the four readings to P, and the variance factor."""
    lengths = np.linalg.norm(place - CORNERS, axis=1)
    design, residuals = (place - CORNERS) / lengths[:, None], READ - lengths
    shares = 1 - np.diag(design @ np.linalg.pinv(design))
    factor = residuals @ residuals / SIGMA**2 / 2
    standardized = residuals / (SIGMA * np.sqrt(factor * shares))
    return np.c_[shares, standardized, 4.13 * SIGMA / np.sqrt(shares)], factor


def read_statistics(path):
    with path.open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert ",".join(rows[0]).startswith("from,to,distance,fitted,residual,status,line,file,")
    return np.array([[row[name] for name in STATISTICS] for row in rows], float)


def test_every_output_has_the_statistics_and_the_test(solve, folder):
    outcome = solve(f"{RUN} --residuals r.csv --out - --out b.xlsx --out r.html")
    expected, factor = by_hand(np.array(outcome.position("P")))
    assert read_statistics(folder / "r.csv") == pytest.approx(expected, rel=0.01)
    book = openpyxl.load_workbook(folder / "b.xlsx")
    header, *rows = book["Residuals"].values
    assert header[-3:] == STATISTICS
    assert np.array([row[-3:] for row in rows]) == pytest.approx(expected, rel=0.01)
    page = html.unescape((folder / "r.html").read_text("utf-8"))
    cells = re.findall(r"<t[dh] [^>]*>([^<]*)", page[page.index("<h2>Residuals") :])
    shown = np.reshape(cells, (5, -1))[:, [cells.index(name) for name in STATISTICS]]
    assert shown[1:].astype(float) == pytest.approx(expected, abs=0.006)

    test = outcome.summary["variance_test"]
    assert outcome.summary["freedom"] == 2 and outcome.summary["between"] == []
    assert f"is {factor:.3g}, on 2 degrees of freedom. It passes the χ² test" in test
    assert test in outcome.err and test in page and test in dict(book["Findings"].values).values()


def test_another_unit_converts_the_detectable_blunder_and_the_ruler(solve, folder):
    outcome = solve(
        f"{RUN} --unit m --out-unit mm --residuals r.csv --between A,P --out r.html --out -"
    )
    expected, _ = by_hand(np.array(outcome.position("P")) / 1000)
    assert read_statistics(folder / "r.csv") == pytest.approx(expected * [1, 1, 1000], rel=0.01)
    [found] = outcome.summary["between"]
    words = f"Distance {1000 * found['distance']:.1f} ± {1000 * found['sd']:.1f} mm"
    assert words in (folder / "r.html").read_text("utf-8")


def test_between_reports_each_pair_in_order_also_when_quiet(solve, folder):
    with (folder / "site.csv").open("a") as stream:
        stream.write('P,"Q, top",2\n')
    outcome = solve(f"{RUN} -q --between P,A --between A,C --between", 'A,"Q, top"')
    measured, held, lost = outcome.summary["between"]
    place = np.array(outcome.position("P"))
    design = (place - CORNERS) / np.linalg.norm(place - CORNERS, axis=1)[:, None]
    variance = design[0] @ np.linalg.inv(design.T @ design) @ design[0] * by_hand(place)[1]
    assert (measured["from"], measured["to"], measured["caveat"]) == ("P", "A", "")
    assert measured["distance"] == pytest.approx(math.hypot(*place))
    assert measured["sd"] == pytest.approx(SIGMA * variance**0.5, rel=0.01)
    assert (held["distance"], held["sd"]) == (10, 0) and "A–C: Distance 10 (exact)." in outcome.err
    assert (lost["to"], lost["distance"], lost["sd"]) == ("Q, top", None, None)
    assert "Q, top is unlocated, so the distance is unknown." in outcome.err


@pytest.mark.parametrize(
    ("pair", "words"),
    [("A", "two different points"), ("A,A", "two different"), ("A,X", "'X' is in no measurement")],
)
def test_a_pair_that_names_no_two_points_is_refused(solve, pair, words):
    outcome = solve(f"{RUN} --between {pair}")
    assert outcome.status == 2 and words in outcome.err and not outcome.out
    with pytest.raises(InputError, match=words):
        localize(read_network("site.csv"), between=pair)


@pytest.mark.parametrize("asked", ["A,C", ("A", "C"), [("A", "C")], ["A,C", ["A", "C"]]])
def test_python_takes_one_pair_or_a_list(asked):
    result = localize(read_network("site.csv", "corners.csv"), between=asked)
    found = [
        (result.ids[one.first], result.ids[one.second], one.distance) for one in result.between
    ]
    assert found == [("A", "C", 10)] * (len(asked) if isinstance(asked, list) else 1)


def test_the_report_marks_the_reading_of_weiss_that_stands_out(solve, folder, field_data):
    files = [field_data / "survey-weiss" / f"{name}.csv" for name in ("measurements", "anchors")]
    assert "kept: 1–4 (line 8)" in solve("--out r.html", files[0], "--anchors", files[1]).err
    [row] = re.findall(r"<tr>.*>stands out<.*", (folder / "r.html").read_text("utf-8"))
    assert re.findall(r">([^<]+)</td>", row)[:3] == ["1", "4", "1210.4780"]
