"""Two arms, by enumeration. Success is monotone in each count, so one threshold stands for a whole row of tables."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import betainc, digamma, expit, log_expit, softmax

from reportgen.stats._numerics import Array, Integers, Mask, panels
from reportgen.stats.bayes._beta import Beta, Link, beta_binomial, linked, unlinked

Wins = Callable[[Integers, Integers], Mask]

_NEGLIGIBLE = 1e-16
_ROWS_TO_A_GUIDE = 16
_STEPS, _STEP_WEIGHTS = panels(np.array([-22.0, -12, -7, -4, -2, 0, 2, 4, 7, 12, 22]))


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
