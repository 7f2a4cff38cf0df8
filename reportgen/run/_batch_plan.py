"""From the paths given to a batch to its jobs. Plans are remembered by content, since reading them takes the schema."""

import json
import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from reportgen._console import say
from reportgen._text import decode, read_bytes
from reportgen.errors import InputError, Problem
from reportgen.run._files import replace_file
from reportgen.run._job import FORMATS, Job, Options
from reportgen.run._manifest import CLOSED_FOLDER, file_checksum, read_manifest, relative, resolved, versions

Group = tuple[Job, ...]
"""The reports that are published together: one, or a look's closed and open report; and any listings."""

_MEMORY = Path(CLOSED_FOLDER, "batch.json")  # it has the checksums of whole trial files
_TRIAL_KEY = re.compile(r"""(^|[{,])\s*["']?(format|trial|endpoint)["']?\s*:""", re.MULTILINE)


def _may_be_trial(path: Path) -> bool:
    try:
        return bool(_TRIAL_KEY.search(decode(read_bytes(path, 1_000_000), str(path)).text))
    except InputError:
        return True  # it will be named as bad input


def _in_folder(folder: Path) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        raise InputError(Problem(error.filename, f"cannot be read: {error.strerror}"))

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if path.suffix.lower() in (".yaml", ".yml"):
                if _may_be_trial(path):
                    yield path
                else:
                    say(f"{path}: passed over, since it is not a trial file")


def trial_files(paths: Sequence[Path]) -> list[Path]:
    """Each once, in the order given."""
    found: dict[str, Path] = {}
    for path in paths:
        for file in _in_folder(path) if path.is_dir() else [path]:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


class Plans:
    """`known` can be stored as JSON. Its paths are relative to the output folder."""

    def __init__(self, options: Options, known: dict[str, Any]) -> None:
        self.options, self.known = options, known

    def _key(self, path: Path, settings: Path | None) -> list[Any]:
        asked = self.options.style and relative(self.options.style, self.options.out)
        return [versions()["reportgen source"], file_checksum(path), asked, settings and file_checksum(settings)]

    def groups(self, path: Path) -> list[Group]:
        out, name = self.options.out, relative(path, self.options.out)
        try:
            jobs, reminder = self._recalled(path, self.known[name]), self.known[name]["reminder"]
        except (LookupError, TypeError, ValueError):
            jobs, reminder = [], None
        if not jobs:
            from reportgen.run._planning import every_job

            content = file_checksum(path)
            jobs, reminder = every_job(path, self.options)
            if content == file_checksum(path):
                self.known[name] = {
                    "key": self._key(path, jobs[0].options.style),
                    "trial": [jobs[0].trial_id, jobs[0].title],
                    "reminder": reminder,
                    "style": [relative(file, out) for file in jobs[0].style_inputs],
                    "reports": [
                        [job.kind, job.look, job.closed, [relative(file, out) for file in job.inputs[1:]]]
                        for job in jobs
                    ],
                }
        if reminder:
            say(f"{path}: {reminder}")
        together: dict[object, Group] = {}
        for job in jobs:
            occasion = job.look or ("design" if job.kind == "design" else "final")
            together[occasion] = (*together.get(occasion, ()), job)
        return list(together.values())

    def _recalled(self, path: Path, entry: dict[str, Any]) -> list[Job]:
        out = self.options.out
        style = tuple(resolved(file, out) for file in entry["style"])
        options = replace(self.options, style=style[0] if style else None)
        if entry["key"] != self._key(path, options.style):
            return []
        trial_id, title = entry["trial"]
        return [
            Job(
                trial_id,
                title,
                (path, *(resolved(file, out) for file in data)),
                kind,
                look,
                closed,
                options,
                None,
                style,
            )
            for kind, look, closed, data in entry["reports"]
        ]


def _formats_among(files: Collection[str]) -> list[str]:
    return [name for name in FORMATS if f"report.{name}" in files or f"listings.{name}" in files]


def as_made_before(job: Job, keep_formats: bool) -> Job:
    """A report keeps the notebook that its author gave it, its figure files and, unless told otherwise, its formats."""
    try:
        manifest = read_manifest(job.folder) or {}
        own, rendering = manifest["notebook"]["path"], manifest["rendering"]
        made = [*rendering["formats"], *_formats_among(manifest["outputs"])] if keep_formats else []
        formats = tuple(dict.fromkeys((*job.options.formats, *made)))
        figures = rendering["figures"] or any(name.startswith("figures/") for name in manifest["outputs"])
        options = replace(job.options, formats=formats, figures=job.options.figures or figures)
        return replace(job, options=options, own_notebook=resolved(own, job.folder) if own else None)
    except (LookupError, TypeError):
        return job


def read_memory(out: Path) -> dict[str, Any]:
    """The plans that earlier batches left for this one. They only save time, so a damaged file is as good as none."""
    try:
        return dict(json.loads((out / _MEMORY).read_bytes())["plans"])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def write_memory(out: Path, plans: dict[str, Any]) -> None:
    """Hold the folder's lock."""
    with suppress(PermissionError):  # it is another user's
        (out / CLOSED_FOLDER).mkdir(0o700, exist_ok=True)
        replace_file(out / _MEMORY, json.dumps({"plans": plans}).encode(), closed=True)
