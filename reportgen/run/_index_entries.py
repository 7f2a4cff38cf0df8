"""What the index knows of each trial. All of it would be the same if a blinded trial's arms were shuffled."""

import datetime
import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

from reportgen.errors import InputError
from reportgen.run._earlier import CHANGES, earlier_places
from reportgen.run._folders import REPORT_FILES, owners
from reportgen.run._manifest import WITHDRAWN, Manifest, file_checksum, read_manifest, relative, resolved
from reportgen.run.job import Job
from reportgen.run.withheld import doubts_of

Entry = dict[str, Any]
Register = dict[str, dict[str, Any]]
"""By trial file, what commands have found: its `id` and `title`, and what `failed` that anyone may know of."""

_UNREAD = "read the trial file"
_NO_DATA = "find a data file"
_POOLED_KEYS = (".cutoff", ".meeting")


def _making(job: Job) -> str:
    return _NO_DATA if job.closed else f"make the {job.kind.name} report"


def note_planned(register: Register, job: Job, made: bool = False) -> None:
    """A batch tries everything again. A single command has `made` one report, and other failures stand."""
    name = relative(job.trial_file, job.options.out)
    failed = register.get(name, {}).get("failed", []) if made else []
    standing = [each for each in failed if each not in (_UNREAD, _making(job))]
    register[name] = {"id": job.trial_id, "title": job.title, "failed": standing}


def note_failed(register: Register, job: Job) -> None:
    """A closed report may fail on its results, and takes the open one with it. A missing file tells of no result."""
    failed = register[relative(job.trial_file, job.options.out)]["failed"]
    if (not job.closed or not all(file.exists() for file in job.inputs)) and _making(job) not in failed:
        failed.append(_making(job))
        failed.sort()


def _is_in_results(error: Exception) -> bool:
    if not isinstance(error, InputError):
        return True
    return all(each.place.startswith("looks") and not each.place.endswith(_POOLED_KEYS) for each in error.problems)


def note_unread(register: Register, out: Path, file: Path, error: Exception) -> None:
    """A fault in the looks' results is noted only if the final report is open."""
    name, real = relative(file, out), os.path.realpath(file)
    record = register.get(name) or {"id": None, "title": ""}
    if not record["id"]:
        owned = (trial for trial in _trial_folders(out) if real in map(os.path.realpath, dict(owners(trial))))
        record["id"] = next((trial.name for trial in owned), None)
    is_unblinded = record["id"] and _open_manifest(out / record["id"] / "final")
    if is_unblinded or not _is_in_results(error):
        register[name] = record | {"failed": [_UNREAD]}


def _trial_folders(out: Path) -> list[Path]:
    return sorted(folder for folder in out.glob("*") if folder.is_dir() and not folder.name.startswith("."))


def _open_manifest(folder: Path) -> Manifest | None:
    manifest = read_manifest(folder)
    if not manifest or manifest.get("closed") is not False or (folder / WITHDRAWN).exists():
        return None
    return None if folder.name == "final" and doubts_of(folder) else manifest


def _open_reports(trial: Path) -> list[tuple[Path, Manifest]]:
    looks = sorted(trial.glob("look-*/open"), key=lambda folder: (len(folder.parent.name), folder))
    folders = (trial / "design", *looks, trial / "final")
    return [(folder, manifest) for folder in folders if (manifest := _open_manifest(folder))]


def _was_revised(folder: Path) -> bool:
    """Whether a number moved when it last superseded a report that was open too."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        earlier = list(takewhile(Path.exists, earlier_places(folder)))[-1]
        return bool(_open_manifest(earlier) and json.loads((earlier / CHANGES).read_bytes())["changes"])
    return False


def _report(out: Path, folder: Path, manifest: Manifest) -> Entry:
    kind, look = manifest["report"], manifest["look"]
    files = [folder / file for file in (*REPORT_FILES, "results.json") if file in manifest["outputs"]]
    return {
        "name": f"Look {look}, open" if kind == "open" else kind.capitalize(),
        "kind": kind,
        "look": look,
        "files": [file.relative_to(out).as_posix() for file in files],
        "revised": _was_revised(folder),
    }


def lost_file(trial: Path) -> Path | None:
    """The trial file that these reports were made from, if it is no longer there."""
    files = [file for file, _ in owners(trial)]
    return files[0] if files and not any(map(os.path.exists, files)) else None


def lost_trials(out: Path, planned: Collection[str]) -> dict[Path, Path]:
    """Each folder of reports with its lost trial file, but for those whose ids have just been `planned`."""
    return {trial: file for trial in _trial_folders(out) if trial.name not in planned and (file := lost_file(trial))}


def _is_stale(folder: Path, manifest: Manifest) -> bool:
    """Only an open final report can be asked: the inputs of any other hold closed results too."""
    if manifest["report"] != "final":
        return False
    return any(file_checksum(resolved(each["path"], folder)) != each["sha256"] for each in manifest.get("inputs", ()))


def _entry(out: Path, name: str, records: Sequence[Mapping[str, Any]], found: list[tuple[Path, Manifest]]) -> Entry:
    failed = sorted({each for record in records for each in record["failed"]})
    latest = found[-1][1] if found else {}
    progress, today = latest.get("progress", {}), datetime.date.today().isoformat()
    meetings = progress.get("meetings", [])
    results = found[-1][0] / "results.json" if found else None
    digest = latest.get("outputs", {}).get("results.json")
    return {
        "id": name,
        "title": latest.get("title") or (records[0]["title"] if records else ""),
        "reports": [_report(out, *each) for each in found],
        "progress": progress,
        "last_meeting": max((day for day in meetings if day < today), default=None),
        "next_meeting": min((day for day in meetings if day >= today), default=None),
        "results": [relative(results, out), digest] if results and file_checksum(results) == digest else None,
        "failed": failed,
        "status": "failed" if failed else "current",
    }


def index_entries(out: Path, register: Register, checked: Collection[str]) -> Iterator[Entry]:
    """The trials with the ids `checked` have just been brought up to date, so their inputs are not read again."""
    by_id: dict[str, list[Mapping[str, Any]]] = {}
    for file, record in register.items():
        if record["id"]:
            by_id.setdefault(record["id"], []).append(record)
        else:
            yield _entry(out, Path(file).name, [record], [])
    for name in sorted({*by_id, *(folder.name for folder in _trial_folders(out))}):
        records, found = by_id.get(name, []), _open_reports(out / name)
        if not (records or found):
            continue
        entry = _entry(out, name, records, found)
        if not records and lost_file(out / name):
            entry["status"] = "lost"
        elif found and not entry["failed"] and name not in checked and _is_stale(*found[-1]):
            entry["status"] = "stale"
        yield entry
