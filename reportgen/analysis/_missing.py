"""Which results among the missing outcomes would change a claim, and the analysis that is given unasked."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look, sample_of
from reportgen.stats import Mask
from reportgen.stats.estimation import Arm, Imputed
from reportgen.trial import Location, OutcomeSpec, Scale, Study, Variants, VariantSpec

FEW_MISSING = 0.05  # of the outcomes that are due
_MOST_COLUMNS = 41


@dataclass(frozen=True, repr=False)
class TippingShift:
    """Added to the treatment's imputed values, `shift` takes the 95% interval's worse end to the null value."""

    imputed: Imputed
    shift: float | None
    missing: int  # on the treatment


@dataclass(frozen=True, repr=False)
class TippingCounts:
    """Each missing outcome is the worst or the best. Pairs have the treatment first.

    `most` has, for some numbers of the worst among control's missing, the most among the treatment's at which the
    statistic still reaches its threshold, or -1. `as_observed` are the numbers that would match those who were seen.
    """

    missing: tuple[int, int]
    most: dict[int, int]
    as_observed: tuple[float, float]


def tipping_of(study: Study, look: Look, threshold: float) -> TippingShift | TippingCounts | None:
    """None if nothing is missing, or too little was observed."""
    patients, measure = look.patients, look.scale.measure
    if patients is None or (observed := patients.cohort.outcomes) is None or not observed.missing.any():
        return None
    if not measure.imputes_means:
        return _over_counts(look, threshold)
    study = study if measure.impute else _imputed_at_random(study)
    if isinstance(imputed := Scale.of(study).measure.imputed(sample_of(patients, study)), str):
        return None
    missing = int((observed.missing & patients.treated).sum())
    shift = imputed.tipping_shift(look.scale.analysis_null, look.scale.sign) if missing else None
    return TippingShift(imputed, shift, missing)


def _imputed_at_random(study: Study) -> Study:
    assert study.data and study.data.outcome
    outcome = study.data.outcome.model_copy(update={"impute": "at_random"})
    return study.model_copy(update={"data": study.data.model_copy(update={"outcome": outcome})})


def _over_counts(look: Look, threshold: float) -> TippingCounts | None:
    """From the arms' totals, since with strata or covariates it would matter who had which outcome."""
    assert look.patients and look.patients.cohort.outcomes
    observed, scale = look.patients.cohort.outcomes, look.scale
    arms, measure = (look.patients.treated, ~look.patients.treated), replace(scale.measure, interval="wald")
    if not all((observed.known & rows).any() for rows in arms):
        return None
    worst, best = measure.worst_and_best(scale.sign)
    treatment, control = (int((observed.missing & rows).sum()) for rows in arms)

    @cache
    def summary(arm: int, failures: int) -> Arm:
        value, places = observed.value.copy(), np.flatnonzero(observed.missing & arms[arm])
        value[places] = np.where(np.arange(len(places)) < failures, worst, best)
        return measure.summarise(replace(observed, value=value), arms[arm])

    def most(on_control: int) -> int:
        def falls_short(on_treatment: int) -> bool:
            z = measure.compare(summary(1, on_control), summary(0, on_treatment), scale.analysis_null).z
            return z is None or scale.sign * z < threshold

        return bisect_left(range(treatment + 1), True, key=falls_short) - 1

    def rate(rows: Mask) -> float:
        return float((observed.value[observed.known & rows].mean() - best) / (worst - best))

    as_observed = treatment * rate(arms[0]), control * rate(arms[1])
    columns = {round(as_observed[1]), *np.linspace(0, control, _MOST_COLUMNS).round().astype(int).tolist()}
    return TippingCounts((treatment, control), {column: most(column) for column in sorted(columns)}, as_observed)


def unasked_analyses(comparisons: Sequence[Comparison], asked: Variants) -> dict[Location, VariantSpec]:
    """The simplest, for each tested endpoint that lacks many outcomes and has no analysis of that."""
    covered = {spec.endpoint for spec in asked.values() if spec.tipping or (spec.outcome and spec.outcome.impute)}
    found: dict[Location, VariantSpec] = {}
    for each in comparisons:
        endpoint, measure = each.question.endpoint, each.plan.scale.measure
        if endpoint in covered or not (measure.imputations and each.has_own_rule and _lacks_many(each)):
            continue
        spec = VariantSpec(name="Tipping point", endpoint=endpoint, prespecified=False, tipping=measure.arms == 2)
        if not measure.impute:
            name = "Missing at random" if measure.imputes_means else "Missing counted as failure"
            simplest = OutcomeSpec.model_validate({"impute": measure.imputations[0]})
            spec = spec.model_copy(update={"name": name, "outcome": simplest})
        elif not spec.tipping:
            continue
        key = "missing_outcomes" if each.whole.is_one_comparison else f"missing_{endpoint}"
        found["analyses", f"{key}_added" if ("analyses", key) in asked else key] = spec
    return found


def _lacks_many(each: Comparison) -> bool:
    if not (each.looks and each.now.sample and each.now.cohort and (observed := each.now.cohort.outcomes)):
        return False
    return bool(observed.missing.sum() > FEW_MISSING * (~observed.awaited).sum())
