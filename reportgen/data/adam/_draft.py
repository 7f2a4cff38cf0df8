"""A draft trial file from a folder of ADaM data sets. TODO marks what only a person can decide."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from reportgen.data.adam._checks import OF_OUTCOMES, unit_named
from reportgen.data.formats._cells import NO_VALUE, yes_or_no
from reportgen.data.formats._files import SUFFIXES, read_table
from reportgen.data.formats._table import RawTable, fold
from reportgen.errors import InputError, Problem
from reportgen.trial import FileSpec

# For each key, the standard variables that can serve, the best first.
Choices = Mapping[str, tuple[str, ...]]
REASONS_FOR_LEAVING = ("DCSREAS", "DCDECOD", "DCREASCD")
MEASUREMENT_FILES = {"adlb": "laboratory", "adlbc": "chemistry", "adlbh": "haematology", "advs": "vital_signs"}
_EVENTS = {
    "term": ("AEDECOD", "AETERM"),
    "body_system": ("AEBODSYS", "AESOC"),
    "severity": ("AESEV", "ASEV", "AETOXGR"),
    "serious": ("AESER",),
    "fatal": ("AESDTH", "AEOUT"),
    "onset": ("ASTDT",),
}
_CAUSALITY = ("RELGR1", "AREL", "AEREL")
_ACTIONS = ("AEACN", "AACN")
# Each holds the name of a standard or a customised MedDRA query, on the rows that belong to it.
_GROUPS = tuple(f"{kind}{number:02}NAM" for kind in ("SMQ", "CQ") for number in range(1, 100))
_MEASUREMENTS = {
    "parameter": ("PARAMCD", "PARAM"),
    "label": ("PARAM",),
    "value": ("AVAL",),
    "date": ("ADT", "LBDTC", "VSDTC"),
    "unit": ("AVALU", "LBSTRESU", "VSSTRESU"),
    "visit": ("AVISIT", "VISIT"),
    "low": ("ANRLO", "A1LO", "LBSTNRLO"),
    "high": ("ANRHI", "A1HI", "LBSTNRHI"),
    "baseline": ("ABLFL",),
}
_LIVER = {"alt": ("alt", "sgpt"), "ast": ("ast", "sgot"), "bilirubin": ("bili", "tbili", "tbil")}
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


def find_data_set(folder: Path, name: str) -> Path | None:
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    return next((path for suffix in SUFFIXES for path in files if path.name.lower() == name + suffix), None)


def read_data_set(path: Path, choices: Choices, others: Iterable[str]) -> RawTable:
    wanted = ["USUBJID", *others, *(name for names in choices.values() for name in names)]
    return read_table(path, FileSpec(), wanted, "data")


def values_of(table: RawTable, column: str) -> list[str]:
    return sorted(set(table.columns.get(fold(column), ())) - {""})


def first_filled(table: RawTable, names: Iterable[str]) -> str | None:
    return next((name for name in names if values_of(table, name)), None)


def found(table: RawTable, choices: Choices) -> dict[str, str]:
    """An empty column serves only if no other does: it may be filled by the next transfer."""
    present = {key: [name for name in names if fold(name) in table.columns] for key, names in choices.items()}
    return {key: first_filled(table, names) or names[0] for key, names in present.items() if names}


def quoted(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def _filter_lines(table: RawTable, key: str, names: tuple[str, ...], pattern: str, what: str) -> list[str]:
    """A filter on the first column that has a standard term. Failing that, a comment says what the column has."""
    for name in names:
        if meant := [value for value in values_of(table, name) if re.fullmatch(pattern, fold(value))]:
            return [f"    {key}: {{{name}: {quoted(meant)}}}"]
    if column := first_filled(table, names):
        return [f"    # {key}: {{{column}: []}}  # {what}, if any of {quoted(values_of(table, column)[:20])}"]
    return []


def leaving_lines(subjects: RawTable) -> list[str]:
    pattern = r"(serious )?adverse events?|s?ae"
    return _filter_lines(subjects, "left_for_event", REASONS_FOR_LEAVING, pattern, "an adverse event")


def _related_lines(events: RawTable) -> list[str]:
    if (name := first_filled(events, _CAUSALITY)) is None:
        return []
    stated = [value for value in values_of(events, name) if fold(value) not in NO_VALUE]
    if all(yes_or_no(value) is not None for value in stated):
        return [f"    related: {name}"]
    if {fold(value) for value in stated} <= {"related", "not related", "unrelated"}:
        return [f"    related: {{{name}: RELATED}}"]
    return [f"    related:\n      {name}: TODO  # those that count as related, from {quoted(stated[:20])}"]


def _group_lines(events: RawTable) -> list[str]:
    groups = {value: name for name in _GROUPS for value in values_of(events, name)}
    lines = [f"      {quoted(value)}: {{{name}: {quoted(value)}}}" for value, name in groups.items()]
    return ["    groups:", *lines] if lines else []


def event_lines(path: Path) -> list[str]:
    events = read_data_set(path, _EVENTS, ("TRTEMFL", *_CAUSALITY, *_ACTIONS, *_GROUPS))
    withdrawn = r"(drug|treatment) (withdrawn|permanently discontinued)"
    return [
        *(["    where: {TRTEMFL: Y}"] if "trtemfl" in events.columns else []),
        *(f"    {key}: {name}" for key, name in ({"term": "TODO"} | found(events, _EVENTS)).items()),
        *_related_lines(events),
        *_filter_lines(events, "ended_treatment", _ACTIONS, withdrawn, "stopping for good"),
        *_group_lines(events),
    ]


def _pairs(table: RawTable, first: str, second: str) -> set[tuple[str, str]]:
    return set(zip(table.columns.get(first, ()), table.columns.get(second, ()), strict=False))


def _value_column(table: RawTable, usual: str) -> str:
    """A result such as <5 is often only in AVALC."""
    pairs = _pairs(table, "aval", "avalc")
    if not any(fold(number) in NO_VALUE and text.startswith(tuple("<>≤≥")) for number, text in pairs):
        return usual
    if all(text or fold(number) in NO_VALUE for number, text in pairs):
        return "AVALC"
    return "TODO  # AVAL lacks results such as <5, which are in AVALC; it needs one column with both kinds"


def _observed_lines(table: RawTable) -> list[str]:
    """ADaM adds rows that repeat or summarise the observed ones."""
    # An averaged baseline is derived too. With no filter the reader keeps it, and queries the other such rows.
    is_averaged = any(kind and yes_or_no(flag) for kind, flag in _pairs(table, "dtype", "ablfl"))
    lines = ['        DTYPE: ""  # no derived rows'] if "dtype" in table.columns and not is_averaged else []
    codes = values_of(table, "PARAMCD")
    if (observed := [code for code in codes if not code.startswith("_")]) and observed != codes:
        lines.append(f"        PARAMCD: {quoted(observed)}  # no derived parameters")
    pairs = _pairs(table, "paramcd", "basetype")
    defined = [code for code, kind in pairs if kind]
    if len(defined) > len(set(defined)):
        kinds = sorted({kind for _, kind in pairs})
        lines.append(f"        BASETYPE: TODO  # one for each parameter, from {quoted(kinds[:20])}")
    return ["      where:", *lines] if lines else []


def measurement_lines(path: Path) -> list[str]:
    table = read_data_set(path, _MEASUREMENTS, ("DTYPE", "BASETYPE", "AVALC"))
    columns = dict.fromkeys(("parameter", "value", "date"), "TODO") | found(table, _MEASUREMENTS)
    columns["value"] = _value_column(table, columns["value"])
    lines = [*_observed_lines(table), *(f"      {key}: {name}" for key, name in columns.items())]
    codes = values_of(table, columns["parameter"])
    liver = {test: code for test, names in _LIVER.items() for code in codes if fold(code) in names}
    if "bilirubin" in liver and len(liver) > 1 and "high" in columns:
        lines.append(f"      liver: {{{', '.join(f'{test}: {code}' for test, code in liver.items())}}}")
    elif liver:
        lines.append("      # liver: name the parameters for alt, ast and bilirubin; it needs `high`.")
    return lines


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
