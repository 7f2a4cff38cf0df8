"""The design block, solved: its size, its boundaries on the z scale or on counts, and what a rule for harm does."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reportgen._explorable import Explorable, as_written
from reportgen._numbers import number, significant
from reportgen.errors import DesignError, InputError
from reportgen.stats import Array, bayes, floats, sequential
from reportgen.stats.multiplicity import dunnett_design
from reportgen.stats.predictive import LARGEST_ARM, BetaRule, BinaryPlan, CountPlan, CountRule, SplitRate, of_successes
from reportgen.stats.sequential import Power
from reportgen.trial._adherence import as_randomised
from reportgen.trial._amendment_spec import AmendmentSpec
from reportgen.trial._design_spec import SCENARIO_KEYS, Candidate, DesignSpec, FutilitySpec, RuleSpec
from reportgen.trial._model import PRIMARY, Question, Study
from reportgen.trial._narrowing import is_for_harm_alone, lender_of
from reportgen.trial._scale import Scale
from reportgen.trial._yaml import Location
from reportgen.trial.priors import PriorMaker

_LARGEST_SIZE = 10_000_000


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
    return () if rule.one_probability else rule.probabilities[: _interim_count(rule, design)]


def beta_rule(spec: RuleSpec | None) -> BetaRule | None:
    if spec and spec.prior and spec.prior.a and spec.prior.b:
        return BetaRule(spec.rule == "predictive", spec.probabilities[0], spec.prior.a, spec.prior.b)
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
        return SplitRate.of(belief, null_rate(plan.scale, exposure), size, _to_beat(plan, spec))

    effect = spec.effect if isinstance(spec.effect, str) else plan.scale.internal(spec.effect)
    binding = isinstance(spec, FutilitySpec) and spec.binding
    at, by_look = interim_looks(spec, plan.spec), _by_look(spec, plan.spec)
    return CountRule(
        spec.rule, spec.probabilities[-1], prior, effect, spec.events, at, binding, by_look, _to_beat(plan, spec)
    )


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
    probability, by_look = spec.probabilities[-1], _by_look(spec, plan.spec)
    if (written := spec.prior) is None:
        effect = spec.effect if isinstance(spec.effect, str) else plan.scale.internal(spec.effect)
        return sequential.ConditionalPower(probability, effect, at=at, by_look=by_look)

    @cache
    def prior(information: float) -> bayes.Belief:
        if written.handicap == 0:
            return bayes.Reference()
        return PriorMaker(plan.scale, plan.spec, information * (plan.unit_variance or 1)).belief(written)

    if spec.rule == "posterior":
        return sequential.PosteriorProbability(probability, prior, at=at, by_look=by_look, beyond=_to_beat(plan, spec))
    return sequential.PredictiveProbability(probability, prior, at=at, by_look=by_look)


def _to_beat(plan: "Plan", spec: RuleSpec) -> float:
    return 0.0 if spec.beyond is None else plan.scale.internal(spec.beyond)


@dataclass(frozen=True, repr=False)
class Plan(Explorable):
    """One comparison's design, solved, such as `analysis.plan`.

    Attributes:
        size: The planned events or patients; None if there is no planned size.
        alpha: The type I error that was planned, over its `sides`.
        scale: Its `natural(effect)` and `natural_range(interval)` turn effects back from the internal scale.
        design: The boundaries on the z scale. None when there is neither a size nor the means to solve one.
        unit_variance: None without a planning variance; the boundaries then hold on the z scale only.
        harm_design: The rule for harm in a mirror: its efficacy boundary is minus the z for harm.
    """

    _DOCUMENTED = ("alpha", "design", "scale", "sides", "size")

    study: Study
    spec: DesignSpec
    scale: Scale
    unit_variance: float | None
    design: sequential.Design | None = None
    exact_size: float | None = None
    handicap: float | None = None
    counts: CountPlan | None = None
    harm_design: sequential.Design | None = None
    borrowed_scale: int | None = None  # where it has no size, and spends by another endpoint
    spends_all_alpha: bool = False  # in Haybittle-Peto's interim tests, so the final test could not be adjusted
    amendment: AmendmentSpec | None = None  # the one that made it from the plan `before`
    before: "Plan | None" = None
    undiluted: DesignSpec | None = None  # as the file has it, where `spec` is for the arms as randomised

    def __repr__(self) -> str:
        return f"<Plan for {self.study.question} of {self.study.trial.id}>"

    def _lines(self) -> Iterator[str]:
        measure = self.scale.measure
        yield f"Plan for {self.study.endpoint.name}: {self.study.trial.treatment} ({measure.label})"
        yield f"Size: {number(self.size)} {measure.unit}" if self.size else "No planned size"
        if self.spec.given_keys():
            yield f"Alpha: {significant(self.alpha)}, {'two' if self.sides == 2 else 'one'}-sided"
        if self.spec.alternative is not None:
            yield f"Alternative: {self.spec.alternative:g}, against {self.scale.null_value:g}"
        if len(self.spec.timing) > 1:
            yield f"Looks at: {', '.join(f'{100 * share:.0f}%' for share in self.spec.timing)}"
        for name in ("efficacy", "futility", "harm"):
            if rule := getattr(self.spec, name):
                yield f"{name.capitalize()}: {{{as_written(rule.model_dump(exclude_unset=True))}}}"

    @property
    def size(self) -> int | None:
        return None if self.exact_size is None else math.ceil(self.exact_size - 1e-9)

    @property
    def stated(self) -> DesignSpec:
        """With the assumptions for patients who take their treatment."""
        return self.undiluted or self.spec

    @property
    def is_diluted(self) -> bool:
        return self.undiluted is not None

    @property
    def false_claim_if_diluted(self) -> float | None:
        """The chance of claiming non-inferiority for a treatment on the margin, given the non-adherence."""
        adherence, scale = self.stated.adherence, self.scale
        if adherence is None or adherence.is_full or scale.no_effect <= 0 or not (self.effect_design or self.counts):
            return None
        seen = as_randomised(self.stated.model_copy(update={"alternative": scale.null_value}), scale.measure)
        return float(self.crossing(scale.internal(seen.alternative or 0.0)).power[0])

    @property
    def at_outset(self) -> "Plan":
        return self.before.at_outset if self.before else self

    def at(self, look: int) -> "Plan":
        """The plan that was in force at this one of the whole trial's looks."""
        if self.before and self.amendment and look <= self.amendment.after_look:
            return self.before.at(look)
        return self

    @property
    def first_by_arm(self) -> "Plan | None":
        """The first plan whose sizes were set from its own results by arm. The test is weighted from then on."""
        if self.before is None or self.amendment is None or self.study.question.endpoint != PRIMARY:
            return None
        return self.before.first_by_arm or (self if self.amendment.is_by_arm else None)

    def stretch_from(self, earlier: "Plan") -> float:
        """A look's fraction of an earlier plan, over its fraction of this one."""
        units = (earlier.size_of_information or 1) / (self.size_of_information or 1)
        return units * (self.boundary_scale or 1) / (earlier.boundary_scale or self.boundary_scale or 1)

    def share_held(self, look: int, size: float | None) -> float:
        """The share that a look of this size had of the plan then in force."""
        return (size or 0) / (self.boundary_scale or 1) * self.stretch_from(self.at(look))

    def design_over(
        self, looks: Sequence[int], of: "Callable[[Plan], sequential.Design | None]" = lambda plan: plan.design
    ) -> sequential.Design | None:
        """For tests at these looks of the whole trial: each keeps the boundaries of the plan that it was held under."""
        if (design := of(self)) is None or self.before is None or self.amendment is None:
            return design
        if not (held := sum(look <= self.amendment.after_look for look in looks)):
            return design
        before = self.before.design_over(looks, of)
        return sequential.AmendedDesign.of(design, before, held, self.stretch_from(self.before))

    @property
    def boundary_scale(self) -> int | None:
        """What a fraction of 1 stands for in its boundaries. Unless it is `size`, it is not where the trial ends."""
        return self.size or self.borrowed_scale

    @property
    def alpha(self) -> float:
        return (self.spec.alpha or 0.025) * self.sides / (self.spec.sides or 1)

    @property
    def sides(self) -> int:
        """A single arm, or a design with its own rule for harm, is tested on one side, with that side's alpha."""
        return 1 if self.spec.harm else min(self.spec.sides or 1, self.scale.measure.arms)

    @property
    def alternative(self) -> float | None:
        return None if self.spec.alternative is None else self.scale.internal(self.spec.alternative)

    @property
    def has_rule(self) -> bool:
        return self.spec.efficacy is not None or self.spec.futility is not None

    @property
    def is_open_ended(self) -> bool:
        """Not so an endpoint that takes its course from a primary endpoint with a size."""
        return self.spec.is_open_ended and self.study.whole.design.is_open_ended

    @cached_property
    def open_ended(self) -> sequential.Design | None:
        """The final test alone, with a rule that gives the boundaries of any looks before it."""
        if not self.is_open_ended:
            return None
        efficacy = sequential.HaybittlePeto(self.spec.z_for_all, self.spec.adjusts_final)
        rule = sequential.StoppingRule(efficacy=efficacy, alpha=self.alpha, sides=self.sides)
        return sequential.solve_design(rule, information=1.0)

    @property
    def by_precision(self) -> bool:
        """Whether a look's information is read from its statistic, and not from its size."""
        return self.size_of_information is not None

    @cached_property
    def size_of_information(self) -> float | None:
        """The size that was planned to give one unit of information; None if the plan spends by size."""
        if self.is_open_ended or not wants_precision(self.spec, self.scale):
            return None
        if self.unit_variance or not (self.design and self.size and self.alternative):
            return self.unit_variance
        # With no planning variance, the planned size stands for the information that the power needs.
        needed = sequential.solve_design(self.design.rule, self.alternative, power=self.spec.power or 0.9)
        return self.size / needed.information

    @property
    def effect_design(self) -> sequential.Design | None:
        """The design, if its z scale can be turned into effects."""
        return None if self.unit_variance is None or self.exact_size is None else self.design

    @property
    def has_two_variances(self) -> bool:
        """Whether the power has a variance under each hypothesis: for a solved size, or against a margin."""
        applies = self.spec.size is None or self.scale.no_effect != 0
        return applies and self.scale.measure.variance_follows_effect and self.unit_variance is not None

    def z_moments(self, effects: Array) -> tuple[Array, Array]:
        scale = self.scale
        mean, sd = scale.measure.z_moments(self.spec, scale.analysis_null + scale.sign * effects)
        return scale.sign * mean * math.sqrt(self.unit_variance or 1), sd

    @cached_property
    def binary(self) -> BinaryPlan | None:
        scale, spec, rates = self.scale, self.spec, self.scale.measure.rates
        if rates is None or self.design is None or self.boundary_scale is None:
            return None
        arms = rates.contrast, scale.sign, scale.analysis_null, spec.allocation
        rules = beta_rule(spec.efficacy), beta_rule(spec.futility)
        return BinaryPlan(
            *arms,
            spec.timing,
            self.boundary_scale,
            self.design.boundaries,
            *rules,
            scale.measure.is_exact,
            scale.measure.allows_for_skew,
        )

    def counts_at(self, exposure: float) -> CountPlan:
        """The plan for the split of events, where the treatment has this many times the control's exposure."""
        assert self.counts is not None
        if exposure == self.spec.allocation:
            return self.counts
        return replace(self.counts, null=null_rate(self.scale, exposure), **count_rules(self, exposure))

    def crossing(self, effects: ArrayLike) -> sequential.Crossing:
        if counts := self.counts:
            return counts.planned.crossing(counts.success_rates(floats(effects)))
        assert self.design is not None
        return self.design.crossing(effects)

    def crossing_on_counts(self, effects: list[float], *, obey_futility: bool = True) -> sequential.Crossing:
        """For two binary arms, with no normal approximation."""
        binary, rates, control = self.binary, self.scale.measure.rates, self.spec.control_rate
        assert binary and rates and control
        if not obey_futility:
            binary = replace(binary, boundaries=binary.boundaries.without_futility())
        treated = [rates.treatment_rate(control, self.scale.natural(effect)) for effect in effects]
        return binary.crossing(control, [min(max(rate, 0.0), 1.0) for rate in treated])

    @cached_property
    def on_counts(self) -> tuple[list[float], sequential.Crossing]:
        """The null, half the alternative and the alternative, with what two binary arms do at each."""
        effects = [0.0] if self.alternative is None else [0.0, self.alternative / 2, self.alternative]
        return effects, self.crossing_on_counts(effects)

    @cached_property
    def test_power(self) -> Power | None:
        """At the alternative and the rounded size, by the test that will be used."""
        if (planned := self.attained[1]) is None or self.size is None:
            return None
        if self.counts or self.design is None:
            return Power(planned)
        if self.binary:
            power = float(self.on_counts[1].power[-1])
            return Power(power, self.binary.standard_error(power))
        return self.scale.measure.test_power(self.spec, self.size, self.design.boundaries)

    @cached_property
    def attained(self) -> tuple[float | None, float | None]:
        """The type I error and the power. Rules on counts are judged on counts."""
        alternative = self.alternative
        if self.counts is not None:
            alpha = float(self.counts.binding(self.counts.planned).crossing(self.counts.null).power[0])
            return alpha, None if alternative is None else float(self.crossing(alternative).power[0])
        if self.design is None:
            return None, None
        if self.binary and self.binary.has_beta_rule and self.binary.is_exact and self.spec.control_rate:
            null = self.crossing_on_counts([0.0], obey_futility=self.design.rule.binding)
            power = None if alternative is None else float(self.crossing_on_counts([alternative]).power[0])
            return float(null.power[0] + null.harm.sum()), power
        return self.design.alpha, self.design.power

    @cached_property
    def expected_sizes(self) -> tuple[float | None, float | None]:
        """Under the null and under the alternative."""
        if self.exact_size is None:
            return None, None
        alternative = self.alternative if self.unit_variance else None
        null, other = self.crossing([0.0, alternative or 0.0]).expected_fraction * self.exact_size
        return float(null), None if alternative is None else float(other)

    @cached_property
    def stops_early(self) -> bool:
        return self.boundary_scale is not None and bool(
            (self.counts or self.design) and self.crossing(0.0).stopping_early[0]
        )

    @property
    def prior_maker(self) -> PriorMaker:
        """An amendment moves no opinion."""
        return PriorMaker(self.scale, self.at_outset.spec, self.at_outset.boundary_scale or self.boundary_scale)

    def candidates(self) -> dict[str, "Plan"]:
        return dict(self._candidates)

    @cached_property
    def _candidates(self) -> dict[str, "Plan"]:
        return {
            name: solve_design_block(self.study, with_candidate(self.stated, candidate), ("design", "candidates", name))
            for name, candidate in self.spec.candidates.items()
        }


