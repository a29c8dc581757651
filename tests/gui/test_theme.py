import itertools

import numpy as np
import pytest

from edmstudio.gui.theme import DARK, LIGHT

pytestmark = pytest.mark.parametrize("theme", [LIGHT, DARK], ids=lambda theme: theme.name)


def luminance(colour):
    """Relative luminance, as WCAG 2 defines it."""
    stored = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(stored <= 0.04045, stored / 12.92, ((stored + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def test_all_text_has_a_contrast_of_four_and_a_half(theme):
    inks = (theme.text, theme.muted, theme.accent, theme.good, theme.warning, theme.danger)
    for pair in itertools.product(inks, (theme.window, theme.background)):
        darker, lighter = sorted(map(luminance, pair))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, pair


def test_the_sequential_colours_keep_their_order_without_hue(theme):
    contrasts = [abs(luminance(stop) - luminance(theme.background)) for stop in theme.sequential]
    assert contrasts == sorted(contrasts)
