"""The design block, solved: its size and its boundaries."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

from numpy.typing import ArrayLike

from reportgen.errors import DesignError, InputError
from reportgen.stats import sequential
from reportgen.stats._numerics import Array, floats
from reportgen.stats.multiplicity._dunnett import dunnett_design
from reportgen.stats.predictive._binary_plan import BinaryPlan
from reportgen.stats.predictive._count_plan import LARGEST_ARM, CountPlan
from reportgen.stats.sequential._test_power import Power
from reportgen.trial._design_spec import Candidate, DesignSpec
from reportgen.trial._model import PRIMARY, Study
from reportgen.trial._narrowing import is_for_harm_alone
from reportgen.trial._priors import PriorMaker
from reportgen.trial._rules import beta_rule, count_rules, interim_looks, null_rate, z_rule
from reportgen.trial._scale import Scale
from reportgen.trial._yaml import Location

_LARGEST_SIZE = 10_000_000


@dataclass(frozen=True)
class Plan:
    """`design` is None when there is neither a size nor the means to solve one.

    Without a planning variance its boundaries hold on the z scale only, and `unit_variance` is None.
    `harm_design` is the rule for harm in a mirror: its efficacy boundary is minus the z for harm.
    """

    study: Study
    spec: DesignSpec
    scale: Scale
    unit_variance: float | None
    design: sequential.Design | None = None
    exact_size: float | None = None
    handicap: float | None = None
    counts: CountPlan | None = None
    harm_design: sequential.Design | None = None
    projected_size: int | None = None  # where it has no size, and spends by another endpoint

    @property
    def size(self) -> int | None:
        return None if self.exact_size is None else math.ceil(self.exact_size - 1e-9)

    @property
    def final_size(self) -> int | None:
        """The size expected at the end, for predictions. A page gives `size` alone, since only that was planned."""
        return self.size or self.projected_size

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
        return self.spec._is_open_ended and self.study._whole.design._is_open_ended

    @cached_property
    def open_ended(self) -> sequential.Design | None:
        """The final test alone, with a rule that gives the boundaries of any looks before it."""
        if not self.is_open_ended:
            return None
        efficacy = sequential.HaybittlePeto(self.spec._z_for_all, self.spec._adjusts_final)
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

    def _z_moments(self, effects: Array) -> tuple[Array, Array]:
        scale = self.scale
        mean, sd = scale.measure.z_moments(self.spec, scale.analysis_null + scale.sign * effects)
        return scale.sign * mean * math.sqrt(self.unit_variance or 1), sd

    def size_by_one_variance(self) -> int | None:
        """What release 0.1.0 solved, where its method was another."""
        if not self.has_two_variances:
            return None
        try:
            return _with_design(self, one_variance=True).size
        except DesignError:
            return None

    @cached_property
    def binary(self) -> BinaryPlan | None:
        scale, spec, rates = self.scale, self.spec, self.scale.measure.rates
        if rates is None or self.design is None or self.final_size is None:
            return None
        arms = rates.contrast, scale.sign, scale.analysis_null, spec.allocation
        rules = beta_rule(spec.efficacy), beta_rule(spec.futility)
        return BinaryPlan(*arms, spec.timing, self.final_size, self.design.boundaries, *rules, scale.measure.is_exact)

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
        return self.final_size is not None and bool(
            (self.counts or self.design) and self.crossing(0.0).stopping_early[0]
        )

    @property
    def prior_maker(self) -> PriorMaker:
        return PriorMaker(self.scale, self.spec, self.final_size)

    def candidates(self) -> dict[str, "Plan"]:
        return dict(self._candidates)

    @cached_property
    def _candidates(self) -> dict[str, "Plan"]:
        return {
            name: _solved(self.study, with_candidate(self.spec, candidate), ("design", "candidates", name))
            for name, candidate in self.spec.candidates.items()
        }


def wants_precision(design: DesignSpec, scale: Scale) -> bool:
    return design.information == "statistical" if design.information else scale.measure.spends_by_precision


def with_candidate(design: DesignSpec, candidate: Candidate) -> DesignSpec:
    changes: dict[str, object] = {"efficacy": candidate.efficacy, "futility": candidate.futility, "candidates": {}}
    return design.model_copy(
        update=changes | {"timing": candidate.timing or design.timing, "size": candidate.size or design.size}
    )


def solve_plan(study: Study) -> Plan:
    return _solved(study, study.design, ("design",))


def _solved(study: Study, spec: DesignSpec, location: Location) -> Plan:
    scale = Scale.of(study)
    plan = Plan(study, spec, scale, scale.measure.unit_variance(spec))
    try:
        plan = _with_harm(plan)
    except DesignError as error:
        raise InputError(study._problem(("design", "harm"), str(error))) from None
    if is_for_harm_alone(study._whole, study._question.endpoint):
        return plan
    try:
        on_counts = scale.measure.arms == 1 or (scale.measure.splits_events and (spec.size or spec.alternative))
        return _with_counts(plan) if on_counts else _with_design(plan)
    except DesignError as error:
        raise InputError(study._problem(location, str(error))) from None


def _with_harm(plan: Plan) -> Plan:
    if (harm := plan.spec.harm) is None or (mirrored := harm._mirrored) is None:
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


def _with_design(plan: Plan, *, one_variance: bool = False) -> Plan:
    spec, variance = plan.spec, plan.unit_variance
    alternative = None if variance is None else plan.alternative
    whole = plan.study._whole
    shared = whole.design.multiplicity and whole.design.multiplicity.procedure == "dunnett"
    rivals = len(whole._treatments) if shared and plan.study._question.endpoint == PRIMARY else 1
    # With no size, Dunnett's critical value is still needed at the end.
    unsized = spec.size is None and alternative is None
    if unsized and rivals == 1:
        return plan
    power, futility = spec.power or 0.9, spec.futility
    rule = sequential.StoppingRule(
        spec.timing,
        futility=z_rule(plan, futility) if futility else None,
        alpha=plan.alpha,
        sides=plan.sides,
        binding=bool(futility and futility.binding),
        beta=(futility and futility.beta) or 1 - power,
    )
    efficacy, handicap = spec.efficacy, None
    if efficacy and efficacy.prior:
        if (stated := efficacy.prior.handicap) == "calibrate":
            share = sequential.calibrate_handicap(rule, efficacy._probabilities[0], interim_looks(efficacy, spec))
            # A prior's events are counted as if split evenly, whatever the trial's allocation.
            handicap = share * (plan.scale.measure.prior_variance(spec) or 1) / (variance or 1)
            calibrated = efficacy.prior.model_copy(update={"handicap": handicap})
            efficacy = efficacy.model_copy(update={"prior": calibrated})
        else:
            handicap = stated
    rule = replace(rule, efficacy=z_rule(plan, efficacy) if efficacy else None)
    information = None if spec.size is None else spec.size / (variance or 1)
    moments = plan._z_moments if plan.has_two_variances and not one_variance else None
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
