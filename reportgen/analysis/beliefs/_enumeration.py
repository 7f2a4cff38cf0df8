"""For a binary outcome with a beta prior: the chance of success, summed over every final result.

See Saville, Connor, Ayers and Alvarez (2014).
"""

from dataclasses import dataclass

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._groups import categories_of
from reportgen.analysis._look import Look
from reportgen.analysis.beliefs._community import View
from reportgen.data import Patients
from reportgen.stats import Array, Integers, Mask
from reportgen.stats.bayes import Beta, RateEffect
from reportgen.stats.predictive import CountPlan, chance_of_success, predict_with_auxiliary

# For each level of the early measurement: events and patients among those with both outcomes, and those pending.
Levels = dict[str, tuple[int, int, int]]


def auxiliary_levels(comparison: Comparison) -> list[Levels] | None:
    """For treatment and then control, if there is an early measurement."""
    look = comparison.now
    if look.patients and look.spec.is_from_data:
        return _levels_of_patients(look.patients, len(look.counts))
    return _levels_as_typed(look)


def _levels_of_patients(patients: Patients, arms: int) -> list[Levels] | None:
    outcomes = patients.cohort.outcomes
    if outcomes is None or outcomes.auxiliary is None:
        return None
    had_event, waiting = outcomes.known & (outcomes.value == 1), outcomes.pending & ~outcomes.known

    def cells(members: Mask) -> tuple[int, int, int]:
        return int(had_event[members].sum()), int(outcomes.known[members].sum()), int(waiting[members].sum())

    return [
        {name: cells(members & in_arm) for name, members in categories_of(outcomes.auxiliary)}
        for in_arm in (patients.treated, ~patients.treated)[:arms]
    ]


def _levels_as_typed(look: Look) -> list[Levels] | None:
    arms = [arm.auxiliary for arm in (look.spec.treatment, look.spec.control) if arm]
    nobody = {name: (0, 0, 0) for arm in arms for name in arm}
    if not nobody:
        return None
    return [nobody | {name: (cell.events, cell.n, cell.pending) for name, cell in arm.items()} for arm in arms]


@dataclass(frozen=True)
class _ArmSoFar:
    events: int
    n: int
    pending: int
    levels: Levels

    @property
    def enrolled(self) -> int:
        return self.n + self.pending

    def forecast(self, prior: Beta, final_size: int) -> Array:
        """The chance of each number of further events."""
        if any(both for _, both, _ in self.levels.values()):
            return predict_with_auxiliary(prior, self.events, self.n, list(self.levels.values()), final_size - self.n)
        return prior.update(self.events, self.n).predict(final_size - self.n)


def exact_chance(
    comparison: Comparison,
    prior: RateEffect,
    size: int,
    *,
    enrolled_only: bool = False,
    levels: list[Levels] | None = None,
    counts: list[tuple[int, int]] | None = None,
) -> float | None:
    """For a final analysis of `size` patients, or of those enrolled. `counts` replaces the observed ones."""
    look, plan = comparison.now, comparison.plan
    arms = [
        _ArmSoFar(events, n, look.arms[index].pending, levels[index] if levels else {})
        for index, (events, n) in enumerate(counts or look.counts)
    ]
    if plan.counts is None:
        return _with_two_arms(comparison, prior, arms, None if enrolled_only else size)
    final_size = arms[0].enrolled if enrolled_only else max(size, arms[0].n)
    if final_size == plan.size:
        return _with_one_arm(plan.counts, prior, arms[0], final_size, plan.counts.planned.efficacy[-1])
    return _with_one_arm(plan.counts, prior, arms[0], final_size, plan.counts.needed(final_size))


def _with_one_arm(plan: CountPlan, prior: RateEffect, arm: _ArmSoFar, final_size: int, passing: int) -> float:
    needed = passing - plan.flipped(arm.events, arm.n)
    if needed <= 0:
        return 1.0
    # The early measurement speaks for all who are pending, so none of them can be left out.
    events = arm.forecast(prior.treatment, max(final_size, arm.enrolled) if arm.levels else final_size)
    further_successes = events if prior.sign > 0 else events[::-1]
    return min(float(further_successes[needed:].sum()), 1.0)


def _with_two_arms(comparison: Comparison, prior: RateEffect, arms: list[_ArmSoFar], size: int | None) -> float | None:
    """With no `size`, accrual stops now."""
    binary, monitor = comparison.plan.binary, comparison.outlook
    if binary is None or monitor is None or prior.control is None or (critical := monitor.critical_z()) is None:
        return None
    treatment, control = arms
    sizes = binary.split(size or 0, (control.enrolled, treatment.enrolled))
    if not all(sizes):
        return 0.0
    if size is None:
        critical = monitor.critical_z(sum(sizes))

    def wins(more_on_control: Integers, more_on_treatment: Integers) -> Mask:
        assert critical is not None
        return binary.wins(sizes, critical, control.events + more_on_control, treatment.events + more_on_treatment)

    return chance_of_success(
        control.forecast(prior.control, sizes[0]), treatment.forecast(prior.treatment, sizes[1]), wins, prior.sign > 0
    )


def _beta_prior(view: View) -> RateEffect:
    assert isinstance(view.opinion.prior, RateEffect)
    return view.opinion.prior


def _points(comparison: Comparison) -> int:
    """A beta rule needs a quadrature for each table, so its curves get fewer."""
    binary = comparison.plan.binary
    return 9 if binary and binary.has_beta_rule else 33


def success_by_size(comparison: Comparison, view: View) -> tuple[list[int], list[float]]:
    """Final sizes, from one more patient to far beyond the plan, and the chance of success at each (figure 3)."""
    planned, now = comparison.plan.size or 0, int(comparison.now.size or 0)
    largest = max(min(8 * planned, 4000), planned)
    sizes = sorted({planned, *np.geomspace(now + 1, largest, _points(comparison)).astype(int).tolist()})
    return sizes, [exact_chance(comparison, _beta_prior(view), size) or 0.0 for size in sizes]


def success_by_posterior(comparison: Comparison, view: View, look: Look) -> tuple[list[float], list[float]]:
    """The posterior and the predictive probability, for results that this look could have had (figure 4)."""
    prior, then, planned = _beta_prior(view), comparison.at(look), comparison.plan.size or 0
    (observed, n), *control = look.counts
    reach = int(2.5 * np.sqrt(n)) + 1
    nearby = np.linspace(max(observed - reach, 0), min(observed + reach, n), 2 * _points(comparison))
    tables = [[(events, n), *control] for events in np.unique(nearby.round().astype(int)).tolist()]
    posterior = [prior.update(*table).above(0.0) for table in tables]
    return posterior, [exact_chance(then, prior, planned, counts=table) or 0.0 for table in tables]
