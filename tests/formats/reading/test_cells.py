"""Whole columns of cells, against the same cells taken one by one."""

from hypothesis import given
from hypothesis import strategies as st

from edmstudio.formats.reading.text.cells import WIDEST, Block, cell_text

TOKENS = st.lists(st.sampled_from([*'12:. "=é\xa0', "2026-03-01T10:00:00" * 2]), max_size=5)


@given(st.lists(TOKENS.map("".join), min_size=1))
def test_a_column_as_bytes_holds_each_cell_as_written(tokens):
    cells = Block.from_text("".join(f"A,{token}\n" for token in tokens), ",").columns(1)
    for token, found in zip(cells.tokens(), cells.as_bytes().tolist(), strict=True):
        whole = cell_text(token.decode()).encode()
        assert found.decode() == whole[:WIDEST].decode(errors="ignore")
    assert cells[:0].as_bytes().tolist() == []
