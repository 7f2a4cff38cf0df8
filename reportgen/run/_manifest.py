"""The manifest: what a report was made from, and so what it now needs, judged by content alone.

It imports little, so that an unchanged batch is quick.
"""

import hashlib
import json
import os
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import IntEnum
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from reportgen._assets import PACKAGE, TEMPLATES
from reportgen._version import __version__
from reportgen.run._files import is_private, locked, replace_file
from reportgen.run.job import Job

Manifest = dict[str, Any]

MANIFEST = "manifest.json"
CLOSED_FOLDER = ".closed"
WITHDRAWN = ".withdrawn"
_FONT_SUFFIXES = (".ttf", ".otf", ".ttc", ".otc")
_PACKAGES = (
    "numpy scipy matplotlib pydantic ruamel.yaml pyreadstat openpyxl "
    "papermill ipykernel nbconvert jinja2 pypandoc-binary typst"
).split()


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_checksum(path: Path) -> str | None:
    """For a folder, of all the files in it."""
    try:
        if path.is_dir():
            return _folder_checksum(path, _files_in(path))
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _files_in(folder: Path) -> Iterator[Path]:
    """Links are followed, as Jinja and Typst follow them, but never round a circle."""
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        seen = (real := os.path.realpath(parent)) in visited
        visited.add(real)
        folders[:] = [] if seen else sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in names if not name.startswith("."))


def _folder_checksum(folder: Path, files: Iterable[Path]) -> str:
    entries = (f"{file.relative_to(folder).as_posix()}:{file_checksum(file)}" for file in files if file.is_file())
    return checksum(os.fsencode(" ".join(sorted(entries))))


def fonts_beside(style: Iterable[Path]) -> list[str]:
    """Typst takes every font in the folder of a listed one."""
    folders = dict.fromkeys(file.parent for file in style if file.suffix.lower() in _FONT_SUFFIXES)
    return [
        _folder_checksum(folder, (file for file in _files_in(folder) if file.suffix.lower() in _FONT_SUFFIXES))
        for folder in folders
    ]


def _combined(paths: Iterable[Path]) -> str:
    return checksum(" ".join(sorted(f"{path.name}:{file_checksum(path)}" for path in paths if path.is_file())).encode())


@cache
def versions() -> dict[str, str]:
    """`reportgen source` tells apart two checkouts that have one version number."""
    found = {
        "reportgen": __version__,
        "reportgen source": _combined(PACKAGE.rglob("*.py"))[:16],
        "python": platform.python_version(),
    }
    for name in _PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found


def shipped_templates() -> str:
    return _combined(TEMPLATES.iterdir())


def relative(path: Path, folder: Path) -> str:
    """Paths are kept relative to the report, so that a study can be moved as a whole."""
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def resolved(stored: str, folder: Path) -> Path:
    return Path(os.path.normpath(folder.resolve() / stored))


def _listed(paths: Iterable[Path], folder: Path) -> list[dict[str, str | None]]:
    return [{"path": relative(path, folder), "sha256": file_checksum(path)} for path in paths]


def describe(job: Job) -> Manifest:
    """The manifest, but for its outputs."""
    return {
        "format": 1,
        "trial": job.trial_id,
        "title": job.title,
        "report": job.kind.name,
        "look": job.look,
        **({"request": job.request} if job.request else {}),
        "closed": job.closed,
        "inputs": _listed((*job.inputs, *job.records), job.folder),
        "notebook": {
            "path": relative(job.own_notebook, job.folder) if job.own_notebook else None,
            "sha256": file_checksum(job.notebook),
        },
        "versions": versions(),
        "rendering": {
            "formats": sorted(job.options.formats),
            "figures": job.options.figures and job.kind.has_ended,
            "templates": shipped_templates(),
            "style": _listed(job.style_inputs, job.folder),
            **({"fonts": fonts} if (fonts := fonts_beside(job.style_inputs)) else {}),
        },
    }


def _state_of_read(path: Path, folder: Path) -> str | None:
    """Of a folder, a cell saw only the names. That of the reports is passed over, since this run may add it."""
    if not path.is_dir():
        return file_checksum(path) if path.is_file() else None
    with suppress(OSError):
        entries = [each for each in path.iterdir() if not folder.resolve().is_relative_to(each.resolve())]
        names = sorted(each.name for each in entries if not each.name.startswith((".", "__pycache__")))
        return checksum(os.fsencode("/".join(names)))
    return None


def describe_read(job: Job, names: Iterable[str]) -> list[dict[str, str | None]]:
    """What a user's cells read, beyond the inputs. The names start from the trial file's folder."""
    known = {path.resolve() for path in (*job.inputs, *job.records, job.notebook)}
    paths = (resolved(name, job.trial_file.parent) for name in names)
    return [
        {"path": relative(path, job.folder), "sha256": _state_of_read(path, job.folder)}
        for path in paths
        if path.resolve() not in known
    ]


def changed_since_read(manifest: Manifest, folder: Path) -> list[Path]:
    recorded = {resolved(entry["path"], folder): entry["sha256"] for entry in manifest.get("read", ())}
    return [path for path, state in recorded.items() if _state_of_read(path, folder) != state]


