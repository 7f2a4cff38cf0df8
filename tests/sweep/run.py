"""Sweep many trials, as `make sweep` does. One that has a fault, or is refused, is left in its folder."""

import argparse
import random
import shutil
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path

from sweep.checks import MOST_REFUSED, Swept, faults_of
from sweep.features import cases


def sweep_one(case, out):
    """Whether it is clean, refused or faulty, and what there is to say."""
    swept = Swept(case, out / case.name)
    try:
        if refusal := swept.refusal():
            return "refused", [refusal]
    except Exception:
        return "faulty", [traceback.format_exc()]
    if faults := faults_of(swept):
        return "faulty", faults
    shutil.rmtree(swept.folder)
    return "clean", []


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=random.randrange(1_000_000))
    parser.add_argument("--only", type=int, nargs="+", metavar="INDEX", help="run just these trials of the seed")
    parser.add_argument("--out", type=Path, default=Path("reports/sweep"))
    asked = parser.parse_args()
    if asked.only:
        chosen = [case for case in cases(asked.seed, max(asked.only) + 1) if case.index in asked.only]
    else:
        chosen = cases(asked.seed, asked.count)
    print(f"Seed {asked.seed}", flush=True)
    tally = Counter()
    with ProcessPoolExecutor(2) as pool:
        for case, (state, said) in zip(chosen, pool.map(sweep_one, chosen, repeat(asked.out)), strict=True):
            tally[state] += 1
            if said:
                print(f"\n{state}: {asked.out / case.name / 'trial.yaml'}", case, *said, sep="\n", flush=True)
    print(f"\nSeed {asked.seed}: {tally['clean']} clean, {tally['faulty']} faulty, {tally['refused']} refused")
    return bool(tally["faulty"]) or tally["refused"] > MOST_REFUSED * len(chosen)


if __name__ == "__main__":
    sys.exit(main())
