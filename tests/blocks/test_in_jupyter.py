"""What a cell shows in Jupyter, and tables as data frames."""

import html
import re

import pytest
from support import PARAMS, _executed_once

from reportgen.blocks import Finding, Group, Nothing, Row, Table, needs, omitted, panel


def _read(markup):
    return " ".join(html.unescape(re.sub(r"(?s)<(style|script).*?</\1>|<[^>]*>", " ", markup)).split())


def _shown(block):
    return block._repr_mimebundle_()["text/html"]


@pytest.mark.parametrize(
    ("kind", "name"), [("interim", "cgd"), ("open", "cgd"), ("design", "chart"), ("final", "eolia")]
)
def test_every_cell_shows_its_blocks_or_says_why_not(kind, name):
    cells = [cell for cell in _executed_once(kind, name, None)["cells"] if cell.get("outputs")]
    assert len(cells) > 10
    for cell in cells:
        assert _read(cell["outputs"][0]["data"]["text/html"]), cell["source"]


def test_a_reason_is_for_jupyter_alone_and_gives_way_to_a_more_exact_one():
    section = needs("a second arm")(lambda *blocks: Group(*blocks))
    assert _read(_shown(section())) == "Nothing to show: this needs a second arm."
    assert section().items() == []
    withheld = needs("a second arm")(lambda: Nothing("it is withheld"))
    assert _read(_shown(withheld())) == "Nothing to show: it is withheld."
    assert _read(_shown(section(Finding("Found.")))) == "Found."
    assert _read(_shown(section(omitted("Safety", "No data.", "data")))) == "Left out: Safety. No data. It needs data."


def test_a_cell_aligns_and_escapes_as_the_report_does():
    shown = _shown(Table("<b>Doses</b>", ["Arm", "n"], [["A & B", 7]]))
    assert '<td class="left">A &amp; B</td><td class="right">7</td>' in shown
    assert "&lt;b&gt;Doses" in shown


def test_a_table_as_a_frame_keeps_its_headings():
    rows = [Row(["Deaths"], "heading"), Row(["Any", 3, "4 (2%)"], "indented")]
    table = Table("T.", ["Event", "n", "n"], rows, spans=[("", 1), ("New", 1), ("Old", 1)])
    frame = table.to_frame()
    assert list(frame.columns) == ["Event", "New: n", "Old: n"]
    assert frame.to_numpy().tolist() == [["Deaths", "", ""], ["Any", "3", "4 (2%)"]]
    assert Group(Finding("x"), panel("results", "P", None, table), table).tables == [table, table]


def test_a_section_offers_its_tables():
    from reportgen import analyse
    from reportgen.sections import results

    tables = results.primary_endpoint(analyse(PARAMS / "eolia.yaml")).tables
    assert {"44", "57"} <= set(re.findall(r"\d+", " ".join(table.to_frame().to_csv() for table in tables)))