def is_copy_to_send(manifest: Manifest) -> bool:
    return manifest.get("report") == "coded" or "encrypted" in manifest


def as_published(description: Manifest) -> Manifest:
    """The inputs' checksums depend on the arms, so for an open report they stay in the closed folder's manifest."""
    return {key: value for key, value in description.items() if (description.get("report"), key) != ("open", "inputs")}


def _closed_keys(manifest: Manifest) -> tuple[str, ...]:
    """A checksum gives away what it was made from, to anyone who can try each guess."""
    if is_copy_to_send(manifest):
        return "inputs", "words", "read"
    if manifest.get("report") == "design":
        return "inputs", "read", "settings"  # the trial file has the looks too
    if manifest.get("report") == "final" and not manifest.get("closed"):
        return ("settings",)
    return ("read",) if manifest.get("report") == "open" else ()


def _closed_part(folder: Path, manifest: Manifest, content: bytes) -> Path:
    """It is named for the manifest that it completes, and so also serves a report that is kept as an earlier one."""
    trial_folder = Path(os.path.abspath(folder)).parents[1 if manifest.get("look") else 0]
    return trial_folder / CLOSED_FOLDER / f"{checksum(content)}.json"


def manifest_bytes(manifest: Manifest) -> bytes:
    return (json.dumps(manifest, indent=2) + "\n").encode()


def checksums(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: checksum(content) for name, content in sorted(files.items())}


def published_manifest(folder: Path, whole: Manifest) -> bytes:
    """What goes in the report's folder. Any closed part is stored, so hold the trial's lock."""
    manifest = as_published(whole)
    held_back = {key: manifest.pop(key) for key in _closed_keys(manifest) if key in manifest}
    if manifest.get("report") == "design":
        manifest["inputs"] = [{"path": entry["path"]} for entry in held_back["inputs"]]
    content = manifest_bytes(manifest)
    if held_back:
        path = _closed_part(folder, manifest, content)
        # If it is another user's, the report is only made again sooner than it need be.
        with suppress(PermissionError):
            path.parent.mkdir(0o700, exist_ok=True)
            replace_file(path, manifest_bytes(held_back), closed=True)
    return content


def close_stored_checksums(design: Path) -> None:
    """Migrates the manifest of a design report from the first releases, which had the trial file's checksum."""

    def with_checksums() -> Manifest | None:
        with suppress(OSError, ValueError, LookupError, TypeError):
            manifest = json.loads((design / MANIFEST).read_bytes())
            return manifest if manifest["report"] == "design" and manifest["inputs"][0]["sha256"] else None
        return None

    if with_checksums():
        with locked(design.parent):
            if manifest := with_checksums():
                replace_file(design / MANIFEST, published_manifest(design, manifest), closed=is_private(design))


def read_manifest(folder: Path, name: str = MANIFEST) -> Manifest | None:
    """With its closed part, if it has one that we can read."""
    try:
        manifest = json.loads(content := (folder / name).read_bytes())
    except (OSError, ValueError):
        return None
    if not (isinstance(manifest, dict) and isinstance(manifest.get("outputs"), dict)):
        return None
    if _closed_keys(manifest):
        with suppress(OSError, ValueError, TypeError, IndexError):
            manifest |= json.loads(_closed_part(folder, manifest, content).read_bytes())
    return manifest


class Need(IntEnum):
    NOTHING = 0
    RENDERING = 1
    EXECUTING = 2


def _analysis(manifest: Manifest) -> list[Any]:
    """Everything that the executed notebook depends on; it records its trial file's name."""
    inputs = [(entry["path"].rpartition("/")[2], entry["sha256"]) for entry in manifest.get("inputs", ())]
    return [
        inputs,
        manifest["notebook"]["sha256"],
        *(manifest[key] for key in ("versions", "report", "look", "closed")),
    ]


def _need(job: Job, manifest: Manifest) -> Need:
    wanted, formats = as_published(describe(job)), manifest["rendering"]["formats"]
    if set(job.options.formats) <= set(formats):  # a format that is not asked for stays
        wanted["rendering"]["formats"] = formats
    damaged = [name for name, digest in manifest["outputs"].items() if file_checksum(job.folder / name) != digest]
    if _analysis(manifest) != _analysis(wanted) or "report.ipynb" in damaged:
        return Need.EXECUTING
    if job.own_notebook and ("read" not in manifest or changed_since_read(manifest, job.folder)):
        return Need.EXECUTING
    if damaged or (job.folder / WITHDRAWN).exists() or any(manifest[key] != wanted[key] for key in wanted):
        return Need.RENDERING
    return Need.NOTHING


def need_of(jobs: Sequence[Job]) -> Need:
    """A look's two reports stand or fall together, since only the closed manifest knows the inputs."""
    manifests = [manifest for job in jobs if (manifest := read_manifest(job.folder))]
    if len(manifests) < len(jobs):
        return Need.EXECUTING
    try:
        if (
            jobs[0].kind.is_of_meeting
            and manifests[0]["open_notebook_output"] != manifests[1]["outputs"]["report.ipynb"]
        ):
            return Need.EXECUTING
        return max(_need(job, manifest) for job, manifest in zip(jobs, manifests, strict=True))
    except (LookupError, TypeError):
        return Need.EXECUTING
