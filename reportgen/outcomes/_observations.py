"""Patients' outcomes as arrays: as they were observed, and as an estimator takes them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from reportgen.stats import Array, Dates, Integers, Labels, Mask
from reportgen.stats.estimation import MOST_COEFFICIENTS, Term, covariate_matrix, indicators, stratum_codes

# An ordinary logistic model overstates a log odds ratio by about one part in the size of a stratum.
_SMALL_STRATUM = 20
_TINY_STRATUM = 8
DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


@dataclass(frozen=True)
class Rows:
    """Arrays of one length, and whatever describes them."""

    def take(self, rows: Mask | Integers) -> Self:
        arrays = {item.name: getattr(self, item.name) for item in fields(self)}
        return replace(self, **{name: value[rows] for name, value in arrays.items() if isinstance(value, np.ndarray)})


@dataclass(frozen=True)
class Observations(Rows):
    """`value` is 1 or 0 for an event, or the measurement or count; `time` is follow-up or exposure.

    Either is NaN where missing. `pending` marks outcomes not yet due. `potential` is the follow-up that the cut-off
    allows. `due` is when the outcome became, or will become, known. `start` is where time runs from, if not
    from randomisation. `last_seen` is the time at which to censor, should the event come after a cut-off.
    `rounding` is the step to which the file rounded its times. `competing` marks those whose follow-up ended in a
    competing event. `series` has a row for each patient, of values by visit or of times of recurrence, padded with NaN.
    For visits, `series_due` dates each and `baseline` is the measurement before them; `value` is the last visit's.
    `intercurrent` has a column for each of the outcome's intercurrent events, and marks those that came before it.
    """

    value: Array
    pending: Mask
    time: Array | None = None
    potential: Array | None = None
    due: Dates | None = None
    auxiliary: Labels | None = None
    auxiliary_due: Dates | None = None
    start: Dates | None = None
    last_seen: Array | None = None
    competing: Mask | None = None
    series: Array | None = None
    series_due: Dates | None = None
    baseline: Array | None = None
    intercurrent: Mask | None = None
    recurs: bool = field(default=False, compare=False)  # so follow-up goes on after an event
    rounding: float = field(default=0.0, compare=False)
    row: Integers | None = field(default=None, compare=False)
    series_row: Integers | None = field(default=None, compare=False)
    uncut_time: Array | None = field(default=None, compare=False)  # for queries: the cut would hide a missing code
    uncut_due: Dates | None = field(default=None, compare=False)  # to put the cases in order

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.value if self.time is None else self.value + self.time)

    @property
    def awaited(self) -> Mask:
        return self.pending & ~self.known

    @property
    def missing(self) -> Mask:
        return ~self.known & ~self.pending

    @property
    def event_free(self) -> Mask:
        """Those who could still have it."""
        free = self.known & (self.value == 0)
        return free if self.competing is None else free & ~self.competing

    @property
    def to_follow(self) -> Mask:
        """Those who have had no event that ends their follow-up."""
        return self.known if self.recurs else self.event_free

    def days_unheard(self, unit: str) -> Array:
        """From the end of each patient's follow-up to the cut-off."""
        assert self.potential is not None and self.time is not None
        return (self.potential - self.time) * DAYS_IN[unit]

    def followed(self, rows: Mask) -> tuple[float, float]:
        """The follow-up observed, and that possible."""
        assert self.potential is not None and self.time is not None
        possible = np.where(self.to_follow, self.potential, self.time)
        return self.time[rows & self.known].sum(), possible[rows & self.known].sum()


@dataclass(frozen=True, repr=False)
class Sample(Rows):
    """The patients with a known outcome, ready for an estimator."""

    value: Array
    time: Array
    treated: Mask
    strata: Integers | None = None
    covariates: Array | None = None
    competing: Mask | None = None
    series: Array | None = None
    baseline: Array | None = None
    pending: Mask | None = None

    @property
    def terms(self) -> tuple[Term, ...]:
        """What it gives a model to allow for."""
        given: dict[Term, object] = {"strata": self.strata, "covariates": self.covariates}
        return tuple(term for term, values in given.items() if values is not None)

    @property
    def model_columns(self) -> Array | None:
        """A column for each stratum and covariate."""
        parts = [] if self.strata is None else [indicators(self.strata)]
        if self.covariates is not None:
            parts.append(self.covariates)
        return np.column_stack(parts) if parts else None

    @property
    def has_small_strata(self) -> bool:
        """Too small on average, or too many, for a model to have a parameter for each."""
        count = 0 if self.strata is None else len(np.unique(self.strata))
        return count > MOST_COEFFICIENTS or (count > 1 and len(self.value) <= _SMALL_STRATUM * count)

    @property
    def has_tiny_strata(self) -> bool:
        """So small on average that a rate for each would hide much of the spread of patients' counts."""
        count = 0 if self.strata is None else len(np.unique(self.strata))
        return count > 1 and len(self.value) <= _TINY_STRATUM * count

    @staticmethod
    def of(
        observed: Observations,
        treated: Mask,
        rows: Mask,
        strata: Sequence[Array | Labels] = (),
        covariates: Sequence[Array | Labels] = (),
    ) -> "Sample":
        time = np.ones(len(rows)) if observed.time is None else observed.time
        return Sample(
            observed.value[rows],
            time[rows],
            treated[rows],
            stratum_codes([column[rows] for column in strata]) if strata and rows.any() else None,
            covariate_matrix([column[rows] for column in covariates]) if covariates and rows.any() else None,
            None if observed.competing is None else observed.competing[rows],
            None if observed.series is None else observed.series[rows],
            None if observed.baseline is None else observed.baseline[rows],
            observed.awaited[rows],
        )
