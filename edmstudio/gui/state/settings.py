"""The settings that name points follow an edit of the network."""

from collections.abc import Mapping
from typing import Any

from edmstudio.gui.state.moving import as_read
from edmstudio.network.model import Network
from edmstudio.network.options import Options


def renamed_settings(
    options: Options, network: Network, renamed: Mapping[str, str]
) -> tuple[dict[str, Any], list[str]]:
    """The changes that suit the options to an edited network, and what to tell the user of them."""
    changes: dict[str, Any] = {}
    remarks = []
    if frame := options.frame:
        names = tuple(renamed.get(name, name) for name in frame)
        if obstacle := _frame_obstacle(names, network):
            remarks.append(f"The frame was dropped, since {obstacle}.")
        if obstacle or names != frame:
            changes["frame"] = None if obstacle else names
    if not isinstance(moving := options.moving, str):
        names = tuple(dict.fromkeys(renamed.get(name, name) for name in moving))
        names = tuple(name for name in names if name in as_read(network).index)
        if names != moving:
            changes["moving"] = names or "auto"
        if not names:
            remarks.append("The points set as moving are gone, so that is automatic again.")
    return changes, remarks


def _frame_obstacle(frame: tuple[str, ...], network: Network) -> str | None:
    if network.has_plan_control:
        return "the anchors now define it"
    for name in frame:
        if name not in network.index:
            return f"its point “{name}” is gone"
    return "two of its points became one" if len(set(frame)) < 3 else None
