"""What a design assumes of each arm, and what is left of that when some patients fare as the other arm does."""

import math
from typing import Any

import numpy as np

from reportgen.outcomes import Measure
from reportgen.stats import Array, floats, rising_root
from reportgen.stats.estimation import shifted
from reportgen.trial._design_spec import Adherence, DesignSpec


def assumed_rates(design: DesignSpec, measure: Measure) -> tuple[float, float] | None:
    """With control and with treatment: the share with the outcome or, for a size in events, the events a patient."""
    if (effect := design.alternative) is None:
        return None
    if design.control_rate:
        return design.control_rate, measure.treatment_rate(design.control_rate, effect)
    if (events := design.control_events) is None:
        return None
    return events, events * effect if measure.events_recur else 1 - (1 - events) ** effect


def assumed_shares(design: DesignSpec) -> tuple[Array, Array] | None:
    """At each level of an ordered scale, with control and with treatment."""
    if design.control_shares is None or design.alternative is None:
        return None
    control = floats(design.control_shares)
    return control / control.sum(), shifted(control, design.alternative)


def mixed(adherence: Adherence, control: Any, treatment: Any) -> tuple[Any, Any]:
    """Rates, means or arrays of shares in the arms as randomised, from those on each treatment."""
    gap = treatment - control
    return control + (1 - adherence.control) * gap, control + adherence.treatment * gap


def as_randomised(design: DesignSpec, measure: Measure) -> DesignSpec:
    """The same design in terms of the arms as randomised, which have nothing more to allow for."""
    adherence, effect = design.adherence, design.alternative
    if adherence is None or effect is None or effect == measure.no_effect or adherence.is_full:
        return design
    changes: dict[str, object] = {"adherence": None}
    control, treatment = mixed(adherence, measure.no_effect, effect)
    changes["alternative"] = treatment / control if measure.is_ratio else treatment - control
    if rates := assumed_rates(design, measure):
        control, treatment = mixed(adherence, *rates)
        if design.control_rate:
            changes |= {"control_rate": control, "alternative": measure.from_survival(control, treatment, 1)}
        else:
            changes["control_events"] = control
    if shares := assumed_shares(design):
        control, treatment = mixed(adherence, *shares)
        changes |= {"control_shares": tuple(control.tolist()), "alternative": _odds_ratio(control, treatment)}
    if design.sd:
        # An arm that mixes two means is more spread than either part.
        in_control, in_treatment = (share * (1 - share) for share in (adherence.control, adherence.treatment))
        extra = (design.allocation * in_control + in_treatment) / (1 + design.allocation)
        changes["sd"] = math.sqrt(design.sd**2 + extra * effect**2)
    return design.model_copy(update=changes)


def _odds_ratio(control: Array, treatment: Array) -> float:
    """Mixed arms have no common odds ratio. This one gives the same mean rank, which is what the test reads."""
    ranks = np.cumsum(control) - control / 2

    def excess(log_ratio: float) -> float:
        return float(ranks @ (shifted(control, math.exp(log_ratio)) - treatment))

    return math.exp(rising_root(excess, 0.0, 0.5))
