"""What a report needs, judged by content alone. It imports little, so that an unchanged batch is quick."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

from reportgen.run._job import Job
from reportgen.run._manifest import WITHDRAWN, Manifest, as_published, describe, file_checksum, read_manifest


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
            jobs[0].kind == "interim"
            and manifests[0]["open_notebook_output"] != manifests[1]["outputs"]["report.ipynb"]
        ):
            return Need.EXECUTING
        return max(_need(job, manifest) for job, manifest in zip(jobs, manifests, strict=True))
    except (LookupError, TypeError):
        return Need.EXECUTING
