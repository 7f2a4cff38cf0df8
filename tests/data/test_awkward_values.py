"""One table of awkward values gives the same typed table from every type of file; and what only some types can hold."""

import datetime
import gzip
import struct
import zlib

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from file_writers import DAY, EXCEL_DAY, FRAMES, GRIDS, SAS_DAY, opened, read, rewritten, write_json

import reportgen
from reportgen import InputError
from reportgen.data._columns import Columns
from reportgen.data.formats import _files
from reportgen.data.formats._cells import DateError, comparable, parse_date, partial_date
from reportgen.trial import FileSpec

AWKWARD = {
    "ID": ["001", "01", "1", "1E2"],
    "DOSE": [0.1, 1.0, 0.00001, 1.2],
    "WRITTEN": ["0.10", "1.00", ".5", "2.50"],
    "VALUE": [-99.9, 72.7, None, 123456.0],
    "REGION": ["NA", "None", None, "a, b; c"],
    "FLAG": ["Y", None, "y", None],
    "DAY": ["2024-02-29", "29FEB2024", "2024-02-29T23:59", "999"],
    "ONSET": ["UN-FEB-2024", "2023---15T10:15", "2023-06-01/2023-06-10", "--06-15"],
}
PACKERS = {"gzip.dsjc": gzip.compress, "zlib.dsjc": zlib.compress, "ndjson.gz": gzip.compress}


def write(folder, kind, columns, **options):
    path, frame = folder / f"data.{kind}", pd.DataFrame(columns)
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    single = frame.astype(dict.fromkeys(frame.select_dtypes(float), "float32"))
    if kind in PACKERS:
        write_json(path, rows)
        path.write_bytes(PACKERS[kind](path.read_bytes()))
    elif kind == "single.dta":
        single.to_stata(path, write_index=False)
    elif kind == "single.parquet":
        single.to_parquet(path)
    elif kind in GRIDS:
        blank = "" if kind == "ods" else None
        GRIDS[kind](path, [[blank if cell is None else cell for cell in row] for row in rows])
    else:
        FRAMES["csv" if kind == "txt" else kind](frame, path, **options)
    return path


def column(folder, kind, values, **options):
    return write(folder, kind, {"ID": [f"P{number}" for number in range(len(values))], "X": values}, **options)


@pytest.mark.parametrize("kind", [*GRIDS, *FRAMES, *PACKERS, "single.dta", "single.parquet"])
def test_every_type_gives_the_same_table(tmp_path, kind):
    columns = Columns(write(tmp_path, kind, AWKWARD), FileSpec(missing=["-99.9", "999"]), "data", AWKWARD)
    assert columns.identifiers("id") == ["001", "01", "1", "1e2"]
    assert columns.numbers("dose").tolist() == [0.1, 1, 0.00001, 1.2]
    assert columns.numbers("written").tolist() == [0.1, 1, 0.5, 2.5]
    np.testing.assert_array_equal(columns.numbers("value"), [np.nan, 72.7, np.nan, 123456])
    assert columns.matching({"dose": ["0.10", "0.00001"]}).tolist() == [1, 0, 1, 0]
    assert columns.matching({"written": ["0.1", "1", "0.5"]}).tolist() == [1, 1, 1, 0]
    assert columns.matching({"id": ["1", "100"]}).tolist() == [0, 0, 1, 0]
    assert columns.categories("region").tolist() == ["NA", "None", "", "a, b; c"]
    assert columns.codes("flag", {1: ["Y"], 0: [""]}, missing=-1).tolist() == [1, 0, 1, 0]
    assert columns.dates("day").tolist() == [datetime.date(2024, 2, 29)] * 3 + [None]
    assert [list(map(str, days)) for days in columns.date_ranges("onset")] == [
        ["2024-02-01", "2023-01-01", "2023-06-01", "NaT"],
        ["2024-02-29", "2023-12-31", "2023-06-10", "NaT"],
    ]
    assert not columns.problems and not columns.queries


@pytest.mark.parametrize(
    "cells", [["0,25", "1,125", "1.500", "7"], ["0.25", "1.125", "1,500", "7"], ["０．２５", "1.125", "1 500", "7"]]
)
def test_a_filter_matches_a_number_however_it_is_written(tmp_path, cells):
    columns = opened(column(tmp_path, "csv", cells), decimal="." if "1 500" in cells else None)
    assert columns.matching({"x": ["0.25", "1.125", "1500"]}).tolist() == [1, 1, 1, 0]
    assert columns.matching({"x": [cells[1]]}).tolist() == [0, 1, 0, 0]


