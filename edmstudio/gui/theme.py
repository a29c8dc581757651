"""Every colour of the program, as "#rrggbb".

The hues follow Okabe and Ito's palette, which stays distinct under the common kinds of colour
blindness. Wherever a colour carries meaning, a shape or a line style says the same.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Theme:
    """One look for the widgets, the map and the plots."""

    name: str
    dark: bool

    window: str
    """Behind toolbars and docks."""
    background: str
    """Behind the map, the plots and the tables."""
    border: str
    grid: str
    text: str
    muted: str
    """Secondary text, axes, and whatever is only a backdrop."""
    accent: str
    good: str
    warning: str
    danger: str

    anchor: str
    located: str
    ambiguous: str
    unlocated: str
    edge: str
    selection: str
    truth: str
    suggestion: str
    clique: str
    union: str
    repair: str

    series: tuple[str, ...]
    """For curves and runs that have no order among them."""
    sequential: tuple[str, ...]
    """From little to much."""
    diverging: tuple[str, ...]
    """From too short, through neutral, to too long."""


LIGHT = Theme(
    name="light",
    dark=False,
    window="#f2f4f7",
    background="#ffffff",
    border="#d3d9e0",
    grid="#eef1f5",
    text="#1c2530",
    muted="#626e7c",
    accent="#0072b2",
    good="#007a59",
    warning="#9a6400",
    danger="#ba4600",
    anchor="#1c2530",
    located="#0072b2",
    ambiguous="#e69f00",
    unlocated="#7d8896",
    edge="#b4c0cd",
    selection="#b5179e",
    truth="#c4669b",
    suggestion="#009e73",
    clique="#009e73",
    union="#7a5fd0",
    repair="#d55e00",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#626e7c"),
    sequential=("#9bd13b", "#3fb871", "#21918c", "#33638d", "#46327e", "#440154"),
    diverging=("#08519c", "#5aa2d4", "#c9ced6", "#f09a4a", "#b33f00"),
)

DARK = Theme(
    name="dark",
    dark=True,
    window="#22272e",
    background="#171b21",
    border="#39424d",
    grid="#212730",
    text="#e4e9ef",
    muted="#97a3b1",
    accent="#56b4e9",
    good="#35c49a",
    warning="#f0b43c",
    danger="#ff8347",
    anchor="#f2f5f8",
    located="#56b4e9",
    ambiguous="#f0b43c",
    unlocated="#8793a1",
    edge="#465362",
    selection="#ff7be5",
    truth="#dd93bb",
    suggestion="#35c49a",
    clique="#35c49a",
    union="#a995f0",
    repair="#ff8347",
    series=("#56b4e9", "#ff8347", "#35c49a", "#dd93bb", "#f0e442", "#a995f0", "#97a3b1"),
    sequential=("#52589f", "#2f7aa0", "#21a38c", "#5ec962", "#b5de2b", "#fde725"),
    diverging=("#8fd0ff", "#3f8fc9", "#47505b", "#d4782e", "#ffb877"),
)
