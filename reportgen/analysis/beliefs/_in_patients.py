"""Each posterior as a difference in risk, with the chance of each gain that is of interest."""

from dataclasses import dataclass, replace

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._once import once
from reportgen.stats.bayes import AtKnownRisk, AtObservedRisk, Contrasted, RateEffect, RiskDifference, RiskLink
from reportgen.stats.estimation import Absolute
from reportgen.trial.priors import risk_link

_ROUND_GAINS = [digit / 10**power for power in range(1, 9) for digit in (5, 2, 1)][2:]  # from 10 in 100 down
Observed = tuple[tuple[float, float], tuple[float, float]]  # events and patients: control's, then treatment's


@dataclass(frozen=True)
class Gained:
    """One posterior. `effect` is treatment minus control, with an equal-tailed interval at the beliefs' level."""

    effect: Absolute
    difference: RiskDifference
    sign: int

    @property
    def helps(self) -> bool:
        return self.sign * self.effect.difference > 0

    def better_than(self, gain: float) -> float:
        return self.difference.above(gain) if self.sign > 0 else self.difference.below(-gain)

    def worse_than(self, gain: float) -> float:
        return self.difference.below(gain) if self.sign > 0 else self.difference.above(-gain)

    def beyond(self, gain: float) -> float:
        """A negative gain is a harm, and has the chance of at least that harm."""
        return self.worse_than(gain) if gain < 0 else self.better_than(gain)


@dataclass(frozen=True)
class InPatients:
    """`control_risk` is None for a difference that needs none. `by` is the time of a risk from a curve."""

    link: RiskLink
    control_risk: float | None
    is_typed: bool
    by: float | None
    gains: tuple[float, ...]
    impossible: tuple[float, ...]  # the gains that would take the typed risk past 0 or 1
    by_view: dict[View, Gained]


@once
def in_patients(beliefs: Beliefs, comparison: Comparison) -> InPatients | None:
    """None without a posterior, or for a ratio that has no control risk or does not translate to one."""
    look, scale, spec = comparison.now, beliefs.plan.scale, beliefs.spec.absolute
    link, typed, views = risk_link(scale), spec.control_risk, beliefs.after(look)
    if link is None or not views:
        return None
    observed = None if typed else _observed(look, link)
    if link != "difference" and not (typed or observed):
        return None
    by_view = {view: _gained(view, _difference(view, link, typed, observed)) for view in views}
    risk = typed or (observed[0][0] / observed[0][1] if observed else None)
    by = look.absolute.by if observed and look.absolute else scale.measure.horizon
    is_of_harm = comparison.role == "safety" or all(
        scale.sign * each.effect.difference < 0 for each in by_view.values()
    )
    gains = spec.gains or _usual_gains(risk, -1 if is_of_harm else 1)
    impossible = tuple(gain for gain in gains if typed and not 0 <= round(typed + scale.sign * gain, 12) <= 1)
    return InPatients(link, risk, typed is not None, by, gains, impossible, by_view)


def _usual_gains(risk: float | None, side: int) -> tuple[float, ...]:
    """2, 5 and 10 in 100, or smaller round numbers where the outcome, or its absence, is rare."""
    room = min(risk, 1 - risk) if risk and risk < 1 else 0.5
    fitting = [gain for gain in _ROUND_GAINS if gain <= room / 2]
    return tuple(side * gain for gain in reversed(fitting[:3]))


def _observed(look: Look, link: RiskLink) -> Observed | None:
    if link != "hazard":
        if len(look.counts) != 2 or not all(patients for _, patients in look.counts):
            return None
        return look.counts[1], look.counts[0]
    risks, sample = look.absolute, look.sample
    if sample is None or risks is None or risks.by is None or risks.control is None or risks.treatment is None:
        return None
    by = risks.by

    def counted(risk: float, *, treated: bool) -> tuple[float, float]:
        """The events by that time, and the patients who would give the curve's risk if none were censored."""
        arm = sample.take(sample.treated == treated)
        events = int(((arm.value == 1) & (arm.time <= by)).sum())
        return events, events / risk if risk else max(int((arm.time >= by).sum()), 1)

    return counted(risks.control, treated=False), counted(risks.treatment, treated=True)


def _difference(view: View, link: RiskLink, typed: float | None, observed: Observed | None) -> RiskDifference:
    scale = view.opinion.scale
    effect = Contrasted(view.belief, scale.sign, scale.analysis_null)
    if typed:
        return AtKnownRisk(effect, link, typed)
    if isinstance(view.belief, RateEffect):  # it holds both risks already
        return Contrasted(replace(view.belief, link="difference", sign=1, null=0.0))
    return AtObservedRisk(effect, link, *observed) if observed and link != "difference" else effect


def _gained(view: View, difference: RiskDifference) -> Gained:
    needed = view.beliefs.needed
    # Rounded, so that a lump on no effect is exactly no difference.
    median, low, high = (
        round(min(max(difference.quantile(chance), -1.0), 1.0), 12) + 0.0 for chance in (0.5, 1 - needed, needed)
    )
    return Gained(Absolute("risk", None, None, median, (low, high)), difference, view.opinion.scale.sign)
