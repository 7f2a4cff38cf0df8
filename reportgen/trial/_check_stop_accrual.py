"""The designs whose error rates can be worked out with a rule for stopping accrual."""

from collections.abc import Iterator

from reportgen.trial._check_priors import check_prior, has_variance
from reportgen.trial._model import PRIMARY, Study
from reportgen.trial._narrowing import role_of, scale_of
from reportgen.trial._plan import beta_rule, wants_precision
from reportgen.trial._schema import Fault, Faults

_AT = ("design", "stop_accrual")


def check_stop_accrual(study: Study) -> Faults:
    if (rule := study.design.stop_accrual) is None:
        return
    if obstacles := list(_obstacles(study)):
        yield from (Fault(_AT, f"a rule for stopping accrual cannot be used with {each}") for each in obstacles)
        return
    needs = list(_needs(study))
    yield from (Fault(_AT, f"a rule for stopping accrual needs {each}", absence=True) for each in needs)
    if rule.probability <= 0.5:
        yield Fault((*_AT, "probability"), "expected the chance of success that stops accrual, above 0.5")
    if not needs:
        yield from check_prior(rule.prior, (*_AT, "prior"), study.design, scale_of(study, PRIMARY))


def _obstacles(study: Study) -> Iterator[str]:
    design, scale, outcome = study.design, scale_of(study, PRIMARY), study.outcome_spec
    if scale.measure.arms == 1:
        yield "a single arm"
    elif scale.measure.size_counts_events or wants_precision(design, scale):
        yield "a design whose information is counted in events or by precision, and not in patients"
    elif outcome and outcome.model == "repeated_measures":
        yield "repeated measures, where patients part of the way through tell something already"
    elif design.test:
        yield "an exact test"
    elif design.stop_accrual and design.stop_accrual.prior.is_on_rates:
        yield "a beta prior; give a prior on the effect"
    elif beta_rule(design.efficacy) or beta_rule(design.futility):
        yield "another rule that has a beta prior"
    if len(study.treatment_arms) > 1:
        yield "several treatments"
    if design.multiplicity or design.stop_needs or any(role_of(study, key) == "primary" for key in study.endpoints):
        yield "'multiplicity', 'stop_needs' or a second primary endpoint"
    if design.reestimation or any(each.design.given_keys() for each in study.amendments):
        yield "'reestimation', or an amendment of the design"


def _needs(study: Study) -> Iterator[str]:
    design, scale, outcome = study.design, scale_of(study, PRIMARY), study.outcome_spec
    if len(design.timing) == 1 or not (design.efficacy or design.futility):
        yield "interim looks in 'timing' or 'sizes', with a rule for 'efficacy' or 'futility'"
    if not has_variance(design, scale):
        yield f"design.{scale.measure.planning_key}"
    lag = outcome.planned_lag if outcome and design.assessed_after is None else design.assessed_after
    if design.accrual is None or not lag:
        yield "design.accrual, and 'assessed_after' above 0: its type I error turns on how many outcomes are awaited"
