"""Settings and fixtures for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if os.name == "nt":  # There, the offscreen platform finds no fonts by itself.
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field_data():
    """The folder of public networks, which is read in place and never committed."""
    folder = os.environ.get("EDMSTUDIO_FIELD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("EDMSTUDIO_FIELD_DATA does not name the folder of public networks")
    return Path(folder)
