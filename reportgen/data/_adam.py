"""A draft trial file from a folder of ADaM data sets. TODO marks what only a person can decide."""

import json
import os
from pathlib import Path

from reportgen.data._adam_checks import OF_OUTCOMES, unit_named
from reportgen.data._files import SUFFIXES, RawTable, fold, read_table
from reportgen.errors import InputError, Problem
from reportgen.trial._data_spec import FileSpec

# For each key, the standard variables that can serve, the best first.
_SUBJECTS = {
    "arm": ("TRT01P", "ARM"),
    "randomised": ("RANDDT", "TRTSDT"),
    "site": ("SITEID",),
    "disposition": ("DCDECOD", "EOSSTT", "DCSREAS"),
    "disposition_date": ("EOSDT", "RFENDT"),
    "death_date": ("DTHDT",),
    "died": ("DTHFL",),
}
_BASELINE = ("AGE", "SEX", "RACE", "BMIBL", "WEIGHTBL")
_EVENTS = {
    "term": ("AEDECOD", "AETERM"),
    "body_system": ("AEBODSYS", "AESOC"),
    "severity": ("AESEV", "ASEV", "AETOXGR"),
    "serious": ("AESER",),
    "fatal": ("AESDTH", "AEOUT"),
    "onset": ("ASTDT",),
}
_POPULATIONS = ("ITTFL", "FASFL", "RANDFL")
_OTHERS = ("USUBJID", "STUDYID", "PARAMCD", "AVAL", "CNSR", "TRTEMFL", *_POPULATIONS, *OF_OUTCOMES)


def find_data_set(folder: Path, name: str) -> Path | None:
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    return next((path for suffix in SUFFIXES for path in files if path.name.lower() == name + suffix), None)


def _read(path: Path) -> RawTable:
    wanted = [*_OTHERS, *_BASELINE, *(name for names in (*_SUBJECTS.values(), *_EVENTS.values()) for name in names)]
    return read_table(path, FileSpec(), wanted, "data")


def _values(table: RawTable, column: str) -> list[str]:
    return sorted(set(table.columns.get(fold(column), ())) - {""})


def _found(table: RawTable, choices: dict[str, tuple[str, ...]]) -> dict[str, str]:
    present = {key: [name for name in names if fold(name) in table.columns] for key, names in choices.items()}
    return {key: names[0] for key, names in present.items() if names}


def _population_lines(subjects: RawTable) -> list[str]:
    flag = next((name for name in _POPULATIONS if _values(subjects, name)), None)
    return [f"    where: {{{flag}: Y}}"] if flag else []


def _time_lines(outcomes: RawTable, *, randomised: bool) -> list[str]:
    lines = ["    start: STARTDT"] if _values(outcomes, "STARTDT") else []
    if _values(outcomes, "ADT") and (lines or randomised):
        lines.append("    end: ADT")
    stated = _values(outcomes, "AVALU")
    units = {unit_named(text) for text in stated}
    if len(units) == 1 and None not in units:
        lines.append(f"    unit: {units.pop()}")
    elif units:
        lines.append(f"    unit: TODO  # days, weeks, months or years; AVALU has {json.dumps(stated[:20])}")
    return lines


def draft_trial(source: Path, destination: Path) -> str:
    if (adsl := find_data_set(source, "adsl")) is None:
        raise InputError(Problem(str(source), "there is no ADSL data set here, such as adsl.xpt"))

    def file_line(path: Path) -> str:
        return f"    file: {json.dumps(Path(os.path.relpath(path, destination)).as_posix())}"

    subjects = _read(adsl)
    columns = _found(subjects, _SUBJECTS)
    study = next(iter(_values(subjects, "STUDYID")), "TODO")
    lines = [
        "# yaml-language-server: $schema=trial.schema.json",
        "# Drafted from ADaM data sets. Replace each TODO; 'reportgen check' lists those that are left.",
        "format: 1",
        f"trial:\n  id: {json.dumps(study)}\n  title: TODO\n  control: TODO\n  treatment: TODO",
        "endpoint:\n  name: TODO\n  measure: hazard_ratio\n  benefit: TODO  # lower, if the event is bad; "
        "higher, if it is good",
        "# design: add the charter's size and stopping rule here.",
        f"data:\n  subjects:\n{file_line(adsl)}\n    id: USUBJID",
        *_population_lines(subjects),
        *(f"    {key}: {name}" for key, name in ({"arm": "TODO"} | columns).items()),
        f"    arms:  # from {json.dumps(_values(subjects, columns.get('arm', ''))[:20])}",
        "      control: TODO\n      treatment: TODO\n      exclude: []",
        f"    baseline: [{', '.join(name for name in _BASELINE if fold(name) in subjects.columns)}]",
    ]
    if adtte := find_data_set(source, "adtte"):
        outcomes = _read(adtte)
        codes, censored = _values(outcomes, "PARAMCD"), [value for value in _values(outcomes, "CNSR") if value != "0"]
        lines.append(f"  outcome:\n{file_line(adtte)}")
        if codes:
            lines.append(f"    where:\n      PARAMCD: TODO  # the primary endpoint, from {json.dumps(codes[:40])}")
        lines += _time_lines(outcomes, randomised="randomised" in columns)
        lines.append(
            "    time: AVAL\n    day_one: true\n    status: CNSR\n    event: [0]\n    censored: "
            f"{json.dumps(censored or ['1'])}"
        )
    else:
        lines.append("  outcome: TODO  # there is no ADTTE; name the file and its columns, and check endpoint.measure")
    if adae := find_data_set(source, "adae"):
        events = _read(adae)
        lines.append(f"  adverse_events:\n{file_line(adae)}")
        if "trtemfl" in events.columns:
            lines.append("    where: {TRTEMFL: Y}")
        lines += [f"    {key}: {name}" for key, name in ({"term": "TODO"} | _found(events, _EVENTS)).items()]
    return "\n".join([*lines, "looks:\n  - cutoff: TODO  # year-month-day", ""])
