"""Which stored closed reports are the record of a look that was held, since its data have been replaced.

It imports little, so that an unchanged batch is quick.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from reportgen.errors import InputError, Problem
from reportgen.run._manifest import WITHDRAWN, Manifest, file_checksum, read_manifest, resolved
from reportgen.run.job import Job

_RESULTS = "results.json"


def _is_of_look(manifest: Manifest, folder: Path, cutoff: str | None) -> bool:
    """A look may be given its cut-off later, but one with another cut-off is another look."""
    stored = manifest.get("cutoff")
    if "cutoff" not in manifest:  # the first releases had it only in the results
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads((folder / _RESULTS).read_bytes())["results"]["cutoff"]
    return stored in (None, cutoff)


def _is_of_earlier_transfer(manifest: Manifest, folder: Path, today: dict[Path, str | None]) -> bool:
    """By content, so that moving a transfer, or using more or fewer of its files, does not make it another."""
    then = {resolved(entry["path"], folder): entry["sha256"] for entry in manifest["inputs"][1:]}
    then = {path: digest for path, digest in then.items() if path.name != _RESULTS}
    if set(then.values()) <= set(today.values()):
        return False
    places = {path.parent for path in then}
    in_their_place = {digest for path, digest in today.items() if path.parent in places}
    return not (in_their_place and in_their_place <= set(then.values()))


def _records(job: Job, numbers: Sequence[int]) -> list[Path]:
    """The results of those of these looks that were held, and reported on an earlier transfer."""
    folders = {number: job.trial_folder / f"look-{number}" / "closed" for number in numbers if number <= len(job.held)}
    manifests = {number: found for number, folder in folders.items() if (found := read_manifest(folder))}
    if not (manifests and job.inputs[1:]):
        return []
    today, records = {path.parent.resolve() / path.name: file_checksum(path) for path in job.inputs[1:]}, []
    if None in today.values():  # a file that is missing is reported where it is read
        return []
    for number, manifest in manifests.items():
        folder = folders[number]
        with suppress(LookupError, TypeError):  # a damaged manifest shows nothing
            is_standing = not (folder / WITHDRAWN).exists() and _is_of_look(manifest, folder, job.held[number - 1])
            if is_standing and _is_of_earlier_transfer(manifest, folder, today):
                records.append(folder / _RESULTS)
    return records


def is_on_record(job: Job) -> bool:
    """Whether its look was held on an earlier transfer, so that making it again would rewrite what was seen."""
    return bool(job.kind.is_of_meeting and job.look and _records(job, [job.look]))


def stands(job: Job) -> str:
    """For the terminal."""
    return f"{job}: held on an earlier transfer, so it stands; 'reportgen interim --look {job.look}' analyses it again"


def with_records(job: Job) -> Job:
    """With the stored results that it must read. Raises `InputError` if one is not as it was written."""
    if not job.kind.is_real_analysis and not job.kind.is_coded:
        return job
    records = _records(job, range(1, job.look or len(job.held) + 1))
    for path in records:
        if file_checksum(path) != (read_manifest(path.parent) or {}).get("outputs", {}).get(_RESULTS):
            cause = (
                "this is the record of a look that was held on an earlier transfer, and it is missing or was changed; "
                "restore it, or analyse that look again on today's data with 'reportgen interim --look'"
            )
            raise InputError(Problem(str(path), cause))
    return replace(job, records=tuple(records))
