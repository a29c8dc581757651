import re
from pathlib import Path

import pytest

from edmstudio import InputError
from edmstudio.studies.engine import conduct
from edmstudio.studies.ledger import resumed
from edmstudio.studies.plan import load_study, plan_study

SMALL = "nodes = 20\nradio_range = 0.5\n"


def load(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_text(text, encoding=encoding)
    return load_study(str(folder / "study.toml"))


@pytest.mark.parametrize(
    ("name", "rows", "runs", "last"),
    [
        ("table1", 10, 90, (1000, 0.1, 0.35, "rfr", 1.2, 0.5)),
        ("table2", 26, 130, (9000, 0.2, 0.125, "rfr", 97.9, 1.9)),
        ("table3", 24, 22, (15000, 0.2, 0.05, "pareto-max", 131.0, 5.1)),
    ],
)
def test_the_papers_tables_are_whole_and_a_repeated_row_runs_once(name, rows, runs, last):
    study = load_study(name)
    assert (len(study.cases), len(study.runs)) == (rows, runs)
    case = study.cases[-1]
    settings = [case.settings[key] for key in ("nodes", "noise", "radio_range", "method")]
    assert (*settings, case.published["initial"], case.published["refined"]) == last


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_lists_are_swept_and_cases_override(tmp_path, encoding):
    text = SMALL + "noise = [0, 0.1]\nseeds = [3, 5]\n[options]\nrefine = [true, false]\n"
    study = load(tmp_path, text + "[[case]]\n[[case]]\nnoise = 0.3\nmethod = 'rfr'\n", encoding)
    assert [(c.recipe["noise"], c.method, c.options["refine"]) for c in study.cases] == [
        *[(noise, "auto", refine) for noise in (0, 0.1) for refine in (True, False)],
        *[(0.3, "rfr", refine) for refine in (True, False)],
    ]
    assert {run.seed for run in study.runs.values()} == {3, 5}


def test_calibration_can_be_swept(tmp_path):
    study = load(tmp_path, SMALL + "[options]\ncalibrate = ['none', 'auto', 'offset,delays']")
    terms = [run.options.calibration_terms for run in study.runs.values()]
    assert terms == [(), "auto", ("offset", "delays")]


def test_a_stated_default_is_the_same_run():
    plain = {"nodes": 20, "radio_range": 0.5}
    stated = plain | {"noise": 0, "shape": "Square", "method": "auto"}
    assert plan_study("a", plain).runs.keys() == plan_study("b", stated).runs.keys()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "nothing to solve"),
        ("nodes = 20", "which pairs are measured"),
        (SMALL + "method = rfr", "line 3: not TOML"),
        (SMALL + "noize = 0.1", "Did you mean 'noise'"),
        (SMALL + "seed = 4", "Did you mean 'seeds'"),
        (SMALL + "refine = false", "under [options]"),
        (SMALL + "[options]\nrefine = 'no'", "true or false"),
        (SMALL + "[options]\ncalibrate = true", "auto, none, or some of"),
        (SMALL + "[options]\nseeds = 3", "Move it above"),
        (SMALL + "method = 'best'", "method cannot be 'best'"),
        (SMALL + "shape = 'blob'", "no shape 'blob'"),
        (SMALL + "noise = -1", "noise must be"),
        (SMALL + "noise = []", "noise must be"),
        (SMALL + "seeds = 0", "seeds cannot be 0"),
        (SMALL + "case = 3", "list of tables"),
        (SMALL + "noise = [0, 1]\nseeds = 99999", "over 100,000 runs"),
        ("files = 'none/*.csv'", "no file matches"),
    ],
)
def test_a_bad_description_names_the_file_and_the_cause(tmp_path, text, words):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, text)
    assert "study.toml" in str(refusal.value)
    assert words in str(refusal.value)


def test_the_manuals_examples_are_valid(tmp_path):
    page = Path(__file__).parents[2].joinpath("docs", "studies.md").read_text(encoding="utf-8")
    (tmp_path / "sites").mkdir()
    (tmp_path / "sites" / "north.csv").touch()
    studies = [load(tmp_path, text) for text in re.findall(r"```toml\n(.*?)```", page, re.S)]
    assert [len(study.runs) for study in studies] == [120, 3, 1]


def test_a_frame_is_one_text_of_three_ids():
    study = plan_study("framed", {"nodes": 9, "radio_range": 1, "options": {"frame": "3,1,2"}})
    assert [run.options.frame for run in study.runs.values()] == [("3", "1", "2")]
    with pytest.raises(InputError, match="Write O,X,Y"):
        plan_study("swept", {"nodes": 9, "radio_range": 1, "options": {"frame": ["3", "1", "2"]}})


def test_methods_that_are_compared_all_get_repair(tmp_path, inline_pool):
    sweep = {"nodes": 20, "radio_range": 0.6, "method": ["pareto-max", "random"]}
    study = plan_study("both", sweep)
    assert [case.options for case in study.cases] == [{"repair": True}] * 2
    assert not plan_study("one", sweep | {"method": "random"}).cases[0].repairs
    swept = plan_study("each", sweep | {"options": {"repair": [True, False]}})
    assert [case.repairs for case in swept.cases] == [True, False] * 2

    assert resumed(study, tmp_path) is study
    list(conduct(study.uneven, tmp_path, inline_pool))
    assert resumed(study, tmp_path) is study.uneven
    assert "but not after random" in (tmp_path / "summary.md").read_text()
