"""Why a report is made again: how one manifest differs from another. It names inputs, and quotes none."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

from reportgen.run._manifest import WITHDRAWN, Manifest, changed_since_read, describe, file_checksum, read_manifest
from reportgen.run.job import Job

_DAMAGED = (LookupError, TypeError, AttributeError)


def _by_name(entries: Sequence[Mapping[str, Any]]) -> dict[str, str | None]:
    """With its folder if need be, since each transfer of data has the same names."""
    names = [PurePosixPath(entry["path"]).name for entry in entries]
    return {
        name if names.count(name) == 1 else "/".join(PurePosixPath(entry["path"]).parts[-2:]): entry.get("sha256")
        for name, entry in zip(names, entries, strict=True)
    }


def _files(before: Sequence[Mapping[str, Any]], after: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    old, new = _by_name(before), _by_name(after)
    for name, digest in new.items():
        if digest is None:
            yield f"{name} is missing"
        elif name not in old:
            yield f"{name} is a new input"
        elif old[name] not in (None, digest):
            yield f"{name} has changed"
    yield from (f"{name} is no longer read" for name in old if name not in new)


def changed_inputs(before: Manifest, after: Manifest) -> list[str]:
    """Of what the analysis depends on. An open report's manifest has no inputs, only the pooled view of them."""
    causes: list[str] = []
    with suppress(*_DAMAGED):
        if "inputs" in before:
            causes += _files(before["inputs"], after["inputs"])
        elif before["pooled_view"] != after.get("pooled_view", before["pooled_view"]):
            causes.append("the plan or the pooled data have changed")
    with suppress(*_DAMAGED):
        if before["notebook"]["sha256"] != after["notebook"]["sha256"]:
            causes.append("the notebook has changed")
        if before["closed"] != after["closed"]:
            causes.append("the trial is blinded again" if after["closed"] else "the trial is now unblinded")
        if "read" in before and "read" in after:
            causes += _files(before["read"], after["read"])
    with suppress(*_DAMAGED):
        for name, version in after["versions"].items():
            if (old := before["versions"].get(name)) != version:
                causes.append(f"{name} was {old or 'not recorded'}, and is now {version}")
    return causes


def _changed_rendering(before: Manifest, after: Manifest) -> Iterator[str]:
    old, new = before["rendering"], after["rendering"]
    yield from (f"it has no {name} yet" for name in new["formats"] if name not in old["formats"])
    if new["figures"] != old["figures"]:
        yield "its figure files are asked for"
    if any(old.get(key) != new.get(key) for key in ("templates", "style", "fonts")):
        yield "the house style or a template has changed"


def _why_made(job: Job) -> Iterator[str]:
    if not (stored := read_manifest(job.folder)):
        yield "its manifest cannot be read" if job.folder.exists() else "it has not been made yet"
        return
    wanted = describe(job)
    yield from changed_inputs(stored, wanted)
    with suppress(*_DAMAGED):
        yield from (f"{path.name} has changed" for path in changed_since_read(stored, job.folder))
        yield from _changed_rendering(stored, wanted)
    for name, digest in stored["outputs"].items():
        if file_checksum(job.folder / name) != digest:
            yield f"{job.place}/{name} is missing or altered"
    if (job.folder / WITHDRAWN).exists():
        yield "it was withdrawn"


def why_made(jobs: Sequence[Job]) -> list[str]:
    """For reports that are made together, and are not up to date."""
    causes = dict.fromkeys(cause for job in jobs for cause in _why_made(job))
    return list(causes) or ["its manifest does not show that it is up to date"]
