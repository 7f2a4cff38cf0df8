"""The page that says how a report differs from the one that it supersedes. It quotes the two, and decides nothing."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from reportgen.blocks import Block, Cover, Finding, Group, Json, Note, Row, Table, panel
from reportgen.blocks import format as fmt
from reportgen.errors import InputError, RunError
from reportgen.render.document import Document, document_of, read_document
from reportgen.render.html import render_html
from reportgen.render.settings import load_style
from reportgen.render.style import Style
from reportgen.run._causes import changed_inputs
from reportgen.run._manifest import Manifest, resolved

_DAMAGED = (RunError, ValueError, LookupError, TypeError, AttributeError)
_MOST_ROWS, _MOST_SENTENCES, _MOST_KEYS = 16, 6, 15
_CONVINCED = "Convinced"
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
_CLAIMS = {
    "shown": "shown",
    "not_shown": "not shown",
    "open": "still open",
    "nominal": "nominal only",
    "not_tested": "not tested",
    "withheld": "withheld",
}
_CONCLUSIONS = {"benefit": "Shown", "harm": "Harm", "neither": "Not shown", None: "Not tested"}


class _Place(NamedTuple):
    """Where a reader finds something. `repeat` tells apart those with the same names."""

    within: str
    row: str
    column: str = ""
    repeat: int = 0


_Found = list[tuple[_Place, str]]


class _Printed(NamedTuple):
    verdicts: dict[_Place, str]
    cells: dict[_Place, str]
    headlines: dict[_Place, str]
    """The sentences of page one."""
    sentences: dict[_Place, str]


def _table_cells(item: Json, within: str) -> Iterator[tuple[_Place, str]]:
    over = [span["label"] for span in item["spans"] for _ in range(span["count"])]
    over += [""] * (len(item["columns"]) - len(over))
    columns = [
        ": ".join(filter(None, (span, column["label"]))) for span, column in zip(over, item["columns"], strict=False)
    ]
    heading = parent = label = ""
    for row in item["rows"]:
        name, *cells = row["cells"]
        if row["style"] == "heading":
            heading, parent = name, ""
            continue
        if row["style"] != "indented":
            parent = ""
        if name:  # a row with none goes on from the one above
            label = ": ".join(filter(None, (heading, parent, name)))
        parent = parent or name
        yield from ((_Place(within, label, column), cell) for column, cell in zip(columns[1:], cells, strict=False))


def _cells(item: Json, within: str) -> Iterator[tuple[_Place, str]]:
    if item["kind"] == "table":
        yield from _table_cells(item, item["caption"].partition(". ")[0].removesuffix(".") or within)
    elif item["kind"] == "bars":
        for row in item["rows"]:
            for name, cell in zip(item["names"], row["cells"], strict=True):
                yield _Place(within, row["label"], name), cell
    elif item["kind"] == "tiles":
        yield from ((_Place(within, what), f"{value} {detail}".strip()) for what, value, detail in item["entries"])


def _sentences(item: Json, within: str) -> Iterator[tuple[_Place, str]]:
    if item["kind"] in ("finding", "note", "printed"):
        yield _Place(within, ""), f"{item.get('lead', '')} {item['text']}".strip()
    elif item["kind"] == "facts":
        yield from ((_Place(within, name), value) for name, value in item["pairs"] if name != "Fingerprint")


def _claims(values: Json) -> Iterator[tuple[_Place, str]]:
    """With several comparisons, page one has room for only some of them."""
    for endpoint, arms in values.get("results", {}).get("comparisons", {}).items():
        for arm, found in arms.items():
            with suppress(LookupError):  # the first releases, and a user's notebook, may not give these
                plan, standing = values["design"]["comparisons"][endpoint][arm], found["standing"]
                said = f"{fmt.capitalised(standing['aim'].replace('_', ' '))}: {_CLAIMS[standing['claim']]}."
                if standing["boundary"]:
                    said += f" The {standing['boundary']} boundary is crossed."
                yield _Place(f"{plan['endpoint']['name']}, {plan['treatment']}", ""), said


def _portfolio_claims(values: Json) -> Iterator[tuple[_Place, str]]:
    for trial, found in values.get("results", {}).get("trials", {}).items():
        yield _Place(trial, ""), _CONCLUSIONS[found["conclusion"]]


def _portfolio_convictions(values: Json) -> Iterator[tuple[_Place, str]]:
    """A portfolio's table has only a mark for them."""
    for trial, found in values.get("interpretation", {}).get("trials", {}).items():
        for name, prior in found["priors"].items():
            place, held = _Place("Each trial under each prior", f"{trial}, {name}"), prior["convinced_of"]
            yield place._replace(column="Chance of benefit"), fmt.percent(prior["p_benefit"])
            yield place._replace(column=_CONVINCED), f"Of {held}" if held else "No"


