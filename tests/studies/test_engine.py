import csv
from contextlib import closing

import numpy as np
import pytest

from edmstudio import InputError, generate, localize
from edmstudio.geometry.alignment import rmsd
from edmstudio.studies.engine import conduct
from edmstudio.studies.floor import floor_rmsd
from edmstudio.studies.plan import plan_study

CONTRACT = (
    "nodes,noise,radio_range,method,seed,seconds,rmsd_initial,rmsd_refined,rmsd_floor,failure"
)


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def new_rows(*arguments):
    _, *later = conduct(*arguments)
    return [row for news in later for row in news.rows]


def test_a_row_holds_the_errors_of_its_network(tmp_path, inline_pool):
    description = {"nodes": 60, "radio_range": 0.4, "noise": 0.05, "seeds": [7], "compare": "all"}
    new_rows(plan_study("one", description), tmp_path, inline_pool)
    assert (tmp_path / "runs.csv").read_text().startswith(CONTRACT + ",")
    (row,) = table(tmp_path / "runs.csv")
    made = generate(60, 0.4, 0.05, seed=7)
    result, truth = localize(made.network, seed=7), made.truth.positions
    errors = [rmsd(result.estimate, truth), rmsd(result.layout, truth)]
    expected = np.array([*errors, floor_rmsd(made.network, truth)]) * 100 / 0.4
    assert list(row.values())[:5] == ["60", "0.05", "0.4", "auto", "7"]
    assert [float(value) for value in list(row.values())[6:9]] == pytest.approx(expected)
    assert row["failure"] == ""


def test_the_summary_holds_the_means(tmp_path, sweep, inline_pool):
    rows = new_rows(sweep, tmp_path, inline_pool)
    noisy = table(tmp_path / "summary.csv")[1]
    refined, floor = (np.mean([row[c] for row in rows[4:]]) for c in ("rmsd_refined", "rmsd_floor"))
    assert (noisy["noise"], noisy["runs"]) == ("0.1", "4")
    assert float(noisy["floor_ratio"]) == pytest.approx(refined / floor)


def test_an_interrupted_study_resumes_past_a_torn_line(tmp_path, sweep, inline_pool):
    with closing(conduct(sweep, tmp_path, inline_pool)) as course:
        for _ in range(4):
            next(course)
    before = table(tmp_path / "runs.csv")
    with (tmp_path / "runs.csv").open("a") as file:
        file.write("40,0.01,0.45,au")
    assert len(before) == 3
    assert len(new_rows(sweep, tmp_path, inline_pool)) == 5
    after = table(tmp_path / "runs.csv")
    assert [row["run"] for row in after] == list(sweep.runs)
    assert after[:3] == before
    assert new_rows(sweep, tmp_path, inline_pool) == []


def test_a_foreign_file_is_left_alone(tmp_path, sweep, inline_pool):
    (tmp_path / "runs.csv").write_text("day,kilometres")
    with pytest.raises(InputError, match="Choose another folder"):
        new_rows(sweep, tmp_path, inline_pool)
    assert (tmp_path / "runs.csv").read_text() == "day,kilometres"


def test_two_studies_cannot_share_a_folder_at_once(tmp_path, sweep, inline_pool):
    with closing(conduct(sweep, tmp_path, inline_pool)) as first:
        next(first)
        with pytest.raises(InputError, match="another study"):
            new_rows(sweep, tmp_path, inline_pool)


def test_a_run_that_always_kills_its_worker_is_one_row_until_retried(
    tmp_path, inline_pool, monkeypatch
):
    def die(*_):
        raise ChildProcessError

    study = plan_study("one", {"nodes": 20, "radio_range": 0.6})
    with monkeypatch.context() as patch:
        patch.setattr("edmstudio.studies.engine.make_run", die)
        assert "worker died" in new_rows(study, tmp_path, inline_pool)[0]["failure"]
    assert new_rows(study, tmp_path, inline_pool) == []
    new_rows(study, tmp_path, inline_pool, True)
    assert [row["failure"] for row in table(tmp_path / "runs.csv")] == [""]


def test_a_run_that_cannot_be_made_is_a_row_with_its_reason(tmp_path, inline_pool):
    study = plan_study("two", {"nodes": 10, "radio_range": [1e-9, 0.9]})
    bad, good = new_rows(study, tmp_path, inline_pool)
    assert bad["failure"].startswith("No two nodes measure each other")
    assert good["rmsd_refined"] < 0.01


def test_a_batch_writes_coordinates_and_solves_a_mended_file_again(tmp_path, inline_pool):
    readings = "from,to,distance\nA,P,5\nB,P,3\nC,P,4\n"
    for name, text in (("=good", readings), ("bad", readings + "A,P,far\n")):
        (tmp_path / f"{name}.csv").write_text(text)
    (tmp_path / "anchors.csv").write_text("id,x,y\nA,0,0\nB,4,0\nC,0,3\n")
    (tmp_path / "truth.csv").write_text("id,x,y\nA,0,0\nB,4,0\nC,0,3\nP,4,3.5\n")
    description = {"files": "*.csv", "anchors": "{folder}/anchors.csv", "truth": "truth.csv"}
    out = tmp_path / "out"
    good, bad = new_rows(plan_study("batch", description, tmp_path), out, inline_pool)
    assert "line 5" in bad["failure"]
    assert good["rms_error"] == pytest.approx(0.5)
    assert table(out / "runs.csv")[0]["file"] == "'=good.csv"
    point = next(row for row in table(out / good["coordinates"]) if row["id"] == "P")
    assert (float(point["x"]), float(point["y"])) == pytest.approx((4, 3))

    (tmp_path / "bad.csv").write_text(readings)
    (mended,) = new_rows(plan_study("batch", description, tmp_path), out, inline_pool)
    assert (mended["file"], mended["failure"]) == ("bad.csv", None)


def test_a_batch_takes_anchors_with_sigmas_and_blanks(tmp_path, inline_pool):
    (tmp_path / "site.csv").write_text(
        "from,to,distance\nA,P,5\nB,P,3\nC,P,4\nD,P,2\nD,B,5\nD,A,6.403\n"
    )
    anchors = "id,x,y,sigma\nA,0,0,0.01\nB,4,0,0.01\nC,0,3,0.01\nD,,5,0.01\n"
    (tmp_path / "anchors.csv").write_text(anchors)
    (tmp_path / "truth.csv").write_text("id,x,y\nA,0,0\nB,4,0\nC,0,3\nD,4,5\nP,4,3\n")
    description = {"files": "site.csv", "anchors": "anchors.csv", "truth": "truth.csv"}
    (row,) = new_rows(plan_study("batch", description, tmp_path), tmp_path / "out", inline_pool)
    assert row["failure"] is None and row["rms_error"] < 0.01
