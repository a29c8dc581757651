"""From a study's description, a TOML file or the same as a dictionary, to its cases."""

import difflib
import glob
import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from itertools import product
from pathlib import Path
from typing import Any

from edmstudio.formats.reading.options import ReadOptions
from edmstudio.network.errors import InputError
from edmstudio.network.generators import SHAPES, Recipe, check_recipe
from edmstudio.network.options import Options, frame_ids
from edmstudio.pipeline.validation import validate_options
from edmstudio.runtime.resources import resource_path
from edmstudio.studies.cases import Case, Files, Study

BUILT_IN = ("table1", "table2", "table3", "noise")
MOST_RUNS = 100_000

Description = Mapping[str, Any]

_RECIPE = [each.name for each in fields(Recipe) if each.name not in ("seed", "positions")]
_NOT_SWEPT = ("method", "rough", "sides", "between")
_OPTIONS = [each.name for each in fields(Options) if each.name not in _NOT_SWEPT]
_SWITCHES = [each.name for each in fields(Options) if each.type in (bool, bool | None)]
_TABLES = {
    "options": _OPTIONS,
    "read": [each.name for each in fields(ReadOptions)],
    "published": ["initial", "refined", "steps", "seconds"],
}
_COMMON = ["method", "seeds", "options", "published"]
_SIMULATED = [*_COMMON, *_RECIPE, "compare"]
_MEASURED = [*_COMMON, "files", "anchors", "truth", "read"]
_OTHER_NAMES = {"seed": "seeds", "methods": "method", "range": "radio_range", "file": "files"}


def load_study(name_or_path: str, seeds: int | None = None, as_published: bool = False) -> Study:
    """A built-in study, or one from a TOML file. `seeds` overrides the number that it asks for."""
    path = Path(name_or_path)
    if name_or_path in BUILT_IN:
        path = resource_path("studies", f"{name_or_path}.toml")
    description = dict(_read(path))
    if as_published and isinstance(options := description.get("options", {}), dict):
        description["options"] = options | {"as_published": True}
    try:
        return plan_study(path.stem, description, path.parent, seeds)
    except InputError as error:
        raise InputError(error.cause, error.remedy, path) from error


def _read(path: Path) -> Description:
    try:
        content = path.read_bytes()
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        remedy = f"Name a TOML file, or one of {', '.join(BUILT_IN)}."
        raise InputError(f"cannot be read: {error.strerror}", remedy, path) from error
    except UnicodeDecodeError as error:
        raise InputError("is not UTF-8 text", "Save it as UTF-8.", path) from error
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.search(r"line (\d+)", place)
        remedy = 'Each line is like: noise = [0.1, 0.2] or method = "auto".'
        raise InputError(f"not TOML: {cause}", remedy, path, line and int(line[1])) from error


def plan_study(
    name: str, description: Description, folder: Path = Path(), seeds: int | None = None
) -> Study:
    """Each `case` overrides the keys above it, and every list is swept. Paths start at `folder`."""
    shared = {key: value for key, value in description.items() if key not in ("title", "case")}
    blocks = description.get("case", [{}])
    if not (blocks and isinstance(blocks, list) and all(isinstance(b, dict) for b in blocks)):
        raise InputError("'case' must be a list of tables", "Start each with a line [[case]].")
    cases, runs = [], 0
    for block in blocks:
        merged = _merged(shared, block)
        for case in _cases(merged if seeds is None else {**merged, "seeds": seeds}, folder):
            cases.append(case)
            if (runs := runs + len(case.seeds)) > MOST_RUNS:
                raise InputError(f"the study has over {MOST_RUNS:,} runs", "Split it.")
    return Study(name, str(description.get("title", name)), tuple(cases)).evened()


def _merged(shared: Description, block: Description) -> dict[str, Any]:
    merged = {**shared, **block}
    _demand_known(merged, _MEASURED if "files" in merged else _SIMULATED, "")
    for table, known in _TABLES.items():
        parts = [part.get(table, {}) for part in (shared, block)]
        if not all(isinstance(part, dict) for part in parts):
            raise InputError(f"{table!r} must be a table", f"Start it with a line [{table}].")
        merged[table] = {**parts[0], **parts[1]}
        _demand_known(merged[table], known, f" in [{table}]")
    return merged


