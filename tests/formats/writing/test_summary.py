import json

from edmstudio.formats.writing.summary import summarize
from tests.formats.results import IDS, make_result


def test_the_summary_is_strict_json_that_names_points_by_id():
    summary = json.loads(json.dumps(summarize(make_result()), allow_nan=False))
    assert (summary["nodes"], summary["measurements"], summary["converged"]) == (7, 10, True)
    assert summary["variance_factor"] is None
    [rejected], [warning] = summary["rejected"], summary["warnings"]
    assert (rejected["from"], rejected["to"], rejected["line"]) == (IDS[2], IDS[4], 7)
    assert (warning["code"], warning["nodes"]) == ("flip", ["007"])
    assert summary["statuses"] == {"anchor": 3, "located": 2, "ambiguous": 1, "unlocated": 1}
    assert summary["pareto"]["newton_steps"] == 4
