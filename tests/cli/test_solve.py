import errno
import math
import os
from dataclasses import fields
from types import SimpleNamespace

import pytest

from edmstudio import InputError
from edmstudio.cli import solve as command
from edmstudio.cli.console import standard_output
from edmstudio.network.options import Options
from edmstudio.pipeline import run as pipeline
from edmstudio.starts.outcomes import SolverError

SITE = "site.csv --anchors corners.csv"


def append(path, text):
    path.write_text(path.read_text() + text, encoding="utf-8")


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(command, "follow", lambda *_: pytest.fail("The solve was started."))


def test_coordinates_go_to_standard_output_and_words_to_standard_error(solve):
    outcome = solve(SITE)
    assert outcome.status == 0
    assert outcome.out.startswith("id,x,y,status,sx,sy,")
    assert outcome.position("P") == pytest.approx([3, 2], abs=1e-3)
    assert outcome.position("C") == [8, 6]
    assert [outcome.points[name]["status"] for name in "AP"] == ["anchor", "located"]
    assert outcome.summary["verdict"] in outcome.err
    assert "\r" not in outcome.err


def test_the_summary_has_the_contracts_keys(solve):
    summary = solve(SITE).summary
    expected = {"nodes": 5, "measurements": 4, "method": "auto", "converged": True, "offset": 0}
    assert summary.items() >= (expected | {"rejected": [], "warnings": []}).items()
    assert summary["rms_residual"] < 1e-3 and summary["variance_factor"] > 0
    assert list(summary["seconds"]) == ["load", "read", "solve", "quality", "write"]
    assert min(summary["seconds"].values()) > 0
    assert "pareto" not in summary


def test_every_option_reaches_the_solver(solve, monkeypatch):
    def stream(network, options, start, live):
        received.append(options)
        raise SolverError("That will do.")

    received = []
    monkeypatch.setattr(pipeline, "stream", stream)
    outcome = solve(
        "site.csv --method rfr --dim 3 --no-refine --refinement steepest-descent --radio-range 9 "
        "--noise-abs 0.1 --noise-rel 0.2 --keep-outliers --offset -3e-1 --rough corners.csv "
        "--seed 4 --threads 5 --clique-size 6 --no-clique-union --clique-weights paper "
        "--misfit-bound 7 --tolerance 0.8 --oracle frank-wolfe --step-limit 10 "
        "--repair --as-published "
        "--anchor-sigma 0.03 --height-sigma 0 --grid-distances --moving none --between A,P --frame",
        'Post 1, "Post 2, top",C',
    )
    [options] = received
    unset = [each.name for each in fields(Options) if getattr(options, each.name) == each.default]
    assert unset == ["sides"]  # They come only from a project.
    assert (options.offset, options.noise_rel, options.rough.ids) == (-0.3, 0.2, tuple("ABCD"))
    assert (options.anchor_sigma, options.height_sigma) == (0.03, 0)
    assert options.frame == ("Post 1", "Post 2, top", "C")
    assert outcome.status == 1 and "That will do." in outcome.err
    assert "does not use the oracle option" in outcome.err


@pytest.mark.parametrize("method", ["auto", "rfr", "stitch", "pareto-max"])
def test_each_method_finds_a_generated_network(edmstudio, solve, method):
    edmstudio("generate --nodes 60 --radio-range 0.45 --noise 0.01 --out net")
    outcome = solve(f"net/measurements.csv --truth net/truth.csv --method {method}")
    assert (outcome.status, outcome.summary["method"], outcome.codes) == (0, method, {"mirror"})
    assert outcome.summary["rmsd"] < 0.002 and "RMSD" in outcome.err
    if method == "pareto-max":
        pareto = outcome.summary["pareto"]
        assert pareto["misfit"] <= pareto["misfit_bound"] + pareto["tolerance"]
        assert min(pareto["trace"], pareto["newton_steps"], pareto["oracle_steps"]) > 0


def test_a_blunder_and_a_blank_are_given_with_their_lines(solve, folder):
    text = (folder / "site.csv").read_text().replace("6.403", "7.9")
    (folder / "site.csv").write_text(text + "E,P,5.099\nA,P,\n")
    append(folder / "corners.csv", "E,4,-3\n")
    outcome = solve(f"{SITE} --noise-abs 0.02")
    assert (outcome.status, outcome.codes) == (0, {"outliers", "skipped-rows"})
    [rejected], [skipped] = outcome.summary["rejected"], outcome.summary["skipped"]
    assert (rejected["from"], rejected["to"], rejected["line"], skipped["line"]) == ("C", "P", 4, 7)
    assert outcome.position("P") == pytest.approx([3, 2], abs=0.05)
    assert all(warning["message"] in outcome.err for warning in outcome.summary["warnings"])
    assert solve(f"{SITE} --noise-abs 0.02 --keep-outliers").summary["rejected"] == []


def test_an_unlocated_point_has_empty_coordinates(solve, folder):
    append(folder / "site.csv", "P,Q,2\n")
    outcome = solve(SITE)
    assert (outcome.status, outcome.codes) == (0, {"underdetermined"})
    assert [outcome.points["Q"][name] for name in ("x", "y", "status")] == ["", "", "unlocated"]
    assert outcome.summary["warnings"][0]["nodes"] == ["Q"]


def test_nothing_located_exits_with_1_and_still_has_every_row(solve, folder):
    (folder / "site.csv").write_text("from,to,distance\nA,P,1\nB,Q,1\nC,R,1\nD,S,1\n")
    outcome = solve(SITE)
    assert (outcome.status, len(outcome.points)) == (1, 8)


