"""Which likelihood a look's posteriors rest on, and why."""

from dataclasses import dataclass
from typing import Literal

from reportgen.analysis._look import Look
from reportgen.stats.bayes._curve import LikelihoodCurve
from reportgen.stats.estimation._likelihood import ExactLikelihood, LogOfEffects

FEW_EVENTS = 2

Reason = Literal["asked", "few_events", "no_estimate"]


@dataclass(frozen=True, repr=False)
class Basis:
    """`reason` is why the normal likelihood will not do, whether or not it is then used for want of another.

    With `exact`, the likelihood itself is used. `curve` is that on the internal scale, unless it is flat.
    """

    reason: Reason | None = None
    exact: ExactLikelihood | None = None
    curve: LikelihoodCurve | None = None


def exact_likelihood(look: Look) -> ExactLikelihood | None:
    if look.spec.estimate is not None or look.control is None or look.treatment is None:
        return None
    return look.scale.measure.log_likelihood(look.control, look.treatment, look.sample)


def on_internal_scale(exact: ExactLikelihood, look: Look) -> LogOfEffects:
    return lambda effects: exact.log(look.scale.sign * effects + look.scale.analysis_null) / exact.dispersion


def _reason(look: Look, asked: str | None) -> Reason | None:
    fewest = look.scale.measure.fewest_events(*look.arms)
    if fewest is not None and fewest <= FEW_EVENTS:
        return "few_events"
    if look.estimate is None or not look.se:
        return "no_estimate"
    return "asked" if asked == "exact" or (look.scale.measure.splits_events and not asked) else None


def basis_of(look: Look, asked: str | None) -> Basis:
    scale = look.scale
    if scale.measure.arms == 1:
        return Basis()
    reason = _reason(look, asked)
    if reason is None or asked == "normal" or (exact := exact_likelihood(look)) is None:
        return Basis(reason)
    curve = LikelihoodCurve.of(on_internal_scale(exact, look), scale.no_effect, scale.measure.limits[1])
    return Basis(reason, exact, None if curve.is_flat else curve)
