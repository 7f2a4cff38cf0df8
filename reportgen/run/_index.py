"""The index of an output folder. It is made from open material alone, and does not say what closed material exists."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from reportgen.run._files import replace_file
from reportgen.run._folders import REPORT_FILES
from reportgen.run._manifest import Manifest, checksum, file_checksum, read_manifest, shipped_templates, versions

_FILES = ("index.html", "comparison.csv")


def _open_reports(trial: Path, hidden: set[Path]) -> Iterator[tuple[Path, Manifest]]:
    looks = sorted(trial.glob("look-*/open"), key=lambda folder: (len(folder.parent.name), folder))
    for folder in (trial / "design", *looks, trial / "final"):
        if folder not in hidden and (manifest := read_manifest(folder)) and manifest.get("closed") is False:
            yield folder, manifest


def _entries(out: Path, hidden: set[Path]) -> Iterator[dict[str, Any]]:
    for trial in sorted(folder for folder in out.iterdir() if folder.is_dir()):
        if not (found := list(_open_reports(trial, hidden))):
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


def write_index(out: Path, hidden: set[Path], before: object) -> str:
    """Returns a digest of what the index was made from and of its files; given that as `before`, it does nothing."""
    entries = list(_entries(out, hidden))

    def digest() -> str:
        files = [file_checksum(out / name) for name in _FILES]
        return checksum(json.dumps([entries, files, versions(), shipped_templates()]).encode())

    if digest() != before:
        files = _rendered(out, entries)
        for name in _FILES:
            if name in files:
                replace_file(out / name, files[name], closed=False)
            else:
                (out / name).unlink(missing_ok=True)
    return digest()


def _rendered(out: Path, entries: list[dict[str, Any]]) -> dict[str, bytes]:
    from reportgen.blocks._blocks import Custom
    from reportgen.render._csv import csv_file
    from reportgen.render._document import document_of
    from reportgen.render._html import render_html
    from reportgen.render._style import Style
    from reportgen.sections._trials_compared import comparison, comparison_rows, comparison_table

    rows = [
        row
        for entry in entries
        if entry["final"]
        for row in comparison_rows(json.loads((out / entry["id"] / "final" / "results.json").read_bytes()))
    ]
    document = document_of(
        Custom("cover", title="Trials and their reports"),
        Custom("index", trials=entries, compared=bool(rows)),
        comparison(rows),
    )
    files = {"index.html": render_html(document, Style())}
    if rows:
        files["comparison.csv"] = csv_file(comparison_table(rows))
    return files
