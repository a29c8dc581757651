"""No column is dropped or guessed in silence, and measured values are no names."""

import numpy as np
import pytest

from edmstudio import InputError
from tests.formats.reading.samples import CLEAN, READINGS, readings, table


@pytest.mark.parametrize(
    ("text", "used", "unused"),
    [
        (table("from,to,Range (mm),rssi,", "{a},{b},{d},-70,x"), "'Range (mm)' as the distance",
         ("rssi", "column 5")),
        ("code,town,A,B,C\nx,A,0,3,4\ny,B,3,0,5\nz,C,4,5,0\n", "columns 3 to 5 as the distances",
         ("code",)),
        ("3\n4\n5\n", "column 1 as the distances", ()),
    ],
)  # fmt: skip
def test_every_layout_accounts_for_its_columns(read, text, used, unused):
    network = read(text)
    assert used in network.used_columns
    assert network.unused_columns == unused


def test_a_guess_is_said_and_a_heading_is_not(read):
    assert read(CLEAN).notes == ()
    (note,) = read(table("", "{a},{b},{d}")).notes
    assert "column 1 and column 2 were taken for the two points, and column 3 for the dist" in note


def test_the_anchors_columns_are_accounted_for(read):
    assert "not used: 'room'" in read(CLEAN, "id,x,y,room\nA,0,0,hall\nB,3.5,0,hall\n").notes[0]
    assert "column 2 for x, column 3 for y" in read(CLEAN, "A,0,0\nB,3.5,0\n").notes[0]


@pytest.mark.parametrize(
    "header",
    [
        "time,ax,ay,az",
        "time,accel_x,accel_y,accel_z",
        "time,temp1,temp2,temp3",
        "time,sensor,humidity,temperature",
        "time,anchor,channel,rssi",
        "time,rssi_A0,rssi_A1,rssi_A2",
        "time,ch0,ch1,ch2",
        "index,pos_x,pos_y,speed",
        "time,roll,pitch,yaw",
        "tag,anchor,count,quality",
    ],
)
def test_a_file_without_distances_is_refused(read, header):
    rows = [f"{row + 1},{row % 3 + 1},{row % 4 + 1},{row * 7 % 5 + 20}" for row in range(12)]
    with pytest.raises(InputError, match=r"no column of distances|holds coordinates"):
        read("\n".join([header, *rows]))


def test_bare_numbers_that_never_recur_are_no_names(read):
    with pytest.raises(InputError, match="measured values"):
        read("".join(f"{2300 + row * 7 % 13},{1700 + row * 5 % 13},818\n" for row in range(12)))


@pytest.mark.parametrize("header", ["lower,upper", "lb,ub", "min_dist,max_dist", "d_min,d_max"])
def test_bounds(read, header):
    network = read(f"i,j,{header}\nA,B,3,4\nA,C,4,4\nB,C,0,5\nC,D,2,\n")
    assert network.distances.tolist() == [3.5, 4, 2.5]
    assert network.sigmas * 12**0.5 == pytest.approx([1, 0.03, 5])
    assert [row.line for row in network.skipped] == [5]


def test_bounds_with_a_space_after_each_comma(read):
    network = read("i, j, lower, upper\n1, 2, 8.266, 8.766\n1, 3, 4.851, 5.351\n2, 3, 9.5, 10\n")
    assert network.distances == pytest.approx([8.516, 5.101, 9.75])


def test_bounds_in_the_wrong_order_are_refused(read):
    with pytest.raises(InputError, match="line 3: the lower bound is above"):
        read("i,j,lower,upper\nA,B,3,4\nA,C,5,4\n")


def test_bounds_after_the_numbers_of_residues(read):
    network = read("1 2 1 1 1.4 1.6 N CA GLY GLY\n1 3 1 2 2.0 3.5 N C GLY ALA\n")
    assert readings(network) == [("1", "2", 1.5), ("1", "3", 2.75)]


def test_a_minimum_and_a_maximum_beside_a_distance_are_no_bounds(read):
    network = read(table("from,to,range,min,max", "{a},{b},{d},0.1,99"))
    assert (readings(network), network.unused_columns) == (READINGS, ("min", "max"))


def test_a_sigma_in_ppm(read):
    network = read(table("from,to,distance,sigma (ppm)", "{a},{b},{d},20"))
    np.testing.assert_allclose(network.sigmas, 2e-5 * network.distances)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,distance\n〃,B,3\n", "line 2: a ditto mark has no name above"),
        ("from,to,distance,unit\nA,B,3,m\nA,C,4,mtrs.x\n", "line 3: 'mtrs.x' is no unit"),
        ("line,distance\n13-14,3\n2024-02-01,4\n", "line 3: '2024-02-01' is a date"),
    ],
)
def test_odd_cells_are_refused_with_their_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
