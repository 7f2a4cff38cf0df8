"""Which of a trial's patients belong to an arm, and to a comparison."""

from dataclasses import replace

import numpy as np

from reportgen.analysis._groups import Groups
from reportgen.data._arms import CONTROL, EXCLUDED, TREATMENT
from reportgen.data._cohort import Patients
from reportgen.trial._model import Question, Study
from reportgen.trial._narrowing import lineage


def patients_of(everyone: Patients, study: Study, question: Question) -> Patients:
    """Those in the endpoint's population, on the arm or randomised to control while it was open."""
    cohort, keys = everyone.cohort, lineage(study, question.endpoint)
    keep, treated, received = cohort.in_populations(keys), everyone.treated, everyone.received
    if everyone.arm is not None:
        code = 1 + list(study._treatments).index(question.arm)
        treated = everyone.arm == code
        if received is not None:
            received = np.where(received == code, TREATMENT, np.where(received > CONTROL, EXCLUDED, received))
        keep &= treated | ((everyone.arm == 0) & _while_open(everyone, study, question.arm, treated))
    cohort = replace(cohort, outcomes=cohort.outcomes_of(keys[-1]), further=None, populations=None, measurements=None)
    everyone = replace(everyone, arm=None, received=None if received is None else received[keep])
    return replace(everyone, cohort=cohort.among(keep), treated=treated[keep], ids=everyone.ids[keep])


def _while_open(everyone: Patients, study: Study, key: str, treated: np.ndarray) -> np.ndarray:
    arm, dates = study._treatments[key], everyone.cohort.randomised
    if dates is None:
        return np.ones(len(treated), bool)
    first, last = (np.datetime64(day or "NaT", "D") for day in (arm.opened, arm.closed))
    if arm.closed is None and any(key in look.dropped for look in study.looks) and treated.any():
        last = np.nanmax(dates[treated])  # patients enter until the committee has met, which is after the cut-off
    return ~(dates < first) & ~(dates > last)


def all_arms(everyone: Patients, study: Study, codes: np.ndarray | None = None) -> Groups:
    """`codes` put each patient in an arm, or in none. By default they are as randomised."""
    codes = everyone.codes if codes is None else codes
    arms, control = study._treatments, codes == CONTROL
    return Groups(
        (*(arm.name for arm in arms.values()), study.trial.control),
        (*(codes == code for code in range(1, len(arms) + 1)), control),
        (*arms, "control"),
        tuple(control & _while_open(everyone, study, key, everyone.codes == code) for code, key in enumerate(arms, 1)),
    )
