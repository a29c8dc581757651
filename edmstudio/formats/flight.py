"""A radio's delay as a time of flight, and as the ticks in which its chip counts.

In two-way ranging a reading is too long by c (TX + RX) / 2 for each end, where TX and RX are what
that radio's two antenna-delay settings fall short by. So a one-end delay of c t is removed by
adding t to both settings.
"""

SPEED_OF_LIGHT = 299_702_547
"""In air, in metres a second: the value by which DW1000 and DW3000 firmware makes its ranges."""

_SECONDS = {"ns": 1e-9, "ps": 1e-12, "µs": 1e-6, "ticks": 1 / (128 * 499.2e6)}

METRES_FLOWN = {unit: SPEED_OF_LIGHT * seconds for unit, seconds in _SECONDS.items()}
"""In one of each unit of time. The tick is that of the DW1000 User Manual, register TX_ANTD."""

SCALE_LEFT = "uncorrected_scale"
"""The column by which a table of delays says that the readings also had a scale."""


def is_rescaled(scale: float) -> bool:
    """Whether a scale differs from 1. One that nothing determines stays 1 only up to rounding."""
    return abs(scale - 1) > 5e-7
