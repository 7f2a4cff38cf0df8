"""Writes the simulated data of repeated-visits.yaml. No real patient is in them."""

import csv
from pathlib import Path

import numpy as np

PATIENTS, WEEKS = 160, (2, 4, 6, 8)

rng = np.random.default_rng(18)
subjects, visits = [["id", "arm", "randomised", "sex"]], [["id", "visit", "date", "baseline", "change"]]
for number in range(PATIENTS):
    if number % 4 == 0:
        block = rng.permutation([False, False, True, True])
    treated, start = block[number % 4], np.datetime64("2024-01-08") + 2 * number
    subjects.append([f"P{number + 1:03}", "Drug" if treated else "Placebo", start, rng.choice(["Female", "Male"])])
    baseline, own, drift = round(rng.normal(25, 3)), rng.normal(0, 3), 0.0
    for week in WEEKS:
        drift += rng.normal(0, 2)
        change = round(-(week**0.5) * (2.6 + treated) - 0.3 * (baseline - 25) + own + drift + rng.normal(0, 1.5))
        change = max(change, -baseline)
        # Those who are doing badly leave more often.
        if rng.random() > 0.04:
            visits.append([subjects[-1][0], f"Week {week}", start + 7 * week + rng.integers(-2, 3), baseline, change])
        if rng.random() < (0.15 if change > -3 else 0.03):
            break

for name, rows in (("visits-subjects", subjects), ("visits", visits)):
    with open(Path(__file__).with_name(f"{name}.csv"), "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
