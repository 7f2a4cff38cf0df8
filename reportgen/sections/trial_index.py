"""The index of trials: where each stands, worded from its open reports alone."""

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from reportgen.blocks import Block, Group, Note, TrialIndex, tiles
from reportgen.blocks import format as fmt
from reportgen.sections.trials_compared import Compared

Entry = Mapping[str, Any]

STATUSES = {"current": "Current", "failed": "Failed", "stale": "Out of date", "lost": "Trial file lost"}
_EXPLAINED = {
    "stale": "Its inputs have changed since the final report.",
    "lost": "Left out of the counts and the comparison.",
}
_COLUMNS = ("Stage", "Recruitment", "Last meeting", "Next meeting", "Final result", "Status")


def _cell(text: str, beneath: str = "", order: object = None, alert: bool = False) -> dict[str, Any]:
    """`order` is what it is sorted by, if not its text. Empty, it goes last."""
    return {"text": text, "beneath": beneath, "order": text if order is None else order, "alert": alert}


def _stage(entry: Entry) -> dict[str, Any]:
    if not entry["reports"]:
        return _cell("No open report", order=0)
    latest = entry["reports"][-1]
    if latest["kind"] == "design":
        return _cell("Designed", order=1)
    if latest["kind"] == "open":
        return _cell("Monitored", f"to look {latest['look']}", 1 + latest["look"])
    return _cell("Ended", "and unblinded", 10_000)


def _patients(results: Entry, has_several_arms: bool) -> int | None:
    if counted := (results.get("flow") or {}).get("randomised") or (results.get("accrual") or {}).get("patients"):
        return int(counted)
    arms = [results[key] for key in ("pooled", "control", "treatment") if results.get(key)]
    if not arms or any(arm.get("n") is None for arm in arms) or (has_several_arms and "pooled" not in results):
        return None
    return int(sum(arm["n"] + arm.get("pending", 0) for arm in arms))


def _against_plan(count: float | None, planned: float | None, unit: str) -> str:
    if count is None:
        return f"{fmt.counted(planned, unit)} planned" if planned else ""
    if not planned:
        return fmt.counted(count, unit)
    return f"{fmt.number(count)} of {fmt.counted(planned, unit)} ({fmt.share(count, planned)})"


def _recruitment(progress: Entry, values: Entry) -> dict[str, Any]:
    design, results, unit = values.get("design") or {}, values.get("results") or {}, progress.get("unit")
    has_several_arms = any(len(arms) > 1 for arms in design.get("comparisons", {}).values())
    size, planned_size = results.get("size"), design.get("total_size") or design.get("size")
    if has_several_arms and "pooled" not in results:
        size = None  # it is that of one comparison
    patients, planned = _patients(results, has_several_arms), progress.get("planned_patients")
    events = ""
    if unit == "patients":
        patients, planned = patients or size, planned or planned_size
    elif unit:
        events = _against_plan(size, planned_size, unit)
    lines = [line for line in (_against_plan(patients, planned, "patients"), events) if line]
    if not lines:
        return _cell("Not known", order="")
    order = patients / planned if patients and planned else (size or 0) / (planned_size or float("inf"))
    return _cell(lines[0], " ".join(lines[1:]), round(1000 * order))


def _meeting(day: str | None, beneath: str = "") -> dict[str, Any]:
    return _cell(fmt.short_date(datetime.date.fromisoformat(day)) if day else fmt.ABSENT, beneath, day or "")


def _next_meeting(entry: Entry, values: Entry) -> dict[str, Any]:
    projected = ((values.get("results") or {}).get("accrual") or {}).get("projected")
    if entry["next_meeting"] or not (projected and projected[0].get("date")) or values.get("report") != "open":
        return _meeting(entry["next_meeting"])
    due = datetime.date.fromisoformat(projected[0]["date"])
    return _cell("Not set", f"{projected[0]['analysis']} due about {fmt.month(due)}", due.isoformat())


def _effect(value: float) -> str:
    return fmt.significant(value, 2 if abs(value) < 1 else 3)


def _obstacle(results: Entry) -> str:
    if any((results.get(arm) or {}).get("events") == 0 for arm in ("control", "treatment")):
        return "an arm has no events"
    return "the data give none; its final report says why"


def why_absent(row: Compared, values: Entry) -> str:
    """Why a row of the comparison has no estimate; empty if it has one."""
    if row.estimate is not None:
        return ""
    obstacle = _obstacle({} if row.treatment else values.get("results", {}))
    return f"no posterior: {obstacle}" if row.prior else f"no estimate: {obstacle}"


def absences(rows: Sequence[Compared], reasons: Sequence[str]) -> Block:
    """To stand beneath the posteriors."""
    return Group(
        *(
            Note(f"Under “{row.prior}” there is {reason}.", ", ".join(filter(None, (row.trial, row.treatment))) + ".")
            for row, reason in zip(rows, reasons, strict=True)
            if row.prior and reason
        )
    )


def _result(values: Entry) -> dict[str, Any]:
    if values.get("report") != "final":
        return _cell("None yet", "no open final report" if values else "", "")
    results = values.get("results") or {}
    estimate, interval = results.get("estimate"), results.get("model_ci") or results.get("ci")
    if estimate is None:
        return _cell("No estimate", _obstacle(results), "")
    text = _effect(estimate)
    if interval and None not in interval:
        text += f" ({_effect(interval[0])} to {_effect(interval[1])})"
    measure = results.get("measure", "").replace("_", " ")
    if "comparisons" in results:
        measure += ", first comparison"
    return _cell(text, measure, f"{measure} {estimate + 1e9:.6f}")  # sorted as text, so with no minus sign


def _status(entry: Entry) -> dict[str, Any]:
    status, said = entry["status"], [_EXPLAINED.get(entry["status"], "")]
    if status == "failed":
        said = [f"Could not {'; '.join(entry['failed'])}."]
        if entry["reports"]:
            said.append("What is shown is from an earlier run.")
    if revised := [report["name"] for report in entry["reports"] if report["revised"]]:
        said.append(f"Numbers changed in: {'; '.join(revised)}.")
    return _cell(STATUSES[status], " ".join(filter(None, said)), alert=status != "current")


def _row(entry: Entry, values: Entry) -> dict[str, Any]:
    cells = [
        _stage(entry),
        _recruitment(entry["progress"], values),
        _meeting(entry["last_meeting"]),
        _next_meeting(entry, values),
        _result(values),
        _status(entry),
    ]
    title = "" if entry["title"] == entry["id"] else entry["title"]
    reports = [{"name": report["name"], "files": report["files"]} for report in entry["reports"]]
    return {"id": entry["id"], "title": title, "cells": dict(zip(_COLUMNS, cells, strict=True)), "reports": reports}


def trial_index(entries: Sequence[Entry], values: Sequence[Entry], compared: bool) -> Block:
    """`values` are, for each trial, the results.json of its latest open report."""
    counts = Counter(entry["status"] for entry in entries)
    headline = [("Trials", f"{len(entries) - counts['lost']:,}", "")]
    headline += [(name, f"{counts[key]:,}", "") for key, name in STATUSES.items() if counts[key]]
    return Group(
        tiles(*headline),
        TrialIndex([_row(*each) for each in zip(entries, values, strict=True)], compared),
        Note(
            "It never says that a closed report was made, changed or failed. A look whose reports fail on their "
            "results or their data is named only to whoever runs the batch. Intervals are nominal, at 95%.",
            "This page is blind.",
        ),
    )
