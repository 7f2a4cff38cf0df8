"""What an opinion expects of the rest of the trial, by whichever method suits it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._power_as_seen import information_of
from reportgen.analysis._success import chance_of_passing
from reportgen.analysis.beliefs._community import Beliefs, View, for_normal_likelihood
from reportgen.analysis.beliefs._enumeration import Levels, auxiliary_levels, exact_chance
from reportgen.analysis.beliefs._once import once
from reportgen.stats.bayes import POSITIONS, Belief, Distribution, RateEffect
from reportgen.stats.predictive import SplitRate, predictive_chance

Positions = dict[str, float]


@dataclass(frozen=True)
class Success:
    """The chance of passing the final test: at the full size, and if accrual stopped now."""

    full: float | None = None
    enrolled: float | None = None


@dataclass(frozen=True)
class Prediction:
    """As `Success`. `beyond` is the chance that the final estimate beats each threshold, if that can be given.

    The `method` is approximate if the posterior rests on the likelihood itself, but the data to come are normal.
    """

    full: float | None
    enrolled: float | None
    method: Literal["exact", "approximate", "normal"]
    beyond: list[float | None]


class FinalPositions(NamedTuple):
    """Where the final interval will lie: in the likelihood mode, and for each view in the Bayesian and mixed."""

    likelihood: Positions
    by_view: dict[View, dict[str, Positions]]


def pending_patients(comparison: Comparison) -> int:
    return information_of(comparison).pending


def _is_under_way(comparison: Comparison) -> bool:
    return not (comparison.has_ended or comparison.awaits_alpha)


@once
def successes(beliefs: Beliefs, comparison: Comparison) -> dict[View, Success]:
    return {view: _success(comparison, view) for view in beliefs.after(comparison.now)}


def _success(comparison: Comparison, view: View, levels: list[Levels] | None = None) -> Success:
    prior, size, monitor = view.opinion.prior, information_of(comparison).final_size, comparison.outlook
    if not _is_under_way(comparison) or comparison.plan.is_open_ended:
        return Success()
    if monitor and comparison.plan.size and (split := monitor.split_to_come()):
        rate = SplitRate.of(view.belief, split.null, split.final_size)
        return Success(predictive_chance(rate, split.needed, split.remaining))
    if isinstance(view.belief, Belief):
        return _on_normal_likelihood(comparison, belief_for_test(comparison, view))
    if not isinstance(prior, RateEffect) or size is None:
        return Success()
    return Success(
        exact_chance(comparison, prior, size, levels=levels),
        exact_chance(comparison, prior, size, levels=levels, enrolled_only=True),
    )


def belief_for_test(comparison: Comparison, view: View) -> Belief:
    """The posterior for the effect that the test sees, which is another where only the estimate has covariates."""
    look, prior = comparison.now, view.opinion.prior
    if look.unadjusted is None or look.z is None or not look.information or not isinstance(prior, Belief):
        return for_normal_likelihood(view.belief)
    if outside := view.beliefs.outside(look):
        prior = prior.update(outside.mean, outside.sd)
    se = look.information**-0.5
    return prior.update(look.z * se, se)


def _on_normal_likelihood(comparison: Comparison, belief: Belief) -> Success:
    monitor, look, information = comparison.outlook, comparison.now, information_of(comparison)
    if monitor is None or look.z is None or not information.now or not look.size:
        return Success()
    full = enrolled = None
    if monitor.has_future and information.share:
        full = chance_of_passing(look, belief, information.share, monitor.critical_z())
    if size := information.size_with_pending:
        enrolled = chance_of_passing(look, belief, look.size / size, monitor.critical_z(size))
    return Success(full, enrolled)


@once
def predictions(beliefs: Beliefs, comparison: Comparison) -> dict[View, Prediction]:
    """Empty unless some opinion can give a chance of success."""
    found = successes(beliefs, comparison)
    if all(chances.full is None for chances in found.values()):
        return {}
    return {view: _prediction(comparison, view, chances) for view, chances in found.items()}


def _prediction(comparison: Comparison, view: View, chances: Success) -> Prediction:
    on_curve = view.beliefs.is_exact(comparison.now)
    thresholds = [] if on_curve else view.beliefs.thresholds
    beyond = [_final_estimate_beyond(comparison, view, effect) for _, effect in thresholds]
    if comparison.plan.counts or isinstance(view.belief, RateEffect):
        return Prediction(chances.full, chances.enrolled, "exact", beyond)
    return Prediction(chances.full, chances.enrolled, "approximate" if on_curve else "normal", beyond)


@once
def with_early_measurement(beliefs: Beliefs, comparison: Comparison) -> dict[View, Success]:
    """For each beta prior, if there is an auxiliary outcome."""
    levels = auxiliary_levels(comparison)
    if levels is None or not _is_under_way(comparison) or information_of(comparison).final_size is None:
        return {}
    views = [view for view in beliefs.after(comparison.now) if isinstance(view.belief, RateEffect)]
    return {view: _success(comparison, view, levels) for view in views}


def leading_beta(beliefs: Beliefs, comparison: Comparison) -> View | None:
    """The first beta prior, if it has something to predict."""
    if not _is_under_way(comparison) or not 0 < (comparison.now.size or 0) < (comparison.plan.size or 0):
        return None
    return next((view for view in beliefs.after(comparison.now) if isinstance(view.opinion.prior, RateEffect)), None)


def power_curve(comparison: Comparison, effects: list[float]) -> list[float] | None:
    """The conditional power that a predictive probability averages."""
    return comparison.outlook.power_curve(effects) if comparison.outlook else None


def _final_estimate_beyond(comparison: Comparison, view: View, effect: float) -> float | None:
    """Emerson, Kittelson and Gillen, section 4."""
    look, belief, information = comparison.now, view.belief, information_of(comparison)
    if isinstance(belief, RateEffect) and belief.control is None and (size := information.final_size):
        events, n = look.counts[0]
        finals = belief.sign * ((events + np.arange(size - n + 1)) / size - belief.null)
        return float(belief.treatment.predict(size - n)[finals > effect + 1e-12].sum())
    rest = information.se_of_rest
    if rest is None or look.estimate is None or not look.se:
        return None
    needed_from_rest = effect + (effect - look.estimate) * (rest / look.se) ** 2
    return for_normal_likelihood(belief).estimate_above(needed_from_rest, rest)


@once
def predicted_positions(beliefs: Beliefs, comparison: Comparison) -> FinalPositions | None:
    # With neither a planned size nor a boundary, a comparison has no end of its own to predict.
    if comparison.plan.size is None and comparison.outlook is None:
        return None
    information, data_alone = information_of(comparison), beliefs.likelihood(comparison.now)
    rest, to_come = information.se_of_rest, int((information.final_size or 0) - (comparison.now.size or 0))
    if (
        not isinstance(data_alone, Distribution)
        or not information.share
        or information.is_complete
        or comparison.has_ended
    ):
        return None
    if rest is None and not isinstance(data_alone, RateEffect):
        return None

    def positions(predicting: Distribution, analysing: Distribution) -> Positions:
        if isinstance(predicting, RateEffect) and isinstance(analysing, RateEffect) and predicting.control is None:
            return _position_by_counts(predicting, analysing, to_come, beliefs)
        return beliefs.equivalence.final_position(
            for_normal_likelihood(predicting), for_normal_likelihood(analysing), rest or 0, beliefs.prediction_level
        )

    by_view = {
        view: {"bayesian": positions(view.belief, view.belief), "mixed": positions(view.belief, data_alone)}
        for view in beliefs.after(comparison.now)
    }
    return FinalPositions(positions(data_alone, data_alone), by_view)


def _position_by_counts(predicting: RateEffect, analysing: RateEffect, to_come: int, beliefs: Beliefs) -> Positions:
    found = dict.fromkeys(POSITIONS, 0.0)
    tail = (1 - beliefs.prediction_level) / 2
    for events, chance in enumerate(predicting.treatment.predict(to_come).tolist()):
        if chance > 1e-12:
            final = replace(analysing, treatment=analysing.treatment.update(events, to_come))
            found[beliefs.equivalence.position_of(final, tail)] += chance
    return found
