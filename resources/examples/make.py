"""Simulate the examples that are kept as files: `python resources/examples/make.py [FOLDER]`."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from edmstudio.formats.atomic import write_bytes
from edmstudio.formats.writing.delimited import write_table
from edmstudio.formats.writing.tables import Table, measurement_table, point_table
from edmstudio.network.generators import Simulation, generate
from edmstudio.network.model import Points


@dataclass(frozen=True)
class Site:
    """A simulation in metres, the names of its anchors, and the decimals of its readings."""

    simulation: Simulation
    anchors: tuple[str, ...]
    decimals: int


def warehouse() -> Site:
    """Radios on a rough 7 × 4 grid. A path through a steel rack reads 0.8 to 2.5 m long."""
    random = np.random.default_rng(1)
    grid = np.stack(np.meshgrid(np.linspace(1, 59, 7), np.linspace(1, 35, 4)), -1).reshape(-1, 2)
    jitter = random.uniform(-2.5, 2.5, grid.shape)
    positions = np.clip(grid + jitter, 0.3, (59.7, 35.7)).round(2)
    ids = tuple(f"UWB-{number:02}" for number in range(1, len(grid) + 1))
    simulation = generate(positions=Points(ids, positions), radio_range=27, noise_abs=0.05, seed=1)
    starts, ends = positions[simulation.network.pairs.T]
    paths = starts + np.linspace(0, 1, 200)[:, None, None] * (ends - starts)
    for centre in ((16, 18), (44, 18)):
        blocked = (np.abs(paths - centre) < (1.5, 0.6)).all(axis=2).any(axis=0)
        simulation.network.distances[blocked] += random.uniform(0.8, 2.5, blocked.sum())
    return Site(simulation, ("UWB-01", "UWB-07", "UWB-22", "UWB-28"), 2)


def tape_survey() -> Site:
    """A tape of 15 m, read to the centimetre. CP3 to Gun 2 has two digits swapped."""
    truth = Points.from_mapping(
        {
            "CP1": (100.0, 200.0),
            "CP2": (113.6, 199.2),
            "CP3": (114.3, 209.1),
            "CP4": (100.9, 210.4),
            "Bow": (115.81, 204.63),
            "Stern": (98.62, 205.38),
            "Mast step": (107.94, 204.87),
            "Windlass": (112.47, 205.71),
            "Gun 1": (104.18, 202.24),
            "Gun 2": (109.73, 201.92),
            "Gun 3": (105.06, 207.83),
            "Gun 4": (110.21, 207.66),
            "Ballast": (102.55, 205.04),
        }
    )
    simulation = generate(positions=truth, radio_range=15, noise_abs=0.01, dropped=0.15, seed=2)
    network = simulation.network
    [reading] = np.flatnonzero((network.pairs == (2, 9)).all(axis=1))
    metres, (tenths, hundredths) = f"{network.distances[reading]:.2f}".split(".")
    network.distances[reading] = float(f"{metres}.{hundredths}{tenths}")
    return Site(simulation, ("CP1", "CP2", "CP3", "CP4"), 2)


def c_field() -> Site:
    """500 m across, with readings good to 5%, and an anchor near each corner."""
    positions = (500 * (generate(400, 1.0, shape="c", seed=3).truth.positions + 0.5)).round(1)
    ids = tuple(f"S{number:03}" for number in range(1, len(positions) + 1))
    simulation = generate(positions=Points(ids, positions), neighbours=18, noise=0.05, seed=3)
    corners = ((30, 30), (470, 30), (30, 470), (470, 470))
    nearest = sorted(np.linalg.norm(positions - corner, axis=1).argmin() for corner in corners)
    return Site(simulation, tuple(ids[node] for node in nearest), 1)


def room() -> Site:
    """9 × 6 × 3 m, with radios mounted high and low in turn, so that heights are well fixed."""
    plan = ((0, 0), (9, 0), (9, 6), (0, 6), (4.4, 0), (9, 3.1), (4.7, 6), (0, 2.8))
    heights = (2.9, 0.3, 2.9, 0.3, 0.4, 2.7, 0.5, 2.8)
    stops = np.random.default_rng(4).uniform((1, 1, 0.4), (8, 5, 2.2), (10, 3)).round(2)
    positions = np.vstack([np.column_stack([plan, heights]), stops])
    ids = (*(f"A{number}" for number in range(1, 9)), *(f"T{number}" for number in range(1, 11)))
    simulation = generate(positions=Points(ids, positions), radio_range=12, noise_abs=0.02, seed=4)
    simulation.network.distances[(simulation.network.pairs >= 8).all(axis=1)] = np.nan  # One tag.
    return Site(simulation, ids[:4], 3)


def walking_tag() -> dict[str, Table]:
    """14 × 9 m. The tag rests 8 s at three desks, and walks between them at 0.75 m/s."""
    random, names = np.random.default_rng(5), tuple(f"A{number}" for number in range(1, 7))
    anchors = Points(names, np.array([(0, 0), (7, 0), (14, 0), (14, 9), (7, 9), (0, 9)], float))
    desks, bends = np.array([(2, 2), (11.5, 3), (4, 7)]), np.array([(6, 6), (13, 9)])
    path = [np.repeat(desks[:1], 40, axis=0)]
    for start, bend, end in zip(desks[:-1], bends, desks[1:], strict=True):
        along = np.linspace(0, 1, 72)[1:-1, None]
        path.append((1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end)
        path.append(np.repeat([end], 40, axis=0))
    places = np.vstack(path).round(3)
    times = np.array([f"{number / 5:.1f}" for number in range(len(places))], dtype=object)
    ranges = np.linalg.norm(places[:, None] - anchors.positions, axis=2).ravel()
    log = {
        "time (s)": times.repeat(len(names)),
        "tag": np.full(len(ranges), "Tag", dtype=object),
        "anchor": np.tile(np.array(names, dtype=object), len(places)),
        "distance": (ranges + random.normal(0, 0.04, len(ranges))).round(2),
    }
    truth = Points((*names, *("Tag@" + times)), np.vstack([anchors.positions, places]))
    return {"measurements": log, "anchors": point_table(anchors), "truth": point_table(truth)}


def radio_logs() -> dict[str, Table | str]:
    """Twelve radios in a hall of 24 × 14 m. Each has a delay, and logs three rounds of the rest."""
    random, names = np.random.default_rng(6), tuple(f"R{number}" for number in range(1, 13))
    walls = [(0, 0), (8.2, 0.1), (15.9, 0.1), (24, 0), (24.1, 7.2), (23.8, 14), (16.3, 13.9)]
    plan = np.array([*walls, (7.7, 14.1), (0.2, 14), (0.1, 6.6), (8.4, 6.1), (15.6, 8.3)])
    heights, delays = random.uniform(2.2, 4.6, 12).round(2), random.normal(0.2, 0.08, 12).round(3)
    truth = Points(names, np.column_stack([plan, heights]))
    files: dict[str, Table | str] = {"truth": point_table(truth) | {"delay": delays}}
    files["heights"] = {"id": np.array(names, dtype=object), "z": heights}
    for own, name in enumerate(names):
        true = np.linalg.norm(truth.positions - truth.positions[own], axis=1)
        lines = [
            f"from: {names[other]}  Range: {read:.2f} m  RX power: {-62 - true[other]:.0f} dBm\n"
            for _ in range(3)
            for other, read in enumerate(random.normal(true + delays + delays[own], 0.03))
            if other != own
        ]
        files[f"logs/{name}.txt"] = "".join(lines)
    return files


def dive() -> dict[str, Table | str]:
    """Tapes to 2 cm and depths to 10 cm, with no unit. CP1 to Bell has two digits swapped."""
    random = np.random.default_rng(7)
    control = {"CP1": (0, 0, -18.2), "CP2": (17.6, 0, -18.9), "CP3": (18.7, 9.4, -19.6)}
    control |= {"CP4": (9.1, 11.8, -18.8), "CP5": (-0.8, 9.7, -18.1)}
    finds = {"Bower": (3.1, 4.2, -17.9), "Gun 1": (7.6, 7.3, -19.1), "Gun 2": (9.8, 2.5, -18.6)}
    finds |= {"Bell": (12.9, 6.1, -18.4), "Rudder": (16.2, 4.4, -19.2), "Pump": (6.4, 3.4, -18.3)}
    places = control | finds
    pairs = [*combinations(control, 2), *((post, find) for find in finds for post in control)]
    tapes = {pair: random.normal(math.dist(*map(places.get, pair)), 0.02) for pair in pairs}
    metres, (tenths, hundredths) = f"{tapes['CP1', 'Bell']:.2f}".split(".")
    tapes["CP1", "Bell"] = float(f"{metres}.{hundredths}{tenths}")
    depths = {name: random.normal(-place[2], 0.1) for name, place in places.items()}
    return {
        "tapes.csv": "from,to,tape\n"
        + "".join(f"{a},{b},{d:.2f}\n" for (a, b), d in tapes.items()),
        "depths.csv": "id,depth\n" + "".join(f"{name},{d:.1f}\n" for name, d in depths.items()),
        "truth": point_table(Points.from_mapping(places)),
    }


def building_site() -> dict[str, Table | str]:
    """Pegs that stand up to a metre from their planned places, and a sheet filled in to 3 mm.

    Its first line of sight was blocked, and B to J is 10 cm too long.
    """
    random = np.random.default_rng(3)
    control = {"CP1": (1000, 2000), "CP2": (1062.418, 2003.127), "CP3": (1058.902, 2044.561)}
    control["CP4"] = (997.345, 2039.87)
    planned = {"A": (1012, 2009), "B": (1031, 2008), "C": (1049, 2011), "D": (1051, 2025)}
    planned |= {"E": (1046, 2036), "F": (1030, 2033), "G": (1013, 2034), "H": (1009, 2021)}
    planned["J"] = (1029, 2021)
    true = {name: (at + random.uniform(-0.7, 0.7, 2)).round(3) for name, at in planned.items()}
    links = """
    A-B A-H A-J A-CP1 A-CP4 B-C B-D B-E B-H B-J C-D C-CP2 C-CP3 D-E D-F D-J D-CP3 E-F E-CP2
    E-CP3 F-G F-H F-J F-CP1 F-CP2 G-H G-J G-CP1 G-CP4 H-J H-CP1 H-CP4
    """
    places, rows = true | control, []
    for start, end in (link.split("-") for link in links.split()):
        read = random.normal(math.dist(places[start], places[end]), 0.003)
        read += 0.1 * ((start, end) == ("B", "J"))
        about = math.dist(*map((planned | control).get, (start, end)))
        rows.append(f"{start},{end},{f'{read:.3f}' if rows else ''},0.003,about {about:.3g} m\n")
    sheet = "Distances to measure\nfrom,to,distance (m),sigma (m),planned\n" + "".join(rows)
    sheet += "\nControl of this survey\nid,x (m),y (m)\n"
    return {
        "filled-sheet.csv": sheet
        + "".join(f"{name},{x},{y}\n" for name, (x, y) in control.items()),
        "control": point_table(Points.from_mapping(control)),
        "points": point_table(Points.from_mapping(planned)),
        "truth": point_table(Points.from_mapping(places)),
    }


def tables_of(site: Site) -> dict[str, Table]:
    network, truth = site.simulation.network, site.simulation.truth
    measurements = measurement_table(network, np.flatnonzero(~np.isnan(network.distances)))
    measurements["distance"] = measurements["distance"].round(site.decimals)
    anchors = Points(site.anchors, truth.positions[[network.index[name] for name in site.anchors]])
    tables = {"measurements": measurements, "anchors": point_table(anchors)}
    return tables | {"truth": point_table(truth)}


def write(files: Mapping[str, Table | str], folder: Path) -> None:
    """Text is written as it is, and a table as CSV in metres."""
    for name, table in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(table, str):
            (folder / name).write_bytes(table.encode())
            continue
        in_metres = {
            f"{heading} (m)" if column.dtype == float else heading: column
            for heading, column in table.items()
        }
        with write_bytes(folder / f"{name}.csv") as stream:
            write_table(in_metres, stream)


if __name__ == "__main__":
    root = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    for make in (warehouse, tape_survey, c_field, room):
        write(tables_of(make()), root / make.__name__.replace("_", "-"))
    for files in (walking_tag, radio_logs, dive, building_site):
        write(files(), root / files.__name__.replace("_", "-"))