def _demand_known(keys: Iterable[str], known: list[str], place: str) -> None:
    for key in keys:
        if key in known:
            continue
        close = difflib.get_close_matches(_OTHER_NAMES.get(key, key), known, 1, 0.8)
        if not place and key in _OPTIONS and key not in _OTHER_NAMES:
            remedy = "Put it under [options]."
        elif place and key in _SIMULATED + _MEASURED:
            remedy = "Move it above the first line in square brackets."
        else:
            remedy = f"Did you mean {close[0]!r}?" if close else f"Use {', '.join(known)}."
        raise InputError(f"there is no setting {key!r}{place}", remedy)


def _cases(block: Description, folder: Path) -> Iterator[Case]:
    seeds, compare = _seeds(block.get("seeds", 1)), block.get("compare", "determined")
    if compare not in ("determined", "all"):
        raise InputError(f"compare cannot be {compare!r}", 'Use "determined" or "all".')
    if not all(_is_number(value) for value in block["published"].values()):
        raise InputError("a published figure is not a number")
    sources: Iterable[tuple[dict[str, Any], Files | None]]
    if "files" in block:
        sources = (({}, files) for files in _files(block, folder))
    else:
        swept = _sweep({key: block[key] for key in _RECIPE if key in block})
        sources = ((_checked(recipe), None) for recipe in swept)
    for recipe, files in sources:
        for options in _sweep({"method": block.get("method", "auto"), **block["options"]}):
            for name in _SWITCHES:
                if not isinstance(options.get(name, True), bool):
                    raise InputError(f"{name} must be true or false, without quotes")
            if "frame" in options:
                options["frame"] = frame_ids(str(options["frame"]))
            validate_options(Options(**options))
            method = options.pop("method")
            yield Case(method, recipe, files, options, seeds, compare, block["published"])


def _listed(name: str, value: Any) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values or not all(isinstance(each, str | int | float) for each in values):
        raise InputError(f"{name} must be a number, a word in quotes, or a list of those")
    return list(dict.fromkeys(values))


def _sweep(settings: Description) -> Iterator[dict[str, Any]]:
    for values in product(*(_listed(name, value) for name, value in settings.items())):
        yield dict(zip(settings, values, strict=True))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _seeds(value: Any) -> tuple[int, ...]:
    if type(value) is int and 0 < value <= MOST_RUNS:
        return tuple(range(value))
    if isinstance(value, list) and value and all(type(s) is int and s >= 0 for s in value):
        return tuple(dict.fromkeys(value))
    raise InputError(f"seeds cannot be {value!r}", "Give their number, or a list like [4, 7].")


def _checked(recipe: dict[str, Any]) -> dict[str, Any]:
    """With the defaults written out, so that stating one does not make a new run."""
    if "nodes" not in recipe:
        raise InputError("there is nothing to solve", "Give 'nodes' to simulate, or 'files'.")
    shape = str(recipe.get("shape", "square")).lower()
    if shape not in SHAPES:
        raise InputError(f"there is no shape {shape!r}", f"Use one of {', '.join(SHAPES)}.")
    if recipe.get("dim", 2) not in (2, 3):
        raise InputError(f"dim cannot be {recipe['dim']!r}", "Use 2 or 3.")
    recipe = {**recipe, "noise": recipe.get("noise", 0.0), "shape": shape}
    check_recipe(Recipe(**recipe))
    return {"nodes": recipe["nodes"], "noise": float(recipe.pop("noise")), **recipe}


def _files(block: Description, folder: Path) -> Iterator[Files]:
    read = dict(block["read"])
    if "names" in read:
        read["names"] = folder / str(read["names"])
    try:
        ReadOptions(**read)
    except TypeError as error:
        raise InputError("a value in [read] is of the wrong kind", "See docs/input.md.") from error

    def companion(key: str, name: str) -> Path | None:
        if key not in block:
            return None
        if not isinstance(block[key], str):
            raise InputError(f"with 'files', {key} must be a file's name in quotes")
        text = block[key].replace("{folder}", str(Path(name).parent))
        return folder / text.replace("{stem}", Path(name).stem)

    for pattern in map(str, _listed("files", block["files"])):
        names = [pattern]
        if not (folder / pattern).is_file():
            # Unlike Path.glob, this takes an absolute pattern too.
            names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        found = [
            Files(
                Path(name).as_posix(),
                folder / name,
                companion("anchors", name),
                companion("truth", name),
                read,
            )
            for name in names
            if (folder / name).is_file()
        ]
        if not found:
            raise InputError(f"no file matches {pattern!r}", "Paths start at the study's file.")
        companions = {path for files in found for path in (files.anchors, files.truth)}
        yield from (files for files in found if files.measurements not in companions)
