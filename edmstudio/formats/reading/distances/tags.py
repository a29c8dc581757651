"""Ids for tags: those that a log does not name, and those that share numbers with anchors."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from edmstudio.formats.reading.distances.names import owners_of
from edmstudio.formats.reading.distances.readings import renamed
from edmstudio.formats.reading.distances.usage import TAG_NAMES, has_role
from edmstudio.formats.reading.journal import Journal, listed, quoted
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.formats.reading.values.headings import parse_heading, vocabulary
from edmstudio.network.model import Network
from edmstudio.runtime.arrays import Array, Indices

OWNER = "\0"
"""Stands for the node whose log this is, until all files have been read."""

_RECORDINGS = vocabulary(
    "spot position pos location loc place stop run trial test walk part session experiment exp take"
)
_DEVICES = vocabulary("tag t node device phone robot")
_DATE = re.compile(r"(?<!\d)20\d\d[-_.]?[01]\d[-_.]?[0-3]\d")
_COMPARED = 200_000
"""Readings. So many settle whether two columns name the same devices."""
_AGREEMENT = 0.2
"""The share by which the two directions of a pair may differ, as in a symmetric matrix."""
_NO_DISTANCE = 0.1
"""A device's reading of itself is below this share of the usual distance."""


def names_a_recording(name: str) -> bool:
    """Whether a file's name is that of a spot or of a run, as "spot2" is, and not of a device."""
    words = parse_heading(name).words
    return bool(words & _RECORDINGS or _DATE.search(name)) and not words & _DEVICES


def with_owners(networks: Sequence[Network], file_count: int, journal: Journal) -> list[Network]:
    """Name the node of each log that names only the other end."""
    named = _with_tags_alike(networks)
    logs = [at for at, network in enumerate(named) if OWNER in network.ids]
    if not logs:
        return named
    known = {name for network in named for name in network.ids} - {OWNER}
    sources = [Source(named[at].sources[0]) for at in logs]
    owners = owners_of(sources, sorted(known))
    if _are_of_one_tag([named[at] for at in logs], owners, known, file_count):
        owners = [_unused("tag", known)] * len(logs)
        files = listed((source.short_name for source in sources), len(sources), 3)
        journal.note(f"{files}: no column names the tag, so it is called {quoted(owners[0])}.")
    else:
        shown = listed(map(quoted, owners), len(owners))
        journal.note(f"Each log's own point is named after its file: {shown}.")
    for at, owner in zip(logs, owners, strict=True):
        named[at] = renamed(named[at], [owner if each == OWNER else each for each in named[at].ids])
    return named


def _are_of_one_tag(
    logs: list[Network], owners: list[str], known: set[str], file_count: int
) -> bool:
    if any(has_role(log, TAG_NAMES) for log in logs):  # an anchor's log of the tags that it hears
        return False
    others = [set(log.ids) - {OWNER} for log in logs]
    each_has_its_anchor = all(len(ids) == 1 for ids in others) and len(known) == len(logs) > 1
    if each_has_its_anchor and not any(
        owner in known - ids for owner, ids in zip(owners, others, strict=True)
    ):
        return True
    return file_count == 1 or (known.isdisjoint(owners) and all(map(names_a_recording, owners)))


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "'"
    return name


def own_id(tag: str, taken: Collection[str] = ()) -> str:
    """For a tag that shares its id with an anchor."""
    return _unused(f"tag{tag}" if tag[0].isdigit() else f"tag-{tag}", taken)


def _with_tags_alike(networks: Sequence[Network]) -> list[Network]:
    """A tag that got an id of its own in one file has it too where its namesake was not heard."""
    logs = [at for at, network in enumerate(networks) if has_role(network, TAG_NAMES)]
    named = list(networks)
    known = {name for at in logs for name in named[at].ids} if logs[1:] else set()
    for at in logs if known else ():
        is_anchor = np.bincount(named[at].pairs[:, 1], minlength=len(named[at].ids)) > 0
        is_tag = np.bincount(named[at].pairs[:, 0], minlength=len(named[at].ids)) > 0
        each = zip(named[at].ids, is_tag & ~is_anchor, strict=True)
        ids = [own_id(name) if only and own_id(name) in known else name for name, only in each]
        named[at] = renamed(named[at], ids)
    return named


def kept_apart(
    table: Table, ids: list[str], pairs: Indices, values: Array, are_headed: bool
) -> tuple[list[str], Indices]:
    """Ids and pairs in which tag 1 is not anchor 1, if the readings show that it is not.

    `are_headed` says that the headings speak of tags and anchors.
    """
    if not (are_headed or (pairs[:, 0] == pairs[:, 1]).any()):
        return ids, pairs
    is_tag, is_anchor = (np.bincount(side, minlength=len(ids)) > 0 for side in pairs.T)
    shared = np.flatnonzero(is_tag & is_anchor)
    if not len(shared) or not (are_headed or all(ids[node].isdigit() for node in shared)):
        return ids, pairs
    usable = np.flatnonzero((values > 0) & (values < np.inf))
    if len(usable) > _COMPARED:  # A fixed stride could pass over the same anchors in every round.
        usable = np.random.default_rng(0).choice(usable, _COMPARED)
    if not len(usable) or not _are_other_devices(pairs[usable], values[usable], shared, are_headed):
        return ids, pairs
    if not are_headed and is_anchor.sum() == 1:  # The anchors send, and one tag receives.
        pairs, is_tag, is_anchor = pairs[:, ::-1], is_anchor, is_tag
    tags, anchors = np.flatnonzero(is_tag), np.flatnonzero(is_anchor | ~is_tag)
    taken = set(ids)
    own = [own_id(ids[node], taken) for node in tags]
    shown = listed(map(quoted, own), len(own))
    table.note(
        f"tags and anchors share ids, such as {quoted(ids[shared[0]])}, but their readings show "
        f"that they are different devices. The tags are called {shown}."
    )
    ends = np.searchsorted(tags, pairs[:, 0]), len(tags) + np.searchsorted(anchors, pairs[:, 1])
    return own + [ids[node] for node in anchors], np.column_stack(ends).astype(np.int32)


def _are_other_devices(pairs: Indices, values: Array, shared: Indices, are_headed: bool) -> bool:
    """One device is at no distance from itself, and as far from another as that is from it."""
    is_own = (pairs[:, 0] == pairs[:, 1]) & (values > _NO_DISTANCE * np.median(values))
    away = len(np.unique(pairs[is_own, 0])) / len(shared)
    size = int(pairs.max()) + 1
    keys, places = np.unique(pairs[:, 0].astype(np.int64) * size + pairs[:, 1], return_inverse=True)
    means = np.exp(np.bincount(places, np.log(values)) / np.bincount(places))
    starts, ends = np.divmod(keys, size)
    back = np.searchsorted(keys, ends * size + starts).clip(max=len(keys) - 1)
    both = (starts < ends) & (keys[back] == ends * size + starts)
    agree = np.isclose(means[both], means[back[both]], rtol=_AGREEMENT, atol=0)
    is_filler = len(np.unique(values[is_own])) == 1 < is_own.sum()  # as 9999 on a diagonal
    mostly_agree = 2 * agree.sum() > len(agree)
    if are_headed:
        mostly_differ = len(agree) > 2 and not mostly_agree
        return mostly_differ or (away > 0.5 and not (is_filler and mostly_agree))
    return away == 1 and is_own.sum() > 1 and not is_filler and not mostly_agree
