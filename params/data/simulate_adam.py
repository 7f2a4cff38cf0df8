"""Writes a simulated ADaM trial: no real patient is in it. Usage: python simulate_adam.py FOLDER [PATIENTS]"""

import csv
import datetime
import math
import random
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

START, TRANSFER = datetime.date(2022, 1, 10), datetime.date(2024, 12, 31)
ACCRUAL_DAYS = 800
# Term, body system, how common it is, and its rate on the drug over that on placebo.
TERMS = [
    ("Nausea", "Gastrointestinal disorders", 8, 1.5),
    ("Diarrhoea", "Gastrointestinal disorders", 6, 2.6),
    ("Constipation", "Gastrointestinal disorders", 5, 0.8),
    ("Headache", "Nervous system disorders", 8, 1),
    ("Dizziness", "Nervous system disorders", 6, 1.9),
    ("Syncope", "Nervous system disorders", 1, 1.5),
    ("Fatigue", "General disorders", 9, 1),
    ("Peripheral oedema", "General disorders", 6, 0.5),
    ("Common cold", "Infections", 7, 1),
    ("Pneumonia", "Infections", 2, 1),
    ("Urinary tract infection", "Infections", 3, 1.1),
    ("Rash", "Skin disorders", 2, 2),
    ("Low blood pressure", "Vascular disorders", 3, 2.4),
    ("High blood pressure", "Vascular disorders", 4, 0.6),
    ("Cough", "Respiratory disorders", 5, 1),
    ("Breathlessness", "Respiratory disorders", 5, 0.7),
    ("Back pain", "Musculoskeletal disorders", 4, 1),
    ("Acute kidney injury", "Renal disorders", 1.5, 1.3),
]
LIVER_EVENT = ("Raised liver enzymes", "Investigations")
# The terms for which treatment is stopped, and those that are fatal.
INTOLERABLE = ["Low blood pressure", "Diarrhoea", "Dizziness", "Rash"]
CAUSES = {"Heart failure": 6, "Cardiac arrest": 3, "Pneumonia": 1}
SYSTEMS = {term: system for term, system, *_ in TERMS} | dict([LIVER_EVENT])
SYSTEMS |= {"Heart failure": "Cardiac disorders", "Cardiac arrest": "Cardiac disorders"}
# Code, label, normal range, median, spread of its logarithm, decimals, and its ratio on the drug.
PARAMETERS = {
    "adlb": [
        ("ALT", "ALT (U/L)", 7, 45, 23, 0.32, 0, 1),
        ("AST", "AST (U/L)", 8, 40, 23, 0.26, 0, 1),
        ("BILI", "Bilirubin (umol/L)", 3, 21, 10, 0.34, 0, 1),
        ("K", "Potassium (mmol/L)", 3.5, 5.2, 4.3, 0.08, 1, 1),
    ],
    "advs": [("SYSBP", "Systolic pressure (mmHg)", 100, 160, 126, 0.1, 0, 0.94)],
}
MEASURED = "USUBJID PARAMCD PARAM AVISIT ADT AVAL ANRLO ANRHI ABLFL"
HEADERS = {
    "adsl": "STUDYID USUBJID SITEID TRT01P TRT01A SAFFL RANDDT TRTSDT TRTEDT AGE SEX REGION BMIBL "
    "DCDECOD EOSDT DTHDT DTHCAUS",
    "adtte": "USUBJID PARAMCD AVAL CNSR",
    "adae": "USUBJID AEDECOD AEBODSYS AESEV AESER AEREL AEACN AESDTH ASTDT TRTEMFL",
    "adlb": MEASURED,
    "advs": MEASURED,
    "dv": "USUBJID DVDECOD DVCAT DVSTDTC",
}
# How common each protocol deviation is, and the chance that it is major.
DEVIATIONS = {
    "Visit outside its window": (0.14, 0),
    "Assessment missed": (0.08, 0.1),
    "Forbidden medicine": (0.04, 0.5),
    "Entry criterion not met": (0.02, 1),
}
ARMS = {True: "Study drug", False: "Placebo", None: ""}

