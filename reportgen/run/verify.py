"""Does a report still follow from its inputs?"""

import json
import os
from collections.abc import Iterator
from pathlib import Path

from reportgen._kinds import KINDS
from reportgen.errors import InputError, Problem, RunError
from reportgen.run._changes import changed_numbers, say_the_same
from reportgen.run._coding_key import KEY_FILE
from reportgen.run._earlier import stored_analysis
from reportgen.run._folders import REPORT_FILES
from reportgen.run._manifest import (
    CLOSED_FOLDER,
    MANIFEST,
    WITHDRAWN,
    Manifest,
    changed_since_read,
    checksum,
    file_checksum,
    fonts_beside,
    is_copy_to_send,
    read_manifest,
    resolved,
    shipped_templates,
    versions,
)
from reportgen.run.job import Options, shipped_notebook
from reportgen.run.planning import one_job, request_job
from reportgen.run.portfolio import portfolio_job
from reportgen.run.reports import deliveries, encrypted_words

_MOST_LISTED = 20


def _state(path: Path, recorded: str | None) -> str | None:
    found = file_checksum(path)
    if found == recorded:
        return None
    return "is missing" if found is None else "has changed"


def _stored_differences(folder: Path, manifest: Manifest, inputs: dict[Path, str]) -> Iterator[str]:
    own, rendering = manifest["notebook"]["path"], manifest["rendering"]
    notebook = resolved(own, folder) if own else shipped_notebook(KINDS[manifest["report"]])
    style = {resolved(entry["path"], folder): entry["sha256"] for entry in rendering["style"]}
    for path, recorded in (inputs | {notebook: manifest["notebook"]["sha256"]} | style).items():
        if state := _state(path, recorded):
            yield f"input: {path} {state}"
    for path in changed_since_read(manifest, folder):
        yield f"input: {path} {'has changed' if path.exists() else 'is missing'}"
    if "fonts" in rendering and rendering["fonts"] != fonts_beside(style):
        yield "input: the fonts in the folder of the house style's font_files have changed"
    for name, version in manifest["versions"].items():
        if (now := versions().get(name)) != version:
            yield f"version: {name} was {version}, and is {now}"
    if rendering["templates"] != shipped_templates():
        yield "version: reportgen's templates have changed"
    yield from _altered_files(folder, manifest)


def _altered_files(folder: Path, manifest: Manifest) -> Iterator[str]:
    for name in sorted({*manifest["outputs"], *REPORT_FILES}):
        if state := _state(folder / name, manifest["outputs"].get(name)):
            yield f"file: {name} {state if name in manifest['outputs'] else 'is not in the manifest'}"


def _head(place: str) -> str:
    """With the endpoint and the arm, for one of several comparisons."""
    parts = place.split(".")
    return ".".join(parts[: 4 if parts[1:2] == ["comparisons"] else 2])


def _rerun_differences(folder: Path, manifest: Manifest, trial: Path, timeout: int) -> Iterator[str]:
    rendering, own = manifest["rendering"], manifest["notebook"]["path"]
    style = resolved(rendering["style"][0]["path"], folder) if rendering["style"] else None
    out = Path(os.path.abspath(folder)).parents[2 if manifest["look"] else 1]  # for a coding key, and looks held
    if manifest["report"] == "coded" and not (key := out / manifest["trial"] / KEY_FILE).exists():
        raise RunError(f"{key} is missing")
    options = Options(out, tuple(rendering["formats"]), timeout, style, rendering["figures"])
    notebook = resolved(own, folder) if own else None
    if KINDS[manifest["report"]].is_of_many:
        job = portfolio_job(trial, options, notebook)
    elif "request" in manifest:
        job = request_job(trial, manifest["request"], manifest["look"], options)
    else:
        job = one_job(trial, manifest["report"], manifest["look"], options, notebook)
    made = deliveries([job], lambda *_: None)[job.kind]
    stored = stored_analysis(folder)
    before, after = stored.get("report.ipynb"), made.files.get("report.ipynb")
    if own and before and after and before != after and say_the_same(before, after):
        # Only a clock time or the like has moved, so the files must be those that the stored notebook gives.
        made = deliveries([job], lambda *_: None, {job.kind: json.loads(before)})[job.kind]
    files, words = made.files, made.description["words"]
    if is_copy_to_send(manifest) and manifest["words"] not in (words, encrypted_words(words)):
        yield "number: a number or a word of this copy differs"
    if "encrypted" in manifest:  # its bytes are never the same twice
        return
    changes = changed_numbers(stored, files)
    if manifest["closed"] or job.closed:
        # Even the name of an adverse event is closed, so only the heads of the places are given.
        heads = dict.fromkeys(_head(change.place) for change in changes)
        lines = [f"number: {head} differs" for head in heads]
    else:
        lines = [
            f"number: {place} differs" if isinstance(before, list) else f"number: {place} was {before}, and is {after}"
            for place, before, after in changes
        ]
    yield from lines[:_MOST_LISTED]
    if lines[_MOST_LISTED:]:
        yield f"number: and {len(lines) - _MOST_LISTED} more"
    for name in sorted({*files, *manifest["outputs"]} - set(manifest.get("from_earlier_run", ()))):
        if name not in files or checksum(files[name]) != manifest["outputs"].get(name):
            yield f"file: {name} comes out differently when made again"


def _differences(folder: Path, manifest: Manifest, timeout: int) -> Iterator[str]:
    if manifest["report"] == "validation":
        yield from _altered_files(folder, manifest)
        return
    if (folder / WITHDRAWN).exists():
        yield "input: this report was withdrawn, since its trial file no longer gave it"
    # An open report's inputs are recorded with the closed one.
    holder = folder.resolve().with_name("closed") if manifest["report"] == "open" else folder
    recorded = (read_manifest(holder) or {}).get("inputs", ())
    # A design report that is parted from its trial's folder has no checksum of the trial file.
    inputs = {resolved(entry["path"], holder): entry["sha256"] for entry in recorded if "sha256" in entry}
    yield from _stored_differences(folder, manifest, inputs)
    if not recorded:
        record = f"the trial's folder {CLOSED_FOLDER}" if is_copy_to_send(manifest) else holder / MANIFEST
        yield f"not run again: the inputs are recorded in {record}, which cannot be read"
        return
    try:
        yield from _rerun_differences(folder, manifest, resolved(recorded[0]["path"], holder), timeout)
    except (InputError, RunError) as error:
        yield f"not run again: {error}"


def differences(folder: Path, timeout: int) -> list[str]:
    """Each starts with its kind: input, version, number or file. Nothing is written."""
    if (manifest := read_manifest(folder)) is None:
        raise InputError(Problem(str(folder), f"this is not a report's folder: it has no {MANIFEST} that can be read"))
    if manifest.get("format") != 1:
        raise InputError(Problem(str(folder / MANIFEST), "this version of reportgen reads format 1 only"))
    try:
        return list(_differences(folder, manifest, timeout))
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(Problem(str(folder / MANIFEST), f"this manifest is damaged: {error}")) from None
