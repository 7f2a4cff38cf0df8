"""Benefit and harm together: each treatment's primary endpoint against each of its safety endpoints."""

import math
from dataclasses import dataclass

import numpy as np

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import ids_in_sample
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._once import once
from reportgen.stats import Array
from reportgen.stats.bayes import TradeOff, excess_risk, influence_on_risk

# How many primary events one safety event is as bad as.
RATES_OF_EXCHANGE = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)


@dataclass(frozen=True, repr=False)
class _Gain:
    """The fall in the risk of the worse outcome. `influence` is each patient's part in it, by id."""

    quantiles: Array
    influence: dict[str, float] | None


@dataclass(frozen=True, repr=False)
class BenefitAndHarm:
    """Without patients for both endpoints, they are taken as uncorrelated."""

    primary: Comparison
    safety: Comparison
    joint: TradeOff
    is_from_patients: bool

    @property
    def chances(self) -> dict[float, float]:
        """Of a net benefit, by the rate of exchange."""
        return {rate: self.joint.chance_of_net_benefit(rate) for rate in RATES_OF_EXCHANGE}


@once
def benefit_and_harm(beliefs: Beliefs, trial: TrialAtLook) -> list[BenefitAndHarm]:
    """For the pairs that both give risks at this look. Kept with the beliefs, though it takes none of their priors."""
    given = [each for each in trial.comparisons if each.is_current and not each.is_withheld]
    found = []
    for primary in (each for each in given if each.role == "primary"):
        harms = [each for each in given if each.role == "safety" and each.question.arm == primary.question.arm]
        if not harms or (benefit := _gain(primary)) is None:
            continue
        for safety in harms:
            if spared := _gain(safety):
                correlation = _correlation(benefit, spared)
                joint = TradeOff(benefit.quantiles, -spared.quantiles[::-1], -(correlation or 0.0) + 0.0)
                found.append(BenefitAndHarm(primary, safety, joint, correlation is not None))
    return found


def _gain(comparison: Comparison) -> _Gain | None:
    look, sign = comparison.now, comparison.plan.scale.sign
    risks, sample = look.absolute, look.sample
    if risks is None or risks.kind != "risk" or risks.from_level is not None:
        return None
    counts: list[tuple[float, float]] = list(look.counts)
    influence = None
    if sample is not None and look.patients and risks.treatment is not None and risks.control is not None:
        by, parts, counts = risks.by or 0.0, np.zeros(len(sample.value)), []
        time = np.zeros(len(parts)) if risks.by is None else sample.time
        # A difference at a horizon is in survival, which an event lowers.
        good = -sign if look.scale.measure.is_timed and not look.scale.measure.is_ratio else sign
        for arm, risk, side in ((sample.treated, risks.treatment, good), (~sample.treated, risks.control, -good)):
            parts[arm] = side * influence_on_risk(time[arm], sample.value[arm] == 1, by)
            # The patients who would give this precision if none were censored.
            variance = float(parts[arm] @ parts[arm])
            patients = risk * (1 - risk) / variance if variance and 0 < risk < 1 else int((time[arm] >= by).sum())
            counts.append((risk * patients, patients))
        influence = dict(zip(ids_in_sample(look.patients, comparison.study), parts.tolist(), strict=True))
    if len(counts) != 2:
        return None
    return _Gain(excess_risk(*counts[::sign]), influence)


def _correlation(first: _Gain, second: _Gain) -> float | None:
    if first.influence is None or second.influence is None:
        return None
    covariance = sum(part * second.influence.get(patient, 0.0) for patient, part in first.influence.items())
    spread = math.hypot(*first.influence.values()) * math.hypot(*second.influence.values())
    return min(max(covariance / spread, -1.0), 1.0) if spread else 0.0
