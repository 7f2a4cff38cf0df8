"""Two arms with a binary outcome, by enumeration: predictions, and a design applied to the counts themselves.

Success is monotone in each count, so one threshold stands for a whole row of tables.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import betainc, betaln, digamma, expit, log_expit, softmax

from reportgen.stats._numerics import Array, Integers, Mask, panels
from reportgen.stats.bayes._beta import Beta, Link, beta_binomial, linked, log_choose, unlinked
from reportgen.stats.estimation._few_events import few_risks_z
from reportgen.stats.estimation._summaries import Contrast, fisher_z, score_test
from reportgen.stats.predictive._counts import binomial, earlier_given_later, least_count
from reportgen.stats.sequential._boundaries import Boundaries, Crossing, trials_to_simulate

Wins = Callable[[Integers, Integers], Mask]

_NEGLIGIBLE = 1e-16
_ROWS_TO_A_GUIDE = 16
_STEPS, _STEP_WEIGHTS = panels(np.array([-22.0, -12, -7, -4, -2, 0, 2, 4, 7, 12, 22]))
Sizes = tuple[int, int]  # control, treatment

_MOST_EXACT_WORK = 2e9  # multiplications
_MOST_BETA_WORK = 60_000  # patients times looks
_GO_ON, _EFFICACY, _FUTILITY, _HARM = range(4)


def first_win(wins: Wins, control: Integers, treatment: Integers) -> Integers:
    """For each control count, the index of the first count in `treatment` that wins, given that all later ones do."""
    low, high = np.zeros(len(control), np.int64), np.full(len(control), len(treatment))
    guess, tries = None, 1
    if len(control) > 2 * _ROWS_TO_A_GUIDE:
        # The threshold is nearly straight, so a few rows tell where to start in the others.
        guides = np.r_[0 : len(control) - 1 : _ROWS_TO_A_GUIDE, len(control) - 1]
        guess = np.interp(np.arange(len(control)), guides, first_win(wins, control[guides], treatment))
        guess = np.rint(guess).astype(np.int64)
    while (open_rows := np.flatnonzero(low < high)).size:
        middle = (low[open_rows] + high[open_rows]) // 2
        if guess is not None and tries <= 4:
            middle = np.clip(guess[open_rows], low[open_rows], high[open_rows] - 1)
        won = wins(control[open_rows], treatment[middle])
        high[open_rows[won]], low[open_rows[~won]] = middle[won], middle[~won] + 1
        if guess is not None:
            guess[open_rows] = np.where(won, middle - 1, middle + 1)
        tries += 1
    return low


def chance_of_success(control: Array, treatment: Array, wins: Wins, higher_is_better: bool = True) -> float:
    """Each arm is the chances of 0, 1, 2... more events. `wins` says which pairs of counts succeed."""
    counts0, counts1 = np.flatnonzero(control > _NEGLIGIBLE), np.flatnonzero(treatment > _NEGLIGIBLE)
    counts1 = counts1 if higher_is_better else counts1[::-1]
    from_here_on = np.r_[np.cumsum(treatment[counts1][::-1])[::-1], 0.0]
    return min(float(control[counts0] @ from_here_on[first_win(wins, counts0, counts1)]), 1.0)


def predict_with_auxiliary(
    prior: Beta, events: int, n: int, levels: Sequence[tuple[int, int, int]], to_come: int
) -> Array:
    """The chances of 0 to `to_come` more events in one arm, helped by an early measurement.

    Each level of that measurement gives events and patients among those with both outcomes, and its pending patients.
    The prior is shared equally among the levels, which keeps it as the prior for the overall rate. Once the pending
    outcomes are filled in, the rest depend only on the totals, so the sum is exact.
    """
    chances = np.zeros(to_come + 1)
    for a, b, weight in zip(prior.a, prior.b, prior.update(events, n).weights, strict=True):
        pending = np.ones(1)
        for seen, both, waiting in levels:
            pending = np.convolve(
                pending, beta_binomial(waiting, a / len(levels) + seen, b / len(levels) + both - seen)[0]
            )
        filled, rest = len(pending) - 1, to_come - len(pending) + 1
        for count in np.flatnonzero(pending > _NEGLIGIBLE).tolist():
            others = beta_binomial(rest, a + events + count, b + n - events + filled - count)[0]
            chances[count : count + rest + 1] += weight * pending[count] * others
    return chances


def chance_higher(a0: Array, b0: Array, a1: Array, b1: Array, link: Link, margin: float) -> Array:
    """For many pairs of beta distributions, the chance that the second exceeds the first by a margin."""
    if np.mean(a0 + b0) < np.mean(a1 + b1):  # sum over the narrower
        return 1 - chance_higher(a1, b1, a0, b0, link, -margin)
    spread = np.sqrt(1 / a0 + 1 / a0**2 + 1 / b0 + 1 / b0**2)
    log_odds = (digamma(a0) - digamma(b0))[:, None] + spread[:, None] * _STEPS
    weights = softmax(
        a0[:, None] * log_expit(log_odds) + b0[:, None] * log_expit(-log_odds) + np.log(_STEP_WEIGHTS), axis=1
    )
    needed = np.clip(unlinked(linked(np.clip(expit(log_odds), 1e-300, 1 - 1e-16), link) + margin, link), 0, 1)
    return (weights * betainc(b1[:, None], a1[:, None], 1 - needed)).sum(axis=1)


@dataclass(frozen=True)
class BetaRule:
    """A limit on the posterior or the predictive chance, under the same beta prior in each arm."""

    is_predictive: bool
    probability: float
    a: float
    b: float


@dataclass(frozen=True)
class _Posterior:
    """A posterior rule at one pair of sizes."""

    rule: BetaRule
    contrast: Contrast
    sign: int
    null: float
    sizes: Sizes

    def passes(self, control: Integers, treatment: Integers) -> Mask:
        rule, sizes = self.rule, self.sizes
        a0, b0 = rule.a + control.astype(float), rule.b + sizes[0] - control.astype(float)
        a1, b1 = rule.a + treatment.astype(float), rule.b + sizes[1] - treatment.astype(float)
        higher = chance_higher(a0, b0, a1, b1, self.contrast, self.null)
        return (higher if self.sign > 0 else 1 - higher) > rule.probability


@lru_cache(maxsize=1024)
def _thresholds(posterior: _Posterior, least: int, most: int) -> Integers:
    """They are costly, and each true effect and each candidate asks for the same ones."""
    treatment = np.arange(posterior.sizes[1] + 1)[:: posterior.sign]
    return first_win(posterior.passes, np.arange(least, most + 1), treatment)


def _forecast(rule: BetaRule, counts: Integers, now: int, end: int) -> tuple[Integers, Array]:
    """The counts that an arm could well end with, and their chances from each of a run of counts now (rows)."""
    a, b, to_come = rule.a + counts, rule.b + now - counts, end - now
    mean = to_come * a / (a + b)
    reach = 9 * np.sqrt(mean * b / (a + b) * (a + b + to_come) / (a + b + 1)) + 40 * (1 + to_come / (a + b))
    least, most = max(int((mean - reach).min()), 0), min(int((mean + reach).max()), to_come)
    ends = np.arange(counts[0] + least, counts[-1] + most + 1)
    ways = np.pad(log_choose(to_come, np.arange(least, most + 1)), len(counts) - 1, constant_values=-np.inf)
    logs = sliding_window_view(ways, len(ends))[::-1] + betaln(rule.a + ends, rule.b + end - ends)
    return ends, np.exp(logs - betaln(a, b)[:, None])


@dataclass(frozen=True)
class BinaryPlan:
    """`null` is on the contrast's linked scale. A beta rule takes the place of its side of the `boundaries`."""

    contrast: Contrast
    sign: int
    null: float
    allocation: float
    timing: Sequence[float]
    size: int
    boundaries: Boundaries
    efficacy: BetaRule | None
    futility: BetaRule | None
    by_fisher: bool = False
    allows_for_skew: bool = False

    @property
    def has_beta_rule(self) -> bool:
        return bool(self.efficacy or self.futility)

    def split(self, total: float, at_least: Sizes = (0, 0)) -> Sizes:
        """By the allocation, except that an arm keeps the patients it already has."""
        whole = max(math.floor(total + 0.5), sum(at_least))
        control = min(max(math.floor(whole / (1 + self.allocation) + 0.5), at_least[0]), whole - at_least[1])
        return control, whole - control

    def z(self, sizes: Sizes, control: Integers, treatment: Integers) -> Array:
        if self.by_fisher:
            return self.sign * fisher_z(control, sizes[0], treatment, sizes[1])
        tables = control, sizes[0], treatment, sizes[1], self.contrast, self.null
        found = few_risks_z(*tables) if self.allows_for_skew else score_test(*tables)[0]
        return self.sign * np.nan_to_num(found)

    def wins(self, sizes: Sizes, final_z: float, control: Integers, treatment: Integers) -> Mask:
        """The design's own final rule, for pairs of event counts."""
        if self.efficacy and not self.efficacy.is_predictive:
            return _Posterior(self.efficacy, self.contrast, self.sign, self.null, sizes).passes(control, treatment)
        return self.z(sizes, control, treatment) >= final_z

    def _first_passing(self, rule: BetaRule, sizes: Sizes, control: Integers) -> Integers:
        """For a run of control counts, the fewest good outcomes on treatment that pass a posterior rule."""
        posterior = _Posterior(rule, self.contrast, self.sign, self.null, sizes)
        return _thresholds(posterior, int(control[0]), int(control[-1]))

    def _first_winning(self, sizes: Sizes, control: Integers) -> Integers:
        """The same for the final rule."""
        if self.efficacy and not self.efficacy.is_predictive:
            return self._first_passing(self.efficacy, sizes, control)
        wins = partial(self.wins, sizes, float(self.boundaries.efficacy[-1]))
        return first_win(wins, control, np.arange(sizes[1] + 1)[:: self.sign])

    def _predictive(self, rule: BetaRule, sizes: Sizes, control: Integers, treatment: Integers) -> Array:
        final = self.split(self.size, sizes)
        ends0, chances0 = _forecast(rule, control, sizes[0], final[0])
        ends1, chances1 = _forecast(rule, treatment, sizes[1], final[1])
        least_good = ends1[0] if self.sign > 0 else final[1] - ends1[-1]
        first = np.clip(self._first_winning(final, ends0) - least_good, 0, len(ends1))
        from_here_on = np.pad(chances1[:, :: -self.sign].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        return chances0 @ from_here_on[:, first].T

    def _pairs_pass(self, rule: BetaRule, sizes: Sizes, control: Integers, treatment: Integers) -> Mask:
        runs = [np.arange(counts.min(), counts.max() + 1) for counts in (control, treatment)]
        return self.passes(rule, sizes, *runs)[control - runs[0][0], treatment - runs[1][0]]

    def passes(self, rule: BetaRule, sizes: Sizes, control: Integers, treatment: Integers) -> Mask:
        """Whether a beta rule's chance is above its probability, for runs of control (rows) and treatment counts."""
        if rule.is_predictive:
            return self._predictive(rule, sizes, control, treatment) > rule.probability
        good = treatment if self.sign > 0 else sizes[1] - treatment
        return good >= self._first_passing(rule, sizes, control)[:, None]

    def as_z(self, rule: BetaRule, sizes: Sizes, control: int, *, efficacy: bool) -> float:
        """A beta rule's exact boundary, given the control events observed."""
        counts, controls = np.arange(sizes[1] + 1)[:: self.sign], np.array([control])
        first = least_count(lambda at: bool(self.passes(rule, sizes, controls, counts[[at]])[0, 0]), sizes[1])
        stopping = counts[first:] if efficacy else counts[:first]
        # z rises with the good outcomes, except in a table with nothing to test, which is at one end.
        z = self.z(sizes, controls, np.r_[stopping[:2], stopping[-2:]])
        return float(z.min(initial=math.inf) if efficacy else z.max(initial=-math.inf))

    @cached_property
    def sizes(self) -> list[Sizes]:
        return [self.split(max(time * self.size, 2), (1, 1)) for time in self.timing]

    def _verdicts(self, look: int, control: Integers, treatment: Integers) -> Integers:
        """For pairs of counts, which are broadcast together."""
        sizes, bounds = self.sizes[look], self.boundaries
        z = self.z(sizes, control, treatment)
        futile, effective, last = z <= bounds.futility[look], z >= bounds.efficacy[look], look == len(self.sizes) - 1
        if self.futility and math.isfinite(bounds.futility[look]) and not last:
            futile = ~self._pairs_pass(self.futility, sizes, control, treatment)
        if self.efficacy and math.isfinite(bounds.efficacy[look]) and not (last and self.efficacy.is_predictive):
            effective = self._pairs_pass(self.efficacy, sizes, control, treatment)
        return np.select([effective, z <= bounds.harm[look], futile], [_EFFICACY, _HARM, _FUTILITY], _GO_ON)

    @property
    def is_exact(self) -> bool:
        return sum(n0 * n1 * (n0 + n1) for n0, n1 in self.sizes) <= _MOST_EXACT_WORK

    @property
    def beta_rule_as_z(self) -> bool:
        """Whether a simulation takes a beta rule at its z boundary, as it must in a very large trial."""
        return self.has_beta_rule and not self.is_exact and self.size * len(self.sizes) > _MOST_BETA_WORK

    @property
    def trials(self) -> int:
        return trials_to_simulate(len(self.sizes))

    def standard_error(self, chance: float) -> float:
        return 0.0 if self.is_exact else math.sqrt(chance * (1 - chance) / self.trials)

    def crossing(self, control_rate: float, rates: Sequence[float]) -> Crossing:
        """For each rate on treatment: exact where that is quick, and else simulated."""
        if self.beta_rule_as_z:
            return replace(self, efficacy=None, futility=None).crossing(control_rate, rates)
        chances = self._enumerated(control_rate, rates) if self.is_exact else self._simulated(control_rate, rates)
        totals = np.array(self.sizes).sum(axis=1)
        return Crossing(totals / totals[-1], chances[_EFFICACY], chances[_FUTILITY], chances[_HARM])

    def _enumerated(self, control_rate: float, rates: Sequence[float]) -> Array:
        chances, going_on = np.zeros((4, len(rates), len(self.sizes))), np.ones((1, 1))
        for look, ((n0, n1), (before0, before1)) in enumerate(zip(self.sizes, [(0, 0), *self.sizes], strict=False)):
            reaching = earlier_given_later(before0, n0) @ going_on @ earlier_given_later(before1, n1).T
            verdict = self._verdicts(look, np.arange(n0 + 1)[:, None], np.arange(n1 + 1))
            control, treatment = binomial(n0, control_rate)[0], binomial(n1, rates)
            for reason in (_EFFICACY, _FUTILITY, _HARM):
                chances[reason, :, look] = treatment @ (control @ (reaching * (verdict == reason)))
            going_on = reaching * (verdict == _GO_ON)
        return chances

    def _simulated(self, control_rate: float, rates: Sequence[float]) -> Array:
        chances, rng = np.zeros((4, len(rates), len(self.sizes))), np.random.default_rng(1)
        for row, rate in enumerate(rates):
            events = np.zeros((self.trials, 2), np.int64)
            for look, step in enumerate(np.diff([(0, 0), *self.sizes], axis=0)):
                if not len(events):
                    break
                events += rng.binomial(step, (control_rate, rate), events.shape)
                verdict = self._verdicts(look, events[:, 0], events[:, 1])
                chances[:, row, look] = np.bincount(verdict, minlength=4) / self.trials
                events = events[verdict == _GO_ON]
        return chances
