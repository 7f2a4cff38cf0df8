"""The safety population: who counts, and under which arm."""

from dataclasses import dataclass

import numpy as np

from reportgen.data._arms import CONTROL, EXCLUDED, UNSTATED
from reportgen.data._cohort import Patients
from reportgen.stats._numerics import Integers, Mask


@dataclass(frozen=True, repr=False)
class Treated:
    """`codes` has each patient's arm for safety, or `EXCLUDED`. `dosed` is None if nothing tells who was treated.

    With `untreated_control`, as under usual care, controls count whether or not they had a dose.
    """

    codes: Integers
    dosed: Mask | None = None
    by_received: bool = False
    untreated_control: bool = False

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
    controls, others = dosed[patients.codes == CONTROL], dosed[patients.codes != CONTROL]
    untreated_control = bool(len(controls) and len(others) and controls.mean() < others.mean() / 2)
    kept = np.where(dosed, codes, EXCLUDED)
    if untreated_control:
        kept[~dosed & ((patients.codes == CONTROL) | (codes == CONTROL))] = CONTROL
    return Treated(kept, dosed, received is not None, untreated_control)