def _numbered(found: _Found) -> dict[_Place, str]:
    seen, numbered = Counter[_Place](), {}
    for place, text in found:
        numbered[place._replace(repeat=seen[place])] = text
        seen[place] += 1
    return numbered


def _printed(document: Document) -> _Printed:
    verdicts: _Found = []
    cells: _Found = []
    headlines: _Found = []
    sentences: _Found = []
    for outer in document.summary:
        within = outer.get("title", "Page one")
        items = outer.get("blocks", [outer])
        if leads := [item["lead"] for item in items if item["kind"] == "finding" and item["lead"]]:
            verdicts.append((_Place(within, ""), " ".join(leads)))
        for item in items:
            cells += _cells(item, within)
            headlines += _sentences(item, within)
    within = ""
    for item in (item for part in document.parts for item in (part, *part["items"])):
        if item["kind"] == "heading":
            within = item["text"]
        cells += _cells(item, within)
        sentences += _sentences(item, within)
    verdicts += [*_claims(document.values), *_portfolio_claims(document.values)]
    cells += _portfolio_convictions(document.values)
    return _Printed(*map(_numbered, (verdicts, cells, headlines, sentences)))


def _read(files: Mapping[str, bytes]) -> Document | None:
    with suppress(*_DAMAGED):
        return read_document(json.loads(files["report.ipynb"]))
    return None


def _differing(old: Mapping[_Place, str], new: Mapping[_Place, str]) -> list[tuple[_Place, str, str]]:
    pairs = ((place, old.get(place, ""), new.get(place, "")) for place in {**old, **new})
    return [(place, before, after) for place, before, after in pairs if before != after]


def _quoted(text: str) -> str:
    return f"“{text.removesuffix('.')}”" if text else "not given"


def _verdicts(old: _Printed, new: _Printed) -> list[Finding]:
    return [
        Finding(f"It was {_quoted(before)}, and is now {_quoted(after)}.", f"{place.within}.", alert=True)
        for place, before, after in _differing(old.verdicts, new.verdicts)
        if _NUMBER.sub("", before) != _NUMBER.sub("", after)
    ]


def _conviction(cell: str) -> str:
    if cell == "No":
        return "unconvinced"
    return f"convinced o{cell[1:]}" if cell.startswith("Of ") else _quoted(cell)


def _chance_beside(place: _Place, old: _Printed, new: _Printed) -> str:
    """The chance that convinces is printed just before the conviction."""
    row = [each for each in old.cells if each._replace(column=_CONVINCED) == place and each in new.cells]
    if not (earlier := row[: row.index(place)]):
        return ""
    chance = earlier[-1]
    return f" The chance under “{chance.column}” went from {old.cells[chance]} to {new.cells[chance]}."


def _convictions(old: _Printed, new: _Printed) -> list[Finding]:
    """Each once, though page one and a table may both have it."""
    found: dict[object, Finding] = {}
    for place, before, after in _differing(old.cells, new.cells):
        if place.column == _CONVINCED and before and after:
            text = f"It went from {_conviction(before)} to {_conviction(after)}.{_chance_beside(place, old, new)}"
            found.setdefault((place.row, place.repeat, before, after), Finding(text, f"{place.row}."))
    return list(found.values())


def _the_rest(count: int, most: int) -> Note | None:
    return Note(f"Those are the first {most} of {count:,}.") if count > most else None


