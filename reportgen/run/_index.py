"""The index of an output folder. It is made from open material alone, and does not say what closed material exists."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from reportgen._console import say
from reportgen.run._earlier import has_checksum, kept_name
from reportgen.run._files import make_private, move, replace_file
from reportgen.run._folders import REPORT_FILES, persons_file
from reportgen.run._manifest import (
    WITHDRAWN,
    Manifest,
    checksum,
    checksums,
    file_checksum,
    manifest_bytes,
    read_manifest,
    shipped_templates,
    versions,
)
from reportgen.run.withheld import doubts_of

_FILES = ("index.html", "comparison.csv")
_MANIFEST = ".index.json"
_TITLE = "Trials and their reports"


def _open_reports(trial: Path) -> Iterator[tuple[Path, Manifest]]:
    looks = sorted(trial.glob("look-*/open"), key=lambda folder: (len(folder.parent.name), folder))
    for folder in (trial / "design", *looks, trial / "final"):
        manifest = read_manifest(folder)
        is_withheld = folder.name == "final" and doubts_of(folder)
        if manifest and manifest.get("closed") is False and not ((folder / WITHDRAWN).exists() or is_withheld):
            yield folder, manifest


def _entries(out: Path) -> Iterator[dict[str, Any]]:
    for trial in sorted(folder for folder in out.iterdir() if folder.is_dir()):
        if not (found := list(_open_reports(trial))):
            continue
        reports = []
        for folder, manifest in found:
            name = f"Look {manifest['look']}, open" if manifest["report"] == "open" else manifest["report"].capitalize()
            files = [folder / file for file in (*REPORT_FILES, "results.json") if file in manifest["outputs"]]
            reports.append({"name": name, "files": [file.relative_to(out).as_posix() for file in files]})
        folder, last = found[-1]
        final = file_checksum(folder / "results.json") if last["report"] == "final" else None
        intact = final == last["outputs"].get("results.json")
        yield {"id": trial.name, "title": found[0][1]["title"], "reports": reports, "final": final if intact else None}


def write_index(out: Path) -> None:
    """Does nothing if the index is up to date. Hold the folder's lock."""
    entries, manifest = list(_entries(out)), read_manifest(out, _MANIFEST) or {}
    made_from = checksum(json.dumps([entries, versions(), shipped_templates()]).encode())
    listed = manifest.get("outputs", {})
    if manifest.get("made_from") == made_from and all(has_checksum(out / name, listed[name]) for name in listed):
        return
    files, unrecorded = _rendered(out, entries), not manifest and has_index(out)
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
    manifest = {"format": 1, "made_from": made_from, "outputs": written}
    replace_file(out / _MANIFEST, manifest_bytes(manifest), closed=False)


def has_index(out: Path) -> bool:
    """Whether a batch has written one here. Its manifest may be lost, and the first releases left only .batch.json."""
    if (out / _MANIFEST).exists() or (out / ".batch.json").exists():
        return True
    page = out / "index.html"
    return page.is_file() and _TITLE.encode() in page.read_bytes()


def _rendered(out: Path, entries: list[dict[str, Any]]) -> dict[str, bytes]:
    from reportgen.blocks import Cover, TrialIndex
    from reportgen.render.csv import csv_file
    from reportgen.render.document import document_of
    from reportgen.render.html import render_html
    from reportgen.render.style import Style
    from reportgen.sections.trials_compared import comparison, comparison_rows, comparison_table

    rows = [
        row
        for entry in entries
        if entry["final"]
        for row in comparison_rows(json.loads((out / entry["id"] / "final" / "results.json").read_bytes()))
    ]
    document = document_of(
        Cover(_TITLE),
        TrialIndex(entries, compared=bool(rows)),
        comparison(rows),
    )
    files = {"index.html": render_html(document, Style())}
    if rows:
        files["comparison.csv"] = csv_file(comparison_table(rows))
    return files
