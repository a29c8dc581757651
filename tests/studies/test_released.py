import shutil
from pathlib import Path

import pytest

from edmstudio.studies.engine import conduct
from edmstudio.studies.plan import load_study

RELEASED = Path(__file__).with_name("released")
"""A study and its folder, less the plots, as the first release wrote it. Never write it again."""


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "study")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_finished_study_opens_whole_and_nothing_is_run_again(folder):
    study = load_study(str(folder / "study.toml"))
    [news] = conduct(study, folder / "out", lambda: pytest.fail("A run was made again."))
    assert [row["run"] for row in news.rows] == list(study.runs)
    assert len(news.rows) == 5 and news.rows[0]["rmsd_refined"] == 1.0044271817915953
    assert (folder / "out" / news.rows[4]["coordinates"]).is_file()
    assert contents(folder) == contents(RELEASED)


def test_more_seeds_add_only_the_new_runs(folder, inline_pool):
    before = (folder / "out" / "runs.csv").read_text().splitlines()
    _, *later = conduct(load_study(str(folder / "study.toml"), 3), folder / "out", inline_pool)
    made = [(row["file"], row["seed"], row["failure"]) for news in later for row in news.rows]
    assert made == [(None, 2, None), (None, 2, None), ("site.csv", 1, None), ("site.csv", 2, None)]
    after = (folder / "out" / "runs.csv").read_text().splitlines()
    assert len(after) == 10 and set(before) < set(after)
