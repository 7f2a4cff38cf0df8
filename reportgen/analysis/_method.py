"""What was really done for a comparison. The Methods are worded from this, and not from the trial file's intent."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from scipy.special import ndtr, ndtri

from reportgen.analysis._look import Look
from reportgen.analysis._standing import Standing
from reportgen.data import Cohort
from reportgen.stats.estimation import Term
from reportgen.stats.sequential import Crossed
from reportgen.trial import Filter, Plan, Study, graph_of, is_named_for_testing, lineage, under_dunnett, values_kept

# "selected" is a population that may have been chosen after randomisation. Typed results are of an "unknown" one.
Population = Literal["randomised", "baseline", "selected", "unknown"]

# In ADaM, a yes in either says only that the patient was randomised.
_RANDOMISED_FLAGS = ("randfl", "ittfl")


@dataclass(frozen=True)
class Step:
    """An estimator or a test, and the titles of the columns that it allowed for."""

    name: str
    strata: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()


@dataclass(frozen=True)
class AnalysisMethod:
    """`estimate` is the one that is printed with the test's interval, and `second_estimate` any given beside it."""

    monitored_for: tuple[Crossed, ...]  # "harm" is by a rule of its own
    lacks_sizes: bool = False  # so its rule for efficacy or futility could not be applied
    population: Population = "unknown"
    selected_by: tuple[str, ...] = ()  # the columns that are not known to be from before randomisation
    known_outcomes_only: bool = False  # some outcomes are missing, and those patients are left out
    estimate: Step | None = None
    second_estimate: Step | None = None
    test: Step | None = None
    # Where what the trial file asks for has more than its alpha: the rule's type I error, and roughly the test's.
    rule_level: float | None = None
    textbook_level: float | None = None

    @property
    def is_intention_to_treat(self) -> bool:
        return self.population in ("randomised", "baseline") and not self.known_outcomes_only


def planned_method(plan: Plan) -> AnalysisMethod:
    """Before any result by arm, all that is known is what the charter will monitor."""
    whole, question = plan.study.whole, plan.study.question
    if whole.design.multiplicity is None:
        is_covered = is_named_for_testing(whole, question)
    elif graph := graph_of(whole):
        is_covered = str(question) in graph.hypotheses
    else:
        is_covered = question in under_dunnett(whole)
    return AnalysisMethod(_monitored_for(plan, is_covered=is_covered))


def method_of(plan: Plan, look: Look, standing: Standing, *, lacks_sizes: bool) -> AnalysisMethod:
    fit = look.fit
    cohort = look.cohort if look.spec.is_from_data else None

    def step(name: str | None, terms: tuple[Term, ...]) -> Step | None:
        if not name:
            return None
        if cohort is None or (outcome := plan.study.outcome_spec) is None:
            return Step(name)
        strata = outcome.strata if "strata" in terms else ()
        covariates = outcome.adjust_for if "covariates" in terms else ()
        return Step(name, _titles(cohort, strata), _titles(cohort, covariates))

    estimate, second_estimate = step(fit.estimator, fit.allows_for), None
    if look.has_two_analyses:
        estimate, second_estimate = step(fit.unadjusted_estimator, fit.test_allows_for), estimate
    population, selected_by = _population(plan.study, cohort)
    return AnalysisMethod(
        _monitored_for(plan, is_covered=standing.is_covered),
        lacks_sizes,
        population,
        selected_by,
        known_outcomes_only=_leaves_some_out(plan, cohort),
        estimate=estimate,
        second_estimate=second_estimate,
        test=step(fit.test, fit.test_allows_for),
        rule_level=_rule_level(plan),
        textbook_level=_textbook_level(plan, look),
    )


def _rule_level(plan: Plan) -> float | None:
    """Of a rule whose final test makes no allowance for its looks."""
    rule = plan.spec.efficacy
    if rule is None or rule.rule not in ("haybittle_peto", "conditional_power") or rule.adjust_final:
        return None
    level = plan.attained[0]
    return level if level and level > 1.01 * plan.alpha else None


def _textbook_level(plan: Plan, look: Look) -> float | None:
    """If the robust variance is the true one. It is only an estimate, so a small excess is not told."""
    outcome, scale = plan.study.outcome_spec, plan.scale
    if scale.measure.robust or not (outcome and False in (outcome.robust, plan.spec.robust)):
        return None
    if not (look.sample and look.information):
        return None
    measure = replace(scale.measure, robust=True)
    robust = measure.compare_patients(look.sample, scale.analysis_null, by_wald=outcome.test == "model")
    if not robust.information:
        return None
    level = plan.sides * float(ndtr(ndtri(plan.alpha / plan.sides) * math.sqrt(robust.information / look.information)))
    return level if level > 1.2 * plan.alpha else None


def _monitored_for(plan: Plan, *, is_covered: bool) -> tuple[Crossed, ...]:
    """A rule that an endpoint merely inherits is no boundary."""
    reasons: list[Crossed] = []
    if plan.spec.efficacy and is_covered:
        reasons.append("efficacy")
    if plan.spec.futility and (is_covered or is_named_for_testing(plan.study.whole, plan.study.question)):
        reasons.append("futility")
    if plan.spec.harm:
        reasons.append("harm")
    return tuple(reasons)


def _titles(cohort: Cohort, columns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(cohort.variables[column].title for column in columns)


def _leaves_some_out(plan: Plan, cohort: Cohort | None) -> bool:
    """An outcome that is not yet due is not missing."""
    if cohort is None or (outcomes := cohort.outcomes) is None or plan.scale.measure.impute:
        return False
    return bool((outcomes.missing & ~plan.scale.measure.analysable(outcomes)).any())


def _population(study: Study, cohort: Cohort | None) -> tuple[Population, tuple[str, ...]]:
    """With the columns that may have selected it after randomisation."""
    if cohort is None:
        return "unknown", ()
    whole = study.whole
    columns = _filtering_subjects(whole, cohort)
    for key in lineage(whole, study.question.endpoint):
        if key in whole.endpoints:
            columns += whole.endpoints[key].population
    if not columns:
        return "randomised", ()
    baseline = baseline_columns(study)
    selected_by = tuple(dict.fromkeys(column for column in columns if column.casefold() not in baseline))
    return ("selected" if selected_by else "baseline"), selected_by


def _filtering_subjects(whole: Study, cohort: Cohort) -> list[str]:
    """The columns by which `data.subjects.where` leaves out patients who were, or may have been, randomised."""
    if whole.data is None or not cohort.filtered:
        return []
    subjects = whole.data.subjects
    # With no dates of randomisation, `filtered` counts the screen failures too.
    if subjects.randomised is None and _keeps_the_randomised(subjects.where):
        return []
    return [column for column in subjects.where if column.casefold() != (subjects.arm or "").casefold()]


def _keeps_the_randomised(kept: Filter) -> bool:
    return all(
        column.casefold() in _RANDOMISED_FLAGS and [value.casefold() for value in values_kept(values)] == ["y"]
        for column, values in kept.items()
    )


def baseline_columns(study: Study) -> set[str]:
    """Those that the trial file uses as only something known at randomisation can be used."""
    columns: list[str | None] = []
    if data := study.whole.data:
        columns += [data.subjects.site, *data.subjects.baseline]
    for outcome in (study.whole.outcome_spec, study.outcome_spec):
        if outcome:
            columns += [*outcome.strata, *outcome.adjust_for]
    return {column.casefold() for column in columns if column}
