"""Words for a sponsor's prices and sizes."""

import math
from dataclasses import dataclass

from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._sponsor import SponsorPolicies
from reportgen.blocks import Block, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import facts
from reportgen.sections._words import Words

CAVEAT = Note(
    "These are the sponsor's prices. They leave out the interests of the patients, in the trial and after it. What "
    "follows from them is arithmetic, and is not advice to the committee."
)


@dataclass(frozen=True, repr=False)
class Sponsor(SponsorPolicies):
    words: Words

    @staticmethod
    def of(beliefs: Beliefs, words: Words) -> "Sponsor | None":
        return Sponsor(beliefs.spec.decision, beliefs, words) if beliefs.spec.decision else None

    @property
    def failing(self) -> str:
        return "missing the margin" if self.words.has_margin else "no benefit"

    @property
    def _by_arm(self) -> bool:
        return not self.words.scale.measure.size_counts_events and self.beliefs.plan.spec.allocation == 1

    @property
    def unit(self) -> str:
        return "patients in each arm" if self._by_arm else f"{self.words.unit} in all"

    @property
    def shown_per_size(self) -> int:
        return 1 if self._by_arm else 2

    def count(self, size: int) -> str:
        return fmt.number(size * self.shown_per_size)

    def group(self, size: int) -> str:
        return self.words.size(size * self.shown_per_size) + (" in each arm" if self._by_arm else "")

    def money(self, amount: float) -> str:
        """To the five digits that the grids support, and no finer than a tenth of a patient's cost."""
        decimals = min(max(0, 1 - math.floor(math.log10(self.spec.cost_per_patient))), fmt.decimals_for(amount, 5))
        return fmt.number(float(f"{amount:.5g}") if abs(amount) >= 1e5 else amount, decimals)

    def stated(self) -> Block:
        spec, words = self.spec, self.words
        scale = f"the {words.analysed_measure}"
        side = "above" if words.scale.sign > 0 else "below"
        adopting = (
            f"Gains {fmt.as_given(spec.gain_per_unit)} (K) for each unit by which {scale} is truly "
            f"{side} {fmt.as_given(words.scale.analysis_null)}, and otherwise loses "
            f"{fmt.as_given(spec.loss)} (L). Abandoning gains nothing."
        )
        costs = f"{fmt.as_given(spec.cost_per_patient)} a patient"
        if words.scale.measure.size_counts_events:
            costs += f", with {fmt.as_given(spec.patients_per_event or 1)} paid for with each event"
        if spec.cost_per_stage:
            costs += f"; {fmt.as_given(spec.cost_per_stage)} a stage"
        when = "at any stage" if spec.early_acceptance else "only after the last"
        stages = f"Up to {spec.stages}, with abandoning at any and adopting {when}" if spec.stages > 1 else "One"
        if spec.max_size:
            stages += f"; at most {words.size(spec.max_size)} in all"
        prior = self.beliefs.named(spec.prior).label
        return facts([("Prior", prior), ("Adopting", adopting), ("Costs", costs), ("Stages", stages)])