Rows = Iterator[list[object]]


@dataclass
class Patient:
    """Times are days from randomisation. `on_drug` is what was received, and None for nothing."""

    id: str
    allocated_drug: bool
    on_drug: bool | None
    entry: datetime.date
    age: int
    event: int
    followed: int
    reason: str
    cause: str
    stopped: int | None
    liver_injury: int | None

    def date(self, day: int) -> datetime.date:
        return self.entry + datetime.timedelta(day)


def _patient(draw: random.Random, number: int, allocated: bool, weeks: tuple[int, ...]) -> Patient:
    mishap = draw.random()
    on_drug = None if mishap < 0.012 else allocated != (mishap < 0.022)
    entry, age = START + datetime.timedelta(int(ACCRUAL_DAYS * draw.random() ** 0.8)), round(draw.gauss(67, 9))
    event = 2 + int(draw.expovariate(0.0011 * math.exp(0.025 * (age - 67)) * (0.74 if on_drug else 1)))
    ends = [
        (event if draw.random() < 0.3 else math.inf, "Death"),
        (1 + draw.expovariate(0.0001), draw.choice(["Withdrew consent", "Lost to follow-up"])),
        ((TRANSFER - entry).days, ""),
    ]
    stopped = None
    if on_drug is not None and draw.random() < (0.13 if on_drug else 0.04):
        stopped = 3 + int(draw.expovariate(1 / 70))
        ends.append((stopped if draw.random() < 0.3 else math.inf, "Adverse event"))
    last, reason = min(ends, key=lambda end: end[0])
    followed = int(last)
    if stopped is not None and stopped >= followed and reason != "Adverse event":
        stopped = None
    injury = 7 * draw.choice(weeks[:2])
    is_injured = on_drug is not None and injury < (stopped or followed) and draw.random() < (0.04 if on_drug else 0.008)
    cause = draw.choices([*CAUSES], [*CAUSES.values()])[0] if reason == "Death" else ""
    course = event, followed, reason, cause, stopped, injury if is_injured else None
    return Patient(f"SIM-{number:05}", allocated, on_drug, entry, age, *course)


def _subject(draw: random.Random, patient: Patient) -> list[object]:
    site, end = 101 + int(10 * draw.random() ** 1.4), patient.date(patient.followed) if patient.reason else ""
    last_dose = patient.date(patient.stopped) if patient.stopped else end
    doses = ["N", patient.entry, "", ""] if patient.on_drug is None else ["Y", patient.entry, patient.entry, last_dose]
    bmi = round(draw.gauss(28, 4.5), 1) if draw.random() > 0.02 else ""
    person = [patient.age, "F" if draw.random() < 0.38 else "M", "Europe" if site % 3 else "North America", bmi]
    ending = [patient.reason, end, end if patient.cause else "", patient.cause]
    arms = ARMS[patient.allocated_drug], ARMS[patient.on_drug]
    return ["simulated", patient.id, site, *arms, *doses, *person, *ending]


def _outcome(draw: random.Random, patient: Patient) -> Rows:
    if patient.event <= patient.followed:
        yield [patient.id, "PRIMARY", patient.event + 1, 0]
    elif draw.random() > 0.008:
        unseen = 0 if patient.reason else int(draw.expovariate(1 / 25))
        yield [patient.id, "PRIMARY", max(patient.followed - unseen, 0) + 1, 1]