def wants_precision(design: DesignSpec, scale: Scale) -> bool:
    return design.information == "statistical" if design.information else scale.measure.spends_by_precision


def with_candidate(design: DesignSpec, candidate: Candidate) -> DesignSpec:
    changes: dict[str, object] = {"efficacy": candidate.efficacy, "futility": candidate.futility, "candidates": {}}
    for key in (*SCENARIO_KEYS, "allocation", "timing", "size"):
        if (value := getattr(candidate, key)) is not None:
            changes[key] = value
    if candidate.power:  # it would mean nothing at the design's own size
        changes["size"] = candidate.size
    return design.model_copy(update=changes)


def solve_plan(study: Study) -> Plan:
    """At the outset."""
    return solve_design_block(study, study.design, ("design",))


def solve_design_block(study: Study, spec: DesignSpec, location: Location) -> Plan:
    """For the arms as randomised, unless non-adherence would make a test against a margin look easier."""
    scale = Scale.of(study)
    if (diluted := as_randomised(spec, scale.measure)) is spec:
        return _solved(study, spec, location)
    if scale.internal(effect := diluted.alternative or 0.0) <= 0:
        cause = (
            f"this adherence removes the effect: between the arms as randomised the {scale.measure.label} would be "
            f"{effect:.3g}, which is no better than the null value {scale.null_value:g}"
        )
        raise InputError(study.problem_at(location if location[1:] else (*location, "adherence"), cause))
    plans = [replace(_solved(study, diluted, location), undiluted=spec)]
    if scale.no_effect:
        plans.append(_solved(study, spec, location))
    return max(plans, key=lambda plan: (plan.exact_size or 0, -(plan.attained[1] or 0), -(plan.alternative or 0)))


