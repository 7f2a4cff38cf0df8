"""A sponsor's prices from the trial file, the policies that follow from them, and words for both."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from reportgen.analysis.beliefs._community import Beliefs
from reportgen.blocks import Block, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import facts
from reportgen.sections._words import Words
from reportgen.stats.bayes import Normal
from reportgen.stats.decision import Outcomes, Policy, Prices, solve_policy
from reportgen.stats.decision._policy import optimal_policy
from reportgen.trial._interpretation_spec import DecisionSpec

CAVEAT = Note(
    "These are the sponsor's prices. They leave out the interests of the patients, in the trial and after it. What "
    "follows from them is arithmetic, and is not advice to the committee."
)
# The summary page and the section both need it.
_solved_once = lru_cache(maxsize=1)(optimal_policy)


@dataclass(frozen=True, repr=False)
class Sponsor:
    """Sizes here are for each arm, as in `stats.decision`: half of the size in all."""

    spec: DecisionSpec
    beliefs: Beliefs
    words: Words

    @staticmethod
    def of(beliefs: Beliefs, words: Words) -> "Sponsor | None":
        return Sponsor(beliefs.spec.decision, beliefs, words) if beliefs.spec.decision else None

    @property
    def prior(self) -> Normal:
        return Normal(*self.beliefs.named(self.spec.prior).prior.moments())

    @property
    def variance(self) -> float:
        assert self.beliefs.plan.unit_variance is not None
        return self.beliefs.plan.unit_variance / 2

    @property
    def prices(self) -> Prices:
        spec = self.spec
        return Prices(
            spec.gain_per_unit, spec.loss, spec.cost_per_patient * (spec.patients_per_event or 1), spec.cost_per_stage
        )

    @property
    def cap(self) -> int | None:
        return self.spec.max_size and self.spec.max_size // 2

    @property
    def stage_counts(self) -> range:
        """The stated number of stages, with those below it and two above."""
        return range(1, min(self.spec.stages + 2, self.cap or 99) + 1)

    @cached_property
    def policy(self) -> Policy:
        spec = self.spec
        return _solved_once(
            *(self.prior, self.variance, self.prices, spec.stages, spec.early_acceptance, self.cap, 1.0),
            most_stages=self.stage_counts[-1],
            rivals=(spec.compare_group_size,) if spec.compare_group_size else (),
        )

    @cached_property
    def by_stages(self) -> dict[int, Policy]:
        return {count: self.policy._with_stages(count) for count in self.stage_counts}

    @cached_property
    def fixed(self) -> Policy:
        """With no size to compare with, the best first group is repeated."""
        stages = self.spec.stages
        size = self.spec.compare_group_size or min(self.policy.first_group_size, (self.cap or 10**15) // stages)
        return solve_policy(
            self.prior, self.variance, self.prices, stages, group_size=size, early_acceptance=self.spec.early_acceptance
        )

    @cached_property
    def under_prior(self) -> Outcomes:
        return self.policy.simulate(trials=50_000)

    def what_if(self, prior: Normal | None = None, **prices: float) -> Policy:
        """On coarser grids, which are enough for a table of changes."""
        changed, spec = replace(self.prices, **prices), self.spec
        return optimal_policy(
            prior or self.prior, self.variance, changed, spec.stages, spec.early_acceptance, self.cap, 0.5
        )

    @property
    def failing(self) -> str:
        return "missing the margin" if self.words.has_margin else "no benefit"

    @property
    def _by_arm(self) -> bool:
        return self.words.unit == "patients" and self.beliefs.plan.spec.allocation == 1

    @property
    def unit(self) -> str:
        return "patients in each arm" if self._by_arm else f"{self.words.unit} in all"

    @property
    def shown_per_size(self) -> int:
        return 1 if self._by_arm else 2

    def count(self, size: int) -> str:
        return fmt.number(size * self.shown_per_size)

    def group(self, size: int) -> str:
        return self.words.size(size * self.shown_per_size) + " in each arm" * self._by_arm

    def money(self, amount: float) -> str:
        """To the five digits that the grids support, and no finer than a tenth of a patient's cost."""
        decimals = min(max(0, 1 - math.floor(math.log10(self.spec.cost_per_patient))), fmt.decimals_for(amount, 5))
        return fmt.number(float(f"{amount:.5g}") if abs(amount) >= 1e5 else amount, decimals)

    def stated(self) -> Block:
        spec, words = self.spec, self.words
        scale = f"the {'log ' * words.scale.measure.is_ratio}{words.measure}"
        per_event = f", with {fmt.as_given(spec.patients_per_event or 1)} paid for with each event"
        when = "at any stage" if spec.early_acceptance else "only after the last"
        return facts(
            [
                ("Prior", self.beliefs.named(spec.prior).label),
                (
                    "Adopting",
                    f"Gains {fmt.as_given(spec.gain_per_unit)} (K) for each unit by which {scale} is truly "
                    f"{words.better} {fmt.as_given(words.scale.analysis_null)}, and otherwise loses "
                    f"{fmt.as_given(spec.loss)} (L). Abandoning gains nothing.",
                ),
                (
                    "Costs",
                    f"{fmt.as_given(spec.cost_per_patient)} a patient{per_event * (words.unit == 'events')}"
                    + f"; {fmt.as_given(spec.cost_per_stage)} a stage" * bool(spec.cost_per_stage),
                ),
                (
                    "Stages",
                    (f"Up to {spec.stages}, with abandoning at any and adopting {when}" if spec.stages > 1 else "One")
                    + (f"; at most {words.size(spec.max_size)} in all" if spec.max_size else ""),
                ),
            ]
        )
