"""Patients and events over time, with piecewise even accrual and exponential survival and dropout."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from reportgen.stats._numerics import root_between

LAST_MONTH = 1200.0


@dataclass(frozen=True)
class Intake:
    """Accrual as corners of (month, patients so far), from (0, 0) to the last patient."""

    corners: tuple[tuple[float, float], ...]

    @staticmethod
    def even(patients: float, months: float) -> "Intake":
        return Intake(((0.0, 0.0), (months, patients)))

    @staticmethod
    def at_rates(patients: float, rates: Sequence[tuple[float, float]]) -> "Intake":
        """Each rate is (from month, patients a month). The first is from month 0, and the last is above 0."""
        corners = [(0.0, 0.0)]
        for (start, rate), (end, _) in pairwise([*rates, (math.inf, 0.0)]):
            entered = corners[-1][1]
            if entered + rate * (end - start) >= patients * (1 - 1e-12):
                return Intake((*corners, (start + (patients - entered) / rate, patients)))
            corners.append((end, entered + rate * (end - start)))
        raise ValueError("the last rate must be above 0")

    @property
    def months(self) -> float:
        return self.corners[-1][0]

    @property
    def patients(self) -> float:
        return self.corners[-1][1]

    def pieces(self, month: float) -> list[tuple[float, float, float]]:
        """The start, the end and the rate of each stretch of accrual up to this month."""
        return [
            (start, min(end, month), (after - before) / (end - start))
            for (start, before), (end, after) in pairwise(self.corners)
            if start < min(end, month)
        ]

    def by(self, month: float) -> float:
        return sum(rate * (end - start) for start, end, rate in self.pieces(month))


@dataclass(frozen=True)
class EventModel:
    """Each arm that counts, as its share of all the patients and its hazard a month; and the hazard of dropout."""

    arms: tuple[tuple[float, float], ...]
    dropout: float = 0.0

    @property
    def ever(self) -> float:
        """Events for each patient, with follow-up that never ends."""
        return sum(share * hazard / (hazard + self.dropout) for share, hazard in self.arms)

    def events_by(self, intake: Intake, month: float) -> float:
        total = 0.0
        for start, end, rate in intake.pieces(month):
            for share, hazard in self.arms:
                leaving = hazard + self.dropout
                still_followed = -math.exp(-leaving * (month - end)) * math.expm1(-leaving * (end - start)) / leaving
                total += rate * share * hazard / leaving * (end - start - still_followed)
        return total

    def followed_at(self, intake: Intake, month: float) -> float:
        """The patients who have entered, and have neither had the event nor dropped out."""
        leaving = EventModel(tuple((share, hazard + self.dropout) for share, hazard in self.arms))
        return intake.by(month) * sum(share for share, _ in self.arms) - leaving.events_by(intake, month)

    def month_of(self, intake: Intake, events: float) -> float | None:
        """None if that many are not expected within a hundred years."""
        if self.events_by(intake, LAST_MONTH) < events:
            return None
        return root_between(lambda month: self.events_by(intake, month) - events, 0.0, LAST_MONTH, 1e-9)

    def patients_for(self, events: float, accrual_months: float, follow_up_months: float) -> float:
        each = self.events_by(Intake.even(1.0, accrual_months), accrual_months + follow_up_months)
        return events / each if each > 0 else math.inf
