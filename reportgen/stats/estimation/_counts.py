"""Events that recur: negative binomial regression on their counts, and models of their times.

A count with mean m has variance m + spread * m², so no spread is Poisson. `recurrences` has a row of times for each
patient, padded with NaN.

A patient is at risk from time 0 to the end of their follow-up, whatever events they have.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, logit

from reportgen.stats._numerics import Z_95, Array, Integers, Mask, floats, threshold
from reportgen.stats.estimation._few_events import with_few_counts
from reportgen.stats.estimation._fit import Fit, wald, with_estimate, with_inverted_test, with_score_test
from reportgen.stats.estimation._likelihood import LogOfEffects, best_of_the_rest, profile_likelihood
from reportgen.stats.estimation._regression import LogLikelihood, maximise
from reportgen.stats.estimation._sandwich import no_bolder_than, sandwich_test, t_of_counts
from reportgen.stats.estimation._survival import at_risk

_FURTHEST_FOR_COUNTS = 25.0
_MOST_ROUNDS = 100
# The sums over risk sets run across the strata, and would lose their digits at a greater log ratio.
_FURTHEST_FOR_TIMES = 14.0


def _likelihood(count: Array, design: Array, offset: Array, spread: float) -> LogLikelihood:
    def log_likelihood(coefficients: Array) -> tuple[float, Array, Array]:
        linear = design @ coefficients + offset
        mean = np.exp(linear)
        excess = 1 + spread * mean
        cumulant = (count + 1 / spread) @ np.log1p(spread * mean) if spread else mean.sum()
        weight = mean * (1 + spread * count) / excess**2
        return float(count @ linear - cumulant), design.T @ ((count - mean) / excess), (design.T * weight) @ design

    return log_likelihood


def _best_spread(count: Array, mean: Array) -> float:
    """By maximum likelihood at these means. It is 0 where the counts vary no more than Poisson's."""
    moment = float(((count - mean) ** 2 - count).sum() / (mean @ mean))
    # Any less adds under one part in 10,000 to the variance, and is lost in rounding.
    least = 1e-4 / max(float(mean.mean()), 1.0)
    if moment <= least:
        return 0.0
    values, copies = np.unique(count, return_counts=True)

    def slope_in_shape(log_spread: float) -> float:
        shape = 1 / max(math.exp(min(log_spread, _FURTHEST_FOR_COUNTS)), least)
        rest = (mean - count) / (shape + mean) - np.log1p(mean / shape)
        return float(copies @ (digamma(values + shape) - digamma(shape)) + rest.sum())

    return math.exp(min(threshold(slope_in_shape, math.log(moment), 0.5, doublings=8), _FURTHEST_FOR_COUNTS))


@dataclass(frozen=True)
class NegativeBinomialFit:
    """`peak` is the best log rate ratio, or a far one with no `variance` if an arm has no events.

    `profile` holds the spread at its estimate.
    """

    peak: float
    variance: float | None
    spread: float
    profile: LogOfEffects
    count: Array
    design: Array
    mean: Array


def fit_negative_binomial(count: Array, exposure: Array, treated: Mask, others: Array) -> NegativeBinomialFit | None:
    """None if it does not converge. `others` includes the constant.

    The coefficients and the spread are fitted in turn, and the variance is from the expected information.
    """
    design = np.column_stack([treated, others]).astype(float)
    offset = np.log(exposure * count.sum() / exposure.sum())
    is_finite = bool(count[treated].any() and count[~treated].any())
    far, spread = _FURTHEST_FOR_COUNTS if count[treated].any() else -_FURTHEST_FOR_COUNTS, 0.0
    for _ in range(_MOST_ROUNDS):
        model = _likelihood(count, design, offset, spread)
        if not is_finite:
            start = np.r_[-max(far, 0), np.zeros(others.shape[1] - 1)]
            with np.errstate(all="ignore"):
                coefficients = np.r_[far, best_of_the_rest(model, far, start)[1]]
        elif found := maximise(model, design.shape[1]):
            coefficients = found[0]
        else:
            return None
        mean = np.exp(design @ coefficients + offset)
        before, spread = spread, _best_spread(count, mean)
        if abs(spread - before) <= 1e-7 * (spread + 1 / mean.max()):
            break
    else:
        return None
    variance = None
    if is_finite:
        variance = float(np.linalg.inv((design.T * (mean / (1 + spread * mean))) @ design)[0, 0])
    # Centred on its arm's mean, the treatment's term leaves the others near their best at any effect.
    centred = np.column_stack([treated - count[treated].sum() / count.sum(), others])
    profile = profile_likelihood(_likelihood(count, centred, offset, spread), design.shape[1])
    return NegativeBinomialFit(float(coefficients[0]), variance, spread, profile, count, design, mean)


