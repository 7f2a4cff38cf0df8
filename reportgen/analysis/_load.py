"""From a trial file to the analysis that a user holds, in a notebook or a script."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

from reportgen._explorable import Explorable
from reportgen._kinds import FINAL, INTERIM, ReportKind
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._frames import digest
from reportgen.analysis._held import Held, held_reports
from reportgen.analysis._look import Look
from reportgen.analysis._missing import unasked_analyses
from reportgen.analysis._summary import comparisons_html, comparisons_text, results_frame
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis._variants import Variant, variants_of
from reportgen.analysis.monitoring._monitor import Monitor
from reportgen.errors import InputError, Problem
from reportgen.trial import Plan, Study, Trial, analyses_in, first_plans, rehearsed, variant_from

if TYPE_CHECKING:
    from pandas import DataFrame

REHEARSAL_VARIABLE = "REPORTGEN_REHEARSAL"


@dataclass(frozen=True, repr=False)
class Analysis(TrialAtLook, Explorable):
    """A trial at one look, by arm. `now`, `looks`, `plan` and `monitoring` answer for its first comparison.

    `results()` has the effects on their natural scale. `patients()`, `outcomes()`, `adverse_events()` and
    `measurements(name)` are the data as the report cut them. Each function of `reportgen.sections.results` takes it.
    """

    _DOCUMENTED = (
        *("now", "looks", "plan", "monitoring", "results", "variant"),
        *("patients", "outcomes", "adverse_events", "measurements"),
    )

    @classmethod
    def of(
        cls, study: Study, kind: ReportKind, solved: Callable[[], list[Plan]] | None = None, held: Held | None = None
    ) -> Self:
        analysis = super().of(study, kind, solved, held)
        _ = analysis.variants  # so that the problems of their data are found with the rest
        return analysis

    @cached_property
    def variants(self) -> tuple[Variant, ...]:
        """Each entry of `analyses`, and any added for missing outcomes, for each arm. No blind view has them."""
        asked = analyses_in(self.whole)
        return variants_of(self.comparisons, self.everyone, asked | unasked_analyses(self.comparisons, asked))

    def variants_for(self, each: Comparison) -> list[Variant]:
        """Those of one comparison."""
        return [variant for variant in self.variants if variant.main.question == each.question]

    def variant(self, *, arm: str | None = None, **keys: object) -> Variant:
        """The comparison under the keys of an entry of `analyses`, for the treatment `arm` or else the first.

        Its `look` has the estimate, as `now` has the main one. Raises `InputError` as a trial file would.

        Example:
            >>> analysis.variant(name="Unadjusted", outcome={"adjust_for": []}).look.estimate
        """
        variants = variant_from(self.whole, keys)
        comparisons = [each for each in self.comparisons if arm in (None, each.question.arm)]
        if not (found := comparisons and variants_of(comparisons, self.everyone, variants)):
            cause = f"expected an endpoint and an arm ({', '.join(self.whole.treatment_arms)}) that have been analysed"
            raise InputError(Problem("variant", cause))
        return found[0]

    def inputs(self) -> dict[str, object]:
        read = [digest(variant.patients.cohort) for variant in self.variants if variant.patients]
        return super().inputs() | ({"analysed": read} if read else {})

    @property
    def now(self) -> Look:
        """The latest look."""
        return self.first.now

    @property
    def looks(self) -> tuple[Look, ...]:
        """Every look so far."""
        return self.first.looks

    @property
    def plan(self) -> Plan:
        """The design, solved."""
        return self.first.plan

    @property
    def monitoring(self) -> Monitor | None:
        """The looks against the stopping rule; None if they cannot be set against one."""
        return self.first.monitoring

    def results(self) -> "DataFrame":
        """A row for each endpoint, arm and look, with the numbers and the standing that the look's own report gave.

        `endpoint` and `arm` are keys, and `measure` is as the trial file names it. `estimate`, `lower` and `upper` are
        on the natural scale, and are nominal, as are `z` and the two-sided `p`. Those and `size` are NaN at a look
        that did not analyse the comparison. `claim` and `boundary` are those of `standing` in results.json, and
        `claim_look` is the look whose data the claim rests on, which may be an earlier row's.

        Example:
            >>> analysis.results().query("look == 2")[["estimate", "lower", "upper", "claim"]]
        """
        numbers = () if self.is_safety_review else range(1, self.look_number)
        earlier = [self._as_reported_at(number).comparisons for number in numbers]
        return results_frame([*earlier, self.comparisons])

    def _as_reported_at(self, number: int) -> TrialAtLook:
        """Alpha that was passed on later must not change what stood then."""
        plans = first_plans(self.whole.as_of(number))
        return TrialAtLook.of_patients(plans, self.everyone[:number], INTERIM, self.held)

    def _lines(self) -> list[str]:
        return comparisons_text(self, self.comparisons)

    def _repr_html_(self) -> str:
        return comparisons_html(self, self.comparisons)


def as_asked_for(trial: Trial) -> Trial:
    """A rehearsal is asked for through the environment, so that it holds in any notebook, however old."""
    return rehearsed(trial) if os.environ.get(REHEARSAL_VARIABLE) else trial


def analysis_at(trial: Trial, look: int, *, final: bool = False) -> Analysis:
    """A trial that stopped at its last look has a final analysis there, as well as a closed report."""
    if final or (trial.looks and look == len(trial.looks) and trial.looks[-1].final):
        return Analysis.of(trial.study(), FINAL, held=held_reports(trial, len(trial.looks)))
    number = trial.interim_number(look)
    return Analysis.of(trial.as_of(number).study(), INTERIM, held=held_reports(trial, number - 1))


def require_ended(trial: Trial) -> None:
    if not trial.has_ended:
        raise InputError(
            trial.problem_at(("looks",), "a final report needs a look with 'decision: stop' or 'final: true'")
        )
