"""Writes simulated.csv: 24 trials whose true odds ratios scatter about 0.8. No real patient is in it."""

import csv
from pathlib import Path

import numpy as np

random = np.random.default_rng(1)
with Path(__file__).with_name("simulated.csv").open("w", newline="") as file:
    table = csv.writer(file, lineterminator="\n")
    table.writerow(["id", "title", "treatment_events", "treatment_n", "control_events", "control_n", "alternative"])
    for number, size in enumerate(np.geomspace(15, 3000, 24).round().astype(int), 1):
        risk = random.uniform(0.1, 0.3)
        odds = risk / (1 - risk) * random.lognormal(np.log(0.8), 0.15)
        treated, control = random.binomial(size, [odds / (1 + odds), risk])
        hoped_for = 0.6 if size < 300 else 0.75
        table.writerow([f"trial-{number}", f"Simulated trial {number}", treated, size, control, size, hoped_for])
