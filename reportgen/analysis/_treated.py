"""The safety population: who counts, and under which arm."""

from dataclasses import dataclass

import numpy as np

from reportgen.data._arms import EXCLUDED, UNSTATED
from reportgen.data._cohort import Patients
from reportgen.stats._numerics import Integers, Mask

# One or two patients without a dose may only be waiting for it.
_FEWEST = 3


@dataclass(frozen=True, repr=False)
class Treated:
    """`codes` has each patient's arm for safety, or `EXCLUDED`. `dosed` is None if nothing tells who was treated.

    With an `untreated_arm`, such as usual care, its patients count whether or not they had a dose.
    """

    codes: Integers
    dosed: Mask | None = None
    by_received: bool = False
    untreated_arm: bool = False

    @property
    def counted(self) -> Mask:
        return np.asarray(self.codes != EXCLUDED)


def treated_of(patients: Patients) -> Treated:
    codes, dosed, received = patients.codes, patients.cohort.dosed, patients.received
    if received is not None:
        codes = np.where(received == UNSTATED, codes, received)
        if dosed is None and (nothing := np.isin(received, (UNSTATED, EXCLUDED))).any():
            dosed = ~nothing
    if dosed is None:
        return Treated(codes, by_received=received is not None)
    arms = {code: dosed[patients.codes == code] for code in np.unique(patients.codes).tolist()}
    most = max((arm.mean() for arm in arms.values()), default=0.0)
    untreated = [code for code, arm in arms.items() if arm.mean() < most / 2 and (~arm).sum() >= _FEWEST]
    kept = np.where(dosed, codes, EXCLUDED)
    for by_arm in (codes, patients.codes):
        kept = np.where(~dosed & np.isin(by_arm, untreated), by_arm, kept)
    return Treated(kept, dosed, received is not None, bool(untreated))
