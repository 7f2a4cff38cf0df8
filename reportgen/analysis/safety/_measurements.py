"""Laboratory values and vital signs: what each row counts as, their means by visit, and counts of patients."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from reportgen._terms import sentence_case
from reportgen.analysis._groups import Groups
from reportgen.analysis.safety._adverse_events import Tally, tally_patients
from reportgen.data import Cohort, Measurements
from reportgen.stats import Z_95, Array, Dates, Integers, Mask
from reportgen.stats.estimation import Arm, compare_means

# Ranges differ between laboratories, sexes and ages, but seldom by as much as two units do.
_RANGES_APART = 5
_UNPLANNED = re.compile(r"^$|unsch|unplan|early|discont|withdr|end of|\beo[ts]\b|\blast\b|minimum|maximum", re.I)
# A mean of fewer would be all but one patient's value.
FEWEST = 3
_WINDOWS = 8
SIDES = ("above", "below")
TRANSAMINASE_TIMES, BILIRUBIN_TIMES = 3, 2


@dataclass(frozen=True, repr=False)
class Timing:
    """Each mask has only rows with a number. `unplaced` ones may be from before or after the start.

    `start` is each patient's first dose, or else their randomisation.
    """

    baseline: Mask
    after: Mask
    unplaced: Mask
    start: Dates


def series_of(rows: Measurements) -> Integers:
    """Numbers each patient's run of rows for one parameter, from 0."""
    begins = (np.diff(rows.patient, prepend=-1) != 0) | (np.diff(rows.parameter, prepend=-1) != 0)
    return np.cumsum(begins, dtype=rows.patient.dtype) - 1


def _last_date(rows: Measurements, series: Integers, chosen: Mask) -> Dates:
    """For each row, the last date among the chosen ones of its series."""
    last = np.full(series.max(initial=-1) + 1, np.datetime64("NaT", "D"))
    np.maximum.at(last.view(np.int64), series[chosen], rows.date[chosen].view(np.int64))  # no date is the least
    return last[series]


def timing(rows: Measurements, cohort: Cohort) -> Timing:
    start = np.full(cohort.count, np.datetime64("NaT", "D"))
    for dates in (cohort.randomised, cohort.first_dose):
        if dates is not None:
            start = np.where(np.isnat(dates), start, dates)
    series, known, own = series_of(rows), ~np.isnan(rows.value), start[rows.patient]
    flagged = np.zeros(len(known), bool) if rows.baseline is None else rows.baseline & known
    if (unknown := np.isnat(own)).any():
        own = np.where(unknown, _last_date(rows, series, flagged), own)
    after = known & ((rows.date > own) | (np.isnat(own) & ~np.isnat(rows.date) & ~flagged))
    before = known & ((rows.date if rows.latest is None else rows.latest) <= own)
    since = None if cohort.first_dose is None else rows.since_dose
    if since is not None:
        after, before = after | (known & (since > 0)), before & ~(since > 0)
    possible = before if rows.baseline is None else flagged & ~after
    baseline = possible & (rows.date.view(np.int64) == _last_date(rows, series, possible).view(np.int64))
    if since is not None:
        last = np.full(series.max(initial=-1) + 1, np.nan)
        np.fmax.at(last, series[baseline], since[baseline])
        baseline &= np.isnan(last[series]) | (since == last[series])
    return Timing(baseline, after, known & ~(after | before | flagged), start)


def result_fates(rows: Measurements, timed: Timing, counted: Mask) -> tuple[int, dict[str, int]]:
    """How many rows are used, and how many are left out for each reason. `counted` are the treated patients' rows."""
    used, text, known = timed.baseline | timed.after, rows.sign == rows.TEXT, ~np.isnan(rows.value)
    reasons = {
        "blank": ~known & ~text,
        "text": text,
        "undated": timed.unplaced,
        "before_first_dose": known & ~used & ~timed.unplaced,
    }
    left_out = {reason: int((chosen & counted).sum()) for reason, chosen in reasons.items()}
    return int((used & counted).sum()), left_out | {"not_treated": int((~counted).sum())}


def outside(rows: Measurements, side: str) -> tuple[Mask, Mask]:
    """The rows that have a limit on this side, `above` or `below`, and those that are surely beyond it."""
    limit, way = (rows.high, 1) if side == "above" else (rows.low, -1)
    if limit is None:
        return np.zeros(len(rows.value), bool), np.zeros(len(rows.value), bool)
    beyond = rows.value > limit if way > 0 else rows.value < limit
    return ~np.isnan(limit), (beyond & (way * rows.sign >= 0)) | ((rows.value == limit) & (rows.sign == 2 * way))


def undecided(rows: Measurements) -> Mask:
    """Results such as <5 that may or may not be outside their range."""
    (has_high, above), (has_low, below) = outside(rows, "above"), outside(rows, "below")
    may_be_above = has_high & (rows.sign > 0)
    if rows.high is not None:
        may_be_above |= rows.value > rows.high
    may_be_below = np.zeros(len(above), bool)
    if rows.low is not None:
        may_be_below = has_low & (((rows.sign < 0) & (rows.low > 0)) | (rows.value < rows.low))
    return np.asarray(~np.isnan(rows.value) & (may_be_above | may_be_below) & ~above & ~below)


def _spread(rows: Measurements, values: Array | Integers, chosen: Mask) -> tuple[Array, Array]:
    least, most = np.full(len(rows.parameters), np.inf), np.full(len(rows.parameters), -np.inf)
    parameter, kept = rows.parameter[chosen], values[chosen].astype(float)
    np.minimum.at(least, parameter, kept)
    np.maximum.at(most, parameter, kept)
    return least, most


