import pytest

from edmstudio.gui.canvases.map_view import MapView
from tests.gui.canvases.support import result_of, shown


@pytest.fixture
def view(qtbot):
    return shown(qtbot, MapView())


@pytest.fixture
def site(view):
    """The map of a small solved site."""
    view.set_result(result_of())
    return view
