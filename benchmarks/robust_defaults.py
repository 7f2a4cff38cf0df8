"""What the robust defaults add to a look, for simulated trials of about 3,000 patients in unequal arms."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from _corners import CORNERS
from _scenarios import transfers
from _timing import run, seconds, show
from error_rates import write_trial

from reportgen import analyse

SIZES = {"mean_difference": 3000, "repeated_measures": 3000, "negative_binomial": 6000}

with tempfile.TemporaryDirectory() as scratch:
    for kind, size in SIZES.items():
        scenario = replace(next(each.scenario for each in CORNERS if each.scenario.kind == kind), size=size)
        tables, files = transfers(np.random.default_rng(1), scenario), []
        for keys in ({}, {"robust": False}):
            (folder := Path(scratch) / f"{kind}-{len(keys)}").mkdir()
            files.append(write_trial(folder, replace(scenario, outcome=scenario.outcome | keys), tables))
        robust, textbook = seconds(*(partial(analyse, file, 2) for file in files))
        command = partial(run, "reportgen", "interim", files[1], "--look", 2, "--out", folder / "reports")
        (look,) = seconds(command, repeats=1)
        show(f"Added to a look, {kind}, %", 100 * (robust - textbook) / look, at_most=10, detail=f"of {look:.1f} s")