def test_a_mirror_shows_both_sides_until_rough_picks_one(solve, folder):
    (folder / "site.csv").write_text(
        "from,to,distance\n" + "".join(f"{a},P,5.385\n" for a in "ABCD")
    )
    (folder / "corners.csv").write_text("id,x,y,z\nA,0,0,3\nB,8,0,3\nC,8,6,3\nD,0,6,3\n")
    point = solve(SITE).points["P"]
    assert point["status"] == "ambiguous"
    assert sorted([float(point["z"]), float(point["other_z"])]) == pytest.approx([1, 5], abs=0.01)
    for rough, height in ((0, 1), (6, 5)):
        (folder / "rough.csv").write_text(f"id,x,y,z\nP,4,4,{rough}\n")
        outcome = solve(f"{SITE} --rough rough.csv")
        assert outcome.position("P") == pytest.approx([4, 3, height], abs=0.01)
        assert outcome.points["P"]["status"] == "located"


def test_separate_parts_are_numbered(solve, folder):
    (folder / "two.csv").write_text("from,to,distance\na,b,3\nb,c,4\na,c,5\nd,e,3\ne,f,4\nd,f,5\n")
    (folder / "truth.csv").write_text("id,x,y\na,0,0\nb,3,0\nc,3,4\nd,90,0\ne,90,3\nf,94,3\n")
    outcome = solve("two.csv --truth truth.csv")
    assert outcome.summary["rmsd"] < 1e-6
    assert "disconnected" in outcome.codes
    assert "".join(row["part"] for row in outcome.points.values()) in ("111222", "222111")
    assert math.dist(outcome.position("d"), outcome.position("f")) == pytest.approx(5)


def test_read_options_are_flags(solve, folder):
    (folder / "site.csv").write_text("A;P;3606\nB;P;5385\nC;P;6403\nD;P;5000\n")
    outcome = solve(f"{SITE} --unit mm --anchor-unit m --separator ; --header no")
    assert outcome.position("P") == pytest.approx([3, 2], abs=1e-3)
    assert outcome.summary["unit"] == "m"


def test_several_outputs_each_get_their_format(solve, folder):
    outcome = solve(f"{SITE} -q --out a.dxf --out a.txt --format pnezd --residuals r.csv")
    assert (outcome.status, outcome.out, outcome.err) == (0, "", "")
    assert "ENTITIES" in (folder / "a.dxf").read_text()
    assert "B,0.0,8.0,0.0,anchor" in (folder / "a.txt").read_text()
    assert (folder / "r.csv").read_text().startswith("from,to,distance,fitted,residual")
    assert "B,0.0,8.0,0.0,anchor" in solve(f"{SITE} --format pnezd").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("none.csv", "none.csv"),
        ("empty.csv", "empty.csv"),
        ("site.edmproj", "site.edmproj: cannot be opened"),
        ("site.csv site.edmproj", "site.edmproj: a project cannot be solved with other files"),
        ("site.edmproj --squared", "--squared says how to read a file"),
        ("site.edmproj --crs EPSG:32632", "give it with --anchors"),
        ("site.edmproj --heights empty.csv --out empty.csv", "empty.csv: is an input"),
        ("site.csv --heights empty.csv --summary empty.csv", "empty.csv: is an input"),
        ("site.csv --heights none.csv", "none.csv"),
        ("site.csv --anchor-sigma -0.1", "--anchor-sigma: must be a standard deviation, which is"),
        ("site.csv --height-sigma -1e-2", "never negative, not '-1e-2'"),
        ("site.csv --frame A,B", "a frame needs three different points, not 'A,B'"),
        ("site.csv --frame A,B,A", "three different points"),
        ('site.csv --frame A,"B,C', "in double quotes"),
        ("site.csv --anchors strangers.csv", "strangers.csv, line 2"),
        ("site.csv --truth strangers.csv", "strangers.csv: none of its points"),
        ("site.csv --out site.csv", "site.csv: is an input"),
        ("site.csv --anchors corners.csv --out ./link.csv", "is an input"),
        ("site.csv --out a.csv --residuals ./a.csv", "two outputs"),
        ("site.csv --summary -", "share standard output"),
        ("site.csv --out nowhere/a.csv", "its folder does not exist"),
        ("site.csv --out a.kml", "extension does not say"),
        ("site.csv --out a.geojson", "place on the Earth is not known"),
        ("site.csv --radio-range -1", "--radio-range: must be a positive number"),
        ("site.csv --offset much", "must be 'auto' or a number"),
        ("site.csv --dim 4", "invalid choice"),
        ("site.csv --anchor corners.csv", "unknown arguments: --anchor"),
    ],
)
def test_bad_input_exits_with_2_before_the_solve(solve, folder, no_solving, words, message):
    (folder / "empty.csv").touch()
    (folder / "strangers.csv").write_text("id,x,y\nZ,0,0\nY,1,1\n")
    os.link(folder / "corners.csv", folder / "link.csv")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = solve(words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_pattern_is_expanded_where_the_shell_did_not(edmstudio, folder):
    header, *rows = (folder / "site.csv").read_text().splitlines()
    for number, row in enumerate(rows):
        (folder / f"day[{number}].csv").write_text(f"{header}\n{row}\n")
    assert "Read 4 readings" in edmstudio("solve day[*].csv --anchors corners.csv").err
    assert "night*.csv" in edmstudio("solve night*.csv").err


def test_a_pipe_that_closes_as_on_windows_is_no_error(monkeypatch):
    def write(number):
        with monkeypatch.context() as patch:
            patch.setattr("sys.stdout", SimpleNamespace(buffer=None))
            with standard_output():
                raise OSError(number, "It failed")

    write(errno.EINVAL)
    with pytest.raises(InputError, match="standard output"):
        write(errno.ENOSPC)
