import numpy as np

from edmstudio.gui.running.recording import Recording, in_pieces
from edmstudio.runtime.events import Groups, OracleStep, Positions, Stage


def test_a_long_run_is_thinned_evenly_and_keeps_its_rare_events():
    recording, layout = Recording(), np.zeros((100_000, 2))
    for count in range(20_000):
        if count % 5000 == 0:
            recording.add(Stage(str(count)))
        recording.add(OracleStep(count, 1, 0, 1))
        recording.add(Positions("projection", layout))
        assert recording.size <= 24 * 2**20
    events = recording.events()
    assert [e.name for e in events if isinstance(e, Stage)] == ["0", "5000", "10000", "15000"]
    steps = [event.iteration for event in events if isinstance(event, OracleStep)]
    assert 200 <= len(steps) <= 400 and len(set(np.diff(steps))) == 1 and steps[-1] > 19_800


def test_pieces_hold_the_same_groups():
    def groups(event):
        return [part.tolist() for part in np.split(event.members, event.starts[1:-1])]

    batch = Groups("clique", np.cumsum([0, 3, 4, 3, 5, 3]), np.arange(18))
    pieces = list(in_pieces(batch, 3))
    assert len(pieces) == 3
    assert [group for piece in pieces for group in groups(piece)] == groups(batch)
