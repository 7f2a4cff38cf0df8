"""The report that a notebook holds: numbered, with nothing empty, and the same for every format."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

from reportgen.blocks._blocks import Block, Json
from reportgen.errors import RunError
from reportgen.render._cells import read_cells
from reportgen.render._columns import lay_out
from reportgen.render._maths import unread
from reportgen.render._respell import respell

_UNSEEN = ("values", "cover", "omitted", "verbatim", "for_notes")
_OF_THE_WHOLE_TRIAL = ("comparisons", "accrual", "flow", "safety", "guideline_met", "total_size")
_UNTITLED: Json = {"title": "Report", "label": "", "banner": "", "running": "", "date": None, "paper": None}


@dataclass(frozen=True)
class Document:
    """`summary` is what comes before the first top-level heading; each part is such a heading with its `items`."""

    cover: Json
    summary: list[Json]
    parts: list[Json]
    values: Json
    notes: dict[str, list[str]]

    def items(self) -> Iterator[Json]:
        for item in (*self.summary, *(item for part in self.parts for item in (part, *part["items"]))):
            yield item
            yield from item.get("blocks", ())

    def results_json(self) -> bytes:
        return (json.dumps(self.values, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def read_document(notebook: Mapping[str, Any]) -> Document:
    return _assembled(read_cells(notebook))


def document_of(*blocks: Block) -> Document:
    """For a page that no notebook makes."""
    return _assembled([item | {"ours": True} for block in blocks for item in block._items()])


def _assembled(items: list[Json]) -> Document:
    values: Json = {"format": 1}
    for item in items:
        for inner in (item, *item.get("blocks", ())):
            if inner["kind"] == "values":
                values = _merged(values, inner["values"])
    cover = _UNTITLED | next((item for item in items if item["kind"] == "cover"), {})
    if first := cover.get("first_comparison"):
        values = _with_first_comparison(values, *first)
    verbatim = [text for item in items if item["kind"] == "verbatim" for text in item["texts"]]
    notes = _notes([*items, *unread(items)])
    items = [item for item in _with_omissions(_with_details(_with_stand_ins(items))) if item["kind"] not in _UNSEEN]
    items = _pruned(_with_paragraphs(items, cover.get("paragraphs", ())))
    summary: list[Json] = []
    parts: list[Json] = []
    for item in items:
        if item["kind"] == "heading" and item["level"] == 1:
            part = (
                "interpretation"
                if "interpretation" in item["tags"]
                else "results"
                if "results" in item["tags"]
                else "plain"
            )
            parts.append(item | {"part": part, "items": []})
        else:
            (parts[-1]["items"] if parts else summary).append(item)
    document = Document(cover, summary, parts, values, notes)
    _number(document)
    _resolve_references(document)
    if cover.get("spelling") == "american":
        respell(document.items(), verbatim)
    for item in document.items():
        if item["kind"] == "table":
            lay_out(item)
    return document


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [_merged(*pair) for pair in zip(old, new, strict=True)]
    return new


def _with_first_comparison(values: Json, endpoint: str, arm: str) -> Json:
    """Each part's own values are those of the first comparison, which is listed with the others too."""
    for name in ("design", "results", "interpretation"):
        if "comparisons" in (part := values.get(name, {})):
            own = {key: value for key, value in part.items() if key not in _OF_THE_WHOLE_TRIAL}
            listed = _merged({endpoint: {arm: own}}, part["comparisons"])
            values = values | {name: part | {"comparisons": listed}}
    return values


def _notes(items: list[Json]) -> dict[str, list[str]]:
    """By topic, each text once."""
    found = [(item["topic"], item["text"]) for item in items if item["kind"] == "for_notes"]
    for item in items:
        if item["kind"] == "omitted":
            needs = f" It needs {item['needs']}." if "needs" in item else ""
            found.append(("Left out of the report", f"{item['what']}. {item['why']}{needs}"))
    notes: dict[str, list[str]] = {}
    for topic, text in dict.fromkeys(found):
        notes.setdefault(topic, []).append(text)
    return notes


def _with_stand_ins(items: list[Json]) -> list[Json]:
    """A stand-in gives way to its blocks if no cell made the table or figure with its key."""
    made = {item.get("key") for item in items}
    return [
        inner
        for item in items
        for inner in ([item] if item["kind"] != "stand_in" else [] if item["instead_of"] in made else item["shown"])
    ]


