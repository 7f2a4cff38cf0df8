"""Whose outcome is in, and how current follow-up is: conduct, which tells nothing of what the outcomes are."""

from dataclasses import dataclass, replace

import numpy as np

from reportgen.data import Cohort
from reportgen.outcomes import Observations
from reportgen.stats import Array, Mask
from reportgen.trial import PRIMARY, Study, outcome_of, scale_of


@dataclass(frozen=True, repr=False)
class Currency:
    """`share` is of the possible follow-up. `unheard` has the days without news, sorted, of those still to follow."""

    share: float | None
    unheard: Array | None

    @staticmethod
    def of(observed: Observations, rows: Mask, unit: str) -> "Currency":
        seen, possible = observed.followed(rows)
        unheard = np.sort(observed.days_unheard(unit)[rows & observed.to_follow])
        return Currency(float(seen / possible) if possible else None, unheard)


@dataclass(frozen=True, repr=False)
class Completeness:
    """Of one endpoint. `early` marks those whose outcome is not known, but who are analysed by what came before it."""

    population: Mask
    known: Mask
    pending: Mask
    early: Mask
    is_timed: bool
    recurs: bool
    currency: Currency | None

    @property
    def awaited(self) -> Mask:
        return self.pending & ~self.known

    @property
    def missing(self) -> Mask:
        return ~self.known & ~self.pending


def completeness_in(study: Study, cohort: Cohort | None) -> dict[str, Completeness]:
    """By endpoint, for those that have outcomes of their own."""
    found = {}
    for key in (PRIMARY, *study.endpoints):
        if cohort and (observed := cohort.outcomes_of(key)) and (spec := outcome_of(study, key)):
            measure, known = scale_of(study, key).measure, observed.known
            found[key] = Completeness(
                cohort.in_populations([key]),
                known,
                observed.pending,
                measure.analysable(observed) & ~known,
                observed.recurs or (observed.time is not None and not measure.events_recur),
                observed.recurs,
                None if observed.potential is None else Currency.of(observed, known, spec.unit),
            )
    return found


def without_events(found: Completeness) -> Completeness:
    """The number still to follow is the number without an event."""
    return replace(found, currency=replace(found.currency, unheard=None) if found.currency else None)
