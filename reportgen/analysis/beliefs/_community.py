"""The community of priors, the likelihood that a look's posteriors rest on, and what each member then thinks."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, zip_longest
from typing import Any, Literal, TypeVar

from reportgen._explorable import Explorable, as_written, with_interval
from reportgen._numbers import number
from reportgen._text import suggestion
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.analysis._planned import PlannedComparison
from reportgen.analysis.beliefs._once import once
from reportgen.errors import DesignError, InputError
from reportgen.stats.bayes import (
    Belief,
    Beta,
    Chances,
    Distribution,
    Equivalence,
    LikelihoodCurve,
    Normal,
    RateEffect,
    Reference,
    exact_posterior,
    typical_trial,
)
from reportgen.stats.estimation import ExactLikelihood, LogOfEffects
from reportgen.trial import Plan, PriorSpec, Question, Scale, Trial, narrowed
from reportgen.trial.interpretation_spec import InterpretationSpec, StatedRange
from reportgen.trial.priors import Stated, default_priors, evidence_likelihood, experts_range

FEW_EVENTS = 2
_FEW_DEGREES_OF_FREEDOM = 30

Reason = Literal["asked", "few_events", "no_estimate", "small_sample"]
# Beyond the null value, or on its wrong side.
Side = Literal["success", "failure"]
Conviction = Literal["success", "failure", "harm"]

Compared = TypeVar("Compared", bound=PlannedComparison)

_STOCK = ("reference", "sceptical", "enthusiastic")


@dataclass(frozen=True, repr=False)
class Basis:
    """`reason` is why the normal likelihood will not do, whether or not it is then used for want of another.

    With `exact`, the likelihood itself is used. `curve` is that on the internal scale, unless it is flat.
    """

    reason: Reason | None = None
    exact: ExactLikelihood | None = None
    curve: LikelihoodCurve | None = None


def exact_likelihood(look: Look) -> ExactLikelihood | None:
    if look.spec.estimate is not None or look.control is None or look.treatment is None:
        return None
    return look.scale.measure.log_likelihood(look.control, look.treatment, look.sample)


def on_internal_scale(exact: ExactLikelihood, look: Look) -> LogOfEffects:
    return lambda effects: exact.log(look.scale.sign * effects + look.scale.analysis_null) / exact.dispersion


def _reason(look: Look, asked: str | None) -> Reason | None:
    fewest = look.scale.measure.fewest_events(*look.arms)
    if fewest is not None and fewest <= FEW_EVENTS:
        return "few_events"
    if look.estimate is None or not look.se:
        return "no_estimate"
    # Welch's formula gives a whole number only to within rounding.
    if look.fit.freedom is not None and look.fit.freedom <= _FEW_DEGREES_OF_FREEDOM + 1e-9:
        return "small_sample"
    if asked == "exact" or (asked is None and look.scale.measure.splits_events):
        return "asked"
    return None


def basis_of(look: Look, asked: str | None) -> Basis:
    scale = look.scale
    if scale.measure.arms == 1:
        return Basis()
    reason = _reason(look, asked)
    if reason == "small_sample" and asked != "normal":
        assert look.estimate is not None and look.se and look.fit.freedom
        t = LikelihoodCurve.of_t(look.estimate, look.se, look.fit.freedom)
        return Basis(
            reason, ExactLikelihood("t", lambda effects: t.log(scale.sign * (effects - scale.analysis_null))), t
        )
    if reason is None or asked == "normal" or (exact := exact_likelihood(look)) is None:
        return Basis(reason)
    curve = LikelihoodCurve.of(on_internal_scale(exact, look), scale.no_effect, scale.measure.limits[1])
    return Basis(reason, exact, None if curve.is_flat else curve)


def label_of(name: str) -> str:
    """A prior's name written as a key, such as dogmatic_optimist, is tidied; any other is the user's own text."""
    is_key = name.isidentifier() and name.islower() and not name.startswith("_")
    return name[0].upper() + name[1:].replace("_", " ") if is_key else name


@dataclass(frozen=True, repr=False, eq=False)
class Opinion(Explorable):
    """One prior, such as `beliefs.named("sceptical")`.

    Attributes:
        name: As in the trial file.
        spec: Its keys in the trial file.
        prior: Its distribution on the internal scale, with `interval(level)`, `above(effect)` and `below(effect)`.
        place: Tells it from the others. The stock priors keep theirs from trial to trial.
    """

    _DOCUMENTED = ("name", "prior", "spec")

    name: str
    spec: PriorSpec
    prior: Distribution
    place: int
    scale: Scale

    def __repr__(self) -> str:
        return f"<Prior {self.name}>"

    def _lines(self) -> Iterator[str]:
        yield f"Prior {self.name}: {{{as_written(self.spec.model_dump(exclude_unset=True, exclude={'source'}))}}}"
        yield f"{self.scale.measure.label.capitalize()}: {self.in_brief}"

    @property
    def in_brief(self) -> str:
        if not self.prior.proper:
            return "flat"
        median, ends = self.prior.quantile(0.5), self.prior.interval(0.95)
        return f"median (95% interval) {with_interval(self.scale.natural(median), self.scale.natural_range(ends))}"

    @property
    def label(self) -> str:
        return label_of(self.name)

    @property
    def is_flat(self) -> bool:
        """For a single arm, that is a prior which takes every rate as equally likely."""
        one_rate = isinstance(self.prior, RateEffect) and self.prior.control is None
        return self.spec.family == "reference" or (one_rate and (self.spec.a, self.spec.b) == (1, 1))

    def is_kind(self, family: str) -> bool:
        return self.spec.family == family or self.name.casefold().replace("skep", "scep").startswith(family[:7])


@dataclass(frozen=True, repr=False, eq=False)
class View(Explorable):
    """One opinion at one moment, such as a posterior from `beliefs.after(look)`.

    Attributes:
        opinion: The prior that it started from.
        median: On the internal scale, as is its `interval`.
        p_benefit: The chance that the effect is on the good side of the null value.
        chances: `inferior`, `equivalent` and `superior`, against the range of equivalence.
    """

    _DOCUMENTED = ("chances", "interval", "median", "opinion", "p_benefit")

    opinion: Opinion
    belief: Distribution
    beliefs: "Beliefs"

    def __repr__(self) -> str:
        return f"<View of {self.opinion.name}>"

    def _lines(self) -> Iterator[str]:
        scale = self.opinion.scale
        effect = with_interval(scale.natural(self.median), scale.natural_range(self.interval))
        chance = number(100 * self.p_benefit, 1)
        chance = {"100.0": "over 99.9", "0.0": "under 0.1"}.get(chance, chance)
        yield f"{self.opinion.name}: {scale.measure.label} {effect}; better than {scale.null_value:g}: {chance}%"

    @cached_property
    def median(self) -> float:
        return self.belief.quantile(0.5)

    @cached_property
    def interval(self) -> tuple[float, float]:
        if self.beliefs.spec.interval == "highest_density":
            return self.belief.highest_density_interval(self.beliefs.level)
        return self.belief.interval(self.beliefs.level)

    @cached_property
    def chances(self) -> Chances:
        return self.beliefs.equivalence.chances(self.belief)

    @cached_property
    def p_benefit(self) -> float:
        return self.belief.above(0.0)

    @property
    def p_any_benefit(self) -> float:
        """Of doing better than control, which under a margin is not `p_benefit`."""
        return self.belief.above(self.opinion.scale.no_effect)

    def chance_of(self, side: Side) -> float:
        return self.p_benefit if side == "success" else self.belief.below(0.0)

    @property
    def leaning(self) -> Side:
        return "success" if self.chance_of("success") > self.chance_of("failure") else "failure"

    @property
    def convinced_of(self) -> Conviction | None:
        """What its interval leaves no doubt of. Harm differs from failure only if success needs more than no effect."""
        no_effect = self.beliefs.plan.scale.no_effect
        if self.interval[0] > 0:
            return "success"
        if no_effect < 0 and self.rules_out(no_effect):
            return "harm"
        return "failure" if self.rules_out(0.0) else None

    def rules_out(self, effect: float) -> bool:
        """Whether it is convinced that the treatment does less well than this."""
        return self.interval[1] < effect

    @property
    def position(self) -> str:
        return self.beliefs.equivalence.position(self.interval)

    @property
    def weight(self) -> float | None:
        """The size of a trial that would carry as much information as this belief."""
        plan = self.beliefs.plan
        if isinstance(self.belief, RateEffect):
            return self.belief.treatment.size * plan.scale.measure.arms
        variance, sd = plan.scale.measure.prior_variance(plan.spec), self.belief.moments()[1]
        return variance / sd**2 if variance and sd else None


@dataclass(frozen=True, repr=False)
class Beliefs(Explorable):
    """The priors, and what each becomes after a look: a notebook's `beliefs`, for `sections.interpretation`.

    It is one comparison's part of the interpretation block, on the internal scale. The first holds the `others`.

    Attributes:
        opinions: Each prior. `named(name)` gives one of them.
        equivalence: The range of equivalence, from `lower` to `upper`.
        level: Of the credible intervals.

    Example:
        >>> analysis, beliefs = load_final("params/eolia.yaml")
        >>> [view.p_benefit for view in beliefs.after(analysis.now)]
    """

    _DOCUMENTED = ("after", "before", "equivalence", "level", "named", "opinions")

    spec: InterpretationSpec
    plan: Plan
    opinions: tuple[Opinion, ...]
    equivalence: Equivalence
    others: dict[Question, "Beliefs"] = field(default_factory=dict)
    unscaled: tuple[str, ...] = ()  # the priors that are left out for want of the trial's final standard error

    def __repr__(self) -> str:
        return f"<Beliefs: {', '.join(opinion.name for opinion in self.opinions)}>"

    def _lines(self) -> Iterator[str]:
        scale = self.plan.scale
        yield f"Priors for {self.plan.study.endpoint.name} ({scale.measure.label})"
        yield from (f"{opinion.name}: {opinion.in_brief}" for opinion in self.opinions)
        if self.has_range:
            lower, upper = scale.natural_range((self.equivalence.lower, self.equivalence.upper))
            yield f"Range of equivalence: {lower:.4g} to {upper:.4g}"

    def of(self, question: Question) -> "Beliefs":
        return self if question == self.plan.study.question else self.others[question]

    @property
    def level(self) -> float:
        return self.spec.level

    @property
    def needed(self) -> float:
        """The chance at which an opinion is convinced."""
        return (1 + self.level) / 2

    @property
    def needed_is_approximate(self) -> bool:
        """The tails of a highest-density interval need not be equal."""
        return self.spec.interval == "highest_density"

    @property
    def is_flat_alone(self) -> bool:
        return len(self.opinions) == 1 and self.opinions[0].is_flat

    @property
    def reach(self) -> float:
        """Half the width of a normal belief's interval, in standard deviations."""
        return Normal(0, 1).quantile(self.needed)

    @property
    def prediction_level(self) -> float:
        return self.spec.prediction_level or self.spec.level

    @property
    def thresholds(self) -> list[tuple[float, float]]:
        """Each as given, and on the internal scale."""
        return [(value, self.plan.scale.internal(value)) for value in self.spec.thresholds]

    @property
    def has_range(self) -> bool:
        return self.equivalence != Equivalence()

    @cached_property
    def before(self) -> list[View]:
        """The priors that give probabilities of their own."""
        return [View(opinion, opinion.prior, self) for opinion in self.opinions if opinion.prior.proper]

    @once
    def basis(self, look: Look) -> Basis:
        return basis_of(look, self.spec.likelihood)

    def is_exact(self, look: Look) -> bool:
        """Whether two arms are compared by the likelihood itself, so that nothing may use the normal one."""
        return self.basis(look).exact is not None

    def for_decision(self, look: Look) -> "Beliefs":
        """The decision model takes a mean's spread as known, however small the sample."""
        if self.basis(look).reason != "small_sample":
            return self
        return replace(self, spec=self.spec.model_copy(update={"likelihood": "normal"}))

    @once
    def after(self, look: Look) -> list[View]:
        """The posteriors, for those priors that this look can update."""
        updated = {opinion: self._posterior(opinion, look) for opinion in self.opinions}
        return [View(opinion, belief, self) for opinion, belief in updated.items() if belief]

    def _posterior(self, opinion: Opinion, look: Look) -> Distribution | None:
        if isinstance(opinion.prior, RateEffect):
            return opinion.prior.update(*look.counts) if look.counts else None
        return self._updated(opinion.prior, look) if isinstance(opinion.prior, Belief) else None

    def _updated(self, prior: Belief, look: Look) -> Belief | None:
        if curve := self.basis(look).curve:
            outside = self.outside(look)
            return exact_posterior(prior.update(outside.mean, outside.sd) if outside else prior, curve)
        evidence = self.normal_evidence(look)
        return prior.update(evidence.mean, evidence.sd) if evidence else None

    def inputs(self, look: int) -> dict[str, Any]:
        known = {name: self.spec.external[name] for name in self.external(look)}
        own = self.spec.model_copy(update={"external": known}).model_dump(mode="json", exclude_defaults=True)
        return own | {str(question): beliefs.inputs(look) for question, beliefs in self.others.items()}

    def external(self, look: int) -> dict[str, Normal]:
        """The outside evidence that had appeared by this look."""
        return {
            name: _doubted(evidence_likelihood(study, self.plan.scale, self.plan.spec), study.bias_sd)
            for name, study in self.spec.external.items()
            if study.from_look <= look
        }

    def outside(self, look: Look) -> Normal | None:
        """All the outside evidence, as one likelihood."""
        studies = list(self.external(look.number).values())
        return _pooled(*studies) if studies else None

    def normal_likelihood(self, look: Look) -> Normal | None:
        """That of the trial's data alone, if it exists and is the one in use."""
        if look.estimate is None or not look.se or self.is_exact(look):
            return None
        return Normal(look.estimate, look.se)

    def normal_evidence(self, look: Look) -> Normal | None:
        own = self.normal_likelihood(look)
        return _pooled(own, *self.external(look.number).values()) if own else None

    def evidence(self, look: Look) -> Belief | None:
        """The trial's likelihood times that of any outside evidence, if that has a finite area."""
        return self._updated(Reference(), look)

    def likelihood(self, look: Look) -> Distribution | LikelihoodCurve | None:
        """That of the trial's data alone."""
        scale = self.plan.scale
        if scale.measure.arms == 1:
            flat = RateEffect(Beta(1, 1), None, "difference", scale.sign, scale.null_value)
            return flat.update(*look.counts) if look.counts else None
        return self.basis(look).curve or self.normal_likelihood(look)

    def named(self, name: str) -> Opinion:
        """The prior of this name in the trial file."""
        by_name = {opinion.name: opinion for opinion in self.opinions}
        if name not in by_name:
            raise KeyError(f"there is no prior {name!r}; {suggestion(name, by_name)}")
        return by_name[name]


