"""The manifest: what a report was made from, and with what."""

import hashlib
import json
import os
import platform
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from reportgen import __version__
from reportgen._assets import PACKAGE, TEMPLATES
from reportgen.run._job import Job

Manifest = dict[str, Any]

MANIFEST = "manifest.json"
_PACKAGES = (
    "numpy scipy matplotlib pydantic ruamel.yaml pyreadstat python-calamine "
    "papermill ipykernel nbconvert jinja2 pypandoc-binary typst"
).split()


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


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


@cache
def _templates() -> str:
    return _combined(TEMPLATES.iterdir())


def relative(path: Path, folder: Path) -> str:
    """Paths are kept relative to the report, so that a study can be moved as a whole."""
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def describe(job: Job) -> Manifest:
    """The manifest, but for its outputs."""
    return {
        "format": 1,
        "trial": job.trial_id,
        "title": job.title,
        "report": job.kind,
        "look": job.look,
        "closed": job.closed,
        "inputs": [{"path": relative(path, job.folder), "sha256": file_checksum(path)} for path in job.inputs],
        "notebook": {
            "path": relative(job.own_notebook, job.folder) if job.own_notebook else None,
            "sha256": file_checksum(job.notebook),
        },
        "versions": versions(),
        "rendering": {"formats": sorted(job.options.formats), "templates": _templates()},
    }


def with_manifest(files: Mapping[str, bytes], description: Manifest) -> dict[str, bytes]:
    if description["report"] == "open":
        # The inputs' checksums depend on the arms, so they stay in the closed folder's manifest.
        description = {key: value for key, value in description.items() if key != "inputs"}
        description["pooled_view"] = json.loads(files["results.json"]).get("fingerprint")
    manifest = description | {"outputs": {name: checksum(content) for name, content in sorted(files.items())}}
    return {**files, MANIFEST: (json.dumps(manifest, indent=2) + "\n").encode()}


def read_manifest(folder: Path) -> Manifest | None:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    return manifest if isinstance(manifest, dict) and isinstance(manifest.get("outputs"), dict) else None
