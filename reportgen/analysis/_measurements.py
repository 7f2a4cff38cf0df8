"""Laboratory values and vital signs after the first dose, counted as patients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from reportgen._terms import sentence_case
from reportgen.analysis._course import Course, course_of, patient_means
from reportgen.analysis._groups import Groups
from reportgen.analysis._measured_rows import mixed_units, outside, parameter_labels, timing, undecided
from reportgen.analysis._safety import Tally, tally_patients
from reportgen.data._cohort import Cohort, Measurements
from reportgen.stats._numerics import Array, Mask

SIDES = ("above", "below")
TRANSAMINASE_TIMES, BILIRUBIN_TIMES = 3, 2


@dataclass(frozen=True, repr=False)
class Parameter:
    """By side, if it has a limit there: `outside` at any time, and `newly` among those who were not so at baseline.

    Each tally has one row, and its groups are the patients who could be counted in it.
    """

    name: str
    label: str
    measured: Groups
    outside: dict[str, Tally]
    newly: dict[str, Tally]
    course: Course | None
    is_mixed: bool

    @property
    def title(self) -> str:
        """The label as it is printed."""
        return sentence_case(self.label)

    @property
    def differing(self) -> list[str]:
        return [side for side, tally in self.newly.items() if clearness(tally) > 0]

    @property
    def differs(self) -> bool:
        return bool(self.differing or (self.course and self.course.differs))


@dataclass(frozen=True, repr=False)
class Liver:
    """Each patient's peaks, as multiples of the upper limit."""

    transaminase: Array
    bilirubin: Array
    tallies: dict[str, Tally]


@dataclass(frozen=True, repr=False)
class Measured:
    """One file. Of the results after the first dose, `bounded` are such as <5, and `undecided` may be outside."""

    name: str
    parameters: list[Parameter]
    liver: Liver | None
    bounded: int
    undecided: int
    blank: int

    @property
    def differing(self) -> list[Parameter]:
        """Those that differ in who left the range, and then those that differ only on average; the clearest first."""

        def rank(parameter: Parameter) -> tuple[float, float]:
            margin = max([0.0, *map(clearness, parameter.newly.values())])
            return -margin, -round(parameter.course.strength, 9) if parameter.course else 0.0

        return sorted((parameter for parameter in self.parameters if parameter.differs), key=rank)


def clearness(tally: Tally) -> float:
    """How far the clearest interval against control is from no difference; positive if it excludes that."""
    limits = [pair.limits[0] for pair in tally.pairs if pair.limits is not None]
    return max((round(float(max(low, -high)), 9) for low, high in limits), default=-1.0)


def _within(groups: Groups, patients: Mask) -> Groups:
    masks, concurrent = (tuple(mask & patients for mask in each) for each in (groups.masks, groups.concurrent))
    return replace(groups, masks=masks, concurrent=concurrent)


def _having(rows: Measurements, chosen: Mask, count: int) -> Mask:
    return np.bincount(rows.patient[chosen], minlength=count) > 0


def measured_files(cohort: Cohort, groups: Groups) -> tuple[Measured, ...]:
    return tuple(_measured(name, rows, cohort, groups) for name, rows in (cohort.measurements or {}).items())


def _measured(name: str, rows: Measurements, cohort: Cohort, groups: Groups) -> Measured:
    timed, counted = timing(rows, cohort), np.any(groups.masks, axis=0)[rows.patient]
    after, baseline = timed.after & counted, timed.baseline & counted

    def parameters() -> Iterator[Parameter]:
        for code, (label, is_mixed) in enumerate(zip(parameter_labels(rows), mixed_units(rows).tolist(), strict=True)):
            places = np.flatnonzero((rows.parameter == code) & (after | baseline))
            own, later = rows.take(places), after[places]
            ever, newly = {}, {}
            for side in SIDES:
                ranged, beyond = outside(own, side)
                if (judged := _having(own, later & ranged, cohort.count)).any():
                    affected, already = (_having(own, beyond & when, cohort.count) for when in (later, ~later))
                    ever[side] = tally_patients({label: affected}, _within(groups, judged))
                    newly[side] = tally_patients({label: affected}, _within(groups, judged & ~already))
            start = patient_means(own.patient[~later], own.value[~later], cohort.count)
            course = None if is_mixed else course_of(own.take(later), start, timed.start, groups)
            measured = _within(groups, _having(own, later, cohort.count))
            yield Parameter(rows.parameters[code], label, measured, ever, newly, course, is_mixed)

    blank = counted & np.isnan(rows.value) & (rows.sign != rows.TEXT) & (rows.date > timed.start[rows.patient])
    return Measured(
        name,
        sorted(parameters(), key=lambda parameter: parameter.label.casefold()),
        _liver(rows, after, cohort.count, groups),
        *(int(chosen.sum()) for chosen in (after & (rows.sign != 0), after & undecided(rows), blank)),
    )


def _liver(rows: Measurements, after: Mask, count: int, groups: Groups) -> Liver | None:
    if not rows.liver or rows.high is None:
        return None
    tests, high = rows.liver, rows.high

    def peak(*wanted: str) -> Array:
        codes = [code for code, name in enumerate(rows.parameters) if name in map(tests.get, wanted)]
        chosen = after & np.isin(rows.parameter, codes) & (high > 0)
        # Rounded, since 3.3 over 1.1 falls short of 3 in binary. A result such as <200 shows no rise.
        times = np.round(rows.value[chosen] / high[chosen], 9)
        peaks = np.full(count, np.nan)
        np.fmax.at(peaks, rows.patient[chosen], np.where(rows.sign[chosen] < 0, np.minimum(times, 1), times))
        return peaks

    transaminase, bilirubin = peak("alt", "ast"), peak("bilirubin")
    raised, jaundiced = transaminase >= TRANSAMINASE_TIMES, bilirubin >= BILIRUBIN_TIMES
    lines = {
        "transaminase_3x": (raised, transaminase),
        "bilirubin_2x": (jaundiced, bilirubin),
        "both": (raised & jaundiced, transaminase + bilirubin),
    }
    tallies = {
        key: tally_patients({key: hit}, _within(groups, ~np.isnan(peaks))) for key, (hit, peaks) in lines.items()
    }
    return Liver(transaminase, bilirubin, tallies)
