"""How a trial's design differs from the one in a stored report. Only the terminal is told, and of no result."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from reportgen.errors import InputError
from reportgen.run._manifest import read_manifest
from reportgen.run.job import Job
from reportgen.trial import PRIMARY, Charter, Plan, Study, charter_of, first_plans, load_trial

_DAMAGED = (OSError, ValueError, LookupError, TypeError, AttributeError)
_SIZE, _POWER = "design.size", "design.power"


def design_record(job: Job) -> dict[str, object]:
    """For the manifest of a closed report."""
    trial = load_trial(job.trial_file)
    return {"treatments": list(trial.trial.treatments), "endpoints": charter_of(trial)}


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return math.isclose(old, new) if isinstance(old, float) and isinstance(new, float) else bool(old == new)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return "not set" if value is None else str(value)


def _change(name: str, old: Any, new: Any) -> str:
    return f"{name} was {_shown(old)}, and is now {_shown(new)}"


def _stored_size(design: dict[str, Any], endpoint: str) -> int | None:
    arms = list(design.get("comparisons", {}).get(endpoint, {}).values())
    if not arms and endpoint == PRIMARY:
        arms = [design]
    return max((arm["size"] for arm in arms if arm.get("size")), default=None)


def _changed_settings(
    endpoint: str, old: dict[str, Any], new: dict[str, Any], stored: dict[str, Any], plans: list[Plan]
) -> list[tuple[str, Any, Any]]:
    """Each key, with its old and its new value. Recording a size that was solved is no change."""
    old, new = dict(old), dict(new)
    if (_SIZE in old) != (_SIZE in new):  # a recorded size takes the place of the power
        old[_POWER] = new[_POWER]
    if "size" in stored:  # a user's own notebook may not give the solved size
        sizes = [plan.size for plan in plans if plan.size and plan.study.question.endpoint == endpoint]
        old[_SIZE] = old.get(_SIZE) or _stored_size(stored, endpoint)
        new[_SIZE] = new.get(_SIZE) or max(sizes, default=None)
    elif _SIZE not in old or _SIZE not in new:
        old[_SIZE] = new[_SIZE] = None
    return [(key, old.get(key), new.get(key)) for key in old | new if not _same(old.get(key), new.get(key))]


def _from_record(record: dict[str, Any], stored: dict[str, Any], study: Study, plans: list[Plan]) -> Iterator[str]:
    before: Charter = record["endpoints"]
    now = charter_of(study)
    if sorted(record["treatments"]) != sorted(study.trial.treatments):
        yield _change("trial.treatments", record["treatments"] or None, list(study.trial.treatments) or None)
    yield from (f"endpoints.{key} has been removed" for key in before if key not in now)
    of_primary = _changed_settings(PRIMARY, before[PRIMARY], now.pop(PRIMARY), stored, plans)
    yield from (_change(*change) for change in of_primary)
    for endpoint, settings in now.items():
        if endpoint not in before:
            yield f"endpoints.{endpoint} has been added"
            continue
        for key, old, new in _changed_settings(endpoint, before[endpoint], settings, stored, plans):
            if (key, old, new) not in of_primary:  # what it inherits has been told
                yield _change(f"endpoints.{endpoint}.{key.removeprefix('endpoint.')}", old, new)


def _differences(folder: Path, study: Study, plans: list[Plan]) -> tuple[str, ...]:
    with suppress(*_DAMAGED):
        stored = json.loads((folder / "results.json").read_bytes()).get("design", {})
        if record := (read_manifest(folder) or {}).get("design"):
            return tuple(_from_record(record, stored, study, plans))
    return ()


def design_changes(job: Job, up_to: int | None = None) -> list[str]:
    """A message for each other design among the stored reports of the looks, `up_to` this one."""
    stored = {
        int(number): folder
        for folder in job.trial_folder.glob("look-*/closed")
        if (number := folder.parent.name.removeprefix("look-")).isdecimal() and int(number) <= (up_to or math.inf)
    }
    looks: dict[tuple[str, ...], list[str]] = {}
    if not stored:
        return []
    with suppress(InputError):  # it is reported where the trial is vetted
        study = load_trial(job.trial_file).study()
        plans = first_plans(study)
        for look in sorted(stored):
            if found := _differences(stored[look], study, plans):
                looks.setdefault(found, []).append(str(look))
    return [
        "\n  ".join(
            [
                f"{job.trial_id}: the design differs from the one in the stored "
                f"{'reports of looks' if len(numbers) > 1 else 'report of look'} {', '.join(numbers)}:",
                *found,
                "New reports use the design as it is now. Explain an unplanned change in report.statements.changes.",
            ]
        )
        for found, numbers in looks.items()
    ]
