"""What only the window writes and reads. Shared wording is in `pipeline.phrases`."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from edmstudio.formats.writing.facts import estimated_scale, with_unit
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network
from edmstudio.pipeline.phrases import counted, quantity
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array

_SAMPLE = 2000


def error_to_truth(rmsd: float, unit: str | None, radio_range: float | None) -> str:
    """In a simulated network, as the paper gives it: in percent of the radio range."""
    return quantity(100 * rmsd / radio_range, "%R") if radio_range else quantity(rmsd, unit)


def rms_residual(result: Result) -> float:
    """The result's own, or zero where it is nothing but rounding."""
    rounding = 1e-12 * float(np.max(result.network.distances[:_SAMPLE], initial=0.0))
    return 0.0 if result.rms_residual < rounding else result.rms_residual


def rms_words(result: Result) -> str:
    """As the report and the command line give it."""
    return f"RMS residual {with_unit(result.rms_residual, result)}"


def applied_terms(result: Result) -> list[str]:
    """The terms of the calibration that a run estimated, with their standard deviations."""
    terms, unit = result.calibration, result.network.unit
    if terms is None:
        return []
    said = []
    if math.isfinite(terms.offset_sd):
        said.append(f"offset {terms.offset:.3g} ± {terms.offset_sd:.2g} {unit or ''}".strip())
    if math.isfinite(terms.scale_sd):
        said.append(f"scale {estimated_scale(result)}")
    if count := int(np.isfinite(terms.delay_sds).sum()):
        said.append(f"{counted(count, 'delay')}, listed in Points")
    return said


def file_names(paths: Sequence[Path]) -> str:
    return paths[0].name + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")


def decimals(network: Network, result: Result | None) -> int:
    """Enough decimals for four digits of a typical distance, and two of the noise."""
    if not len(network.distances):
        return 3
    size = math.floor(math.log10(np.median(network.distances[:_SAMPLE])))
    noise = result.rms_residual if result else math.nan
    wanted = 1 - math.floor(math.log10(noise)) if 10.0 ** (size - 8) < noise < math.inf else 0
    return max(3 - size, wanted, 0)


def decimals_as_given(values: Array, usual: int) -> int:
    """The decimals that show values just as they were typed, unless they have many digits."""
    sample = np.concatenate([values[:_SAMPLE], values[-_SAMPLE:]])
    for places in range(usual + 5):
        if np.allclose(np.round(sample, places), sample, rtol=1e-13, atol=0, equal_nan=True):
            return places
    return usual


def parse_number(text: str, name: str) -> float:
    """A finite number, written with a decimal point or a decimal comma."""
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        cause = f"the {name} {text!r} is not a number" if text.strip() else f"the {name} is missing"
        raise InputError(cause, "Type a number such as 12.5.")
    return value


def are_numbers(cells: Sequence[str]) -> bool:
    """Whether there is a number in these cells, and nothing else but empty ones."""
    try:
        numbers = [parse_number(cell, "value") for cell in cells if cell.strip()]
    except InputError:
        return False
    return bool(numbers)


def parse_optional(text: str, name: str) -> float | None:
    return parse_number(text, name) if text.strip() else None
