"""The boundaries at the looks held, for results.json."""

from reportgen.analysis._count_monitor import CountMonitor
from reportgen.analysis._look import Look
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis._z_monitor import ZMonitor
from reportgen.sections._boundary_figure import KINDS
from reportgen.sections.results._harm import harm_values


def _look_values(monitoring: ZMonitor, look: Look) -> dict[str, object]:
    scale, interval = monitoring.plan.scale, monitoring.repeated_interval(look)
    values: dict[str, object] = {
        "look": look.number,
        "size": look.held_size,
        "fraction": None if monitoring.plan.is_open_ended else (look.held_at or 0) / (monitoring.plan.final_size or 1),
        "z": look.z,
        "unadjusted_estimate": None if look.unadjusted is None else scale.natural(look.unadjusted),
    }
    if look.held_information is not None:
        values["information"] = look.held_information
    if monitoring.plan.is_open_ended and look in monitoring.looks:
        values["alpha_spent"] = monitoring.alpha_spent[look.index]
    for kind in KINDS:
        effect = monitoring.effect_at(look, kind)
        values |= {
            f"{kind}_z": monitoring.bound(look, kind),
            f"{kind}_effect": None if effect is None else scale.natural(effect),
        }
    return values | {"repeated_ci": interval and scale.natural_range(interval), "crossed": monitoring.crossed(look)}


def _count_values(monitoring: CountMonitor, look: Look) -> dict[str, object]:
    values: dict[str, object] = {"look": look.number, "size": look.size, "crossed": monitoring.crossed(look)}
    values |= dict.fromkeys(("efficacy_z", "futility_z"))
    return values | {f"{kind}_events": monitoring.bound(look, kind) for kind in ("futility", "efficacy")}


def on_z(analysis: TrialAtLook) -> ZMonitor | None:
    """With or without alpha."""
    return analysis.monitoring if isinstance(analysis.monitoring, ZMonitor) else None


def _values_with_harm(analysis: TrialAtLook, look: Look) -> dict[str, object]:
    reading = analysis.harm.at(look) if analysis.harm else None
    if monitoring := on_z(analysis):
        values = _look_values(monitoring, look)
    elif analysis.count_monitoring:
        values = _count_values(analysis.count_monitoring, look)
    else:
        values = {"look": look.number, "size": look.held_size, "fraction": reading and reading.share, "z": look.z}
        values |= {f"{kind}_{scale}": None for kind in KINDS for scale in ("z", "effect")}
        values |= dict.fromkeys(("unadjusted_estimate", "repeated_ci", "crossed"))
    if reading is None:
        return values
    effect = None if reading.effect is None else look.scale.natural(reading.effect)
    values |= {"harm_z": reading.bound, "harm_effect": effect, "z_for_harm": reading.z}
    return values | {"crossed": "harm"} if reading.crossed else values


def count_values(analysis: TrialAtLook, monitoring: CountMonitor) -> dict[str, object]:
    looks = [_values_with_harm(analysis, look) for look in analysis.looks]
    values: dict[str, object] = {"boundaries": looks, "crossed": looks[-1]["crossed"], "repeated_ci": None}
    if monitoring.counts.is_split:
        values |= {"alpha_attained": monitoring.alpha_attained} | harm_values(analysis)
    return values


def boundary_values(analysis: TrialAtLook) -> dict[str, object]:
    looks = [_values_with_harm(analysis, look) for look in analysis.looks] if on_z(analysis) or analysis.harm else []
    latest = {key: looks[-1][key] if looks else None for key in ("crossed", "repeated_ci")}
    return {"boundaries": looks} | latest | harm_values(analysis)