def _several(rows: Measurements, codes: Integers | None, names: tuple[str, ...]) -> Mask:
    if codes is None:
        return np.zeros(len(rows.parameters), bool)
    least, most = _spread(rows, codes, ~np.isnan(rows.value) & np.array([name != "" for name in names], bool)[codes])
    return most > least


def mixed_units(rows: Measurements) -> Mask:
    """By parameter. With no column of units, two labels or upper limits far apart suggest it."""
    if rows.unit is not None:
        return _several(rows, rows.unit, rows.units)
    mixed = _several(rows, rows.label, rows.labels)
    if rows.high is not None:
        least, most = _spread(rows, rows.high, ~np.isnan(rows.value) & (rows.high > 0))
        mixed |= most > _RANGES_APART * least
    return mixed


def _commonest(rows: Measurements, codes: Integers | None, names: tuple[str, ...]) -> list[str]:
    found = [""] * len(rows.parameters)
    if codes is not None:
        pairs, counts = np.unique(rows.parameter.astype(np.int64) * len(names) + codes, return_counts=True)
        for pair in pairs[np.argsort(counts, kind="stable")].tolist():
            found[pair // len(names)] = names[pair % len(names)] or found[pair // len(names)]
    return found


def parameter_labels(rows: Measurements) -> list[str]:
    """Each with its unit, if it has only one. Parameters that share a label are told apart by their own names."""
    labels = [
        label or name for label, name in zip(_commonest(rows, rows.label, rows.labels), rows.parameters, strict=True)
    ]
    units = np.where(_several(rows, rows.unit, rows.units), "", _commonest(rows, rows.unit, rows.units)).tolist()
    labels = [
        f"{label} ({unit})" if unit and f"({unit})".casefold() not in label.casefold() else label
        for label, unit in zip(labels, units, strict=True)
    ]
    return [
        f"{label}, {name}" if labels.count(label) > 1 else label
        for label, name in zip(labels, rows.parameters, strict=True)
    ]


@dataclass(frozen=True, repr=False)
class Course:
    """`means` and their 95% `margins` have a row for each of `weeks`, and a column for each group.

    They are of changes if there are baselines. `z` compares each treatment with control, on each patient's mean.
    """

    is_change: bool
    weeks: Array
    means: Array
    margins: Array
    z: list[float]

    @property
    def strength(self) -> float:
        return max(map(abs, self.z), default=0.0)

    @property
    def differs(self) -> bool:
        return self.strength > Z_95


def patient_means(patient: Integers, values: Array, count: int) -> Array:
    results = np.bincount(patient, minlength=count)
    return np.bincount(patient, values, count) / np.where(results, results, np.nan)


def _arm(values: Array) -> Arm | None:
    known = values[~np.isnan(values)]
    return Arm(len(known), None, float(known.mean()), float(known.std(ddof=1))) if len(known) >= FEWEST else None


def _z(means: Array, pair: Groups) -> float:
    treatment, control = (_arm(means[members]) for members in pair.masks)
    if not (treatment and control):
        return 0.0
    if max(treatment.sd or 0, control.sd or 0) < 1e-9:
        difference = round((treatment.mean or 0) - (control.mean or 0), 9)
        return difference * np.inf if difference else 0.0
    return compare_means(control, treatment).z or 0.0


def _visits(rows: Measurements, days: Array) -> Integers:
    """Each row's visit, or -1. Without named visits, time is cut into windows."""
    if rows.visit is None:
        longest = np.nanmax(days, initial=1)
        width = 1 if longest <= _WINDOWS else 7 * np.ceil(longest / 7 / _WINDOWS)
        return np.nan_to_num(np.round(days / width), nan=-1).astype(np.int64)
    planned = np.array([not _UNPLANNED.search(name) for name in rows.visits], bool)
    return np.where(planned[rows.visit] & ~np.isnan(days), rows.visit, -1)


def course_of(rows: Measurements, baseline: Array, start: Dates, groups: Groups) -> Course | None:
    """`rows` are one parameter's, after the first dose."""
    count, measured = len(baseline), np.unique(rows.patient)
    if not len(measured):
        return None
    is_change = bool(2 * np.isfinite(baseline[measured]).sum() >= len(measured))
    values = rows.value - baseline[rows.patient] if is_change else rows.value
    days = (rows.date - start[rows.patient]) / np.timedelta64(1, "D")
    visits, points = _visits(rows, days), []
    # A visit that few attend was not planned, whatever its name.
    for visit in np.flatnonzero(np.bincount(visits[visits >= 0]) >= max(FEWEST, len(measured) / 20)):
        held = visits == visit
        means = patient_means(rows.patient[held], values[held], count)
        if any(arms := [_arm(means[members]) for members in groups.masks]):
            points.append((float(np.median(days[held])) / 7, arms))
    points.sort(key=lambda point: point[0])
    summaries = [[(arm.n, arm.mean, arm.sd) if arm else (np.nan,) * 3 for arm in arms] for _, arms in points]
    size, mean, sd = np.array(summaries, float).reshape(-1, len(groups.masks), 3).transpose(2, 0, 1)
    overall = patient_means(rows.patient, values, count)
    z = [_z(overall, pair) for pair in groups.pairs]
    return Course(is_change, np.array([week for week, _ in points]), mean, stdtrit(size - 1, 0.975) * sd / size**0.5, z)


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
