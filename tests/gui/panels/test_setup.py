from dataclasses import fields

from edmstudio.formats.project import Project
from edmstudio.gui.panels.option_fields import OPTION_FIELDS
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.search.methods import METHODS
from tests.gui.sites import simulated


def test_every_option_has_an_editor():
    # Rough positions come from a file, the frame from a form, and the ruler from the selection.
    by_commands = {field.name for field in fields(Options)} - OPTION_FIELDS.keys()
    assert by_commands == {"rough", "frame", "sides", "between"}


def test_each_method_shows_its_own_options_and_caution(window, user):
    window.document.open(simulated(10, 1.0), "field")
    setup = window.docks.setup
    special = {name for method in METHODS.values() for name in method.options}
    for method in METHODS.values():
        user.pick(setup.fields["method"], method.label)
        assert window.toolbar.method.currentText() == method.label
        assert {name for name in special if setup.fields[name].isVisible()} == set(method.options)
        assert setup.caution.isVisible() == bool(method.caution)


def test_typed_options_are_taken_and_nonsense_is_not(window, user):
    window.document.open(simulated(10, 1.0), "field")
    editors = window.docks.setup.fields
    for name, text in {"noise_abs": "0,02", "noise_rel": "5", "offset": "auto"}.items():
        user.fill(editors[name], text, enter=False)
    assert window.document.options == Options(noise_abs=0.02, noise_rel=0.05, offset="auto")
    user.fill(editors["noise_abs"], "-3", enter=False)
    assert editors["noise_abs"].property("invalid") and window.document.options.noise_abs is None


def test_a_dragged_bound_is_the_next_runs(window, user):
    window.document.open(simulated(15, 0.7), "field")
    user.pick(window.toolbar.method, "Pareto max")
    bound = 1.5 * user.run().pareto.misfit_bound
    window.docks.solver_plots.misfit_bound_dragged.emit(bound)
    assert abs(float(window.docks.setup.fields["misfit_bound"].text()) / bound - 1) < 1e-3
    assert abs(user.run().pareto.misfit_bound / bound - 1) < 1e-3


def test_repeated_readings_are_not_counted_as_neighbours(window):
    network = Network.from_arrays(list("ABAAB"), list("BABCC"), [3, 3, 3, 4, 5])
    window.document.open(Project(network), "pegs")
    facts = window.docks.setup.facts.text().splitlines()
    assert facts[1:] == ["5 measurements", "3 pairs measured", "2.0 neighbours a point"]
