"""Writes a simulated ADaM trial: no real patient is in it. Usage: python simulate_adam.py FOLDER [PATIENTS]"""

import csv
import datetime
import math
import random
import sys
from pathlib import Path

START, TRANSFER = datetime.date(2022, 1, 10), datetime.date(2024, 12, 31)
ACCRUAL_DAYS = 800
# Term, body system, how common it is, and its rate on the drug over that on placebo.
TERMS = [
    ("Nausea", "Gastrointestinal disorders", 8, 1.5),
    ("Diarrhoea", "Gastrointestinal disorders", 6, 2.6),
    ("Constipation", "Gastrointestinal disorders", 5, 0.8),
    ("Vomiting", "Gastrointestinal disorders", 3, 1.2),
    ("Headache", "Nervous system disorders", 8, 1),
    ("Dizziness", "Nervous system disorders", 6, 1.9),
    ("Syncope", "Nervous system disorders", 1, 1.5),
    ("Fatigue", "General disorders", 9, 1),
    ("Peripheral oedema", "General disorders", 6, 0.5),
    ("Fever", "General disorders", 2, 1),
    ("Common cold", "Infections", 7, 1),
    ("Pneumonia", "Infections", 2, 1),
    ("Urinary tract infection", "Infections", 3, 1.1),
    ("Rash", "Skin disorders", 2, 2),
    ("Itching", "Skin disorders", 2, 1.2),
    ("Low blood pressure", "Vascular disorders", 3, 2.4),
    ("High blood pressure", "Vascular disorders", 4, 0.6),
    ("Cough", "Respiratory disorders", 5, 1),
    ("Breathlessness", "Respiratory disorders", 5, 0.7),
    ("Back pain", "Musculoskeletal disorders", 4, 1),
    ("Joint pain", "Musculoskeletal disorders", 4, 1),
    ("Acute kidney injury", "Renal disorders", 1.5, 1.3),
]
HEADERS = {
    "adsl": "STUDYID USUBJID SITEID TRT01P RANDDT AGE SEX REGION BMIBL DCDECOD EOSDT DTHDT",
    "adtte": "USUBJID PARAMCD AVAL CNSR",
    "adae": "USUBJID AEDECOD AEBODSYS AESEV AESER ASTDT TRTEMFL",
}


def simulate(folder: Path, patients: int = 480, events_each: float = 2.0, seed: int = 2024) -> None:
    draw = random.Random(seed)
    tables: dict[str, list[list[object]]] = {name: [[*header.split()]] for name, header in HEADERS.items()}
    for number in range(1, patients + 1):
        patient, on_drug, site = f"SIM-{number:05}", draw.random() < 0.5, 101 + int(10 * draw.random() ** 1.4)
        entry = START + datetime.timedelta(int(ACCRUAL_DAYS * draw.random() ** 0.8))
        age, window = round(draw.gauss(67, 9)), (TRANSFER - entry).days
        event = draw.expovariate(0.0011 * math.exp(0.025 * (age - 67)) * (0.74 if on_drug else 1))
        leaves, dies = draw.expovariate(0.00012), draw.random() < 0.3
        followed = int(min(event if dies else math.inf, leaves, window))
        reason = (
            ""
            if followed == window
            else "Death"
            if dies and event < leaves
            else draw.choice(["Withdrew consent", "Lost to follow-up"])
        )
        end = entry + datetime.timedelta(followed) if reason else ""
        bmi = round(draw.gauss(28, 4.5), 1) if draw.random() > 0.02 else ""
        person = [age, "F" if draw.random() < 0.38 else "M", "Europe" if site % 3 else "North America", bmi]
        arm = "Study drug" if on_drug else "Placebo"
        tables["adsl"].append(
            ["simulated", patient, site, arm, entry, *person, reason, end, end if reason == "Death" else ""]
        )
        if draw.random() > 0.006:
            happened = int(event) <= followed
            seen = int(event) if happened else max(followed - (0 if reason else int(draw.expovariate(1 / 25))), 0)
            tables["adtte"].append([patient, "PRIMARY", seen + 1, int(not happened)])
        weights = [weight * (ratio if on_drug else 1) for _, _, weight, ratio in TERMS]
        for term, system, *_ in draw.choices(
            TERMS, weights, k=int(draw.expovariate(110 / sum(weights) / (events_each + 0.5)))
        ):
            severity = draw.choices(["Mild", "Moderate", "Severe"], [60, 31, 9])[0]
            serious = "Y" if severity == "Severe" and draw.random() < 0.45 else "N"
            onset = entry + datetime.timedelta(int(followed * draw.random() ** 2)) if draw.random() > 0.004 else ""
            tables["adae"].append([patient, term, system, severity, serious, onset, "Y"])
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    simulate(Path(sys.argv[1]), *map(int, sys.argv[2:]))
