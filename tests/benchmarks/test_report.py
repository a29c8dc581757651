from benchmarks.report import rewrite


def test_a_section_is_replaced_in_place_or_else_appended(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# Title\n\n<!-- a -->\nold\n<!-- /a -->\n\nProse.\n")
    for name, text in (("b", "first"), ("a", "new"), ("b", "second")):
        rewrite(page, name, text)
    sections = "<!-- a -->\nnew\n<!-- /a -->\n\nProse.\n\n<!-- b -->\nsecond\n<!-- /b -->\n"
    assert page.read_text() == "# Title\n\n" + sections
