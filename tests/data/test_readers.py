"""Every type of data file is read rightly, or refused."""

import datetime
import json
import re
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from file_writers import DAY, EXCEL_DAY, FRAMES, GRIDS, SAS_DAY, opened, read, rewritten, write_ods

from reportgen import InputError
from reportgen.data._columns import Columns
from reportgen.data.formats import _delimited, _statistical, _table, _workbooks
from reportgen.trial import FileSpec

every_type = pytest.mark.parametrize("kind", [*GRIDS, *FRAMES])


@pytest.fixture
def saved(tmp_path):
    def save(kind, values, **options):
        path, ids = tmp_path / f"data.{kind}", [f"P{number}" for number in range(len(values))]
        if kind in GRIDS:
            GRIDS[kind](path, [["ID", "X"], *map(list, zip(ids, values, strict=True))], **options)
        else:
            FRAMES[kind](pd.DataFrame({"ID": ids, "X": values}), path, **options)
        return path

    return save


def text_file(folder, text, name="data.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@every_type
def test_a_point_among_far_larger_whole_numbers_is_not_guessed(saved, kind):
    path = saved(kind, ["282", "1.101", "87"])
    with pytest.raises(InputError, match=r"'1\.101' could have a decimal mark.*data\.decimal"):
        read(path, "numbers")
    assert read(path, "numbers", decimal=",") == [282, 1101, 87]
    assert read(saved(kind, ["2", "1.101", "3"]), "numbers") == [2, 1.101, 3]


@pytest.mark.parametrize("kind", [*GRIDS, "parquet", "xpt", "dta", "sav"])
def test_a_stored_number_is_never_ambiguous(saved, kind):
    assert read(saved(kind, [282, 1.125, 87]), "numbers", decimal=",") == [282, 1.125, 87]


def test_the_same_digits_as_text_and_as_a_number(saved):
    assert read(saved("xlsx", [1.101, "1.101", "2,5"]), "numbers") == [1.101, 1101, 2.5]


def test_a_mark_that_only_other_columns_settle_is_queried_where_it_fits_badly(tmp_path):
    path = text_file(tmp_path, "id,x,w\na,282,72.7\nb,1.101,80\n")
    columns = Columns(path, FileSpec(), "data", ["x", "w"])
    assert columns.numbers("x").tolist() == [282, 1.101]
    assert [query.rows for query in columns.queries] == ["data.txt, row 3, column x"]


@every_type
@pytest.mark.parametrize(("cell", "code"), [("-99.0", "-99"), ("-99.000", "-99"), (-99, "-99.0"), (-9.5, "-9.50")])
def test_a_missing_code_matches_by_value(saved, kind, cell, code):
    path = saved(kind, [type(cell)(5), cell])
    assert np.isnan(read(path, "numbers", missing=[code])).tolist() == [False, True]
    assert read(path, "categories", missing=[code])[1] == ""


@every_type
def test_excel_days_are_known_by_their_size_in_any_file(saved, kind):
    assert read(saved(kind, [EXCEL_DAY]), "dates") == [DAY]
    assert read(saved(kind, [SAS_DAY]), "dates", date_format="sas") == [DAY]
    with pytest.raises(InputError, match="too small"):
        read(saved(kind, [45]), "dates")


def test_sas_days_in_a_workbook_are_not_taken_for_1962(saved):
    with pytest.raises(InputError, match="date_format"):
        read(saved("xlsx", [SAS_DAY]), "dates")


def test_a_workbook_that_counts_from_1904(saved):
    path = saved("xlsx", [DAY, EXCEL_DAY - 1462], epoch=datetime.datetime(1904, 1, 1))
    assert read(path, "dates") == [DAY, DAY]
    assert read(saved("xls", [DAY]), "dates") == [DAY]


@pytest.mark.parametrize(
    ("kind", "display", "value"),
    [
        ("xpt", "DATE9.", SAS_DAY),
        ("xpt", "DTDATE9.", SAS_DAY * 86_400 + 70_000),
        ("xpt", "DATE9.", SAS_DAY * 86_400),
        ("xpt", "E8601DN10.", SAS_DAY * 86_400),
        ("dta", "%tdCCYY-NN-DD", SAS_DAY),
        ("dta", "%tc", SAS_DAY * 86_400_000 + 5),
        ("sav", "EDATE10", (DAY - datetime.date(1582, 10, 14)).days * 86_400),
    ],
)
def test_a_display_format_says_what_a_date_counts(saved, kind, display, value):
    assert read(saved(kind, [value, np.nan], variable_format={"X": display}), "dates") == [DAY, None]


def test_dates_that_another_program_misread_are_queried(saved):
    far = opened(saved("xpt", [EXCEL_DAY], variable_format={"X": "DATE9."}))
    swapped = opened(saved("xlsx", [DAY, datetime.date(2022, 3, 2), "25/03/2022", "13/04/2022"]))
    far.dates("x"), swapped.dates("x")
    assert [query.key for query in far.queries + swapped.queries] == ["far-dates:x", "swapped-dates:x"]


@every_type
def test_part_of_a_date_is_a_range(saved, kind):
    path = saved(kind, ["2024-02", "2023", "2023-12-31T10", "2023---15"])
    assert [list(map(str, days)) for days in read(path, "date_ranges")] == [
        ["2024-02-01", "2023-01-01", "2023-12-31", "2023-01-01"],
        ["2024-02-29", "2023-12-31", "2023-12-31", "2023-12-31"],
    ]
    with pytest.raises(InputError, match="'2023' is only part of a date"):
        read(path, "dates")


@every_type
def test_an_error_cell_is_named(saved, kind):
    error = (
        b'<table:table-cell table:formula="of:=A0" office:value-type="float" office:value="0"><text:p>#REF!</text:p>'
    )
    path = saved(kind, ["Y", error + b"</table:table-cell>" if kind == "ods" else "#REF!"])
    with pytest.raises(InputError, match=r"row \d, column x: '#REF!' is a spreadsheet's error"):
        read(path, "categories", where={"x": "Y"})
    assert read(path, "categories", missing=["#REF!"]) == ["Y", ""]
    assert read(path, "categories", where={"id": "P0"}) == ["Y"]


@pytest.mark.parametrize(("kind", "formula"), [("xlsx", "=1+1"), ("ods", b'<table:table-cell table:formula="of:=1"/>')])
def test_a_formula_with_no_value_is_not_a_blank(saved, kind, formula):
    with pytest.raises(InputError, match="row 3, column x: the cell is a formula with no saved value"):
        read(saved(kind, [1, formula]), "numbers")


def test_formulas_saved_with_a_stand_in_of_zero(saved):
    path = saved("xlsx", ["=1+1", "=2+2"])
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def with_values(*values):
        with zipfile.ZipFile(path, "w") as archive:
            for name, xml in parts.items():
                for value in values:
                    xml = re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, xml, count=1)
                archive.writestr(name, xml)
        return path

    assert read(with_values(0, 4), "numbers") == [0, 4]
    with pytest.raises(InputError, match="no saved value"):
        read(with_values(0, 0), "numbers")