def compare_negative_binomial(
    fit: NegativeBinomialFit, null: float, *, robust: bool = False, long_tails: bool = False
) -> Fit:
    """With the signed root of the likelihood ratio, which unlike Wald's z does not weaken as an effect grows.

    That takes the spread to be the same in both arms. A `robust` test does not, but needs an event in each.
    """
    name = "negative binomial model"
    if not fit.spread:
        name += ", which here is Poisson's, since the counts vary no more than that allows"
    if robust and fit.variance is not None:
        mean = np.maximum(fit.mean, 1e-12)
        sd = np.sqrt(mean * (1 + fit.spread * mean))
        weighted, treated = fit.design * (mean / sd)[:, None], fit.design[:, 0] == 1
        return sandwich_test(
            fit.peak, weighted, (fit.count - mean) / sd, treated, null, name, fit.count, long_tails=long_tails
        )
    result = Fit(estimator=name, obstacle="one arm has no events")
    if fit.variance is not None:
        result = wald(fit.peak, fit.variance, null, name)

    def signed_root(effect: float) -> float:
        if result.se and abs(fit.peak - effect) < 1e-3 * result.se:  # the fall in likelihood is lost in rounding
            return (fit.peak - effect) / result.se
        top, here = fit.profile(floats([fit.peak, effect]))
        return math.copysign(math.sqrt(2 * max(top - here, 0.0)), fit.peak - effect)

    information = result.information
    if information is None:
        below, at, above = fit.profile(null + floats([-0.01, 0, 0.01]))
        information = max(float(2 * at - below - above) / 0.01**2, 1e-12)
    known = information
    return with_score_test(result, lambda effect: (signed_root(effect), known), null, "likelihood-ratio test")


def with_dispersion(fit: Fit, dispersion: float, null: float) -> Fit:
    """A test of Poisson totals, with every variance multiplied by `dispersion`."""
    if (poisson := fit.z_against) is None or fit.z is None or fit.information is None:
        return fit
    root = math.sqrt(dispersion)
    scaled = Fit(
        fit.estimate,
        fit.se and fit.se * root,
        fit.z / root,
        fit.information / dispersion,
        fit.estimator,
        f"{fit.test}, with its variance multiplied by the planned dispersion of {dispersion:g}",
        fit.obstacle,
        by_score=True,
        z_against=lambda effect: poisson(effect) / root,
    )
    return with_inverted_test(scaled, null) if fit.interval else scaled


def _events(recurrences: Array) -> tuple[Integers, Array]:
    """Each event's patient and time."""
    patient, place = np.nonzero(~np.isnan(recurrences))
    return patient, recurrences[patient, place]


def _running(values: Array) -> Array:
    """The sums of the first 0, 1, 2 and so on."""
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])


