"""Any input gives a value or a clear refusal, and what was written reads back."""

import contextlib
import csv
import datetime
import json
import math
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reportgen import InputError
from reportgen.data._columns import Columns
from reportgen.data.formats._cells import DateError, evident_order, parse_date, parse_number, partial_date
from reportgen.trial import FileSpec

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
PIECES = [*"0123456789.,-+/:eET '\"\\;|\t\n\r\0#²٣", "2023", "000", "12", "Jan", "NA", "9" * 400, "#REF!", "Y"]
cells = st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=8)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def read_every_way(path, raw):
    path.write_bytes(raw)
    with contextlib.suppress(InputError):
        columns = Columns(path, FileSpec(missing=["-9"]), "data", ["x"])
        columns.is_numeric("x")
        ways = (columns.numbers, columns.dates, columns.flags, columns.categories, columns.identifiers)
        sizes = {len(way("x")) for way in ways} | {len(columns.date_ranges("x")[1]), len(columns.matching({"x": "1"}))}
        assert sizes == {len(columns.rows)}


@pytest.mark.slow
@seeded
@given(cells, st.sampled_from(".,"))
def test_any_text_is_a_finite_number_or_none(text, mark):
    value = parse_number(text, mark)
    assert value is None or math.isfinite(value)


@seeded
@given(st.integers(-(10**12), 10**12))
def test_a_grouped_number_reads_back(cents):
    text = f"{cents / 100:,.2f}"
    assert parse_number(text, ".") == parse_number(text.translate(str.maketrans(".,", ",.")), ",") == cents / 100


@seeded
@given(
    cells,
    st.sampled_from([None, "dmy", "mdy", "excel", "sas", "%d/%m/%y", "%d%d", "%"]),
    st.sampled_from(["text", "excel", "excel1904", "sas", "stata", "spss"]),
)
def test_any_text_is_a_date_or_a_date_error(text, style, origin):
    assert evident_order([text]) in (None, "dmy", "mdy")
    if days := partial_date(text):
        assert days[0] < days[1]
    with contextlib.suppress(DateError):
        assert 1900 <= parse_date(text, style, origin).year <= 2200


@seeded
@given(
    st.dates(datetime.date(1900, 1, 1), datetime.date(2099, 12, 31)),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d%b%Y", "%B %d, %Y", "%d/%m/%Y 10:30", "%Y-%m-%dT10"]),
)
def test_a_date_reads_back(day, pattern):
    assert parse_date(day.strftime(pattern), "dmy", "text") == day


@pytest.mark.slow
@seeded
@given(st.sampled_from([b"", b"x\n", b"id,x\n", b"id x\n", b"\xff\xfe"]), st.lists(cells), st.binary(max_size=4))
def test_any_text_file_is_read_or_refused(folder, start, lines, end):
    read_every_way(folder / "any.txt", start + "\n".join(lines).encode() + end)


@seeded
@given(st.lists(st.text("ab,;\"' |", max_size=6), min_size=1), st.sampled_from(",;\t|"))
def test_a_table_reads_back(folder, texts, separator):
    with open(folder / "table.csv", "w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows([("id", "x"), *enumerate(texts)])
    columns = Columns(folder / "table.csv", FileSpec(), "data", ["id", "x"])
    assert columns.texts("x") == [" ".join(text.split()) for text in texts]


KEYS = st.sampled_from(["columns", "rows", "name", "records", "clinicalData", "itemGroupData", "items"])
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | cells,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)


@seeded
@given(values, st.sampled_from([None, "DATE9.", "TIME8.", "%tm"]), st.booleans())
def test_any_json_is_read_or_refused(folder, value, display, is_a_cell):
    dataset = {"columns": [{"name": "x", "displayFormat": display}], "rows": [[value]]}
    read_every_way(folder / "any.json", json.dumps(dataset if is_a_cell else value).encode())


@pytest.fixture(scope="module")
def workbook(folder):
    book = openpyxl.Workbook()
    for row in (["x"], [1.5], ["#REF!"], ["=A2"], [datetime.date(2022, 1, 6)]):
        book.active.append(row)
    book.active["ZZ9000"] = " "
    book.save(folder / "sound.xlsx")
    with zipfile.ZipFile(folder / "sound.xlsx") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@seeded
@given(st.sampled_from(["xl/workbook.xml", "xl/worksheets/sheet1.xml"]), st.integers(0, 900), st.integers(0, 9), cells)
def test_any_damaged_workbook_is_read_or_refused(folder, workbook, part, place, lost, text):
    with zipfile.ZipFile(folder / "damaged.xlsx", "w") as archive:
        for name, xml in workbook.items():
            archive.writestr(name, xml[:place] + text.encode() + xml[place + lost :] if name == part else xml)
    read_every_way(folder / "damaged.xlsx", (folder / "damaged.xlsx").read_bytes())
