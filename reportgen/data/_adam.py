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


def _file_line(path: Path, destination: Path) -> str:
    return f"    file: {quoted(_path_from(destination, path).as_posix())}"


def _outcome_lines(adtte: Path | None, destination: Path, *, randomised: bool) -> list[str]:
    if adtte is None:
        return ["  outcome: TODO  # there is no ADTTE; name the file and its columns, and check endpoint.measure"]
    outcomes = read_data_set(adtte, {}, ("PARAMCD", "AVAL", "CNSR", *OF_OUTCOMES))
    lines = ["  outcome:", _file_line(adtte, destination)]
    if codes := values_of(outcomes, "PARAMCD"):
        lines += ["    where:", f"      PARAMCD: TODO  # the primary endpoint, from {quoted(codes[:40])}"]
    censored = [value for value in values_of(outcomes, "CNSR") if value != "0"]
    return [
        *lines,
        *_time_lines(outcomes, randomised=randomised),
        "    time: AVAL",
        "    day_one: true",
        "    status: CNSR",
        "    event: [0]",
        f"    censored: {quoted(censored or ['1'])}",
    ]


def _safety_lines(source: Path, destination: Path) -> list[str]:
    lines = []
    if adae := find_data_set(source, "adae"):
        lines += ["  adverse_events:", _file_line(adae, destination), *event_lines(adae)]
    measured = {name: path for stem, name in MEASUREMENT_FILES.items() if (path := find_data_set(source, stem))}
    if measured:
        lines.append("  measurements:")
    for name, path in measured.items():
        lines += [f"    {name}:", f"  {_file_line(path, destination)}", *measurement_lines(path)]
    return lines


def draft_trial(source: Path, destination: Path) -> str:
    adsl = find_data_set(source, "adsl")
    if adsl is None:
        raise InputError(Problem(str(source), "there is no ADSL data set here, such as adsl.xpt"))
    subjects = read_data_set(adsl, _SUBJECTS, _OF_SUBJECTS)
    columns = found(subjects, _SUBJECTS)
    population = first_filled(subjects, _POPULATIONS)
    names, arms = _arm_lines(subjects, columns.get("arm", ""), population)
    study = next(iter(values_of(subjects, "STUDYID")), "TODO")
    baseline = [name for name in _BASELINE if fold(name) in subjects.columns]
    lines = [
        "# yaml-language-server: $schema=trial.schema.json",
        "# Drafted from ADaM data sets. Replace each TODO; 'reportgen check' lists those that are left.",
        "format: 1",
        "trial:",
        f"  id: {quoted(study)}",
        "  title: TODO",
        *names,
        "endpoint:",
        "  name: TODO",
        "  measure: hazard_ratio",
        "  benefit: TODO  # lower, if the event is bad; higher, if it is good",
        "# design: add the charter's size and stopping rule here.",
        "data:",
        "  subjects:",
        _file_line(adsl, destination),
        "    id: USUBJID",
    ]
    if population:
        lines.append(f"    where: {{{population}: Y}}")
    lines += [f"    {key}: {name}" for key, name in ({"arm": "TODO"} | columns).items()]
    lines += [*leaving_lines(subjects), *arms, f"    baseline: [{', '.join(baseline)}]"]
    lines += _outcome_lines(find_data_set(source, "adtte"), destination, randomised="randomised" in columns)
    lines += _safety_lines(source, destination)
    lines += ["looks:", "  - cutoff: TODO  # year-month-day"]
    return "\n".join(lines) + "\n"
