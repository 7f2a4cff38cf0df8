"""One look's safety data, counted once for all the sections that show them."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reportgen.analysis._exposure import Exposure, first_days, time_followed, time_for_rates
from reportgen.analysis._groups import Groups, categories_of
from reportgen.analysis._measurements import Liver, Measured, measured_files
from reportgen.analysis._safety import Tally, affected, overview_events, overview_patients, tally_events, tally_patients
from reportgen.analysis._signals import Gravity, Kind, Signals, screen
from reportgen.data._adverse import is_severe
from reportgen.data._cohort import AdverseEvents, Cohort
from reportgen.stats._numerics import Array, Mask
from reportgen.stats.estimation._survival import SurvivalCurve, kaplan_meier

_GRAVITY = {
    "deaths": Gravity.DEATH,
    "fatal": Gravity.DEATH,
    "serious": Gravity.SERIOUS,
    "left_for_event": Gravity.STOPPING,
    "ended_treatment": Gravity.STOPPING,
}


@dataclass(frozen=True, repr=False)
class SafetyReview:
    """`groups` are the safety population's arms. A tally of terms has no row for an event outside them."""

    cohort: Cohort
    groups: Groups
    cutoff: datetime.date | None
    number: int

    @cached_property
    def counted(self) -> Mask:
        return np.asarray(np.any(self.groups.masks, axis=0))

    @cached_property
    def events(self) -> AdverseEvents | None:
        events = self.cohort.adverse_events
        return events and events.take(self.counted[events.patient])

    @cached_property
    def lines(self) -> dict[str | int, Mask]:
        """The patients behind each row of the overview, in the safety population or not."""
        return overview_patients(self.cohort)

    @cached_property
    def overview(self) -> Tally:
        return tally_patients(self.lines, self.groups)

    def _by_term(self, chosen: Mask | None) -> Tally | None:
        if self.events is None or chosen is None:
            return None
        return tally_events(self.events.take(chosen), self.events.term[chosen].tolist(), self.groups)

    @cached_property
    def terms(self) -> Tally | None:
        return self._by_term(np.ones(len(self.events.patient), bool) if self.events else None)

    @cached_property
    def fatal_terms(self) -> Tally | None:
        return self._by_term(self.events.fatal if self.events else None)

    @cached_property
    def serious_terms(self) -> Tally | None:
        """A fatal event is serious, whatever its record says."""
        marked = [rows for key, rows in overview_events(self.events).items() if key in ("serious", "fatal")]
        return self._by_term(np.any(marked, axis=0) if marked else None)

    @property
    def _special(self) -> dict[str, Mask]:
        return (self.cohort.adverse_events and self.cohort.adverse_events.groups) or {}

    @cached_property
    def special(self) -> Tally:
        """The groups of special interest."""
        return tally_patients({name: affected(self.cohort, rows) for name, rows in self._special.items()}, self.groups)

    @cached_property
    def exposure(self) -> Exposure | None:
        """The time behind the rates."""
        return time_for_rates(self.cohort, self.cutoff, self.counted)

    def rates(self, key: str | int) -> list[float | None] | None:
        """Of a row of the overview."""
        chosen = overview_events(self.cohort.adverse_events).get(key)
        first = None if chosen is None else first_days(self.cohort, chosen)
        return self.exposure.rates(self.lines[key], first, self.groups) if self.exposure else None

    def special_rates(self, name: str) -> list[float | None] | None:
        members = affected(self.cohort, self._special[name])
        return self.exposure.rates(members, self.first_days(name), self.groups) if self.exposure else None

    def first_days(self, name: str) -> Array | None:
        return first_days(self.cohort, self._special[name])

    def undated(self, name: str) -> Mask:
        first = self.first_days(name)
        return affected(self.cohort, self._special[name]) & (True if first is None else np.isnan(first))

    def curves(self, name: str) -> list[SurvivalCurve] | None:
        """Freedom from a group's events, by arm. Those whose events have no date are left out."""
        followed = None if self.cohort.disposition_date is None else time_followed(self.cohort, self.cutoff)
        if (first := self.first_days(name)) is None or (exposure := followed or self.exposure) is None:
            return None
        event = ~np.isnan(first)
        days = np.where(event, first, exposure.days)
        usable = self.groups.among(~np.isnan(days) & ~self.undated(name))
        return [kaplan_meier(days[members], event[members]) for members in usable.masks]

    @cached_property
    def causes(self) -> Tally | None:
        """Of death. An empty name is for those with none recorded."""
        died, causes = self.lines.get("deaths"), self.cohort.death_cause
        if died is None or causes is None:
            return None
        died = died & self.counted
        lines = dict(categories_of(np.where(died, causes, ""))) | {"": died & (causes == "")}
        return tally_patients({cause: members for cause, members in lines.items() if members.any()}, self.groups)

    @property
    def unmatched_deaths(self) -> tuple[Mask, Mask] | None:
        """Those who died with no fatal event, and those with a fatal event and no record of death."""
        if "deaths" not in self.lines or "fatal" not in self.lines:
            return None
        died, fatal = self.lines["deaths"] & self.counted, self.lines["fatal"] & self.counted
        return died & ~fatal, fatal & ~died

    @cached_property
    def measured(self) -> tuple[Measured, ...]:
        """Each file of laboratory values or vital signs."""
        return measured_files(self.cohort, self.groups)

    @property
    def liver(self) -> Liver | None:
        return next((file.liver for file in self.measured if file.liver), None)

    @cached_property
    def signals(self) -> Signals:
        overview = {row: self._gravity(key) for row, key in enumerate(self.overview.names)}
        families: list[tuple[Kind, Tally, dict[int, Gravity]]] = [
            ("overview", self.overview, overview),
            ("group", self.special, dict.fromkeys(range(len(self.special.names)), Gravity.SPECIAL_INTEREST)),
        ]
        serious, fatal = _counts_by_name(self.serious_terms), _counts_by_name(self.fatal_terms)
        if self.serious_terms:
            grave = [Gravity.DEATH if fatal.get(name) == serious[name] else Gravity.SERIOUS for name in serious]
            families.append(("serious_term", self.serious_terms, dict(enumerate(grave))))
        if self.terms:
            # A term that was serious for all who had it is compared once.
            counts = _counts_by_name(self.terms)
            rows = [row for row, name in enumerate(counts) if counts[name] != serious.get(name)]
            families.append(("term", self.terms, dict.fromkeys(rows, Gravity.TERM)))
        if self.liver:
            families += [("liver", tally, {0: Gravity.LIVER}) for tally in self.liver.tallies.values()]
        families += [
            ("newly_above" if side == "above" else "newly_below", tally, {0: Gravity.MEASUREMENT})
            for file in self.measured
            for parameter in file.parameters
            for side, tally in parameter.newly.items()
        ]
        return screen(families)

    def _gravity(self, key: str | int) -> Gravity:
        if isinstance(key, str) or self.events is None:
            return _GRAVITY.get(str(key), Gravity.GENERAL)
        return Gravity.SEVERE if is_severe(self.events.severities, key) else Gravity.GENERAL


def _counts_by_name(tally: Tally | None) -> dict[str, list[int]]:
    return dict(zip(tally.names, tally.counts.tolist(), strict=True)) if tally else {}
