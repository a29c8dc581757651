from dataclasses import replace

import numpy as np
import pytest

from benchmarks.walks import timed
from edmstudio import Network
from edmstudio.tracking.rounds import log_of


def rounds_of(partners, times=None, files=None):
    """Each reading's round, for a tag that ranges to the partners with these letters."""
    network = Network.from_arrays("T" * len(partners), partners, np.ones(len(partners)))
    network = network if times is None else timed(network, times)
    network = network if files is None else replace(network, source_of=np.array(files, np.int32))
    log = log_of(network, np.array(network.ids) == "T")
    return "".join(map(str, log.rounds[np.argsort(log.rows)]))


@pytest.mark.parametrize(
    ("partners", "times", "rounds"),
    [
        ("abcabcabc", None, "000111222"),
        ("abccbabac", None, "000111222"),
        ("aaabbbccc", None, "012012012"),
        ("aabbccaabbcc", None, "010101232323"),
        ("abcbcabc", [0, 0, 0, 1, 1, 2, 2, 2], "00011222"),
        ("abcbcabc", [0, 0, 0, 1, 1, 1.1, 1.1, 1.1], "00011222"),
        ("abcbcabc", [0, 0.01, 0.02, 1.01, 1.02, 2, 2.01, 2.02], "00011222"),
        ("abcdabdabcd", [0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 11], "00001112222"),
        ("abcabcabc", [0, 0, 0, 0, 0, 0, 0, 1, 1], "000111222"),
        ("abcabc", [5, 5, 5, 1, 1, 1], "111000"),
        ("abcabc", [5, np.nan, np.nan, 6, np.nan, np.nan], "000111"),
    ],
    ids=[
        "in turn", "in any order", "sorted by anchor", "dwelling on each", "one lost",
        "at uneven times", "in bursts", "one at a time", "a coarse clock", "rows out of order",
        "a time for each round",
    ],
)  # fmt: skip
def test_a_round_has_one_reading_of_each_partner(partners, times, rounds):
    assert rounds_of(partners, times) == rounds


def test_one_file_for_each_anchor_is_merged_by_time():
    assert rounds_of("aabbcc", [0, 1, 0, 1, 0, 1], [0, 0, 1, 1, 2, 2]) == "010101"


def test_files_follow_their_times_or_with_clocks_of_their_own_their_order():
    files = [0, 0, 0, 0, 1, 1, 1, 1]
    assert rounds_of("abababab", [5, 5, 6, 6, 1, 1, 2, 2], files) == "22330011"
    assert rounds_of("abababab", [1, 1, 2, 2, 0, 0, 3, 3], files) == "00112233"
    assert rounds_of("abca", None, [0, 0, 1, 1]) == "0011"
