"""The mean of one measurement from visit to visit."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from reportgen.analysis._groups import Groups
from reportgen.data._cohort import Measurements
from reportgen.stats._numerics import Z_95, Array, Dates, Integers
from reportgen.stats.estimation import Arm, compare_means

_UNPLANNED = re.compile(r"^$|unsch|unplan|early|discont|withdr|end of|\beo[ts]\b|\blast\b|minimum|maximum", re.I)
# A mean of fewer would be all but one patient's value.
FEWEST = 3
_WINDOWS = 8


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
        return difference and difference * np.inf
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