def test_formulas_that_rightly_give_zero_or_no_text(saved):
    zero = rewritten(saved("xlsx", ["=1-1"]), rb"<v ?/>|<v></v>", b"<v>0</v>")
    assert read(rewritten(zero, rb' fullCalcOnLoad="1"', b""), "numbers") == [0]
    assert read(rewritten(saved("xlsx", ['=""']), rb'<c r="B2"', b'<c r="B2" t="str"'), "categories") == [""]


def test_a_sheet_is_read_past_the_span_that_it_states(saved):
    assert read(rewritten(saved("xlsx", [1, 2, 3]), rb'ref="A1:B4"', b'ref="A1:A2"'), "numbers") == [1, 2, 3]


def test_a_code_in_a_cell_formatted_as_a_date_stays_a_number(saved):
    path = rewritten(saved("xlsx", [DAY]), str(EXCEL_DAY).encode(), b"-99")
    assert read(path, "dates", missing=["-99"]) == [None]


def test_a_carriage_return_as_excel_writes_it(saved):
    assert read(saved("xlsx", ["Chest_x000D_\npain"]), "categories") == ["Chest pain"]


def test_a_strict_workbook_is_called_that(saved):
    with pytest.raises(InputError, match="Strict Open XML"):
        opened(rewritten(saved("xlsx", [1]), rb"<workbook ", b'<workbook conformance="strict" '))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_the_limits_on_a_sheet(saved, kind, monkeypatch):
    path = saved(kind, [1, 2, 3])
    monkeypatch.setattr(_workbooks, "MAX_SHEET_CELLS", 7)
    with pytest.raises(InputError, match="more than 7 cells"):
        opened(path)
    monkeypatch.setattr(_table, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        opened(path)


def test_the_cells_of_an_opendocument_sheet(saved):
    cells = {
        'office:value-type="date" office:date-value="2022-01-06T10:00:00"><text:p>06/01/22</text:p>': "2022-01-06",
        'office:value-type="boolean" office:boolean-value="true"><text:p>WAHR</text:p>': "True",
        'office:value-type="percentage" office:value="0.25"><text:p>25%</text:p>': "0.25",
        'office:value-type="time" office:time-value="PT10H30M00S"><text:p>10.30</text:p>': "10:30:00",
        'office:value-type="string"><office:annotation><text:p>Ask</text:p></office:annotation>'
        "<text:p>a<text:s/><text:span>b</text:span>c</text:p><text:p>d</text:p>": "a bc d",
    }
    path = saved("ods", [f"<table:table-cell {cell}</table:table-cell>".encode() for cell in cells])
    assert opened(path).texts("x") == list(cells.values())


def test_repeated_rows_and_cells_of_an_opendocument_sheet(tmp_path):
    cell = b'<table:table-cell table:number-columns-repeated="%d" office:value-type="float" office:value="7"/>'
    write_ods(path := tmp_path / "data.ods", [["id", "w", "x"], ["a", cell % 2]])
    rewritten(path, rb"(</table:table-row><table:table-row)", rb'\1 table:number-rows-repeated="2"')
    assert (read(path, "numbers"), opened(path).rows.tolist()) == ([7, 7], [2, 3])
    write_ods(path, [["id", "x"], ["a", cell % 999_999_999]])
    with pytest.raises(InputError, match="5,000 columns"):
        opened(path)


def test_spellings_of_one_category(saved):
    spellings = ["Köln", "Köln", "Ko\u0308ln", "KÖLN.", "Ｋöln", "."]
    assert read(saved("csv", spellings), "categories") == ["Köln"] * 5 + ["."]


def test_far_cells_cost_nothing_and_rows_keep_their_numbers(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("second")
    for place, value in {"C3": "id", "F3": "x", "C4": "a", "F4": DAY, "C900000": "b", "XFD999999": " "}.items():
        sheet[place] = value
    book.save(tmp_path / "far.xlsx")
    assert opened(tmp_path / "far.xlsx").rows.tolist() == [4, 900_000]
    assert read(tmp_path / "far.xlsx", "dates") == [DAY, None]
    write_ods(tmp_path / "far.ods", [2, ["id", "x"], ["a", 1], 899_995, ["b", 2], 1000])
    assert opened(tmp_path / "far.ods").rows.tolist() == [4, 900_000]


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_a_label_outranks_its_code(saved, kind):
    def labelled(values, labels):
        return opened(saved(kind, values, variable_value_labels={"X": labels}, column_labels={"X": "Serious"}))

    columns = labelled([1, 2, 1], {1: "N", 2: "Y"})
    assert columns.label("x") == "Serious"
    assert columns.flags("x").tolist() == columns.matching({"x": ["Yes"]}).tolist() == [0, 1, 0]
    encoded = labelled([1, 2], {1: "0", 2: "1"})
    assert encoded.codes("x", {1: ["1"], 0: ["0"]}).tolist() == encoded.numbers("x").tolist() == [0, 1]
    assert encoded.codes("x", {1: ["2"], 0: ["1"]}).tolist() == [0, 1]
    assert labelled([1, 0], {1: "Serious", 0: "Not serious"}).flags("x").tolist() == [1, 0]
    for labels in ({1: "Well", 2: "Died"}, {0: "Dead", 1: "Alive"}):
        alive = labelled([1, 1], labels)
        assert alive.flags("x").tolist() == [-1, -1] and alive.problems


@pytest.mark.parametrize(
    ("kind", "gap", "label", "options"),
    [
        ("dta", "a", "Lost", {"missing_user_values": {"X": ["a"]}}),
        ("sav", 999, "Lost", {"missing_ranges": {"X": [999]}}),
        ("dta", 999, "Not recorded", {}),
    ],
)
def test_a_label_on_a_missing_value_leaves_a_measurement(saved, kind, gap, label, options):
    columns = opened(saved(kind, [35, 41, gap], variable_value_labels={"X": {gap: label}}, **options))
    assert columns.is_numeric("x")
    np.testing.assert_array_equal(columns.numbers("x"), [35, 41, np.nan])


def test_filters(tmp_path):
    columns = opened(text_file(tmp_path, "id,x\na,Checked\nb,Unchecked\nc,\nd,TRUE\ne,1.0\n"))
    assert columns.flags("x").tolist() == [1, 0, -1, 1, 1]
    assert columns.matching({"x": ["Y"]}).tolist() == [1, 0, 0, 1, 1]
    assert columns.matching({"x": ["no", ""], "id": ["c", "d"]}).tolist() == [0, 0, 1, 0, 0]
    assert not opened(text_file(tmp_path, "id,x\na,1\nb,2\n")).matching({"x": ["Y"]}).any()


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_that_is_cut_short(saved, version):
    path = saved("xpt", list(range(40)), file_format_version=version)
    whole = path.read_bytes()
    for lost in (1, 80, 171):
        path.write_bytes(whole[:-lost])
        with pytest.raises(InputError, match="cut short"):
            opened(path)


@pytest.mark.parametrize(("kind", "options"), [("xpt", {}), ("dta", {"version": 12})])
def test_a_file_that_names_no_code_page(saved, kind, options):
    def holding(text, encoding):
        raw = text.encode(encoding)
        path = saved(kind, ["@" * len(raw)], **options)
        path.write_bytes(path.read_bytes().replace(b"@" * len(raw), raw))
        return path

    assert opened(holding("Тошнота", "cp1251")).table.guessed_code_page
    assert read(holding("Тошнота", "cp1251"), "categories", encoding="cp1251") == ["Тошнота"]
    for text in ("Nausée déjà", "°C", "É", "µg/L"):
        assert read(holding(text, "cp1252"), "categories") == read(holding(text, "utf-8"), "categories") == [text]
    assert not opened(holding("°C", "utf-8")).table.guessed_code_page
    with pytest.raises(InputError, match=r"not valid utf-8 text; name it in data\.encoding"):
        opened(holding("Тошнота", "cp1251"), encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("word", ["Nausée", "Übelkeit", "Sjögren’s", "µmol/L", "año", "plain"])
def test_a_short_western_file_in_any_encoding(tmp_path, encoding, word):
    (path := tmp_path / "data.csv").write_bytes(f"id;x\r\nP01;Headache\r\nP02;{word}\r\n".encode(encoding))
    assert read(path, "categories") == read(path, "categories", encoding=encoding) == ["Headache", word]
    assert opened(path).table.guessed_code_page == (encoding == "cp1252" and word != "plain")


def test_a_key_chooses_among_members(saved):
    first = saved("xpt", [1, 2], table_name="ONE", file_format_version=5).read_bytes()
    path = saved("xpt", [3], table_name="TWO", file_format_version=5)
    path.write_bytes(first + path.read_bytes()[240:])
    with pytest.raises(InputError, match=r"ONE and TWO .* data\.member"):
        opened(path)
    assert (read(path, "numbers", member="one"), read(path, "numbers", member="two")) == ([1, 2], [3])


def test_dataset_json_of_the_first_version(tmp_path):
    items = [{"name": "ITEMGROUPDATASEQ"}, {"name": "ID"}, {"name": "X", "label": "Onset", "displayFormat": "DATE9."}]
    group = {"name": "ADAE", "records": 1, "items": items, "itemData": [[1, "a", SAS_DAY]]}
    path = text_file(tmp_path, json.dumps({"clinicalData": {"itemGroupData": {"IG.ADAE": group}}}), "adae.json")
    assert (read(path, "dates"), opened(path).label("x")) == ([DAY], "Onset")


def test_dataset_json_with_rows_lost(saved):
    path = saved("ndjson", [1, 2])
    path.write_text(path.read_text().rpartition("\n")[0])
    with pytest.raises(InputError, match="cut short"):
        opened(path)


def test_parquet_names_what_to_install(saved, monkeypatch):
    path = saved("parquet", np.float32([72.7]))
    assert read(path, "numbers") == [72.7]
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        opened(path)


@pytest.mark.parametrize(
    "text",
    [
        '"id" "x"\n"1" "a" "5\\" cut"\n"7" "b" "two words"\n',
        '  id   x \n   a   "5"" cut"\n   b \t "two words"  \n',
        'id\tx\n1\ta\t"5"" cut"\n2\tb\ttwo words\n',
    ],
)
def test_spaces_and_row_names(tmp_path, text):
    columns = opened(text_file(tmp_path, text))
    assert (columns.texts("id"), columns.texts("x")) == (["a", "b"], ['5" cut', "two words"])


@pytest.mark.parametrize("text", ["id x\na two words\nb two more\n", "id,x\n1,2,5\n2,3,5\n"])
def test_a_cell_too_many_is_no_row_name(tmp_path, text):
    with pytest.raises(InputError, match="3 cells where the header has 2"):
        read(text_file(tmp_path, text), "categories")


def test_a_long_note_is_read_and_stray_quotes_are_not(tmp_path):
    note = "\n".join(f"line {number}{', and more' if number % 2 else ''}" for number in range(40))
    assert opened(text_file(tmp_path, f'id,x\na,"{note}"\nb,c\n')).rows.tolist() == [2, 42]
    for text in ('id,x\na,"rash\nb,itch\nc,5"\n', 'id,x\na,"rash\nb,"itch\nc,d\n', 'id,x\na,"rash\nb,c\n'):
        with pytest.raises(InputError, match="quotation mark is not closed"):
            opened(text_file(tmp_path, text))


@pytest.mark.parametrize("raw", [b"%PDF-1.7\n", b"\x1f\x8b\x08\x00", b"PK\x03\x04word/document.xml", b"<data/>"])
def test_an_unknown_type_is_called_that(tmp_path, raw):
    (tmp_path / "data.bin").write_bytes(raw)
    with pytest.raises(InputError, match="unknown type"):
        opened(tmp_path / "data.bin")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_read_in_parts_keeps_its_rows_and_their_numbers(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(_delimited, "_BLOCK", 2)
    monkeypatch.setattr(_table, "_BATCH", 2)
    (path := tmp_path / "data.csv").write_bytes('id,x\na,1\nb,"two\nlines"\n\nc,3\nd,4'.replace("\n", ending).encode())
    columns = Columns(path, FileSpec(), "data", ["id", "x"])
    assert (columns.texts("x"), columns.rows.tolist()) == (["1", "two lines", "3", "4"], [2, 3, 6, 7])


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_a_large_statistical_file_reads_as_a_small_one(tmp_path, monkeypatch, kind):
    frame = pd.DataFrame({"id": ["é", "b"], "x": [1.5, None], "day": datetime.date(2023, 1, 2), "sex": [1, 2]})
    labels = {"column_labels": {"x": "Dose"}, "variable_value_labels": {"sex": {1: "F", 2: "M"}}}
    getattr(pyreadstat, f"write_{kind}")(frame, path := tmp_path / f"data.{kind}", **labels)
    whole = Columns(path, FileSpec(), "data", frame.columns).table
    monkeypatch.setattr(_statistical, "_LARGE_FILE", 0)
    assert Columns(path, FileSpec(), "data", frame.columns).table == whole
    assert (whole.value_labels, whole.columns["day"][0]) == ({"sex": {"1": "F", "2": "M"}}, "2023-01-02")
