"""What the headings of a radio's log say: which device a column names, or what it measures."""

from collections.abc import Sequence
from typing import Literal

from edmstudio.formats.reading.values.headings import (
    ANCHOR,
    FROM,
    ID,
    OTHER_QUANTITY,
    SIGMA,
    TAG,
    TO,
    VARIANCE,
    Heading,
    vocabulary,
)

Device = Literal["tag", "anchor"]

NAME = vocabulary("id ids name addr address mac bssid uid eui serial")
SENSED = vocabulary(
    "acc accel acceleration accelerometer ax ay az accx accy accz gyr gyro gyroscope gx gy gz "
    "gyrox gyroy gyroz mag magx magy magz mx my mz imu quat quaternion qw qx qy qz orientation "
    "roll pitch yaw heading aoa pdoa tdoa elevation vel velocity speed vx vy vz temp temperature "
    "pressure baro humidity volt voltage battery bat vbat current adc lux signal strength dbm db "
    "rx fp fpp fpl rsl rxp rxpacc cir noise amplitude ampl lqi qf confidence los nlos channel ch "
    "freq frequency mhz bandwidth version attempts attempted successes successful measurements"
)
"""What a device reports beside its ranges."""
_MEASURES = (SENSED | OTHER_QUANTITY | SIGMA | VARIANCE) - NAME
_OF_A_MESSAGE = vocabulary(
    "session msg message packet pkt run test trial experiment network pan mode role state mask "
    "master"
)
_BESIDE_A_DEVICE = ID | FROM | TO | NAME | vocabulary("t uwb wifi ble short hex ssid access")
_AXES = vocabulary("x y z")


def device_named(heading: Heading) -> Device | None:
    """Whether a heading is that of the tags' or of the anchors' names."""
    words = heading.words | ({"ap"} if heading.words >= {"access", "point"} else set())
    if not words <= _BESIDE_A_DEVICE or bool(words & TAG) == bool(words & ANCHOR):
        return None
    return "tag" if words & TAG else "anchor"


def is_measure(heading: Heading) -> bool:
    """Whether a heading is that of a measured value, a count or a state, which names no point."""
    if heading.names_point or device_named(heading) or (heading.words == {"n"} and heading.number):
        return False
    return bool(heading.words & (_MEASURES | _OF_A_MESSAGE))


def names_a_device(heading: Heading) -> bool:
    """As `Heading.names_point`, and for the like of "uwb_id" and ROS's frame_id too."""
    if heading.names_point or device_named(heading) or heading.words >= {"header", "frame", "id"}:
        return True
    return bool(heading.words & NAME) and not is_measure(heading)


def components(headings: Sequence[Heading]) -> set[int]:
    """The columns that are the x, y or z of something, as "Measured-X" is beside "Measured-Y"."""
    seen = {(each.words, each.number) for each in headings}
    return {
        at
        for at, each in enumerate(headings)
        if each.words & _AXES
        if all((each.words - _AXES | {axis}, each.number) in seen for axis in "xy")
    }
