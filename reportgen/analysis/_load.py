"""From a trial file to the analysis that a user holds, in a notebook or a script."""

import os
from dataclasses import dataclass

from reportgen._kinds import FINAL, INTERIM
from reportgen.analysis._look import Look
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.monitoring._monitor import Monitor
from reportgen.trial import Plan, Trial, rehearsed

REHEARSAL_VARIABLE = "REPORTGEN_REHEARSAL"


@dataclass(frozen=True, repr=False)
class Analysis(TrialAtLook):
    """A trial at one look, by arm. `now`, `looks`, `plan` and `monitoring` answer for its first comparison."""

    @property
    def now(self) -> Look:
        return self.first.now

    @property
    def looks(self) -> tuple[Look, ...]:
        return self.first.looks

    @property
    def plan(self) -> Plan:
        return self.first.plan

    @property
    def monitoring(self) -> Monitor | None:
        return self.first.monitoring


def as_asked_for(trial: Trial) -> Trial:
    """A rehearsal is asked for through the environment, so that it holds in any notebook, however old."""
    return rehearsed(trial) if os.environ.get(REHEARSAL_VARIABLE) else trial


def analysis_at(trial: Trial, look: int, *, final: bool = False) -> Analysis:
    """A trial that stopped at its last look has a final analysis there, as well as a closed report."""
    if final or (trial.looks and look == len(trial.looks) and trial.looks[-1].final):
        return Analysis.of(trial.study(), FINAL)
    return Analysis.of(trial.as_of(trial.interim_number(look)).study(), INTERIM)