def _doubted(study: Normal, bias_sd: float) -> Normal:
    return Normal(study.mean, math.hypot(study.sd, bias_sd))


def _pooled(first: Normal, *others: Normal) -> Normal:
    for other in others:
        first = first.update(other.mean, other.sd)
    return first


def _final_se(plan: Plan, comparison: Comparison | None) -> float | None:
    """As observed once the trial is over, and until then as planned. With no plan, the latest stands in."""
    planned = math.sqrt(plan.unit_variance / plan.size) if plan.unit_variance and plan.size else None
    if comparison is None:
        return planned
    look = comparison.now
    if look.spec.final or comparison.kind.has_ended:
        return look.se or planned
    if planned or not look.se:
        return planned
    return look.se * math.sqrt(look.size / plan.size) if look.size and plan.size else look.se


def _prior(plan: Plan, name: str, spec: PriorSpec, final_se: float | None) -> Distribution:
    if spec.family == "typical_trial":
        assert final_se
        return typical_trial(plan.scale.no_effect, final_se)
    try:
        return plan.prior_maker.distribution(spec)
    except DesignError as error:
        raise InputError(plan.study.problem_at(("interpretation", "priors", name), str(error))) from None


def read_beliefs(trial: Trial, plans: Sequence[Plan], at_look: Sequence[Comparison] = ()) -> Beliefs:
    """With a plan for each of the trial's comparisons and, at a look, the comparisons themselves."""
    first, *others = (
        _beliefs(narrowed(trial, plan.study.question).interpretation, plan, _final_se(plan, comparison))
        for plan, comparison in zip_longest(plans, at_look)
    )
    return replace(first, others={beliefs.plan.study.question: beliefs for beliefs in others})


