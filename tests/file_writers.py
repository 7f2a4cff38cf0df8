"""Writes a table as each type of data file, and reads its column x back."""

import datetime
import json
import re
import zipfile

import numpy as np
import openpyxl
import pyreadstat
import xlwt

from reportgen import InputError
from reportgen.data._columns import Columns
from reportgen.trial import FileSpec

DAY = datetime.date(2022, 1, 6)
SAS_DAY, EXCEL_DAY = 22_651, 44_567
ODS_NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
)


def write_ods(path, rows):
    def cell(value):
        if isinstance(value, bytes):
            return value.decode()
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    gap = '<table:table-row table:number-rows-repeated="{}"><table:table-cell/></table:table-row>'
    body = "".join(
        gap.format(row) if isinstance(row, int) else f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in rows
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="a">{body}</table:table>'
        archive.writestr("content.xml", f"<office:body {ODS_NAMESPACES}>{table}</office:body>")


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for number, row in enumerate(rows):
        for place, value in enumerate(row):
            if value == "#REF!":
                sheet.row(number).set_cell_error(place, value)
            else:
                sheet.write(number, place, value, xlwt.easyxf(num_format_str="YYYY-MM-DD" if value == DAY else "0"))
    book.save(path)


def write_xlsx(path, rows, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    book.save(path)


def write_json(path, rows):
    about = {"name": "A", "records": len(rows) - 1, "columns": [{"name": name} for name in rows[0]]}
    lines = [{**about, "rows": rows[1:]}] if path.suffix == ".json" else [about, *rows[1:]]
    path.write_text("\n".join(map(json.dumps, lines)))


GRIDS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods, "json": write_json, "ndjson": write_json}
FRAMES = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "txt": lambda frame, path: frame.to_csv(path, index=False, sep=" "),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "xpt": pyreadstat.write_xport,
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "por": pyreadstat.write_por,
}


def opened(path, **keys):
    return Columns(path, FileSpec(**keys), "data", ["id", "x"])


def read(path, how, **keys):
    columns = opened(path, **keys)
    values = getattr(columns, how)("x")
    if columns.problems:
        raise InputError(*columns.problems)
    return np.asarray(values).tolist()


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(re.search(old, xml) for xml in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, re.sub(old, new, xml))
    return path