def _solved(study: Study, spec: DesignSpec, location: Location) -> Plan:
    scale = Scale.of(study)
    plan = Plan(study, spec, scale, scale.measure.unit_variance(spec))
    try:
        plan = _with_harm(plan)
    except DesignError as error:
        raise InputError(study.problem_at(("design", "harm"), str(error))) from None
    if is_for_harm_alone(study.whole, study.question.endpoint):
        return plan
    try:
        on_counts = scale.measure.arms == 1 or (scale.measure.splits_events and (spec.size or spec.alternative))
        return _with_counts(plan) if on_counts else _with_design(plan)
    except DesignError as error:
        if spec.efficacy and spec.efficacy.adjusts_by_default:
            # The file did not ask for the adjustment, so it is not refused for it.
            unadjusted = spec.model_copy(update={"efficacy": spec.efficacy.model_copy(update={"adjust_final": False})})
            return replace(_solved(study, unadjusted, location), spends_all_alpha=True)
        raise InputError(study.problem_at(location, str(error))) from None


def _with_harm(plan: Plan) -> Plan:
    if (harm := plan.spec.harm) is None or (mirrored := harm.mirrored_rule) is None:
        return plan
    rule = sequential.StoppingRule(plan.spec.timing, z_rule(plan, mirrored), alpha=harm.alpha or 0.025)
    return replace(plan, harm_design=sequential.solve_design(rule, information=1.0))


