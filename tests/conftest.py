"""Settings and fixtures for every test."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if os.name == "nt" and "QT_QPA_FONTDIR" not in os.environ:
    # There the offscreen platform knows only one folder of fonts, and takes its first family.
    import matplotlib

    os.environ["QT_QPA_FONTDIR"] = fonts = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, fonts, ignore_errors=True)
    for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
        shutil.copy(Path(matplotlib.get_data_path(), "fonts", "ttf", name), fonts)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field_data():
    """The folder of public networks, which is read in place and never committed."""
    folder = os.environ.get("EDMSTUDIO_FIELD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("EDMSTUDIO_FIELD_DATA does not name the folder of public networks")
    return Path(folder)
