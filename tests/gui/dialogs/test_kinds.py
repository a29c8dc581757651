import pytest

from edmstudio.formats.reading.text.sources import Source
from edmstudio.gui.dialogs.importing.kinds import heights_and_delays


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("id,z\n1,2\n2,3\n3,4", "heights"),
        ("Name;Tiefe\nA;1,5\nB;2", "heights"),
        ("id,z,sigma\nA,1,0.1\nB,2,0.1", "heights"),
        ("id,depth,note\nA,1,keel\nB,2,bow", "heights"),
        ("id,delay\nA,0.1\nB,0.2", "delays"),
        ("id,x,y,z\nA,1,2,3\nB,2,3,4", None),
        ("from,to,distance,depth\nA,B,2,3\nB,C,3,4", None),
        (",X,H,Z\nX,0,3,4\nH,3,0,5\nZ,4,5,0", None),
        ("id,G,H\nT1,1,2\nT2,2,3", None),
    ],
)
def test_only_heights_and_delays_are_taken_for_them(text, kind):
    source = Source.from_text(text)
    assert heights_and_delays([source]).get(source) == kind