def with_beliefs(comparisons: Iterable[Compared], beliefs: Beliefs) -> list[tuple[Compared, Beliefs]]:
    return [(each, beliefs.of(each.question)) for each in comparisons]


def _beliefs(spec: InterpretationSpec, plan: Plan, final_se: float | None) -> Beliefs:
    stated = spec.priors or {}
    unscaled = tuple(name for name, prior in stated.items() if prior.family == "typical_trial" and not final_se)
    priors = {name: prior for name, prior in stated.items() if name not in unscaled} or default_priors(plan.spec)
    places = _places(list(priors))
    opinions = tuple(
        Opinion(name, prior, _prior(plan, name, prior, final_se), places[name], plan.scale)
        for name, prior in priors.items()
    )
    return Beliefs(spec, plan, opinions, _equivalence(spec, priors, plan), unscaled=unscaled)


def _places(names: list[str]) -> dict[str, int]:
    """The first is kept for the reference prior. Another stock prior that is absent gives up its place."""
    places = {name: _STOCK.index(name) for name in names if name in _STOCK}
    free = (place for place in count(1) if place not in places.values())
    return places | {name: next(free) for name in names if name not in _STOCK}


def _equivalence(spec: InterpretationSpec, priors: Mapping[str, PriorSpec], plan: Plan) -> Equivalence:
    stated = spec.equivalence
    if not isinstance(stated, StatedRange):
        ends, baseline = stated, None
    elif stated.prior:
        ends, baseline = experts_range(priors[stated.prior]), priors[stated.prior].baseline
    else:
        ends, baseline = stated.survival_gain, stated.baseline
    return Equivalence(*Stated(plan.scale, baseline).internal_range(ends)) if ends else Equivalence()


def for_normal_likelihood(distribution: Distribution) -> Belief:
    """Betas stand in by their mean and variance, where a calculation needs the normal likelihood."""
    return distribution if isinstance(distribution, Belief) else Normal(*distribution.moments())