def _with_details(items: list[Json]) -> list[Json]:
    if not any(item["kind"] == "details" for item in items):
        return items
    details, rest = [item for item in items if item.get("detail")], [item for item in items if not item.get("detail")]
    at = next(at for at, item in enumerate(rest) if item["kind"] == "details")
    return [item for item in (*rest[:at], *details, *rest[at:]) if item["kind"] != "details"]


def _with_omissions(items: list[Json]) -> Iterator[Json]:
    pairs = list({item["what"]: item["why"] for item in items if item["kind"] == "omitted"}.items())
    for item in items:
        if item["kind"] != "omissions":
            yield item
        elif pairs:
            yield {"kind": "facts", "pairs": pairs, "ours": True}


def heading_key(text: str) -> str:
    return re.sub(r"\W+", "-", text.lower()).strip("-")


def file_stem(item: Json) -> str:
    return str(item["label"].replace(" ", "-"))


def _with_paragraphs(items: list[Json], paragraphs: Sequence[Sequence[str]]) -> list[Json]:
    """An author's paragraphs go before the heading that follows theirs."""
    for section, text in paragraphs:
        headings = [at for at, item in enumerate(items) if item["kind"] == "heading"]
        starts = {heading_key(items[at]["text"]): at for at in reversed(headings)} | {"summary": -1}
        starts = {key.removeprefix("appendix-"): at for key, at in starts.items()} | starts
        if (start := starts.get(heading_key(section))) is None:
            raise RunError(f"report.paragraphs names the section {section!r}, which the notebook does not have")
        end = next((at for at in headings if at > start), len(items))
        items[end:end] = [
            {"kind": "note", "lead": "", "text": " ".join(part.split())} for part in re.split(r"\n\s*\n", text)
        ]
    return items


def _pruned(items: list[Json]) -> list[Json]:
    """Drop each heading tagged omit-if-empty, with its standing prose, if its cells gave nothing."""
    kept: list[Json] = []
    for item in reversed(items):
        if item["kind"] == "heading" and "omit-if-empty" in item["tags"]:
            ends = (
                at for at, later in enumerate(kept) if later["kind"] == "heading" and later["level"] <= item["level"]
            )
            end = next(ends, len(kept))
            if all(later.get("standing") for later in kept[:end]):
                del kept[:end]
                continue
        kept.insert(0, item)
    return kept


def _number(document: Document) -> None:
    counts = Counter[str]()
    chapter, seen = "", set()
    for position, item in enumerate(document.items()):
        kind = item["kind"]
        if kind in ("table", "figure"):
            # An appendix counts afresh, so that its Results are not renumbered by the Interpretation before it.
            run = chapter if chapter.isalpha() and not document.cover.get("numbering") else ""
            counts[kind + run] += bool(item["caption"])
            number = f"{run}{counts[kind + run]}"
            item["label"] = _caption_label(kind, number, document.cover) if item["caption"] else ""
            item["id"] = f"{kind}-{number}" if item["caption"] else ""
        elif kind == "heading":
            item["key"] = heading_key(item["text"])
            item["id"] = f"section-{item['key']}" + (f"-{position}" if item["key"] in seen else "")
            seen.add(item["key"])
            if item["level"] == 1:
                series = "appendix" if "appendix" in item["tags"] else "chapter"
                counts[series], counts["section"] = counts[series] + 1, 0
                chapter = ascii_uppercase[(counts[series] - 1) % 26] if series == "appendix" else str(counts[series])
            counts["section"] += item["level"] == 2
            item["number"] = {1: chapter, 2: f"{chapter}.{counts['section']}"}.get(item["level"], "") if chapter else ""
            item["label"] = f"Section {item['number']}"


def _caption_label(kind: str, count: str, cover: Json) -> str:
    pattern = {"S": "{kind} S{count}", "e": "e{kind} {count}"}.get(cover.get("numbering") or "", "{kind} {count}")
    return pattern.format(kind=kind.capitalize(), count=count)


def _resolve_references(document: Document) -> None:
    labels = {
        item["key"]: item["label"] for item in reversed(list(document.items())) if item.get("key") and item.get("label")
    }
    for item in document.items():
        if "see" in item and (label := _pointer(item["see"], labels)):
            item |= {"text": f"{item['text']} See {label}.", "target": label}
        for row in item["rows"] if item["kind"] == "table" else ():
            row["cells"] = [cell if isinstance(cell, str) else _pointer(cell, labels) for cell in row["cells"]]


def _pointer(cell: Json, labels: Mapping[str, str]) -> str:
    met = cell["keys"] and cell["keys"][0] in labels
    return ", ".join(labels[key] for key in cell["keys"] if key in labels) if met else str(cell["otherwise"])
