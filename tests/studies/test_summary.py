import pytest

from edmstudio.studies.charts import charts
from edmstudio.studies.plan import load_study, plan_study
from edmstudio.studies.summary import growth, summarize, summary_table


def made_up_rows(study):
    """Errors of 30, 10 and 8 times the noise."""
    factors = {"rmsd_initial": 30, "rmsd_refined": 10, "rmsd_floor": 8}
    return {
        key: {"failure": None, "seconds": 1.0}
        | {column: factor * run.case.recipe["noise"] for column, factor in factors.items()}
        for key, run in study.runs.items()
    }


def test_the_table_sets_the_paper_and_the_floor_beside_ours():
    study = load_study("table1")
    text = summary_table(study, summarize(study, made_up_rows(study)))
    header, _, exact, noisy = ([c.strip() for c in x.split("|")] for x in text.splitlines()[:4])
    columns = ["Initial", "Paper initial", "Refined", "Paper refined", "Floor", "× floor"]
    assert [noisy[header.index(c)] for c in columns] == [
        "3.00",
        "2.3",
        "1.00",
        "0.6",
        "0.800",
        "1.25",
    ]
    assert exact[header.index("× floor")] == ""


def test_linear_growth_has_the_power_one_on_logarithmic_axes():
    study = load_study("noise")
    lines = summarize(study, made_up_rows(study))
    assert growth(study, lines) == pytest.approx(1)
    assert charts(study, lines)[0].x_logarithmic


def test_a_chart_has_a_colour_for_each_method():
    description = {"nodes": 9, "radio_range": 1, "noise": [0.1, 0.2], "method": ["rfr", "stitch"]}
    study = plan_study("two", description)
    chart = charts(study, summarize(study, made_up_rows(study)))[0]
    curves = {curve.label: curve for curve in chart.curves}
    assert chart.x_label == "Noise"
    assert (curves["stitch, refined"].x, curves["stitch, refined"].y) == ([0.1, 0.2], [1, 2])
    assert curves["rfr, refined"].colour != curves["stitch, refined"].colour
