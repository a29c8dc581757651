"""How an id is written into a CSV file so that it comes back unchanged."""

import re

# Apostrophes that already lead a formula are escaped too, so that the escape has an inverse.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NEEDS_QUOTES = re.compile(r"""[",;|\t\r\n]|^[\s#%/]|\s$""")


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    """The inverse of `escape_formula`. Any other leading apostrophe stays."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_cell(text: str) -> str:
    """Text as a CSV cell, quoted where a reader might split it, trim it or see a comment."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
