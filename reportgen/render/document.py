"""The report that a notebook holds: numbered, with nothing empty, and the same for every format."""

import html
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, cycle
from string import ascii_uppercase
from typing import Any

from reportgen._spelling import americaniser
from reportgen.blocks import Block, Json
from reportgen.errors import RunError
from reportgen.render._columns import lay_out
from reportgen.render.cells import read_cells

_NOT_TEXT = ("kind", "key", "id", "tags", "items", "part", "style", "align", "t", "bitmap")
# No block makes a "stand_in", but stored notebooks hold them.
_UNSEEN = ("values", "cover", "omitted", "verbatim", "for_notes", "stand_in")
_OF_THE_WHOLE_TRIAL = ("comparisons", "accrual", "flow", "safety", "guideline_met", "total_size")
_UNTITLED: Json = {"title": "Report", "label": "", "banner": "", "running": "", "date": None, "paper": None}


def respell(items: Iterable[Json], verbatim: list[str]) -> None:
    """Only what reportgen's own cells made is changed, and never the title of a work cited."""
    change = americaniser(verbatim)
    for item in items:
        if item.get("ours") and item["kind"] != "references":
            item.update(_changed(item, change))


def _changed(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    if key in _NOT_TEXT:
        return value
    if key == "svg":
        return re.sub(
            r"(<text[^>]*>)([^<]+)", lambda text: text[1] + html.escape(change(html.unescape(text[2])), False), value
        )
    if isinstance(value, dict):
        return {name: _changed(part, change, name) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_changed(part, change) for part in value]
    return change(value) if isinstance(value, str) else value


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
    return _assembled([item | {"ours": True} for block in blocks for item in block.items()])


def _assembled(items: list[Json]) -> Document:
    cover = _UNTITLED | next((item for item in items if item["kind"] == "cover"), {})
    values = _values(items, cover)
    verbatim = [text for item in items if item["kind"] == "verbatim" for text in item["texts"]]
    notes = _notes(items)
    shown = [item for item in _with_omissions(_with_details(items)) if item["kind"] not in _UNSEEN]
    shown = _pruned(_with_paragraphs(shown, cover.get("paragraphs", ())))
    summary, parts = _in_parts(shown)
    document = Document(cover, summary, parts, values, notes)
    _number_headings(document)
    _number_captions(document)
    _resolve_references(document)
    if cover.get("spelling") == "american":
        respell(document.items(), verbatim)
    for item in document.items():
        if item["kind"] == "table":
            lay_out(item)
    return document


def _in_parts(items: list[Json]) -> tuple[list[Json], list[Json]]:
    summary: list[Json] = []
    parts: list[Json] = []
    for item in items:
        if _is_chapter(item):
            parts.append(item | {"part": _part_of(item), "items": []})
        elif parts:
            parts[-1]["items"].append(item)
        else:
            summary.append(item)
    return summary, parts


def _is_chapter(item: Json) -> bool:
    return bool(item["kind"] == "heading" and item["level"] == 1)


def _part_of(heading: Json) -> str:
    if "interpretation" in heading["tags"]:
        return "interpretation"
    if "results" in heading["tags"]:
        return "results"
    return "plain"


def _values(items: list[Json], cover: Json) -> Json:
    values: Json = {"format": 1}
    for item in items:
        for inner in (item, *item.get("blocks", ())):
            if inner["kind"] == "values":
                values = _merged(values, inner["values"])
    if first := cover.get("first_comparison"):
        return _with_first_comparison(values, *first)
    return values


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [_merged(*pair) for pair in zip(old, new, strict=True)]
    return new


def _with_first_comparison(values: Json, endpoint: str, arm: str) -> Json:
    """A notebook stored by release 0.2.0 leaves it to the reader to list its first comparison with the others."""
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


def _with_details(items: list[Json]) -> list[Json]:
    """Detail moves to the first slot for it, if there is one."""
    if not any(item["kind"] == "details" for item in items):
        return items
    details = [item for item in items if item.get("detail")]
    arranged: list[Json] = []
    for item in items:
        if item["kind"] == "details":
            arranged += details
            details = []
        elif not item.get("detail"):
            arranged.append(item)
    return arranged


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
        start = _section_start(items, section)
        end = next((at for at in headings if at > start), len(items))
        notes = [{"kind": "note", "lead": "", "text": " ".join(part.split())} for part in re.split(r"\n\s*\n", text)]
        items = [*items[:end], *notes, *items[end:]]
    return items


def _section_start(items: list[Json], section: str) -> int:
    """The place of the first heading of this name. The summary has none, and starts before everything."""
    wanted = heading_key(section)
    if wanted == "summary":
        return -1
    for key in (wanted, f"appendix-{wanted}"):
        for at, item in enumerate(items):
            if item["kind"] == "heading" and heading_key(item["text"]) == key:
                return at
    raise RunError(f"report.paragraphs names the section {section!r}, which the notebook does not have")


def _pruned(items: list[Json]) -> list[Json]:
    """Drop each heading tagged omit-if-empty, with its standing prose, if its cells gave nothing."""
    # From the end, so that a section's empty subsections have gone before it is judged.
    kept: list[Json] = []
    for item in reversed(items):
        if item["kind"] == "heading" and "omit-if-empty" in item["tags"]:
            section = _under(item, kept)
            if all(inner.get("standing") for inner in section):
                kept = kept[len(section) :]
                continue
        kept.insert(0, item)
    return kept


def _under(heading: Json, following: list[Json]) -> list[Json]:
    for at, item in enumerate(following):
        if item["kind"] == "heading" and item["level"] <= heading["level"]:
            return following[:at]
    return following


def _number_headings(document: Document) -> None:
    chapters, appendices = map(str, count(1)), cycle(ascii_uppercase)
    chapter, section = "", 0
    seen: set[str] = set()
    for position, item in enumerate(document.items()):
        if item["kind"] != "heading":
            continue
        key = heading_key(item["text"])
        item["key"] = key
        item["id"] = f"section-{key}-{position}" if key in seen else f"section-{key}"
        seen.add(key)
        if item["level"] == 1:
            chapter = next(appendices if "appendix" in item["tags"] else chapters)
            section = 0
            item["number"] = chapter
        elif item["level"] == 2 and chapter:
            section += 1
            item["number"] = f"{chapter}.{section}"
        else:
            item["number"] = ""
        item["label"] = f"Section {item['number']}"


def _number_captions(document: Document) -> None:
    counts = Counter[tuple[str, str]]()
    appendix = ""
    for item in document.items():
        kind = item["kind"]
        # An appendix counts afresh, so that its Results are not renumbered by the Interpretation before it.
        if _is_chapter(item) and not document.cover.get("numbering"):
            appendix = item["number"] if "appendix" in item["tags"] else ""
        if kind not in ("table", "figure"):
            continue
        if item["caption"]:
            counts[kind, appendix] += 1
            number = f"{appendix}{counts[kind, appendix]}"
            item |= {"label": _caption_label(kind, number, document.cover), "id": f"{kind}-{number}"}
        else:
            item |= {"label": "", "id": ""}


def _caption_label(kind: str, number: str, cover: Json) -> str:
    name = kind.capitalize()
    if cover.get("numbering") == "S":
        return f"{name} S{number}"
    if cover.get("numbering") == "e":
        return f"e{name} {number}"
    return f"{name} {number}"


def _resolve_references(document: Document) -> None:
    labels: dict[str, str] = {}
    for item in document.items():
        if item.get("key") and item.get("label"):
            labels.setdefault(item["key"], item["label"])
    for item in document.items():
        if "see" in item and (label := _pointer(item["see"], labels)):
            item |= {"text": f"{item['text']} See {label}.", "target": label}
        if item["kind"] == "table":
            for row in item["rows"]:
                row["cells"] = [cell if isinstance(cell, str) else _pointer(cell, labels) for cell in row["cells"]]


def _pointer(reference: Json, labels: Mapping[str, str]) -> str:
    keys = reference["keys"]
    if not keys or keys[0] not in labels:
        return str(reference["otherwise"])
    return ", ".join(labels[key] for key in keys if key in labels)