def _adverse_events(draw: random.Random, patient: Patient, events_each: float) -> Rows:
    def row(term: str, severity: str, onset: object, *, serious: bool, related: bool, ends: str = "") -> list[object]:
        action, fatal = "DRUG WITHDRAWN" if ends == "treatment" else "", ends == "life"
        flags = ["NY"[serious], "NY"[related], action, "NY"[fatal]]
        return [patient.id, term, SYSTEMS[term], severity, *flags, onset, "Y"]

    weights = [weight * (ratio if patient.on_drug else 1) for _, _, weight, ratio in TERMS]
    count = int(draw.expovariate(100 / sum(weights) / (events_each + 0.5)))
    for term, _, _, ratio in draw.choices(TERMS, weights, k=count):
        severity, day = draw.choices(["Mild", "Moderate", "Severe"], [60, 31, 9])[0], draw.random() ** 2
        onset = patient.date(int((patient.stopped or patient.followed) * day))
        serious = severity == "Severe" and draw.random() < 0.45
        yield row(term, severity, onset, serious=serious, related=draw.random() < (0.45 if ratio > 1.4 else 0.06))
    if patient.liver_injury:
        yield row(LIVER_EVENT[0], "Moderate", patient.date(patient.liver_injury), serious=False, related=True)
    if patient.stopped:
        term, severity = draw.choices(INTOLERABLE, [5, 3, 2, 1])[0], draw.choice(["Moderate", "Moderate", "Severe"])
        yield row(term, severity, patient.date(patient.stopped), serious=False, related=True, ends="treatment")
    if patient.cause:
        yield row(patient.cause, "Severe", patient.date(patient.followed), serious=True, related=False, ends="life")


def _measurements(draw: random.Random, patient: Patient, name: str, weeks: tuple[int, ...]) -> Rows:
    attended = [week for week in weeks if 7 * week == patient.liver_injury or draw.random() > 0.04]
    attended = [week for week in attended if 7 * week < patient.followed and patient.on_drug is not None]
    flare = draw.uniform(4, 12)
    flares = {"ALT": flare, "AST": 0.7 * flare, "BILI": draw.choice([1, 1.2, 1.5, 5])}
    for code, label, low, high, median, spread, decimals, ratio in PARAMETERS[name]:
        usual = median * draw.lognormvariate(0, 0.8 * spread)
        for week in (0, *attended):
            value = usual * draw.lognormvariate(0, 0.6 * spread)
            if patient.on_drug and 0 < 7 * week <= (patient.stopped or patient.followed):
                value *= ratio
            if 7 * week == patient.liver_injury:
                value *= flares.get(code, 1)
            visit, is_baseline = (f"Week {week}", "") if week else ("Baseline", "Y")
            yield [
                patient.id,
                code,
                label,
                visit,
                patient.date(7 * week),
                f"{value:.{decimals}f}",
                low,
                high,
                is_baseline,
            ]


def _deviations(draw: random.Random, patient: Patient) -> Rows:
    for category, (common, major) in DEVIATIONS.items():
        if draw.random() < common:
            day = 0 if category.startswith("Entry") else draw.randint(0, min(patient.followed, 365))
            yield [patient.id, category, "MAJOR" if draw.random() < major else "MINOR", patient.date(day)]


def simulate(
    folder: Path, patients: int = 480, events_each: float = 2.0, seed: int = 2030, weeks: tuple[int, ...] = (4, 12, 36)
) -> None:
    """`weeks` are those of the visits after baseline."""
    draw = random.Random(seed)
    allocations = draw.sample([True, False], patients, counts=[patients // 2, patients - patients // 2])
    everyone = [_patient(draw, number, allocated, weeks) for number, allocated in enumerate(allocations, 1)]
    treated = [patient for patient in everyone if patient.on_drug is not None]
    tables = {
        "adsl": (_subject(draw, patient) for patient in everyone),
        "adtte": (row for patient in everyone for row in _outcome(draw, patient)),
        "adae": (row for patient in treated for row in _adverse_events(draw, patient, events_each)),
        "adlb": (row for patient in everyone for row in _measurements(draw, patient, "adlb", weeks)),
        "advs": (row for patient in everyone for row in _measurements(draw, patient, "advs", weeks)),
        "dv": (row for patient in everyone for row in _deviations(draw, patient)),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(HEADERS[name].split())
            writer.writerows(rows)


if __name__ == "__main__":
    simulate(Path(sys.argv[1]), *map(int, sys.argv[2:]))