def test_which_spellings_are_one_number():
    assert set(map(comparable, ["0.1", "0.10", ".1", "0,100", "1e-01", "0.10000000000000002"])) == {"0.1"}
    different = ["1", "01", "1,000", "1000", "1,500", "1.5", "01.5", "1E3", "-1.5", "10", "1.05"]
    assert len(set(map(comparable, different))) == len(different)


@pytest.mark.parametrize(
    ("first", "last", "texts"),
    [
        ("2024-05-01", "2024-05-31", "UN-MAY-2024 UNMAY2024 --MAY2024 May-2024 2024-05--T14:00 2024-05--T-:15"),
        ("2024-05-01", "2024-05-31", "05/2024 2024/05 2024-05-00 2024-May UN/05/2024 00.05.2024"),
        ("2024-01-01", "2024-12-31", "UN-UNK-2024 UNUNK2024 15-UNK-2024 05/UN/2024 UN/UN/2024 2024-UNK 2024----T10"),
        ("2024-05-01", "2024-07-03", "2024-05/2024-07-03 2024-05-01T10:00/2024-07-03T09:00"),
    ],
)
def test_the_days_that_part_of_a_date_allows(first, last, texts):
    for text in texts.split():
        assert tuple(map(str, partial_date(text, "dmy") or ())) == (first, last), text


def test_what_is_not_a_range_of_days():
    for text in ("2022-01-06T10:00/2022-01-06T11:00", "2022-01-06 10:15:30+01", "2022/01/06", "06-JAN-2022"):
        assert parse_date(text, None, "text") == DAY
    for text in ("2024-07-03/2024-05-01", "UN/05/2024", "UN-MAX-2024", "2024-13", "2024-02-30/2024-03-01"):
        assert partial_date(text) is None
        with pytest.raises(DateError):
            parse_date(text, None, "text")


@pytest.mark.parametrize("display", ["DTHF.", "DTYPE8.", "DATEGRP.", "TIMEPT.", "TODAY.", "YYQUAL."])
def test_a_format_of_the_users_own_is_no_date(tmp_path, display):
    assert read(column(tmp_path, "xpt", [1, 2], variable_format={"X": display}), "numbers") == [1, 2]


@pytest.mark.parametrize(
    ("kind", "display", "shown"),
    [
        ("sav", "MOYR8", "2023-01"),
        ("sav", "QYR8", "2023q1"),
        ("sav", "WKYR10", "2023w1"),
        ("xpt", "MONYY7.", "2023-01"),
    ],
)
def test_a_period_is_not_its_first_day(tmp_path, kind, display, shown):
    def holding(day):
        count = (day - datetime.date(1582, 10, 14)).days * 86_400 if kind == "sav" else SAS_DAY + (day - DAY).days
        return opened(column(tmp_path, kind, [count, np.nan], variable_format={"X": display}))

    assert holding(datetime.date(2023, 1, 1)).texts("x") == [shown, ""]
    assert holding(DAY).dates("x").tolist() == [DAY, None]


def test_a_sas_number_of_four_bytes(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"ID": [1], "X": [1.2]}), path := tmp_path / "a.xpt", file_format_version=5)
    raw = path.read_bytes().replace(struct.pack(">hh", 8, 2) + b"X ", struct.pack(">hh", 4, 2) + b"X ")
    path.write_bytes(raw[:-68] + b" " * 68)
    assert pyreadstat.read_xport(path)[0]["X"][0] < 1.2
    assert read(path, "numbers") == [1.2]


@pytest.mark.parametrize("code", [9, 999, 99_999])
def test_a_code_in_a_date_cell(tmp_path, code):
    path = rewritten(column(tmp_path, "xlsx", [DAY]), str(EXCEL_DAY).encode(), str(code).encode())
    assert read(path, "dates", missing=[str(code)]) == [None]