def _with_counts(plan: Plan) -> Plan:
    spec, scale, is_split = plan.spec, plan.scale, plan.scale.measure.splits_events
    if spec.size is None and spec.alternative is None:
        return plan
    rules = count_rules(plan, spec.allocation)
    on_z = {key: getattr(spec, key) if rule and not rule.in_counts else None for key, rule in rules.items()}
    design = _with_design(replace(plan, spec=spec.model_copy(update=on_z))).design if any(on_z.values()) else None
    if (spec.size or 0) > LARGEST_ARM:
        what = "an exact test" if is_split else "a single arm"
        raise DesignError(f"the limit for {what} is {LARGEST_ARM:,} {scale.measure.unit}")
    null = null_rate(scale, spec.allocation)
    counts = CountPlan(
        scale.sign,
        null,
        plan.alternative,
        spec.timing,
        spec.size or 1,
        plan.alpha,
        on_z=design,
        is_split=is_split,
        **rules,
    )
    counts = (counts if spec.size else counts.sized_for(spec.power or 0.9)).checked()
    return replace(plan, counts=counts, exact_size=counts.size)


def _arms_sharing_a_boundary(study: Study) -> int:
    procedure = study.whole.design.multiplicity
    if procedure and procedure.procedure == "dunnett" and study.question.endpoint == PRIMARY:
        return len(study.whole.treatment_arms)
    return 1


