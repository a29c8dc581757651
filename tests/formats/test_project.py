import dataclasses
import io
import json
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio.formats import project as projects
from edmstudio.formats.project import FloorPlan, Project, Run, load_project, save_project
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points
from edmstudio.network.options import Options
from tests.formats.results import IDS, PLACES, make_result

VERSION_1 = Path(__file__).with_name("version-1.edmproj")
"""`full_project()`, as the first release saved it. Never write it again."""


def full_project():
    older, current = make_result(3, unit="ft"), make_result()
    return Project(
        current.network,
        Options("rfr", offset=0.25, noise_abs=0.02, clique_union=False),
        Points(IDS, PLACES[:, :2]),
        radio_range=9.5,
        runs=(Run("older", older), Run("東京", current)),
        floor_plan=FloorPlan(b"\x89PNG", ((0, 0), (10, 5)), ((1.5, 2.0), (3.0, 4.0)), 0.4),
        settings={"layers": ["edges", {"zoom": 2.5, "far": float("inf"), "none": None}]},
    )


def assert_same(loaded, saved):
    if dataclasses.is_dataclass(saved):
        assert type(loaded) is type(saved)
        for field in dataclasses.fields(saved):
            assert_same(getattr(loaded, field.name), getattr(saved, field.name))
    elif isinstance(saved, tuple):
        assert isinstance(loaded, tuple)
        for pair in zip(loaded, saved, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(loaded, saved)
        assert getattr(loaded, "dtype", None) == getattr(saved, "dtype", None)


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "site.edmproj"
    save_project(full_project(), path)
    return path


def rewrite(path, change):
    """Let `change` alter the archive's members and its parsed index."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(members["project.json"], parse_constant=pytest.fail)
    change(members, index)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"project.json": json.dumps(index)}).items():
            archive.writestr(name, content)


def test_everything_survives_and_shared_networks_stay_shared(saved):
    project = load_project(saved)
    assert_same(project, full_project())
    assert [run.result.network is project.network for run in project.runs] == [False, True]


def test_version_1_still_opens():
    assert_same(load_project(VERSION_1), full_project())


def test_a_network_with_no_readings_survives(tmp_path):
    project = Project(Network((), np.zeros((0, 2), np.int32), np.zeros(0)))
    save_project(project, tmp_path / "empty.edmproj")
    assert_same(load_project(tmp_path / "empty.edmproj"), project)


@given(
    ids=st.lists(st.text(), min_size=2, max_size=2, unique=True),
    distance=st.floats(0, exclude_min=True, allow_infinity=False),
)
def test_any_ids_and_distance_survive(tmp_path_factory, ids, distance):
    path = tmp_path_factory.getbasetemp() / "any.edmproj"
    project = Project(Network.from_arrays(ids[:1], ids[1:], [distance]))
    save_project(project, path)
    assert_same(load_project(path), project)


def test_a_missing_field_takes_its_default_and_a_strange_one_is_passed_over(saved):
    rewrite(saved, lambda _, index: index["project"].update(options={"seed": 7, "colour": 1}))
    assert load_project(saved).options == Options(seed=7)


def test_a_newer_version_is_refused(saved):
    rewrite(saved, lambda _, index: index.update(version=2, project=None))
    with pytest.raises(InputError, match="newer EDM Studio, in format 2"):
        load_project(saved)


@pytest.mark.parametrize(
    "pairs",
    [np.full((10, 2), (0, 7)), np.full((10, 2), (0.0, 1)), np.eye(2, dtype=int), np.array([{}])],
    ids=["beyond the ids", "not whole", "too few", "pickled"],
)
def test_pairs_that_make_no_sense_are_refused(saved, pairs):
    def change(members, index):
        network = index["objects"][index["project"]["network"]["$object"]]
        np.save(stream := io.BytesIO(), pairs)
        members[f"data/{network['pairs']['$blob']}.npy"] = stream.getvalue()

    rewrite(saved, change)
    with pytest.raises(InputError, match="is damaged"):
        load_project(saved)


def test_a_changed_byte_or_a_cut_is_never_read_as_another_project(saved):
    whole = saved.read_bytes()
    for place in range(0, len(whole), 197):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        with suppress(InputError):
            assert_same(load_project(saved), full_project())
        saved.write_bytes(whole[:place])
        with pytest.raises(InputError, match="is damaged"):
            load_project(saved)


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_INDEX_BYTES"])
def test_past_a_limit_a_project_is_neither_read_nor_saved(saved, monkeypatch, limit):
    before = saved.read_bytes()
    monkeypatch.setattr(projects, limit, 1000)
    with pytest.raises(InputError, match="would unpack to"):
        load_project(saved)
    with pytest.raises(InputError, match="Delete some runs"):
        save_project(full_project(), saved)
    assert saved.read_bytes() == before


def test_a_missing_file_is_not_called_damaged(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        load_project(tmp_path / "none.edmproj")
