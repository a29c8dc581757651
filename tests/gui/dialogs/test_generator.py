import pytest

from edmstudio.gui.dialogs.generator_preview import preview
from edmstudio.network.generators import Recipe, simulate


def test_the_dialog_previews_warns_and_generates(qtbot, window, user):
    def fill_in(dialog):
        user.pick(dialog.choices["links"], "Radio range")
        user.fill(dialog.numbers["nodes"], "80", enter=False)
        user.fill(dialog.numbers["radio_range"], "0.06", enter=False)
        qtbot.waitUntil(lambda: "Disconnected" in user.reads(dialog), timeout=30_000)
        user.pick(dialog.choices["shape"], "3-D box")
        user.fill(dialog.numbers["radio_range"], "0.8", enter=False)
        qtbot.waitUntil(lambda: not dialog.warning.isVisible(), timeout=30_000)
        assert f"{expected.mean_neighbours:.1f} neighbours" in dialog.facts.text()
        user.click(dialog.ok)

    expected = simulate(Recipe(80, 0.8, 0.05, shape="box"))
    user.answers.append(fill_in)
    user.tool("Generate")
    assert window.document.network.distances == pytest.approx(expected.network.distances)
    assert user.run().dim == 3 and "%R" in window.status.figures.text()


def test_a_large_network_is_previewed_by_a_sample_as_dense():
    shown = preview(Recipe(1_000_000, 0.002))
    assert len(shown.simulation.network.ids) == 20_000 and "sample" in shown.facts
    assert shown.simulation.mean_neighbours == pytest.approx(3.1416 * 0.002**2 * 1e6, rel=0.05)
    assert preview(Recipe(20_000, 0.5)).simulation is None