def _stopping_rule(plan: Plan) -> tuple[sequential.StoppingRule, float | None]:
    """With the handicap of the efficacy rule's prior, as stated or as calibrated."""
    spec, efficacy, futility = plan.spec, plan.spec.efficacy, plan.spec.futility
    rule = sequential.StoppingRule(spec.timing, alpha=plan.alpha, sides=plan.sides, beta=1 - (spec.power or 0.9))
    if futility:
        rule = replace(rule, futility=z_rule(plan, futility), binding=futility.binding, beta=futility.beta or rule.beta)
    if efficacy is None:
        return rule, None
    if efficacy.prior is None:
        return replace(rule, efficacy=z_rule(plan, efficacy)), None
    handicap = efficacy.prior.handicap
    if handicap == "calibrate":
        share = sequential.calibrate_handicap(rule, efficacy.probabilities[0], interim_looks(efficacy, spec))
        # A prior's events are counted as if split evenly, whatever the trial's allocation.
        handicap = share * (plan.scale.measure.prior_variance(spec) or 1) / (plan.unit_variance or 1)
        efficacy = efficacy.model_copy(update={"prior": efficacy.prior.model_copy(update={"handicap": handicap})})
    return replace(rule, efficacy=z_rule(plan, efficacy)), handicap


def _with_design(plan: Plan) -> Plan:
    spec, variance, rivals = plan.spec, plan.unit_variance, _arms_sharing_a_boundary(plan.study)
    alternative = None if variance is None else plan.alternative
    # With no size, Dunnett's critical value is still needed at the end.
    unsized = spec.size is None and alternative is None
    if unsized and rivals == 1:
        return plan
    power, (rule, handicap) = spec.power or 0.9, _stopping_rule(plan)
    information = None if spec.size is None else spec.size / (variance or 1)
    moments = plan.z_moments if plan.has_two_variances else None
    solve = sequential.solve_design if rivals == 1 else partial(dunnett_design, arms=rivals, allocation=spec.allocation)
    if unsized:
        return replace(plan, design=solve(rule, information=1.0))
    design = solve(rule, alternative, power=power, information=information, moments=moments)
    size = spec.size or design.information * (variance or 1)
    if size > _LARGEST_SIZE:
        raise DesignError(
            f"this power needs a size above the limit of {_LARGEST_SIZE:,}; the alternative is too near the null"
        )
    return replace(plan, design=design, exact_size=size, handicap=handicap)


