"""A finding remembers where its lengths stand, so that their unit can be named afterwards."""

from dataclasses import replace
from itertools import accumulate

from edmstudio.checks.findings import Finding
from edmstudio.network.model import Network
from edmstudio.pipeline import phrases

_END = "\ufff9"  # Unicode keeps it for marks that never leave a program.


def length(network: Network, value: float, digits: int = 2) -> str:
    """For a finding's message, which must then pass through `with_lengths_noted`."""
    return phrases.length(network, value, digits) + _END


def with_lengths_noted(finding: Finding) -> Finding:
    return _joined(finding, finding.message.split(_END))


def with_unit_renamed(finding: Finding, old: str | None, new: str | None) -> Finding:
    ends, before, after = finding.length_ends, f" {old}" if old else "", f" {new}" if new else ""
    *heads, tail = (finding.message[a:b] for a, b in zip((0, *ends), (*ends, None), strict=True))
    return _joined(finding, [*(head.removesuffix(before) + after for head in heads), tail])


def _joined(finding: Finding, pieces: list[str]) -> Finding:
    ends = tuple(accumulate(map(len, pieces[:-1])))
    return replace(finding, message="".join(pieces), length_ends=ends)
