"""The lines of a draft trial file that describe safety, from ADSL, ADAE and the long files of measurements."""

import re
from pathlib import Path

from reportgen.data._adam_tables import first_filled, found, quoted, read_data_set, values_of
from reportgen.data._codes import NO_VALUE, yes_or_no
from reportgen.data._files import RawTable, fold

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
