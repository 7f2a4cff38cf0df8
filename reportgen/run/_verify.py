"""Does a report still follow from its inputs?"""

from collections.abc import Iterator
from pathlib import Path

from reportgen.errors import InputError, Problem, RunError
from reportgen.run._changes import changed_numbers
from reportgen.run._earlier import stored_analysis
from reportgen.run._folders import REPORT_FILES
from reportgen.run._job import Options, shipped_notebook
from reportgen.run._manifest import (
    MANIFEST,
    Manifest,
    checksum,
    file_checksum,
    read_manifest,
    resolved,
    shipped_templates,
    versions,
)
from reportgen.run._planning import one_job
from reportgen.run._reports import deliveries

_MOST_LISTED = 20


def _state(path: Path, recorded: str | None) -> str | None:
    found = file_checksum(path)
    return None if found == recorded else "is missing" if found is None else "has changed"


def _stored_differences(folder: Path, manifest: Manifest, inputs: dict[Path, str]) -> Iterator[str]:
    own, rendering = manifest["notebook"]["path"], manifest["rendering"]
    notebook = resolved(own, folder) if own else shipped_notebook(manifest["report"])
    style = {resolved(entry["path"], folder): entry["sha256"] for entry in rendering["style"]}
    for path, recorded in (inputs | {notebook: manifest["notebook"]["sha256"]} | style).items():
        if state := _state(path, recorded):
            yield f"input: {path} {state}"
    for name, version in manifest["versions"].items():
        if (now := versions().get(name)) != version:
            yield f"version: {name} was {version}, and is {now}"
    if rendering["templates"] != shipped_templates():
        yield "version: reportgen's templates have changed"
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
    options = Options(folder, tuple(rendering["formats"]), timeout, style, rendering["figures"])
    job = one_job(trial, manifest["report"], manifest["look"], options, resolved(own, folder) if own else None)
    files = deliveries([job], lambda *_: None)[job.kind].files
    changes = changed_numbers(stored_analysis(folder), files)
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
    for name in sorted({*files, *manifest["outputs"]} - {MANIFEST}):
        if name not in files or checksum(files[name]) != manifest["outputs"].get(name):
            yield f"file: {name} comes out differently when made again"


def _differences(folder: Path, manifest: Manifest, timeout: int) -> Iterator[str]:
    # An open report's inputs are recorded with the closed one.
    holder = folder.resolve().with_name("closed") if manifest["report"] == "open" else folder
    recorded = (read_manifest(holder) or {}).get("inputs", ())
    inputs = {resolved(entry["path"], holder): entry["sha256"] for entry in recorded}
    yield from _stored_differences(folder, manifest, inputs)
    if not inputs:
        yield f"not run again: the inputs are recorded in {holder / MANIFEST}, which cannot be read"
        return
    try:
        yield from _rerun_differences(folder, manifest, next(iter(inputs)), timeout)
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
