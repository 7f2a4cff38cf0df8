"""Each block's stored form, which old notebooks fix, and what the sections may ask of a block."""

import json

import pytest

from reportgen.blocks import MIME_TYPE, Figure, Finding, Group, Note, Table
from reportgen.blocks._base import Values
from reportgen.blocks._directives import DetailsSlot, OmissionsSlot, Omitted, OperatorNote, Verbatim
from reportgen.blocks._page import (
    Bar,
    Bars,
    Controls,
    Cover,
    Explorer,
    Facts,
    Heading,
    Panel,
    Prose,
    References,
    Tiles,
    TrialIndex,
)
from reportgen.render.document import document_of, read_document
from reportgen.render.html import render_html
from reportgen.render.style import Style

NOTE = {"kind": "note", "text": "t", "lead": ""}
FIGURE = {"kind": "figure", "key": "k", "caption": "c", "alt": "a", "svg": "s"}
PANEL = {"kind": "panel", "part": "results", "title": "T", "blocks": [NOTE]}
CONTROLS = {"labels": {"start": "From"}, "zones": ["z"], "settings": {"se": 1}}
EXPLORER = {"kind": "explorer", "title": "T", **CONTROLS}


def stored(block):
    return json.loads(json.dumps(block._repr_mimebundle_()[MIME_TYPE]["blocks"]))


def table(caption):
    return Table(caption, ["Arm"], [["A"]])


@pytest.mark.parametrize(
    ("block", "item"),
    [
        (Note("t"), NOTE),
        (Note("t", see="k"), NOTE | {"see": {"keys": ["k"], "otherwise": ""}}),
        (Note("t", detail=True), NOTE | {"detail": True}),
        (Finding("t", "l"), {"kind": "finding", "text": "t", "lead": "l"}),
        (Finding("t", alert=True), {"kind": "finding", "text": "t", "lead": "", "alert": True}),
        (Figure("c", "a", "s", "k"), FIGURE),
        (Figure("c", "a", "s", "k", aside=True), FIGURE | {"aside": True}),
        (Heading(3, "t"), {"kind": "heading", "level": 3, "text": "t", "tags": []}),
        (Prose("*t*"), {"kind": "markdown", "source": "*t*"}),
        (Facts([("a", "b"), ("c", None)]), {"kind": "facts", "pairs": [["a", "b"]]}),
        (Facts([], run_in=True), {"kind": "facts", "pairs": [], "run_in": True}),
        (Tiles([("a", "1", "b")]), {"kind": "tiles", "entries": [["a", "1", "b"]]}),
        (Panel("results", "T", [None, Group(Note("t"))]), PANEL),
        (Panel("results", "T", [Note("t")], alert=True, brief=True), PANEL | {"alert": True, "brief": True}),
        (
            Bars(["n"], ["c"], [Bar("l", [9], ["9%"])]),
            {
                "kind": "bars",
                "names": ["n"],
                "colours": ["c"],
                "rows": [{"label": "l", "shares": [9], "cells": ["9%"]}],
            },
        ),
        (Explorer("T", Controls(**CONTROLS)), EXPLORER),
        (
            Explorer("T", Controls(**CONTROLS), [("n", Controls(**CONTROLS))]),
            EXPLORER | {"comparisons": [CONTROLS | {"name": "n"}]},
        ),
        (References(["r"]), {"kind": "references", "entries": ["r"]}),
        (TrialIndex([], False), {"kind": "index", "trials": [], "compared": False}),
        (Omitted("a", "b"), {"kind": "omitted", "what": "a", "why": "b"}),
        (Omitted("a", "b", "c"), {"kind": "omitted", "what": "a", "why": "b", "needs": "c"}),
        (OperatorNote("a", "b"), {"kind": "for_notes", "topic": "a", "text": "b"}),
        (Verbatim(["colour"]), {"kind": "verbatim", "texts": ["colour"]}),
        (DetailsSlot(), {"kind": "details"}),
        (OmissionsSlot(), {"kind": "omissions"}),
        (Group(values={}), {"kind": "values", "values": {}}),
    ],
)
def test_the_stored_form_of_a_block(block, item):
    assert stored(block) == [item]


def test_a_table_takes_its_arguments_in_the_documented_order():
    assert stored(Table("c", ["Arm", "n"], [["A", 1]], ["note", ""], [1], [("All", 2)], "k", True)) == [
        {
            "kind": "table",
            "key": "k",
            "caption": "c",
            "columns": [{"label": "Arm", "align": "right"}, {"label": "n", "align": "left"}],
            "spans": [{"label": "All", "count": 2}],
            "rows": [{"cells": ["A", "1"], "style": ""}],
            "notes": ["note"],
            "searchable": True,
        }
    ]
    assert "searchable" not in stored(table("c"))[0]


def test_a_cover_with_only_a_title_adds_nothing_else_to_the_page():
    assert render_html(document_of(Cover("Report")), Style()) == render_html(document_of(), Style())


def test_leaves_open_groups_and_not_panels():
    panel = Panel("results", "T", [Note("inside")])
    group = Group(Note("a"), None, Group(panel, Group(), values={"n": 1}), Note("b"))
    assert group.leaves() == [Note("a"), panel, Values({"n": 1}), Note("b")]
    assert stored(Group(*group.leaves())) == stored(group)


def test_what_is_not_for_the_page_shows_nothing():
    unseen = Group(Omitted("a", "b"), OperatorNote("a", "b"), Verbatim([]), Group(), values={"n": 1})
    assert not unseen.shows_anything()
    assert Group(unseen, Group(Note("a"))).shows_anything()


def test_a_prefix_numbers_nothing_that_had_no_caption():
    group = Group(table("Deaths."), table(""), Group(Figure("Curves.", "a", "s")), Note("t"))
    expected = [table("Dose. Deaths."), table(""), Figure("Dose. Curves.", "a", "s"), Note("t")]
    assert group.with_caption_prefix("Dose.").leaves() == expected


def test_detail_moves_to_its_slot_and_keeps_its_values():
    detail = Group(Note("detail"), values={"n": 1}).as_detail()
    moved = document_of(detail, Note("body"), DetailsSlot(), Note("end"), DetailsSlot())
    assert [item["text"] for item in moved.items()] == ["body", "detail", "end"]
    assert moved.values["n"] == 1
    assert [item["text"] for item in document_of(detail, Note("body")).items()] == ["detail", "body"]


def test_a_stand_in_from_a_stored_notebook_is_passed_over():
    blocks = [{"kind": "stand_in", "instead_of": "comparisons-table", "shown": [NOTE | {"text": "notice"}]}, NOTE]
    output = {"output_type": "execute_result", "data": {MIME_TYPE: {"blocks": blocks}}}
    cell = {"cell_type": "code", "source": "front.cover(analysis)", "execution_count": 1, "outputs": [output]}
    assert [item["text"] for item in read_document({"cells": [cell]}).items()] == ["t"]
