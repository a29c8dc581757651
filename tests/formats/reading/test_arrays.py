"""Matrices as MATLAB, NumPy and TSPLIB save them."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from scipy.spatial.distance import pdist, squareform

from edmstudio import InputError, read_network
from edmstudio.formats.reading.api import read_points

CASES = Path(__file__).parents[2] / "cases"
POINTS = np.array([[0, 0], [8, 1], [7, 6], [1, 5], [3, 2.5]])
FULL = squareform(pdist(POINTS))


def matrix(network):
    found = np.zeros((len(network.ids),) * 2)
    np.add.at(found, tuple(network.pairs.T), network.distances)
    return found + found.T


@pytest.fixture
def mat(tmp_path):
    def save(variables, **options):
        savemat(tmp_path / "net.mat", variables, **options)
        return tmp_path / "net.mat"

    return save


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("matlab/net.mat", 1e-9), ("tsplib/wrapped.tsp", 0.5), ("tsplib/with-display.tsp", 0.5)],
)
def test_the_seven_points_are_as_far_apart_as_in_truth(name, tolerance):
    network = read_network(CASES / name)
    truth = np.loadtxt((CASES / name).with_name("truth.csv"), delimiter=",", skiprows=1)[:, 1:]
    assert network.ids == tuple("1234567")
    np.testing.assert_allclose(matrix(network), squareform(pdist(truth)), atol=tolerance)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("form", [np.asarray, np.triu, sparse.csc_array, squareform])
def test_matlab_matrices_dense_sparse_and_condensed(mat, form, options):
    np.testing.assert_array_equal(matrix(read_network(mat({"D": form(FULL)}, **options))), FULL)


def test_the_matrix_is_found_among_other_variables_which_are_named(mat):
    names = np.array(["A", "Süd", "C", "D", "E"], dtype=object)
    variables = {"X": POINTS, "n": 5, "W": FULL > 0, "ones": np.sign(FULL), "ids": names}
    network = read_network(mat({**variables, "net": {"noisy": FULL}}))
    assert network.ids == tuple(names)
    assert network.unused_columns == ("X", "n", "W", "ones")
    np.testing.assert_array_equal(matrix(network), FULL)


def test_several_matrices_are_a_question_unless_a_name_settles_it(mat):
    path = mat({"first": FULL, "second": 2 * FULL, "X": POINTS})
    with pytest.raises(InputError, match=r"variables could be meant.*'first', 'second' \(--sheet"):
        read_network(path)
    network = read_network(path, path, sheet="second", squared=True)
    np.testing.assert_allclose(matrix(network) ** 2, 2 * FULL)
    np.testing.assert_array_equal(network.anchors.positions, POINTS)
    network = read_network(mat({"D_true": 2 * FULL, "D": FULL}))
    assert "variable 'D' was read, and not 'D_true'" in network.notes[0]


def test_version_7_3_gets_its_remedy(read):
    with pytest.raises(InputError, match="'-v7'"):
        read(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n")


@pytest.mark.parametrize(
    "array", [FULL, np.asfortranarray(np.tril(FULL)), FULL.astype(">f8"), pdist(POINTS), FULL[None]]
)
def test_numpy_arrays(tmp_path, array):
    np.save(tmp_path / "d.npy", array)
    np.testing.assert_array_equal(matrix(read_network(tmp_path / "d.npy")), FULL)


def test_numpy_gaps_lists_and_archives(tmp_path):
    path, gappy = tmp_path / "d.npz", np.where(FULL > 8, np.nan, FULL)
    np.savez_compressed(path, m=gappy, names=np.array([*"ABCDE"]))
    network = read_network(path)
    assert network.ids == tuple("ABCDE")
    np.testing.assert_array_equal(matrix(network), np.nan_to_num(gappy))
    np.savez(path, [[1, 2, 3.5], [2, 3, 4.5], [1, 3, 5.5], [3, 4, 1.5]])
    assert read_network(path).distances.tolist() == [3.5, 4.5, 5.5, 1.5]
    for form in (sparse.csr_array, sparse.csc_array, sparse.coo_array):
        sparse.save_npz(path, form(np.triu(FULL)))
        np.testing.assert_array_equal(matrix(read_network(path)), FULL)


def tsplib(form, numbers, size=5):
    rows = "\n".join(" ".join(map(str, numbers[at : at + 4])) for at in range(0, len(numbers), 4))
    return (
        f"NAME : x\nCOMMENT : EDGE 1\nDIMENSION : {size}\nEDGE_WEIGHT_TYPE : EXPLICIT\n"
        f"EDGE_WEIGHT_FORMAT : {form} \nEDGE_WEIGHT_SECTION\n{rows}\nEOF\n"
    )


@pytest.mark.parametrize("order", ["ROW", "COL"])
@pytest.mark.parametrize("half", ["UPPER", "LOWER", "UPPER_DIAG", "LOWER_DIAG"])
def test_every_triangle_of_tsplib(read, half, order):
    cells = [(i, j) if order == "ROW" else (j, i) for i in range(5) for j in range(5)]
    cells = [(i, j) for i, j in cells if (i <= j if "UPPER" in half else i >= j)]
    numbers = [FULL[i, j] if i != j else 9999 for i, j in cells if i != j or "DIAG" in half]
    network = read(tsplib(f"{half}_{order}", numbers))
    np.testing.assert_array_equal(matrix(network), FULL)
    assert not network.skipped


def test_tsplibs_faults_and_coordinates(read):
    with pytest.raises(InputError, match="line 9: there are 9 weights, but UPPER_ROW has 10"):
        read(tsplib("UPPER_ROW", [1] * 9))
    with pytest.raises(InputError, match="coordinates, but no distances"):
        read("DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF\n")
    path = CASES / "tsplib" / "with-display.tsp"
    assert read_network(path).unused_columns == ("DISPLAY_DATA_SECTION",)
    assert read_points(path).positions[0].tolist() == [910, 100]
