import dataclasses
import io
import json
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio.formats import project as projects
from edmstudio.formats.pinning import on_map
from edmstudio.formats.project import FloorPlan, Project, Run, load_project, save_project
from edmstudio.formats.records import Decoder, Encoder
from edmstudio.formats.schema import SCHEMA
from edmstudio.network.errors import InputError
from edmstudio.network.model import Delays, Heights, Network, Points
from edmstudio.network.options import Options
from tests.formats.results import (
    IDS,
    PLACES,
    calibrated,
    make_controlled_result,
    make_network,
    make_result,
)

VERSION_1 = Path(__file__).with_name("version-1.edmproj")
"""`full_project()`, as the first release saved it. Never write it again."""
SOLVED_1 = [VERSION_1.with_stem(f"version-1-{name}") for name in ("framed", "picked")]
"""Real runs of the first release, with a frame set or a side picked. Never write them again."""
VERSION_2 = VERSION_1.with_stem("version-2")
"""`version_2_project()`, as it was saved when that format was new. Never write it again."""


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


def version_2_project():
    """`full_project()`, and a value other than the default for all that version 2 adds."""
    options = Options(anchor_sigma=0.03, height_sigma=0.0, frame=IDS[2:5], grid_distances=True)
    options = replace(options, calibrate="offset,scale,delays")
    result, earlier = replace(calibrated(make_controlled_result()), options=options), full_project()
    runs = (*earlier.runs, Run("controlled", result))
    return replace(earlier, network=result.network, options=options, runs=runs)


def stored_values(path):
    """Every value in a file by its place, found without the program's decoder."""

    def walk(value, place):
        if isinstance(value, dict) and "$object" in value:
            yield from walk(index["objects"][value["$object"]], place)
        elif isinstance(value, dict) and "$blob" in value:
            [name] = (name for name in archive.namelist() if f"/{value['$blob']}." in name)
            yield place, archive.read(name)
        elif value and isinstance(value, dict | list):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from walk(item, (*place, key))
        else:
            yield place, value

    with zipfile.ZipFile(path) as archive:
        index = json.loads(archive.read("project.json"))
        return dict(walk(index["project"], ()))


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
    save_project(version_2_project(), path)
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
    assert_same(project, version_2_project())
    assert [run.result.network is project.network for run in project.runs] == [False, False, True]


def test_the_schema_has_one_key_for_each_field_of_each_stored_class():
    def classes_in(kind):
        if dataclasses.is_dataclass(kind):
            return {kind}.union(*map(classes_in, get_type_hints(kind).values()))
        return set().union(*map(classes_in, get_args(kind)))

    assert classes_in(Project) == SCHEMA.keys()
    for kind, keys in SCHEMA.items():
        assert sorted(keys.values()) == sorted(field.name for field in dataclasses.fields(kind))


def test_a_renamed_field_keeps_its_key():
    @dataclasses.dataclass
    class Renamed:
        degrees_of_freedom: int = 0

    schema = {Renamed: {"freedom": "degrees_of_freedom"}}
    assert Encoder(schema, ()).encode(Renamed(7)) == {"freedom": 7}
    assert Decoder(schema, [], pytest.fail).decode(Renamed, {"freedom": 7}) == Renamed(7)


def test_version_1_still_opens():
    project = load_project(VERSION_1)
    plan, shown = project.floor_plan, project.shown.result
    assert_same(replace(project, floor_plan=replace(plan, landmarks=None)), full_project())
    np.testing.assert_allclose(on_map(plan, shown).map_points, plan.map_points)
    turned = replace(shown, layout=-shown.layout)
    np.testing.assert_allclose(on_map(plan, turned).map_points, -np.array(plan.map_points))


def test_version_2_still_opens():
    assert_same(load_project(VERSION_2), version_2_project())


def test_the_runs_of_version_1_were_not_calibrated_but_the_next_one_is(tmp_path):
    project = load_project(SOLVED_1[1])
    made = [(run.result.options.offset, run.result.options.calibrate) for run in project.runs]
    assert made == [("auto", None), (0, "none")]
    assert project.options.calibration_terms == "auto"
    assert project.shown.result.network is project.network  # or the window would call it stale
    save_project(with_run(options=Options()), tmp_path / "new.edmproj")
    assert load_project(tmp_path / "new.edmproj").shown.result.options.calibrate is None


