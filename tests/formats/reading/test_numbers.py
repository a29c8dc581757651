"""Decimal marks, units and encodings."""

import pytest

from edmstudio.formats.reading.journal import Question
from edmstudio.formats.reading.values.numbers import parse_length
from tests.formats.reading.samples import table


def column(cells, separator):
    rows = [("from", "to", "distance"), *(("A", f"P{at}", cell) for at, cell in enumerate(cells))]
    quote = '"' if separator == "," else ""
    return "".join(separator.join(quote + cell + quote for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (";", ["3,606"], [3.606]),
        (";", ["3.606"], [3.606]),
        (";", ["3,606", "5"], [3.606, 5]),
        (";", ["1.204,5", "1.203", "950,25"], [1204.5, 1203, 950.25]),
        (";", ["1\xa0204,5", "1 203", "3,606"], [1204.5, 1203, 3.606]),
        (";", ["1'204.5", "3.606"], [1204.5, 3.606]),
        (";", ["3.5", "4,25"], [3.5, 4.25]),
        ("\t", ["3,606", "709,9"], [3.606, 709.9]),
        ("\t", ["3,606", "5"], [3.606, 5]),
        (",", ["1,204.5", "1,203", "950.25"], [1204.5, 1203, 950.25]),
        (",", ["1,212", "587", "701"], [1212, 587, 701]),
        (",", ["1,234,567", "1,203"], [1234567, 1203]),
        (",", ["3,606", "0,5"], [3.606, 0.5]),
        (",", ["1.5D+01", "+.5", "2.", "３.５", "1E-3"], [15, 0.5, 2, 3.5, 0.001]),
    ],
)
def test_marks_are_told_from_the_column(read, separator, cells, values):
    assert read(column(cells, separator)).distances.tolist() == values


@pytest.mark.parametrize(
    ("separator", "cells"),
    [
        (",", ["3,606", "5,385"]),
        (";", ["3,606", "2.5"]),
        (";", ["3,606", "587"]),
        ("\t", ["3,606", "1.234"]),
    ],
)
def test_a_number_that_can_be_read_two_ways_is_a_question(read, separator, cells):
    text = column(cells, separator)
    with pytest.raises(Question, match=r"line 2: '3,606' can be 3.606 or 3606.*--decimal"):
        read(text)
    assert read(text, decimal="comma").distances[0] == 3.606
    assert read(text, decimal="point").distances[0] == 3606


def test_a_likely_mark_is_taken_and_said(read):
    network = read(column(["3,606", "5,385"], "\t"))
    assert network.distances.tolist() == [3.606, 5.385]
    assert "--decimal point" in network.notes[0]


def test_a_doubtful_number_far_down_is_not_guessed(read):
    with pytest.raises(Question, match="line 1002"):
        read(column(["2.5"] * 1000 + ["3,606"], "\t"))


@pytest.mark.parametrize(
    ("cell", "value", "unit"),
    [
        ("19' 6\"", 19.5, "ft"),
        ("19'-6\"", 19.5, "ft"),
        ("19′ 6″", 19.5, "ft"),
        ("19 ft 6 in", 19.5, "ft"),
        ("19'6", 19.5, "ft"),
        ("19' 1 1/2\"", 19.125, "ft"),
        ("19' 1½\"", 19.125, "ft"),
        ("19'", 19, "ft"),
        ('6 3/4"', 6.75, "in"),
        ("3,5m", 3.5, "m"),
        ("12 US ft", 12, "us-ft"),
        ("2 Miles", 2, "mi"),
    ],
)
def test_units_in_a_cell(cell, value, unit):
    assert parse_length(cell)[:2] == (value, unit)


@pytest.mark.parametrize("cell", ["3 kg", "3²", "12 34", "1,23,4", "3-4", "0x1F", "1/2", "3 4 5"])
def test_what_is_no_length(cell):
    assert parse_length(cell) is None


