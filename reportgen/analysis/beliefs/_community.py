"""The community of priors, and what each member thinks after a look."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from reportgen.analysis._look import Look
from reportgen.errors import DesignError, InputError
from reportgen.stats.bayes import Belief, Beta, Chances, Distribution, Equivalence, Normal, RateEffect
from reportgen.trial._interpretation_spec import InterpretationSpec, StatedRange
from reportgen.trial._plan import Plan
from reportgen.trial._prior_spec import PriorSpec
from reportgen.trial._priors import default_priors
from reportgen.trial._stated_effects import Stated, evidence_likelihood, experts_range

_STOCK = ("reference", "sceptical", "enthusiastic")


@dataclass(frozen=True, repr=False)
class Opinion:
    """`place` tells it from the others. The stock priors keep theirs from trial to trial."""

    name: str
    spec: PriorSpec
    prior: Distribution
    place: int

    @property
    def label(self) -> str:
        """A name written as a key, such as dogmatic_optimist, is tidied; any other is the user's own text."""
        is_key = self.name.isidentifier() and self.name.islower() and not self.name.startswith("_")
        return self.name[0].upper() + self.name[1:].replace("_", " ") if is_key else self.name

    def is_kind(self, family: str) -> bool:
        return self.spec.family == family or self.name.casefold().replace("skep", "scep").startswith(family[:7])


@dataclass(frozen=True, repr=False, eq=False)
class View:
    """One opinion at one moment."""

    opinion: Opinion
    belief: Distribution
    beliefs: "Beliefs"

    @cached_property
    def median(self) -> float:
        return self.belief.quantile(0.5)

    @cached_property
    def interval(self) -> tuple[float, float]:
        shortest = self.beliefs.spec.interval == "highest_density"
        return (self.belief.highest_density_interval if shortest else self.belief.interval)(self.beliefs.level)

    @cached_property
    def chances(self) -> Chances:
        return self.beliefs.equivalence.chances(self.belief)

    @cached_property
    def p_benefit(self) -> float:
        return self.belief.above(0.0)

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

    def values(self) -> dict[str, Any]:
        scale = self.beliefs.plan.scale
        return {
            "median": scale.natural(self.median),
            "interval": scale.natural_range(self.interval),
            "p_benefit": self.p_benefit,
            **{f"p_{zone}": chance for zone, chance in vars(self.chances).items()},
            "position": self.position.replace("_star", "*"),
        }


@dataclass(frozen=True, repr=False)
class Beliefs:
    """The trial file's interpretation block, on the internal scale."""

    spec: InterpretationSpec
    plan: Plan
    opinions: tuple[Opinion, ...]
    equivalence: Equivalence
    _views: dict[int, tuple[Look, list[View]]] = field(default_factory=dict)

    @property
    def level(self) -> float:
        return self.spec.level

    @property
    def reach(self) -> float:
        """Half the width of a normal belief's interval, in standard deviations."""
        return Normal(0, 1).quantile((1 + self.level) / 2)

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

    def after(self, look: Look) -> list[View]:
        """The posteriors, for those priors that this look can update."""
        if id(look) not in self._views:
            updated = ((opinion, self._posterior(opinion, look)) for opinion in self.opinions)
            # Keeping the look stops another from taking its id.
            self._views[id(look)] = look, [View(opinion, belief, self) for opinion, belief in updated if belief]
        return self._views[id(look)][1]

    def _posterior(self, opinion: Opinion, look: Look) -> Distribution | None:
        if isinstance(opinion.prior, RateEffect):
            return opinion.prior.update(*look.counts) if look.counts else None
        if isinstance(opinion.prior, Belief) and (evidence := self.evidence(look)):
            return opinion.prior.update(evidence.mean, evidence.sd)
        return None

    def inputs(self, look: int) -> dict[str, Any]:
        known = {name: self.spec.external[name] for name in self.external(look)}
        return self.spec.model_copy(update={"external": known}).model_dump(mode="json", exclude_defaults=True)

    def external(self, look: int) -> dict[str, Normal]:
        """The outside evidence that had appeared by this look."""
        return {
            name: evidence_likelihood(study, self.plan.scale, self.plan.spec)
            for name, study in self.spec.external.items()
            if study.from_look <= look
        }

    def evidence(self, look: Look) -> Normal | None:
        """The likelihood that every posterior rests on: the trial's, times that of any outside evidence."""
        if look.estimate is None or not look.se:
            return None
        pooled = Normal(look.estimate, look.se)
        for study in self.external(look.number).values():
            pooled = pooled.update(study.mean, study.sd)
        return pooled

    def likelihood(self, look: Look) -> Distribution | None:
        """That of the trial's data alone."""
        scale = self.plan.scale
        if scale.measure.arms == 1:
            return RateEffect(Beta(1, 1), None, "difference", scale.sign, scale.null_value).update(*look.counts)
        return Normal(look.estimate, look.se) if look.estimate is not None and look.se else None

    def named(self, name: str) -> Opinion:
        return next(opinion for opinion in self.opinions if opinion.name == name)


def _prior(plan: Plan, name: str, spec: PriorSpec) -> Distribution:
    try:
        return plan.prior_maker.distribution(spec)
    except DesignError as error:
        raise InputError(plan.study._problem(("interpretation", "priors", name), str(error))) from None


def read_beliefs(spec: InterpretationSpec, plan: Plan) -> Beliefs:
    priors = spec.priors or default_priors(plan.spec)
    free = (
        index
        for index in range(len(priors) + len(_STOCK))
        if index >= len(_STOCK) or (index and _STOCK[index] not in priors)
    )
    opinions = tuple(
        Opinion(name, prior, _prior(plan, name, prior), _STOCK.index(name) if name in _STOCK else next(free))
        for name, prior in priors.items()
    )
    ends, baseline = spec.equivalence, None
    if isinstance(ends, StatedRange):
        baseline = priors[ends.prior].baseline if ends.prior else ends.baseline
        ends = experts_range(priors[ends.prior]) if ends.prior else ends.survival_gain
    limits = Equivalence(*Stated(plan.scale, baseline).internal_range(ends)) if ends else Equivalence()
    return Beliefs(spec, plan, opinions, limits)


def for_normal_likelihood(distribution: Distribution) -> Belief:
    """Betas stand in by their mean and variance, where a calculation needs the normal likelihood."""
    return distribution if isinstance(distribution, Belief) else Normal(*distribution.moments())