@pytest.mark.parametrize("path", [VERSION_1, *SOLVED_1], ids=lambda path: path.stem)
def test_every_value_of_version_1_arrives_in_version_2(path, tmp_path):
    save_project(load_project(path), again := tmp_path / "again.edmproj")
    old, new = stored_values(path), stored_values(again)
    assert len(old) > 100 and {place: new[place] for place in old} == old
    assert json.loads(zipfile.Path(again, "project.json").read_bytes())["version"] == 2


def test_version_1_had_exact_anchors_and_nothing_reduced():
    project = load_project(SOLVED_1[1])
    network, result = project.network, project.shown.result
    assert (network.heights, network.anchors.sigmas, result.grid_factor) == (None, None, None)
    assert np.isnan(result.freedom) and project.options.sides.whole
    assert project.options == Options(seed=2, sides=result.options.sides)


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


def test_a_missing_field_takes_its_default(saved):
    rewrite(saved, lambda _, index: index["project"].update(options={"seed": 7}))
    assert load_project(saved).options == Options(seed=7)


@pytest.mark.parametrize(
    "record",
    [
        lambda index: index,
        lambda index: index["project"]["options"],
        lambda index: index["project"]["network"],
        lambda index: index["project"]["runs"][0]["result"]["findings"][0],
        lambda index: index["objects"][0],
    ],
)
def test_a_key_that_is_not_known_is_refused_by_name(saved, record):
    rewrite(saved, lambda _, index: record(index).update(colour=1))
    with pytest.raises(InputError, match=r"site\.edmproj: holds the key 'colour'.*Update"):
        load_project(saved)


def anchored(position, sigmas=None):
    sigmas = None if sigmas is None else np.array([sigmas])
    return Project(make_network(anchors=Points(IDS[:1], np.array([position]), sigmas)))


def with_heights(ids, values, sigmas=None):
    sigmas = None if sigmas is None else np.array(sigmas)
    return Project(make_network(heights=Heights(ids, np.array(values), sigmas)))


def with_run(**changes):
    return Project(make_network(), runs=(Run("run", replace(make_result(), **changes)),))


def with_terms(**changes):
    return with_run(calibration=calibrated(make_result(), **changes).calibration)


@pytest.mark.parametrize(
    ("project", "what"),
    [
        (anchored([np.nan, np.nan]), "anchors"),
        (anchored([1.0, np.inf]), "anchors"),
        (anchored([1.0, 2.0], [0.1]), "anchors' sigmas"),
        (anchored([1.0, 2.0], [0.1, -0.1]), "anchors' sigmas"),
        (anchored([1.0, 2.0], [0.1, np.nan]), "anchors' sigmas"),
        (with_heights(("stranger",), [1.0]), "heights"),
        (with_heights(("007", "007"), [1.0, 2.0]), "heights"),
        (with_heights(("007",), [1.0, 2.0]), "heights"),
        (with_heights(("007",), [np.nan]), "heights"),
        (with_heights(("007",), [1.0], [-0.1]), "heights' sigmas"),
        (Project(make_network(), Options(height_sigma=-1.0)), "options"),
        (Project(make_network(), Options(frame=("007", "007", "lost"))), "frame's points"),
        (with_run(options=Options(frame=("007", "lost", "stranger"))), "frame's points"),
        (Project(make_network(delays=Delays(("stranger",), np.ones(1)))), "delays"),
        (Project(make_network(delays=Delays(("007",), np.ones(2)))), "delays"),
        (with_terms(delays=np.zeros(6)), "calibration's terms"),
        (with_terms(scale=0.0), "calibration's terms"),
        (with_terms(offset_sd=-1.0), "calibration's terms"),
        (with_run(grid_factor=0.0), "grid factors"),
    ],
)
def test_control_that_makes_no_sense_is_refused(tmp_path, project, what):
    save_project(project, tmp_path / "bad.edmproj")
    with pytest.raises(InputError, match=f"its {what} make no sense"):
        load_project(tmp_path / "bad.edmproj")


def test_a_newer_version_is_refused(saved):
    rewrite(saved, lambda _, index: index.update(version=3, project=None))
    with pytest.raises(InputError, match="newer EDM Studio, in format 3"):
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
    for place in range(0, len(whole), 293):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        with suppress(InputError):
            assert_same(load_project(saved), version_2_project())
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
