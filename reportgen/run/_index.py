"""The index of an output folder. It is made from open material alone, and does not say what closed material exists."""

import json
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from reportgen._console import say
from reportgen.errors import InputError, RunError
from reportgen.run._earlier import has_checksum, kept_name
from reportgen.run._files import make_private, move, replace_file
from reportgen.run._folders import persons_file
from reportgen.run._index_entries import Entry, Register, index_entries
from reportgen.run._manifest import (
    checksum,
    checksums,
    file_checksum,
    manifest_bytes,
    read_manifest,
    relative,
    resolved,
    shipped_templates,
    versions,
)

_FILES = ("index.html", "comparison.csv")
_MANIFEST = ".index.json"
_TITLE = "Trials and their reports"


@dataclass(frozen=True)
class News:
    """What a command has found out. For the rest, the index goes by what earlier ones told it."""

    register: Register = field(default_factory=dict)
    checked: Collection[str] = ()
    """The ids of the trials that are known to be up to date, unless they failed."""
    style: Sequence[Path] | None = None
    """The house style's files, with its settings first."""


def read_register(out: Path) -> Register:
    """A damaged one is as good as none, since the next batch fills it again."""
    try:
        return {
            file: {"id": record["id"], "title": record["title"], "failed": list(record["failed"])}
            for file, record in (read_manifest(out, _MANIFEST) or {})["trials"].items()
        }
    except (LookupError, TypeError, AttributeError):
        return {}


def write_index(out: Path, news: News) -> None:
    """Does nothing if the index is up to date. Hold the folder's lock."""
    manifest = read_manifest(out, _MANIFEST) or {}
    register = dict(sorted((read_register(out) | news.register).items()))
    register = {file: record for file, record in register.items() if os.path.exists(resolved(file, out))}
    names = manifest.get("style", []) if news.style is None else [relative(file, out) for file in news.style]
    style = [resolved(name, out) for name in names]
    entries = list(index_entries(out, register, news.checked))
    sources = [entries, register, names, [*map(file_checksum, style)], versions(), shipped_templates()]
    made_from = checksum(json.dumps(sources).encode())
    listed = manifest.get("outputs", {})
    if manifest.get("made_from") == made_from and all(has_checksum(out / name, listed[name]) for name in listed):
        return
    files, unrecorded = _rendered(out, entries, style[0] if style else None), not manifest and has_index(out)
    written = checksums(files)
    for name in _FILES:
        path = out / name
        if has_checksum(path, listed.get(name)) or has_checksum(path, written.get(name)):
            if name not in files:
                path.unlink()
        elif os.path.lexists(path) and (name in files or name in listed or unrecorded):
            # It may hold a result that is later withdrawn.
            make_private(path)
            move(path, out / (new_name := kept_name(name, os.listdir(out))))
            say(persons_file(out, name, new_name).text)
        if name in files:
            replace_file(path, files[name], closed=False)
    manifest = {"format": 1, "made_from": made_from, "style": names, "trials": register, "outputs": written}
    replace_file(out / _MANIFEST, manifest_bytes(manifest), closed=False)


def has_index(out: Path) -> bool:
    """Whether a batch has written one here. Its manifest may be lost, and the first releases left only .batch.json."""
    if (out / _MANIFEST).exists() or (out / ".batch.json").exists():
        return True
    page = out / "index.html"
    return page.is_file() and _TITLE.encode() in page.read_bytes()


def _values(out: Path, entry: Entry) -> dict[str, Any]:
    return dict(json.loads((out / entry["results"][0]).read_bytes())) if entry["results"] else {}


def _rendered(out: Path, entries: list[Entry], style: Path | None) -> dict[str, bytes]:
    from reportgen.blocks import Cover
    from reportgen.render.csv import csv_file
    from reportgen.render.document import document_of
    from reportgen.render.html import render_html
    from reportgen.render.settings import load_style
    from reportgen.render.style import Style
    from reportgen.sections.trial_index import STATUSES, absences, trial_index, why_absent
    from reportgen.sections.trials_compared import comparison, comparison_rows, comparison_table

    values = [_values(out, entry) for entry in entries]
    rows, marked, remarks = [], [], [("status", "note")]
    for entry, found in zip(entries, values, strict=True):
        if found.get("report") == "final" and entry["status"] != "lost":
            status = STATUSES[entry["status"]].lower()
            for row in comparison_rows(found):
                rows.append(row)
                marked.append(row if entry["status"] == "current" else row._replace(trial=f"({status}) {row.trial}"))
                remarks.append((status, why_absent(row, found)))
    absent = absences(rows, [note for _, note in remarks[1:]])
    document = document_of(Cover(_TITLE), trial_index(entries, values, compared=bool(rows)), comparison(marked), absent)
    try:
        files = {"index.html": render_html(document, load_style(style))}
    except (InputError, RunError):  # which must not keep a withdrawn result in the index
        say(f"The index is in the standard style, since {style} cannot be used for it")
        files = {"index.html": render_html(document, Style())}
    if rows:
        table = zip(comparison_table(rows), remarks, strict=True)
        files["comparison.csv"] = csv_file([[*row, *remark] for row, remark in table])
    return files
