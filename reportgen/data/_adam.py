"""A draft trial file from a folder of ADaM data sets. TODO marks what only a person can decide."""

import os
import re
from pathlib import Path

from reportgen.data._adam_checks import OF_OUTCOMES, unit_named
from reportgen.data._adam_safety import (
    MEASUREMENT_FILES,
    REASONS_FOR_LEAVING,
    event_lines,
    leaving_lines,
    measurement_lines,
)
from reportgen.data._adam_tables import find_data_set, first_filled, found, quoted, read_data_set, values_of
from reportgen.data._codes import yes_or_no
from reportgen.data._files import RawTable, fold
from reportgen.errors import InputError, Problem

_SUBJECTS = {
    "arm": ("TRT01P", "ARM"),
    "randomised": ("RANDDT", "TRTSDT"),
    "received": ("TRT01A", "ACTARM"),
    "treated": ("SAFFL",),
    "first_dose": ("TRTSDT", "TR01SDT"),
    "last_dose": ("TRTEDT", "TR01EDT"),
    "site": ("SITEID",),
    "disposition": ("DCDECOD", "EOSSTT", "DCSREAS"),
    "disposition_date": ("EOSDT", "RFENDT"),
    "death_date": ("DTHDT",),
    "died": ("DTHFL",),
    "death_cause": ("DTHCAUS", "DTHCGR1"),
}
_BASELINE = ("AGE", "SEX", "RACE", "BMIBL", "WEIGHTBL")
_POPULATIONS = ("ITTFL", "FASFL", "RANDFL")
_OF_SUBJECTS = ("STUDYID", *_BASELINE, *_POPULATIONS, *REASONS_FOR_LEAVING)
_NO_ARM = re.compile(r"screen(ing)? fail(ure|ed)?|scrnfail|not (assigned|randomi[sz]ed)|notassgn")


def _arm_lines(subjects: RawTable, column: str, population: str | None) -> tuple[list[str], list[str]]:
    """For the blocks `trial` and `arms`. The data show how many arms there are, but not which is the control."""
    cells = subjects.columns.get(fold(column), [])
    if cells and population:
        cells = [cell for cell, flag in zip(cells, subjects.columns[fold(population)], strict=True) if yes_or_no(flag)]
    excluded = [value for value in values_of(subjects, column) if _NO_ARM.fullmatch(fold(value))]
    arms = sorted(set(cells) - {"", *excluded})
    keys = ["control: TODO", "treatment: TODO"]
    if len(arms) > 2:
        keys[1:] = ["treatments:", *(f"  arm_{number}: TODO" for number in range(1, len(arms[:20])))]
    values = [f"      {line}" for line in (*keys, f"exclude: {quoted(excluded)}")]
    return [f"  {line}" for line in keys], [f"    arms:  # from {quoted(arms[:20])}", *values]


def _time_lines(outcomes: RawTable, *, randomised: bool) -> list[str]:
    lines = ["    start: STARTDT"] if values_of(outcomes, "STARTDT") else []
    if values_of(outcomes, "ADT") and (lines or randomised):
        lines.append("    end: ADT")
    stated = values_of(outcomes, "AVALU")
    units = {unit_named(text) for text in stated}
    if len(units) == 1 and None not in units:
        lines.append(f"    unit: {units.pop()}")
    elif units:
        lines.append(f"    unit: TODO  # days, weeks, months or years; AVALU has {quoted(stated[:20])}")
    return lines


def _path_from(folder: Path, path: Path) -> Path:
    """Relative if that leads there: it cannot from another drive, and may not out of a linked folder."""
    try:
        relative = Path(os.path.relpath(path, folder))
    except ValueError:
        return path.resolve()
    return relative if (folder / relative).resolve() == path.resolve() else path.resolve()


def draft_trial(source: Path, destination: Path) -> str:
    if (adsl := find_data_set(source, "adsl")) is None:
        raise InputError(Problem(str(source), "there is no ADSL data set here, such as adsl.xpt"))

    def file_line(path: Path) -> str:
        return f"    file: {quoted(_path_from(destination, path).as_posix())}"

    subjects = read_data_set(adsl, _SUBJECTS, _OF_SUBJECTS)
    columns, population = found(subjects, _SUBJECTS), first_filled(subjects, _POPULATIONS)
    names, arms = _arm_lines(subjects, columns.get("arm", ""), population)
    study = next(iter(values_of(subjects, "STUDYID")), "TODO")
    lines = [
        "# yaml-language-server: $schema=trial.schema.json",
        "# Drafted from ADaM data sets. Replace each TODO; 'reportgen check' lists those that are left.",
        "format: 1",
        f"trial:\n  id: {quoted(study)}\n  title: TODO",
        *names,
        "endpoint:\n  name: TODO\n  measure: hazard_ratio\n  benefit: TODO  # lower, if the event is bad; "
        "higher, if it is good",
        "# design: add the charter's size and stopping rule here.",
        f"data:\n  subjects:\n{file_line(adsl)}\n    id: USUBJID",
        *([f"    where: {{{population}: Y}}"] if population else []),
        *(f"    {key}: {name}" for key, name in ({"arm": "TODO"} | columns).items()),
        *leaving_lines(subjects),
        *arms,
        f"    baseline: [{', '.join(name for name in _BASELINE if fold(name) in subjects.columns)}]",
    ]
    if adtte := find_data_set(source, "adtte"):
        outcomes = read_data_set(adtte, {}, ("PARAMCD", "AVAL", "CNSR", *OF_OUTCOMES))
        codes = values_of(outcomes, "PARAMCD")
        censored = [value for value in values_of(outcomes, "CNSR") if value != "0"]
        lines.append(f"  outcome:\n{file_line(adtte)}")
        if codes:
            lines.append(f"    where:\n      PARAMCD: TODO  # the primary endpoint, from {quoted(codes[:40])}")
        lines += _time_lines(outcomes, randomised="randomised" in columns)
        lines.append(
            "    time: AVAL\n    day_one: true\n    status: CNSR\n    event: [0]\n    censored: "
            f"{quoted(censored or ['1'])}"
        )
    else:
        lines.append("  outcome: TODO  # there is no ADTTE; name the file and its columns, and check endpoint.measure")
    if adae := find_data_set(source, "adae"):
        lines += ["  adverse_events:", file_line(adae), *event_lines(adae)]
    measured = {name: path for stem, name in MEASUREMENT_FILES.items() if (path := find_data_set(source, stem))}
    if measured:
        lines.append("  measurements:")
    for name, path in measured.items():
        lines += [f"    {name}:", f"  {file_line(path)}", *measurement_lines(path)]
    return "\n".join([*lines, "looks:\n  - cutoff: TODO  # year-month-day", ""])
