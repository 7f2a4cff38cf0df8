"""A trial file with its real arms taken out, so that a committee can see the closed report before unblinding."""

import math

from reportgen.errors import InputError
from reportgen.stats._numerics import Z_95
from reportgen.trial._data_spec import DataSpec
from reportgen.trial._look_spec import ArmSpec, LookSpec
from reportgen.trial._model import Trial
from reportgen.trial._scale import Scale


def rehearsed(trial: Trial) -> Trial:
    """Patients get their dummy arms as they are read; a look given by its own numbers shows no effect."""
    if Scale.of(trial).measure.arms == 1:
        cause = "a single arm's outcome is its result, so there are no dummy arms to rehearse on"
        raise InputError(trial._problem(("endpoint", "measure"), cause))
    names = {key: f"{getattr(trial.trial, key)} (dummy)" for key in ("control", "treatment")}
    changes = {
        "trial": trial.trial.model_copy(update=names),
        "looks": tuple(_dummy_look(look, trial) for look in trial.looks),
        "data": trial.data and _without_arms(trial.data),
        # The authors' words on a look may already tell of its results.
        "report": trial.report.model_copy(update={"paragraphs": ()}),
    }
    dummy = trial.model_copy(update=changes)
    dummy._rehearsal = True
    return dummy


def _without_arms(data: DataSpec) -> DataSpec:
    subjects = data.subjects
    where = {name: kept for name, kept in subjects.where.items() if name.casefold() != (subjects.arm or "").casefold()}
    blinded = subjects.model_copy(update={"arm": None, "arms": None, "where": where})
    return data.model_copy(update={"subjects": blinded, "randomisation": None})


def _dummy_look(look: LookSpec, trial: Trial) -> LookSpec:
    measure, share = Scale.of(trial).measure, trial.design.allocation / (1 + trial.design.allocation)
    dummy = LookSpec(size=look.size, cutoff=look.cutoff, folder=look.folder, decision=look.decision, final=look.final)
    dummy = dummy.model_copy(update={"answered": dict.fromkeys(look.answered, "")})
    if arms := [arm for arm in (look.treatment, look.control) if arm]:
        dummy = dummy.model_copy(update=dict(zip(("treatment", "control"), _shared(arms, share), strict=True)))
    if look.estimate is None:
        return dummy
    se = look.se
    if look.ci:
        se = (measure.to_analysis(look.ci[1]) - measure.to_analysis(look.ci[0])) / (2 * Z_95)
    return dummy.model_copy(update={"estimate": measure.no_effect, "se": se and float(f"{se:.2g}")})


def _shared(arms: list[ArmSpec], share: float) -> tuple[ArmSpec, ArmSpec]:
    """The arms' totals, dealt out by the allocation."""
    first, second = dict[str, float](), dict[str, float]()
    for key in ("n", "events", "pending", "exposure", "mean", "sd"):
        if None in (values := [getattr(arm, key) for arm in arms]):
            continue
        total = float(f"{sum(values):.10g}")
        if key in ("mean", "sd"):
            first[key] = second[key] = total / len(arms)
        else:
            first[key] = total * share if key == "exposure" else math.floor(total * share + 0.5)
            second[key] = total - first[key]
    return ArmSpec.model_validate(first), ArmSpec.model_validate(second)
