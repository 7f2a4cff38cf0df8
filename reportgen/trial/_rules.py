"""A stopping rule of the trial file, as the numerics take it: on the z scale or on counts."""

from functools import cache
from typing import TYPE_CHECKING, Any

from reportgen.stats import bayes, sequential
from reportgen.stats.predictive._binary_plan import BetaRule
from reportgen.stats.predictive._count_plan import CountRule, of_successes
from reportgen.stats.predictive._split_rate import SplitRate
from reportgen.trial._design_spec import DesignSpec, FutilitySpec, RuleSpec
from reportgen.trial._priors import PriorMaker
from reportgen.trial._scale import Scale

if TYPE_CHECKING:
    from reportgen.trial._plan import Plan


def null_rate(scale: Scale, exposure: float) -> float:
    """Of a success."""
    odds = exposure * scale.null_value
    rate = odds / (1 + odds) if scale.measure.splits_events else scale.null_value
    return rate if scale.sign > 0 else 1 - rate


def interim_looks(rule: RuleSpec, design: DesignSpec) -> list[int] | None:
    if rule.at is None:
        return None
    return [look for look in rule.at if isinstance(look, int) and look < len(design.timing)]


def _interim_count(rule: RuleSpec, design: DesignSpec) -> int:
    at = interim_looks(rule, design)
    return len(design.timing) - 1 if at is None else len(at)


def _by_look(rule: RuleSpec, design: DesignSpec) -> tuple[float, ...]:
    """The probability at each interim look where the rule applies, if they differ."""
    return () if rule._one_probability else rule._probabilities[: _interim_count(rule, design)]


def beta_rule(spec: RuleSpec | None) -> BetaRule | None:
    if spec and spec.prior and spec.prior.a and spec.prior.b:
        return BetaRule(spec.rule == "predictive", spec._probabilities[0], spec.prior.a, spec.prior.b)
    return None


def count_rules(plan: "Plan", exposure: float) -> dict[str, Any]:
    return {key: _count_rule(plan, getattr(plan.spec, key), exposure) for key in ("efficacy", "futility")}


def _count_rule(plan: "Plan", spec: RuleSpec | None, exposure: float) -> CountRule | None:
    if spec is None:
        return None

    @cache
    def prior(size: int) -> bayes.Beta | SplitRate:
        written, maker = spec.prior, PriorMaker(plan.scale, plan.spec, size)
        assert written is not None
        if not plan.scale.measure.splits_events:
            return of_successes(maker.rate_belief(written))
        if written.a and written.b and exposure == 1:
            return bayes.Beta(written.a, written.b) if plan.scale.sign > 0 else bayes.Beta(written.b, written.a)
        belief = bayes.Reference() if written.handicap == 0 else maker.belief(written)
        return SplitRate.of(belief, null_rate(plan.scale, exposure), size)

    effect = spec.effect if isinstance(spec.effect, str) else plan.scale.internal(spec.effect)
    binding = isinstance(spec, FutilitySpec) and spec.binding
    at, by_look = interim_looks(spec, plan.spec), _by_look(spec, plan.spec)
    return CountRule(spec.rule, spec._probabilities[-1], prior, effect, spec.events, at, binding, by_look)


def z_rule(plan: "Plan", spec: RuleSpec) -> sequential.Rule:
    at = interim_looks(spec, plan.spec)
    if spec.function is not None:
        return sequential.Spending(spec.function, spec.parameter, at=at)
    if spec.shape is not None:
        return sequential.Unified(spec.shape, at=at)
    if spec.rule == "haybittle_peto":
        return sequential.HaybittlePeto(spec.z if isinstance(spec.z, float) else 3.0, spec.adjust_final, at=at)
    if spec.z is not None:
        values = spec.z if isinstance(spec.z, tuple) else (spec.z,)
        interims = _interim_count(spec, plan.spec)
        return sequential.Fixed(values[:interims] if spec is plan.spec.futility else values, at=at)
    probability, by_look = spec._probabilities[-1], _by_look(spec, plan.spec)
    if (written := spec.prior) is None:
        effect = spec.effect if isinstance(spec.effect, str) else plan.scale.internal(spec.effect)
        return sequential.ConditionalPower(probability, effect, at=at, by_look=by_look)

    @cache
    def prior(information: float) -> bayes.Belief:
        if written.handicap == 0:
            return bayes.Reference()
        return PriorMaker(plan.scale, plan.spec, information * (plan.unit_variance or 1)).belief(written)

    kind = sequential.PosteriorProbability if spec.rule == "posterior" else sequential.PredictiveProbability
    return kind(probability, prior, at=at, by_look=by_look)
