"""How a trial's design differs from the one in a stored report. Only the terminal is told, and of no result."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from reportgen._kinds import INTERIM
from reportgen.analysis import PlannedComparison
from reportgen.blocks import MIME_TYPE
from reportgen.errors import InputError
from reportgen.run._manifest import read_manifest
from reportgen.run.job import Job
from reportgen.trial import PRIMARY, Charter, Plan, Study, charter_of, first_plans, load_trial, plain_design

_DAMAGED = (OSError, ValueError, LookupError, TypeError, AttributeError)
_SIZE, _POWER = "design.size", "design.power"
# What release 0.1.0 printed of a design. It stored no other record of one.
_PRINTED = re.compile(
    r"Null value|Alternative|Rate in the control arm|Standard deviation|Allocation|Type I error|Planned analyses"
    r"|.* rule"
)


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
    return "not set" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _change(name: str, old: Any, new: Any) -> str:
    return f"{name} was {_shown(old)}, and is now {_shown(new)}"


def _stored_size(design: dict[str, Any], endpoint: str) -> int | None:
    arms = design.get("comparisons", {}).get(endpoint, {}).values() or [design] * (endpoint == PRIMARY)
    return max((arm["size"] for arm in arms if arm.get("size")), default=None)


def _from_record(record: dict[str, Any], stored: dict[str, Any], study: Study, plans: list[Plan]) -> Iterator[str]:
    before: Charter = record["endpoints"]
    now, told = charter_of(study), []
    if sorted(record["treatments"]) != sorted(study.trial.treatments):
        yield _change("trial.treatments", record["treatments"] or None, list(study.trial.treatments) or None)
    yield from (f"endpoints.{key} has been removed" for key in before if key not in now)
    for endpoint, new in now.items():
        if endpoint not in before:
            yield f"endpoints.{endpoint} has been added"
            continue
        old = dict(before[endpoint])
        if (_SIZE in old) != (_SIZE in new):  # a recorded size takes the place of the power
            old[_POWER] = new[_POWER]
        sizes = [plan.size for plan in plans if plan.size and plan.study.question.endpoint == endpoint]
        if stored:  # a user's own notebook may not give the solved size
            old[_SIZE] = old.get(_SIZE) or _stored_size(stored, endpoint)
            new[_SIZE] = new.get(_SIZE) or max(sizes, default=None)
        elif _SIZE not in old or _SIZE not in new:
            old[_SIZE] = new[_SIZE] = None
        for key in old | new:
            change = key, old.get(key), new.get(key)
            if _same(*change[1:]) or change in told:
                continue
            if endpoint == PRIMARY:
                told.append(change)  # the others inherit much of it
            else:
                key = f"endpoints.{endpoint}.{key.removeprefix('endpoint.')}"
            yield _change(key, *change[1:])


def _comparable(pairs: Any) -> dict[str, str]:
    """Without the arms' names, or what only follows from the rest."""
    found = {name: text for name, text in pairs if _PRINTED.fullmatch(name)}
    for name, rest in (("Allocation", ",.*"), ("Null value", ":.*"), ("Type I error", r"(?<=-sided).*")):
        if name in found:
            found[name] = re.sub(rest, "", found[name])
    return found


def _from_page(folder: Path, stored: dict[str, Any], study: Study, plans: list[Plan]) -> Iterator[str]:
    from reportgen.sections.design import design_facts

    pairs = [
        pair
        for cell in json.loads((folder / "report.ipynb").read_bytes())["cells"]
        for output in cell.get("outputs", ())
        for item in output.get("data", {}).get(MIME_TYPE, {}).get("blocks", ())
        if item["kind"] == "facts"
        for pair in item["pairs"]
    ]
    plan = plans[0]
    subject = PlannedComparison(INTERIM, plan)
    if (old := _comparable(pairs)) or (stored and not stored["size"]):
        as_written = _comparable(design_facts(subject))
        new = _comparable(design_facts(PlannedComparison(INTERIM, replace(plan, spec=plain_design(plan.spec)))))
        # With no design at all, nothing was printed.
        bare = Plan(plan.study, type(plan.spec)(), plan.scale, None)
        old = old or _comparable(design_facts(PlannedComparison(INTERIM, bare)))
        for name in old | new:
            if old.get(name) not in (new.get(name), as_written.get(name)):
                yield _change(name, *(f"“{texts[name]}”" if name in texts else None for texts in (old, new)))
    direction = re.search(r"(higher|lower)[^;]*\)$", dict(pairs).get("Primary endpoint", ""))
    if direction and direction[1] != study.endpoint.benefit:
        yield _change("endpoint.benefit", direction[1], study.endpoint.benefit)
    if stored and stored["size"] != plan.size:
        yield _change(_SIZE, stored["size"], plan.size)
    if len(study.treatment_arms) > 1:
        yield "trial.treatments has been added"
    yield from (f"endpoints.{key} has been added" for key in study.endpoints)


def _differences(folder: Path, study: Study, plans: list[Plan]) -> tuple[str, ...]:
    with suppress(*_DAMAGED):
        stored = json.loads((folder / "results.json").read_bytes()).get("design", {})
        stored = stored if "size" in stored else {}
        if record := (read_manifest(folder) or {}).get("design"):
            return tuple(_from_record(record, stored, study, plans))
        return tuple(_from_page(folder, stored, study, plans))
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
                f"{'reports of looks' if numbers[1:] else 'report of look'} {', '.join(numbers)}:",
                *found,
                "New reports use the design as it is now. Explain an unplanned change in report.statements.changes.",
            ]
        )
        for found, numbers in looks.items()
    ]
