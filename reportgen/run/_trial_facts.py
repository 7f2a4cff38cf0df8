"""What a manifest notes of the trial file: for the index, and so that a later run can say which keys changed."""

import json
from collections.abc import Iterator
from typing import Any

from reportgen.errors import InputError
from reportgen.run._manifest import Manifest
from reportgen.run.job import Job
from reportgen.trial import Scale, Trial, load_trial


def _progress(trial: Trial, job: Job) -> dict[str, Any]:
    """Only what an open report prints."""
    recruitment = trial.design.accrual or trial.design.calendar
    looks = trial.looks[: job.look] if job.kind.has_looks else ()
    return {
        "planned_patients": recruitment.patients if recruitment else None,
        "unit": Scale.of(trial).measure.unit,
        "meetings": [look.meeting.isoformat() for look in looks if look.meeting],
    }


def _by_key(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    """A list, such as an interval, is one value."""
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _by_key(part, f"{key}.{name}" if key else name)
    else:
        yield key, value


def _settings(trial: Trial, job: Job) -> dict[str, Any]:
    """The file's values by their keys, without those that this report may not tell."""
    written = json.loads(json.dumps(trial.source.data, default=str, skipkeys=True))
    looks = written.pop("looks", None) or []
    if not job.kind.has_looks:
        written.pop("data", None)
        looks = []
    for number, look in enumerate(looks[: job.look], 1):
        look.pop("requests", None)  # each has a folder of its own
        if not job.closed:
            look.pop("recommendation", None)
        if look.get("review") != "safety":
            written[f"looks[{number}]"] = look
    return dict(_by_key(written, ""))


def trial_facts(job: Job) -> tuple[Manifest, Manifest]:
    """For the manifest of this report, and for that of any open report that is made with it."""
    if job.kind.has_looks and not job.kind.is_real_analysis:
        return {}, {}
    try:
        trial = load_trial(job.trial_file)
    except InputError:  # it was edited a moment ago, so the report will be made again
        return {}, {}
    pooled = {"progress": _progress(trial, job)}
    return pooled | {"settings": _settings(trial, job)}, pooled
