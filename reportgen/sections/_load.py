"""The first cell of each notebook. The interpretation block is parted from the rest here, and only here."""

import os

from reportgen.analysis.beliefs._community import Beliefs, read_beliefs
from reportgen.data._transfer import read_transfer
from reportgen.errors import InputError, Problem, _gathered
from reportgen.sections._views import Analysis, Coded, Pooled, Reported
from reportgen.trial import Trial, load_trial
from reportgen.trial._plan import solve_plan

CODING_VARIABLE = "REPORTGEN_ARM_A"

TrialFile = str | os.PathLike[str]


def load_design(trial: TrialFile) -> tuple[Reported, Beliefs]:
    """The plan, and the beliefs held before the trial. No look and no data file is read."""
    loaded = load_trial(trial).model_copy(update={"looks": ()})
    plan = solve_plan(loaded._study())
    return Reported("design", plan), read_beliefs(loaded.interpretation, plan)


def load_interim(trial: TrialFile, look: int | None = None) -> tuple[Analysis, Beliefs]:
    """The trial as it stood at a look; by default, the latest that is not final."""
    loaded = load_trial(trial)
    return _with_beliefs(loaded, loaded._interim_number(look))


def load_open(trial: TrialFile, look: int | None = None) -> Pooled:
    """Both arms together. What this returns has no arm column and no by-arm number."""
    loaded = load_trial(trial)
    return Pooled.of(loaded._as_of(loaded._interim_number(look))._study())


def load_coded(trial: TrialFile, look: int | None = None) -> Coded:
    """The arms as A and B. The key comes from the environment, so that no notebook records it."""
    if (arm := os.environ.get(CODING_VARIABLE)) not in ("control", "treatment"):
        raise InputError(
            Problem(str(trial), f"set {CODING_VARIABLE} to control or treatment, or use 'reportgen interim --coded'")
        )
    return Coded.coding(load_interim(trial, look)[0], arm == "treatment")


def load_final(trial: TrialFile) -> tuple[Analysis, Beliefs]:
    loaded = load_trial(trial)
    require_ended(loaded)
    return _with_beliefs(loaded, len(loaded.looks), final=True)


def require_ended(trial: Trial) -> None:
    if not trial._ended:
        raise InputError(
            trial._problem(("looks",), "a final report needs a look with 'decision: stop' or 'final: true'")
        )


def analysis_at(trial: Trial, look: int, *, final: bool = False) -> Analysis:
    """A trial that stopped at its last look has a final analysis there, as well as a closed report."""
    if final or (trial.looks and look == len(trial.looks) and trial.looks[-1].final):
        return Analysis.of(trial._study(), "final")
    return Analysis.of(trial._as_of(trial._interim_number(look))._study(), "interim")


def _with_beliefs(trial: Trial, look: int, *, final: bool = False) -> tuple[Analysis, Beliefs]:
    analysis = analysis_at(trial, look, final=final)
    return analysis, read_beliefs(trial.interpretation, analysis.plan)


def vet(trial: Trial, *, every_file: bool = False) -> None:
    """Raise, in one go, each `InputError` that this trial's notebooks would meet."""
    study = trial._study()

    def design() -> None:
        plan = solve_plan(study)
        plan.candidates()
        read_beliefs(trial.interpretation, plan)

    def data() -> None:
        if every_file and study.data and not study.looks:
            read_transfer(study.data, study._folder, dated=False)
        Analysis.of(study, "interim")

    _gathered(design, data)