def test_an_early_day_in_a_date_cell_is_a_code_unless_declared(tmp_path):
    cell = b'<table:table-cell office:value-type="date" office:date-value="1902-09-25"/>'
    for path in (column(tmp_path, "ods", [cell]), column(tmp_path, "xlsx", [datetime.date(1902, 9, 25)])):
        assert read(path, "dates", missing=["999"]) == read(path, "dates", missing=["1902-09-25"]) == [None]
        with pytest.raises(InputError, match="'999' is too small a number to be a date"):
            read(path, "dates")


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_a_duration_is_in_days(tmp_path, unit):
    path = column(tmp_path, "parquet", pd.to_timedelta([226, 0, 1.5, None], unit="D").as_unit(unit))
    np.testing.assert_array_equal(read(path, "numbers"), [226, 0, 1.5, np.nan])


@pytest.mark.parametrize("kind", PACKERS)
def test_a_packed_file_that_is_cut_short_or_too_large(tmp_path, monkeypatch, kind):
    path = column(tmp_path, kind, ["a" * 5000])
    whole = path.read_bytes()
    path.write_bytes(whole[:-3])
    with pytest.raises(InputError, match="damaged or cut short"):
        opened(path)
    path.write_bytes(whole)
    monkeypatch.setattr(_files, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        opened(path)


def test_two_declared_values_that_are_one_number(tmp_path):
    assert opened(column(tmp_path, "csv", ["1.1", "1.10"])).codes("x", {0: ["1.1"], 1: ["1.10"]}).tolist() == [0, 1]


@pytest.mark.parametrize(("cells", "codes"), [(["Y", "NA", "UNK"], [1, 0, -1]), (["Y", "NA", ""], [1, -1, 0])])
def test_na_is_a_blank_only_where_no_cell_is_empty(tmp_path, cells, codes):
    columns = opened(column(tmp_path, "csv", cells), missing=["UNK"])
    assert columns.codes("x", {1: ["Y"], 0: [""]}, missing=-1).tolist() == codes


def trial(folder, file, measure, data):
    (folder / "trial.yaml").write_text(
        "format: 1\ntrial: {id: t, title: Made-up data, control: A, treatment: B}\nlooks: [{final: true}]\n"
        f"endpoint: {{name: Failure, measure: {measure}, benefit: lower}}\n"
        f"data:\n  subjects: {{file: {file.name}, id: id, arm: arm, arms: {{control: '', treatment: B}}}}\n  {data}\n"
    )
    return reportgen.analyse(folder / "trial.yaml")


def counts(analysis):
    return [(arm.events, arm.n) for arm in (analysis.now.control, analysis.now.treatment)]


PATIENTS = {"id": list("abcdef"), "arm": ["", "B"] * 3, "flag": ["Y", "Y", "Y", "", "", ""]}
FLAG = "status: flag, event: Y, no_event: ''"


def test_a_flag_that_is_yes_or_blank_is_an_outcome(tmp_path):
    analysis = trial(tmp_path, write(tmp_path, "csv", PATIENTS), "risk_difference", f"outcome: {{{FLAG}}}")
    assert counts(analysis) == [(2, 3), (1, 3)]


def test_a_duration_is_turned_into_the_outcomes_unit(tmp_path):
    file = write(tmp_path, "parquet", PATIENTS | {"time": pd.to_timedelta([7, 14, 21, 28, 35, 42], unit="D")})
    analysis = trial(
        tmp_path, file, "hazard_ratio", "outcome: {time: time, unit: weeks, status: flag, event: Y, censored: ''}"
    )
    assert sorted(analysis.outcomes()["time"]) == pytest.approx([1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize(("other", "count"), [("Notes", 2), ("Complete?", 1)])
def test_event_name_alone_does_not_make_a_file_redcaps(tmp_path, other, count):
    (tmp_path / "events.csv").write_text(f"id,Event Name,ser,{other}\na,Rash,Y,\nb,,N,\n")
    data = f"outcome: {{{FLAG}}}\n  adverse_events: {{file: events.csv, term: Event Name, serious: ser}}"
    assert len(trial(tmp_path, write(tmp_path, "csv", PATIENTS), "risk_difference", data).adverse_events()) == count


def test_a_labelled_export_of_chosen_fields_is_still_joined(tmp_path):
    rows = {
        "id": list("aabb"),
        "Event Name": ["Entry", "Day 28"] * 2,
        "arm": ["", "", "B", ""],
        "flag": ["", "Y", "", ""],
    }
    analysis = trial(tmp_path, write(tmp_path, "csv", rows), "risk_difference", f"outcome: {{{FLAG}}}")
    assert counts(analysis) == [(1, 1), (0, 1)]