@pytest.mark.parametrize(
    ("header", "pattern", "unit"),
    [
        ("from,to,Range (mm)", "{a},{b},{d}", "mm"),
        ("from,to,dist_cm", "{a},{b},{d}", "cm"),
        ("from,to,distanceKm", "{a},{b},{d}", "km"),
        ("from,to,Distance in feet", "{a},{b},{d}", "ft"),
        ("from,to,length [in]", "{a},{b},{d}", "in"),
        ("from,to,Distance (US survey ft)", "{a},{b},{d}", "us-ft"),
        ("from,to,metres", "{a},{b},{d}", "m"),
        ("from,to,distance\n,,[mm]", "{a},{b},{d}", "mm"),
        ("Alku,Loppu,Pituus\n-,-,mm", "{a},{b},{d}", "mm"),
        ("# Unit: cm\nfrom,to,distance", "{a},{b},{d}", "cm"),
        ("Distances between pegs in metres\n", "{a},{b},{d}", "m"),
        ("Distances in Berlin\nfrom,to,distance", "{a},{b},{d}", None),
        ("from,to,distance,unit", "{a},{b},{d},ft", "ft"),
        ("from,to,distance", "{a},{b},{d} m", "m"),
        ("from to distance", "{a} {b} {d} m", "m"),
        ("from to range (mm)", "{a} {b} {d}", "mm"),
    ],
)
def test_where_a_unit_is_stated(read, header, pattern, unit):
    network = read(table(header, pattern))
    assert network.unit == unit
    assert network.distances.tolist() == [3.5, 4.25, 5.75, 12]
    assert not network.skipped


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("A,B,3.5 m\nA,C,4 m\nB,C,3606 mm\n", [3.5, 4, 3.606]),
        ("from,to,dist,unit\nA,B,3.5,m\nB,C,250,cm\n", [3.5, 2.5]),
        ("from,to,feet,inches\nA,B,19,6\nB,C,4,\nA,C,,9\n", [19.5, 4, 0.75]),
        ('A B 19\' 6"\nB C 4\' 3"\nA C 9"\n', [19.5, 4.25, 0.75]),
        ('A,B,"19\' 6"""\nB,C,4\' 3"\n', [19.5, 4.25]),
    ],
)
def test_mixed_units_are_converted(read, text, values):
    assert read(text).distances.tolist() == values


def test_bare_numbers_among_units_are_a_question(read):
    text = "A,B,3.5\nA,C,250 cm\n"
    with pytest.raises(Question, match="--unit"):
        read(text)
    assert read(text, unit="m").distances.tolist() == [3.5, 2.5]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Köln", "São Luís", "Besançon", "Å"]),
        ("cp1252", ["Süd", "Tür"]),
        ("cp1252", ["Distância"]),
        ("cp1252", ["Città", "3½"]),
        ("cp1252", ["Ø1", "Ä"]),
        ("cp1250", ["Łódź"]),
        ("cp1257", ["Rīga", "Ķekava", "Liepāja"]),
        ("cp1255", ["חיפה", "ירושלים"]),
        ("cp874", ["กรุงเทพ", "เชียงใหม่"]),
        ("cp932", ["アンカー", "タグ"]),
        ("cp1250", ["Łódź", "Gdańsk", "Poznań"]),
        ("cp1250", ["Plzeň", "Třebíč"]),
        ("cp1254", ["İzmir", "Muğla", "Eskişehir"]),
        ("cp1251", ["Москва", "Тверь"]),
        ("cp1253", ["Αθήνα", "Πάτρα"]),
        ("mac_roman", ["Köln", "Zürich", "Genève"]),
        ("cp850", ["Köln", "München"]),
        ("cp932", ["東京", "大阪"]),
        ("gbk", ["北京", "上海", "重庆"]),
        ("cp949", ["서울", "부산"]),
        ("big5", ["台北", "高雄"]),
    ],
)
def test_code_pages(read, encoding, names):
    network = read("".join(f"{name},hub,3.5\n" for name in names).encode(encoding))
    assert [name for name in network.ids if name != "hub"] == names
    assert "--encoding" in network.notes[0]


def test_a_stray_byte_in_utf8_spells_the_same_point(read):
    network = read("Köln,A,3\n".encode() + "Köln,B,4\n".encode("cp1252"))
    assert network.ids == ("Köln", "A", "B")


def test_a_stated_encoding_is_obeyed_or_refused(read):
    text = "Köln,A,3\n".encode("cp1252")
    assert read(text, encoding="cp1251").ids[0] == "Kцln"
    for encoding in ("utf-8", "klingon", "hex"):
        with pytest.raises(Question, match="--encoding"):
            read(text, encoding=encoding)