def _table(changes: Sequence[tuple[_Place, str, str]], most: int, in_words: bool) -> Block | None:
    if not changes:
        return None
    rows: list[Row] = []
    within = None
    for place, before, after in changes[:most]:
        if place.within != within:
            rows.append(Row([within := place.within], "heading"))
        if in_words:
            rows.append(Row([f"{place.row}: {text}" if place.row else text for text in (before, after)]))
        else:
            name = ", ".join(filter(None, (place.row, place.column)))
            rows.append(Row([name, before or fmt.ABSENT, after or fmt.ABSENT]))
    if in_words:
        return Group(Table("", ["It said", "It now says"], rows, text_columns=(0, 1)), _the_rest(len(changes), most))
    return Group(Table("", ["As named in the report", "Was", "Now"], rows), _the_rest(len(changes), most))


def _what_moved(old: _Printed, new: _Printed, number_changed: bool) -> Block:
    headlines = _differing(old.headlines, new.headlines)
    once: dict[object, tuple[_Place, str, str]] = {}
    for place, before, after in _differing(old.cells, new.cells):
        if _NUMBER.search(before + after):
            once.setdefault((place.row, place.column, before, after), (place, before, after))
    # What moved comes before what only came or went.
    cells = sorted(once.values(), key=lambda change: not (change[1] and change[2]))
    if not (headlines or cells):
        headlines = _differing(old.sentences, new.sentences) or _differing(old.cells, new.cells)
    closing = "No number moved. Only words or pictures differ, or something was added."
    if number_changed:
        closing = "Every number that moved is in changes.json, beside this page, with those too small to show in print."
    return Group(_table(headlines, _MOST_SENTENCES, True), _table(cells, _MOST_ROWS, False), Note(closing))


def _setting(value: Any) -> str:
    if value is None:
        return "not set"
    if isinstance(value, list):
        return f"[{', '.join(map(_setting, value))}]"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_setting(part)}" for key, part in value.items())
    return str(value)


def _cause(before: Manifest, after: Manifest) -> Block:
    causes = changed_inputs(before, after)
    said = f"Since the earlier report, {'; '.join(causes)}." if causes else "The manifests do not show what differed."
    if "settings" not in before or "settings" not in after:
        return Note(said)
    old, new = before["settings"], after["settings"]
    rows = [[key, _setting(old.get(key)), _setting(new.get(key))] for key in old | new if old.get(key) != new.get(key)]
    table = Table("", ["In the trial file", "Was", "Now"], rows[:_MOST_KEYS]) if rows else None
    return Group(Note(said), table, _the_rest(len(rows), _MOST_KEYS))


def _style(folder: Path, manifest: Manifest) -> Style:
    """Without the house's templates, which are written for reports."""
    with suppress(InputError, LookupError):
        return replace(load_style(resolved(manifest["rendering"]["style"][0]["path"], folder)), templates=None)
    return Style()


@dataclass(frozen=True)
class ChangesPage:
    html: bytes
    verdict_changed: bool
    conviction_changed: bool


def changes_page(
    folder: Path,
    files: tuple[Mapping[str, bytes], Mapping[str, bytes]],
    manifests: tuple[Manifest, Manifest],
    number_changed: bool,
) -> ChangesPage:
    """`files` and `manifests` are those of the earlier report, and then of the later."""
    earlier, later = map(_read, files)
    verdicts, convictions = [], []
    if earlier and later:
        old, new = _printed(earlier), _printed(later)
        verdicts, convictions = _verdicts(old, new), _convictions(old, new)
        blocks = [
            panel("results", "Verdicts that changed", *verdicts) if verdicts else None,
            panel("interpretation", "Convictions that changed", *convictions) if convictions else None,
            None if verdicts or convictions else Finding("", "No verdict or conviction changed."),
            panel("results", "What moved", _what_moved(old, new, number_changed)),
        ]
    else:
        blocks = [Note("The two versions have no notebooks that can be compared. Read them side by side.")]
    covers = [document.cover for document in (later, earlier) if document]
    first = covers[0] if covers else {}
    banner = next((cover["banner"] for cover in covers if cover["banner"]), "")
    if not banner and any(manifest.get("closed") for manifest in manifests):
        banner = "CONFIDENTIAL: closed results"
    cover = Cover(
        first.get("title") or manifests[1].get("title") or folder.name,
        label=f"What changed: {first.get('label') or folder.name}",
        running="The report in this folder is superseded",
        banner=banner,
    )
    document = document_of(cover, Group(*blocks), panel("results", "The cause", _cause(*manifests)))
    return ChangesPage(render_html(document, _style(folder, manifests[1])), bool(verdicts), bool(convictions))
