"""How a trial's design differs from the one in a stored report, and whether that withholds a verdict."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from reportgen.errors import InputError
from reportgen.run._manifest import read_manifest
from reportgen.run.job import Job
from reportgen.trial import PRIMARY, Charter, Plan, Study, as_amended, charter_of, first_plans, load_trial

_DAMAGED = (OSError, ValueError, LookupError, TypeError, AttributeError)
_SIZE, _POWER = "design.size", "design.power"
_SET_BOUNDARIES = ("alpha", "sides", "size", "timing", "information", "efficacy", "futility", "harm", "multiplicity")
_NEVER_AMENDED = {"alpha", "sides", "information", "multiplicity", "null_value", "test", "allocation"}


def _by_look(study: Study) -> Callable[[int], tuple[Study, list[Plan]]]:
    """From a look to the study with the design then in force, and its plans. Each design is solved once."""

    @cache
    def after(amendments: int) -> tuple[Study, list[Plan]]:
        then = as_amended(study, amendments)
        return then, first_plans(then)

    return lambda look: after(sum(each.after_look < look for each in study.amendments))


def _boundaries(plans: list[Plan]) -> dict[str, list[str]]:
    """By endpoint, the planned sizes and boundaries, to the digits that a page shows."""
    found: dict[str, list[str]] = {}
    for plan in plans:
        values: list[float] = [plan.size or 0]
        if plan.counts:
            values += [*plan.counts.planned.efficacy, *plan.counts.planned.futility]
        elif plan.design:
            values += [*plan.design.boundaries.efficacy, *plan.design.boundaries.futility]
        found.setdefault(plan.study.question.endpoint, []).append(" ".join(f"{value:.3f}" for value in values))
    return found


def design_record(job: Job) -> dict[str, object]:
    """For the manifest of a closed report. A design that withholds its verdict is never put on record."""
    whole, look = load_trial(job.trial_file).study(), job.look or 1
    study, plans = _by_look(whole)(look)
    treatments = {"treatments": list(study.trial.treatments)}
    if design_edit(job):
        return dict((read_manifest(job.folder) or {}).get("design") or treatments)
    amended = {"is_amended": True} if study.design != whole.design else {}
    return {**treatments, "endpoints": charter_of(study), "boundaries": _boundaries(plans), **amended}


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


def _stored_design(folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The manifest's record, and `design` from the results."""
    record = (read_manifest(folder) or {})["design"]
    if record.get("is_amended"):  # the results have the size at the outset
        return record, {}
    return record, json.loads((folder / "results.json").read_bytes()).get("design", {})


def _differences(folder: Path, study: Study, plans: list[Plan]) -> tuple[str, ...]:
    with suppress(*_DAMAGED):
        return tuple(_from_record(*_stored_design(folder), study, plans))
    return ()


def _stored_looks(job: Job, up_to: int | None) -> dict[int, Path]:
    return {
        int(number): folder
        for folder in job.trial_folder.glob("look-*/closed")
        if (number := folder.parent.name.removeprefix("look-")).isdecimal() and int(number) <= (up_to or math.inf)
    }


def _contradictions(folder: Path, study: Study, plans: list[Plan]) -> dict[str, list[tuple[str, Any, Any]]]:
    """By endpoint, the keys whose edit changes alpha, a planned size or a boundary."""
    found = {}
    with suppress(*_DAMAGED):
        (record, stored), solved = _stored_design(folder), _boundaries(plans)
        for endpoint, settings in charter_of(study).items():
            old = record["endpoints"].get(endpoint, settings)
            changed = _changed_settings(endpoint, old, settings, stored, plans)
            changed = [change for change in changed if change[0].startswith("design.")]
            if set(record.get("boundaries", solved).get(endpoint, solved[endpoint])) == set(solved[endpoint]):
                changed = [change for change in changed if change[0].split(".")[1] in _SET_BOUNDARIES]
            if endpoint != PRIMARY:  # no amendment can give it a rule, and one that it lacked had set no boundary
                changed = [change for change in changed if change[1] is not None]
            if changed:
                found[endpoint] = changed
    return found


def _remedy(study: Study, look: int, found: dict[str, list[tuple[str, Any, Any]]]) -> str:
    changed = found.get(PRIMARY) or next(iter(found.values()))
    where = "design" if PRIMARY in found else f"endpoints.{next(iter(found))}.design"
    was = "; ".join(f"{key.removeprefix('design.')} was {_shown(old)}" for key, old, _ in changed)
    text = f"Put '{where}' back as it was at look {look} ({was})."
    keys = {key.split(".")[1] for key, _, _ in changed}
    if study.design.sizes and keys & {"size", "timing"}:
        keys = keys - {"size", "timing"} | {"sizes"}
    if PRIMARY in found and not keys & _NEVER_AMENDED:
        design = json.dumps(study.design.model_dump(mode="json", include=keys, exclude_unset=True)).replace('"', "")
        draft = f"{{after_look: {look}, knowledge: TODO, reason: TODO, design: {design}}}"
        text += f" If the plan was changed, add under 'amendments': - {draft}, with outside, pooled or by_arm known."
    else:
        text += " This cannot be amended."
    return f"{text} If the stored report was itself wrong, move its folder elsewhere."


def design_edit(job: Job) -> dict[str, object] | None:
    """The `endpoints` whose design contradicts the stored report of a look that was held, and the `remedy`."""
    if not (stored := _stored_looks(job, job.look)):
        return None
    with suppress(InputError):  # it is reported where the trial is vetted
        whole = load_trial(job.trial_file).study()
        under = _by_look(whole)
        for look in sorted(stored, reverse=True):
            is_held = look < len(whole.looks) or (look == len(whole.looks) and whole.looks[-1].decision)
            if is_held and (found := _contradictions(stored[look], *under(look))):
                return {"endpoints": list(found), "remedy": _remedy(under(look)[0], look, found)}
    return None


def design_changes(job: Job, up_to: int | None = None) -> list[str]:
    """A message for each other design among the stored reports of the looks, `up_to` this one."""
    stored = _stored_looks(job, up_to)
    looks: dict[tuple[str, ...], list[str]] = {}
    if not stored:
        return []
    with suppress(InputError):  # it is reported where the trial is vetted
        under = _by_look(load_trial(job.trial_file).study())
        for look in sorted(stored):
            if found := _differences(stored[look], *under(look)):
                looks.setdefault(found, []).append(str(look))
    return [
        "\n  ".join(
            [
                f"{job.trial_id}: the design differs from the one in the stored "
                f"{'reports of looks' if len(numbers) > 1 else 'report of look'} {', '.join(numbers)}:",
                *found,
                "A change to alpha, a size or a boundary of a look that was held belongs under 'amendments'.",
            ]
        )
        for found, numbers in looks.items()
    ]