class _AndersenGill:
    """The partial likelihood with Efron's ties. Each patient takes one row, however many events they have."""

    def __init__(self, time: Array, recurrences: Array, design: Array, strata: Integers | None) -> None:
        patient, when = _events(recurrences)
        moments, rank = np.unique(when, return_inverse=True)
        span = len(moments) + 1
        base = span * (np.zeros(len(time), np.int64) if strata is None else strata)
        # Keys put everything in order of stratum, and then of time.
        leaves, happens = base + np.searchsorted(moments, time, side="right"), base[patient] + rank
        order = np.lexsort([patient, happens])
        self.patient, happens = patient[order], happens[order]
        keys, self.first, self.tie, self.tied = np.unique(
            happens, return_index=True, return_inverse=True, return_counts=True
        )
        self.discount = (np.arange(len(happens)) - self.first[self.tie]) / self.tied[self.tie]
        # One with two events at once is discounted from the risk set only once.
        self.once = np.r_[True, (np.diff(happens) != 0) | (np.diff(self.patient) != 0)]
        self.order = np.argsort(leaves, kind="stable")
        self.risk_set = np.searchsorted(leaves[self.order], [keys + 1, (keys // span + 1) * span])
        self.present = np.searchsorted(happens, [base, leaves])
        self.x = design - design.mean(axis=0)

    def _at_events(self, coefficients: Array) -> tuple[Array, Array, Array]:
        """Each patient's risk; and at each event, the total risk and the mean of the covariates."""
        linear = self.x @ coefficients
        risk = np.exp(linear - linear.max())
        weighted = np.column_stack([risk, risk[:, None] * self.x])
        sums = _running(weighted[self.order])
        tied = np.add.reduceat(weighted[self.patient] * self.once[:, None], self.first)
        sums = (sums[self.risk_set[1]] - sums[self.risk_set[0]])[self.tie] - self.discount[:, None] * tied[self.tie]
        return risk, sums[:, 0], sums[:, 1:] / sums[:, :1]

    def _while_at_risk(self, values: Array) -> Array:
        """For each patient, the sum of a value over the events for which they were at risk."""
        sums = _running(values)
        own = np.add.reduceat(self.discount * values, self.first)[self.tie] * self.once
        return np.asarray(sums[self.present[1]] - sums[self.present[0]] - np.bincount(self.patient, own, len(self.x)))

    def __call__(self, coefficients: Array) -> tuple[float, Array, Array]:
        risk, total, means = self._at_events(coefficients)
        information = (self.x.T * (risk * self._while_at_risk(1 / total))) @ self.x - means.T @ means
        return float(np.log(risk[self.patient] / total).sum()), (self.x[self.patient] - means).sum(axis=0), information

    def _residuals(self, x: Array, risk: Array, total: Array, means: Array) -> tuple[Array, Array, Array]:
        """For one covariate: each event's excess over the mean, and each patient's expected events and score."""
        excess = x[self.patient] - (np.add.reduceat(means, self.first) / self.tied)[self.tie]
        expected = risk * self._while_at_risk(1 / total)
        scores = np.bincount(self.patient, excess, len(x)) - x * expected + risk * self._while_at_risk(means / total)
        return excess, expected, scores

    def influence(self, coefficients: Array, covariance: Array) -> Array:
        """Each patient's, on the first coefficient."""
        risk, total, means = self._at_events(coefficients)
        return self._residuals(self.x @ covariance[0], risk, total, means @ covariance[0])[2]

    def robust_variance(self, coefficients: Array, covariance: Array) -> float:
        influence = self.influence(coefficients, covariance)
        variance = float(influence @ influence)
        return variance if variance > 1e-12 * covariance[0, 0] else 0.0

    def splits(self) -> tuple[Array, float, Array]:
        """With the arm as the only term: the sets of `with_few_counts`, one for each event with both arms at risk."""
        x = self.x[:, 0]
        share = self._at_events(np.zeros(1))[2][:, 0] - x.min()
        both = (share > 1e-9) & (share < 1 - 1e-9)
        return np.ones(both.sum()), float((x[self.patient][both] > 0).sum()), logit(share[both])

    def score(self, effect: float) -> tuple[float, float]:
        """With the arm as the only term. As for counts, the sandwich gives only the dispersion: see `count_score`."""
        risk, total, means = self._at_events(np.array([effect]))
        x, means = self.x[:, 0], means[:, 0]
        excess, expected, scores = self._residuals(x, risk, total, means)
        information = float((x.max() - means) @ (means - x.min()))
        if information < 1e-9 or (poisson := float(excess @ excess)) < 1e-18:
            return math.nan, 0.0
        # Fitting the underlying rate leaves each patient's score only this share of its variance.
        left = 1 - risk**2 * self._while_at_risk(total**-2) / np.where(expected > 0, expected, 1)
        variance = information * float(scores**2 @ (1 / np.where(left > 1e-9, left, 1))) / poisson
        if variance < 1e-12 * information:
            return math.nan, 0.0
        return float(excess.sum()) / math.sqrt(variance), information**2 / variance


def compare_recurrences(
    time: Array,
    recurrences: Array,
    treated: Mask,
    *,
    strata: Integers | None = None,
    covariates: Array | None = None,
    null: float = 0.0,
    inflation: float = 1.0,
    robust: bool = False,
    long_tails: bool = False,
) -> Fit:
    """The log rate ratio of Lin, Wei, Yang and Ying, with a robust score test. `inflation` is of its variance."""
    stratified = "" if strata is None else "stratified "
    name = f"{stratified}model of Lin, Wei, Yang and Ying, with a standard error that is robust by patient"
    has_events = np.isfinite(recurrences).sum(axis=1) > 0
    if not has_events.any():
        return Fit(estimator=name, obstacle="there are no events yet")

    def fitted(model: _AndersenGill) -> Fit:
        if not (has_events[treated].any() and has_events[~treated].any()):
            return Fit(estimator=name, obstacle="one arm has no events")
        if (found := maximise(model, model.x.shape[1])) is None:
            return Fit(estimator=name, obstacle="the model has no finite estimate for these data")
        return wald(float(found[0][0]), inflation * model.robust_variance(*found), null, name)

    plain = _AndersenGill(time, recurrences, treated[:, None].astype(float), strata)
    fit = with_score_test(fitted(plain), plain.score, null, f"{stratified}robust score test", limit=_FURTHEST_FOR_TIMES)
    if robust:
        fit = with_few_counts(fit, plain.score, *plain.splits(), null)
    if long_tails and fit.se and (patients := np.bincount(treated)).min() > 1 and (found := maximise(plain, 1)):
        parts = inflation * np.bincount(treated, plain.influence(*found) ** 2) * patients / (patients - 1)
        by_arm, counts = wald(float(found[0][0]), float(parts.sum()), null, name), np.isfinite(recurrences).sum(axis=1)
        by_arm = t_of_counts(by_arm, parts, floats(patients - 1), counts, treated, null, long_tails=True)
        fit = no_bolder_than(fit, by_arm, null)
    if covariates is None:
        return fit
    return with_estimate(fit, fitted(_AndersenGill(time, recurrences, np.column_stack([treated, covariates]), strata)))


@dataclass(frozen=True)
class MeanCount:
    """The mean number of events a patient by each time, with 95% limits."""

    times: Array
    mean: Array
    lower: Array
    upper: Array


def mean_count(time: Array, recurrences: Array, most_steps: int = 300) -> MeanCount:
    """Nelson and Aalen's estimate, at up to so many times of an event. Its limits are robust, on the log scale."""
    patient, when = _events(recurrences)
    order = np.argsort(when, kind="stable")
    patient, when = patient[order], when[order]
    share = 1 / at_risk(time, when)
    moments = np.unique(when)
    moments = moments[np.linspace(0, len(moments) - 1, min(len(moments), most_steps)).round().astype(int)]
    ends, leaves = (np.searchsorted(when, times, side="right") for times in (moments, time))
    expected, own, variances = _running(share**2), np.zeros(len(time)), []
    for start, end in zip([0, *ends], ends, strict=False):
        np.add.at(own, patient[start:end], share[start:end])
        variances.append(((own - expected[np.minimum(leaves, end)]) ** 2).sum())
    mean = _running(share)[ends]
    reach = np.exp(Z_95 * np.sqrt(variances) / mean)
    return MeanCount(moments, mean, mean / reach, mean * reach)