def planned_size(plan: Plan, every: Sequence[Plan]) -> int | None:
    """Its own; or, for an endpoint that is measured on all the same patients, that of the one that it follows."""
    if size := plan.size or plan.spec.size:
        return size
    whole, (endpoint, arm) = plan.study.whole, plan.study.question
    followed = Question(lender_of(whole, endpoint) or PRIMARY, arm)
    if (other := next((each for each in every if each.study.question == followed), None)) is None:
        return None
    is_part = any(key in whole.endpoints and whole.endpoints[key].population for key in (endpoint, followed.endpoint))
    by_events = plan.scale.measure.size_counts_events or other.scale.measure.size_counts_events
    return None if is_part or by_events else other.size


def harm_z(plan: Plan) -> Array:
    """At each planned look, against no effect."""
    assert plan.harm_design is not None
    return -plan.harm_design.boundaries.efficacy


def harm_effects(plan: Plan, size: int | None) -> Array | None:
    """The estimates that would just cross, on the internal scale, by the variance when the arms are alike."""
    measure = plan.scale.measure
    alike = plan.spec.model_copy(update={"null_value": None, "alternative": measure.no_effect})
    if size is None or (variance := measure.unit_variance(alike)) is None:
        return None
    return plan.scale.no_effect + harm_z(plan) * np.sqrt(variance / (size * np.array(plan.spec.timing)))


def power_lost(plan: Plan) -> float | None:
    """At the alternative, if the trial always stopped when this endpoint crossed its boundary for harm."""
    if (design := plan.effect_design) is None or plan.harm_design is None or plan.alternative is None:
        return None
    bounds = design.boundaries
    from_the_null = harm_z(plan) + design.drifts_at(plan.scale.no_effect) * np.sqrt(bounds.fractions)
    from_the_null[-1] = -np.inf  # at the end, there is nothing left to stop
    obeyed = replace(bounds, harm=np.minimum(from_the_null, bounds.efficacy))
    drift = float(design.drifts_at(plan.alternative)[0])
    return max(bounds.power_at(drift) - obeyed.power_at(drift), 0.0)


def planned_share(plan: Plan) -> float:
    """Of the cases, with no effect, in the arm where an excess means harm: control's, if the event is a good one."""
    share = plan.spec.allocation / (1 + plan.spec.allocation)
    return share if plan.scale.sign < 0 else 1 - share
