"""The advice of each question, followed on the file that raised it, gives the right readings."""

import re

import pytest

from edmstudio.formats.reading.journal import Question
from tests.formats.reading.samples import readings, undirected

SIDES = "from,to,distance\nA,B,3\nA,C,4\nB,C,5\n"
LOG = "time,A,B,C\n1,3,4,5\n"


@pytest.mark.parametrize(
    ("text", "anchors", "options", "answer"),
    [
        ("from,to,distance\nA,B,3 m\nA,C,4\nB,C,5\n", None, {}, "m"),
        ("from,to,foo,bar\nA,B,3,7\nA,C,4,8\nB,C,5,9\n", None, {}, "from,to,foo"),
        ("from,to,count\nA,B,3\nA,C,4\nB,C,5\n", None, {}, "1,2,3"),
        ("1.0e+03 *\n0 3 4 0\n3 0 5 0\n4 5 0 0\n0 0 0 0\n", None, {}, None),
        (SIDES, None, {"first_line": 7}, 1),
        (SIDES, None, {"columns": "1,2,length"}, "1,2,3"),
        (SIDES, None, {"layout": "wide"}, "list"),
        (LOG, None, {"column_anchors": "P,Q,R,S"}, "P,Q,R"),
        (LOG, None, {"layout": "matrix"}, "wide"),
        ("3,4,5\n3,4,5\n3,4,5\n3,4,5\n3,4,5\n", None, {"layout": "log"}, "wide"),
        (SIDES, "A,0,0,0,peg\nB,0,3,0,peg\n", {}, "north-east"),
        (SIDES, "A,0,0,0,1,2\nB,3,0,0,1,2\n", {}, "1,2,3"),
        (SIDES, "id,x,y\nA,0,0\nB,3,0\nZ,9,9\n", {}, True),
        (SIDES, "id,x,y\nA,0,0\nB,3 m,0\nC,0,4\n", {}, "m"),
    ],
)
def test_following_the_advice(read, text, anchors, options, answer):
    """`answer` is for the option that the question names; None if the advice gives the value."""
    with pytest.raises(Question) as caught:
        read(text, anchors, **options)
    flags = dict(re.findall(r"--([\w-]+) ?([^\s)]*)", caught.value.remedy))
    name = "layout" if answer in ("wide", "list") else caught.value.option
    value = int(flags[name.replace("_", "-")]) if answer is None else answer
    assert name.replace("_", "-") in flags
    network = read(text, anchors, **options | {name: value})
    assert [row[2] for row in undirected(set(readings(network)))] == [3, 4, 5]
