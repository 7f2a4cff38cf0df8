"""The words for a restricted mean, and for survival at a time."""

from dataclasses import replace

from reportgen.analysis import Look
from reportgen.blocks import Figure
from reportgen.blocks import format as fmt
from reportgen.outcomes import DAYS_IN, Sample
from reportgen.outcomes.horizon import AtHorizon, RestrictedMean, SurvivalAtTime, is_death
from reportgen.sections._words import Approximation, Stated, Words
from reportgen.sections.outcomes._curves import kaplan_meier
from reportgen.sections.outcomes._time_to_event import median_rows, risk_row
from reportgen.stats.estimation import Reading

_FEW = 10


class _HorizonWords(Words):
    before_count = "the event occurred in "
    conventions = (
        "Each curve has Greenwood's variance, and none is carried beyond its follow-up. The hazards need not be "
        "proportional, but censoring is taken to be unrelated to outcome. Any strata are averaged with Mantel and "
        "Haenszel's weights, or are terms in a model that has covariates; each arm's own figure takes no strata.",
        "Kaplan 1958",
    )

    @property
    def _measure(self) -> AtHorizon:
        assert isinstance(self.scale.measure, AtHorizon)
        return self.scale.measure

    @property
    def _is_of_death(self) -> bool:
        return is_death(self.study.endpoint.name)

    @property
    def _state(self) -> str:
        return "alive" if self._is_of_death else "free of the event"

    def approximation(self) -> Approximation:
        assumed = (
            f"{self.taken_as_normal('the planned variance for every patient')} Any loss to follow-up before the "
            "horizon that this variance leaves out lowers the power."
        )
        return super().approximation()._replace(assumed=assumed)

    def patient_rows(self, look: Look) -> list[list[str]]:
        sample = look.sample
        assert sample is not None

        def cells(*, area: bool) -> list[str]:
            return [self._reading(each, area=area) for each in reversed(self._measure.readings(sample, area=area))]

        span, (events, followed) = self.horizon_name, self._measure.tallies(sample)
        rows = [
            [f"Events within {span}", *map(fmt.number, events)],
            [f"Still followed at {span}", *map(fmt.number, followed)],
        ]
        if self._measure.is_area:
            rows.append([f"Mean {self.time_unit} {self._state} over {span} (standard error)", *cells(area=True)])
        rows.append([f"{fmt.capitalised(self._state)} at {span} (standard error)", *cells(area=False)])
        return rows + median_rows(self, sample)

    def sample_rows(self, samples: list[Sample]) -> list[list[str]]:
        return risk_row(self, samples, "the event")

    def beside_the_effect(self, look: Look) -> str:
        if look.sample is None or look.z is None:
            return ""
        events, followed = self._measure.tallies(look.sample)
        if min(*events, *followed) >= _FEW:
            return ""
        what = "had the event within" if min(events) < _FEW else "been followed for"
        return (
            f"Fewer than {_FEW} patients in an arm have {what} {self.horizon_name}, so the interval and "
            "the p-value are only approximate."
        )

    def _reading(self, reading: Reading | None, *, area: bool) -> str:
        if reading is None:
            return "Not yet known"
        if area:
            return f"{self.natural(reading.value)} ({self.natural(reading.variance**0.5)})"
        return f"{fmt.share(reading.value, 1, 1)} ({fmt.number(100 * reading.variance**0.5, 1)})"

    def patient_figure(self, look: Look) -> Figure | None:
        return kaplan_meier(self, look, shaded=self._measure.is_area)


class RestrictedMeanWords(_HorizonWords):
    outcome = RestrictedMean

    @property
    def measure(self) -> str:
        unit = self.time_unit or "time"
        return f"difference in mean {unit} alive" if self._is_of_death else f"difference in mean event-free {unit}"

    @property
    def measure_in_full(self) -> str:
        return f"{self.measure} over {self.horizon_name}"

    @property
    def _spoken_unit(self) -> tuple[str, float]:
        """Months for a long horizon, and how many of them make one of the data's unit."""
        days = DAYS_IN.get(self.time_unit, 0.0)
        if days * (self._measure.horizon or 0) > 700:
            return "months", days / DAYS_IN["months"]
        return self.time_unit or "units of time", 1.0

    @property
    def _spoken_decimals(self) -> int:
        if self._spoken_unit[1] == 1:  # the estimate itself, which must not be rounded in two ways
            return self.decimals
        return max(fmt.decimals_for(self._spoken_unit[1] * (self.precision or 1), 1), 1)

    def _amount(self, time: float) -> str:
        return fmt.number(time * self._spoken_unit[1], self._spoken_decimals)

    def difference(self, gap: float) -> str:
        return f"{self._amount(gap)} {self._spoken_unit[0]}"

    def in_plain_words(self, effect: float) -> str:
        gap, what = self.scale.natural(effect), f"{self._state} over {self.horizon_name}"
        if self._amount(gap) == self._amount(0):
            return f"patients spend about the same time {what} in the two arms"
        return (
            f"patients spend on average {self.difference(abs(gap))} {'longer' if gap > 0 else 'less'} {what} "
            f"with {self.treatment} than with {self.control}"
        )

    def restated(self, said: Stated) -> Stated:
        unit, factor = self._spoken_unit
        noun, when = f"mean time {self._state}", f"over {self.horizon_name}"
        level = self.difference if self.time_unit else self._amount
        axis, counts = f"{unit} {said.axis}", f"time {self._state}"
        return Stated(said.effect, noun, unit, axis, factor, self._spoken_decimals, level, when, counts)


class SurvivalAtTimeWords(_HorizonWords):
    outcome = SurvivalAtTime

    @property
    def measure(self) -> str:
        return f"difference in the share {'alive' if self._is_of_death else 'event-free'}"

    @property
    def measure_in_full(self) -> str:
        return f"{self.measure} at {self.horizon_name}"

    @property
    def quantity(self) -> str:
        return f"the chance of being {self._state} at {self.horizon_name} is"

    @property
    def control_rate_name(self) -> str:
        return f"Controls {self._state} at the horizon"

    @property
    def decimals(self) -> int:
        return 4 if (self.precision or 1) < 0.004 else 3

    def difference(self, gap: float) -> str:
        return f"{fmt.number(100 * gap, 1)} percentage points"

    def restated(self, said: Stated) -> Stated:
        return replace(said, noun=f"chance of being {self._state}", when=f"at {self.horizon_name}", counts=self._state)
