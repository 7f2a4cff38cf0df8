"""A look that was held is a fact. Once its data are replaced, its stored closed report says what was seen."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from scipy.special import ndtri, stdtr, stdtridf

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look, estimate_and_interval, held_by_precision
from reportgen.analysis._weighting import with_weights
from reportgen.errors import InputError, Problem
from reportgen.stats import Z_95
from reportgen.stats.estimation import Arm, Fit
from reportgen.trial import Question, Scale, Study

HELD_VARIABLE = "REPORTGEN_HELD"
Values = Mapping[str, Any]
Held = Mapping[int, Values]
"""By a look's number, the results.json of its closed report."""


def held_reports(study: Study, up_to: int) -> Held:
    """They are named in the environment, so that they hold in any notebook, however old."""
    held = {}
    for name in filter(None, os.environ.get(HELD_VARIABLE, "").split("\n")):
        try:
            values = json.loads(Path(name).read_bytes())
            is_ours = (values["trial"], values["report"]) == (study.trial.id, "interim")
            if is_ours and not study.is_rehearsal and values["look"] <= up_to and "results" in values:
                held[values["look"]] = values
        except (OSError, ValueError, LookupError, TypeError):
            raise InputError(Problem(name, "this cannot be read as the results of a closed report")) from None
    return held


def shares_later_data(study: Study, number: int) -> bool:
    """Whether a look has no transfer of its own, and so is cut from that of a later one."""
    look, *later = study.looks[number - 1 :]
    return any(look.folder == each.folder for each in later)


@dataclass(frozen=True, repr=False, eq=False)
class HeldLook(Look):
    """Its result is the stored one. Its `patients` are today's, cut at its date."""

    boundary: Values | None = None

    def effects_between(self, high_z: float, low_z: float) -> tuple[float, float] | None:
        """The stored interval may invert a test that needs the patients as they were."""
        stored = self.boundary or {}
        ends, bound = stored.get("repeated_ci"), stored.get("efficacy_z")
        if ends and all(ends) and bound and math.isclose(high_z, bound) and low_z == -high_z:
            return self.scale.internal_range(ends)
        return super().effects_between(high_z, low_z)


def _result_in(report: Values | None, question: Question, look: Look) -> Values | None:
    """None if the report did not analyse this comparison, in this measure."""
    if report is None or not (look.spec.is_from_data and look.analysed):
        return None
    results = report["results"]
    every = results.get("comparisons") or {"primary": {"treatment": results}}
    result: Values = every.get(question.endpoint, {}).get(question.arm, {})
    is_analysed = result.get("look", look.number) == look.number and result.get("treatment", {}).get("n") is not None
    return result if is_analysed else None


def _arm(values: Values) -> Arm:
    given = {field.name: values[field.name] for field in fields(Arm) if values.get(field.name) is not None}
    return replace(Arm(**given), counts=tuple(given["counts"]) if "counts" in given else None)


def _on_analysis_scale(ends: list[float | None] | None, scale: Scale) -> tuple[float, float] | None:
    """An end that is infinite was stored as null."""
    if not ends:
        return None
    low, high = ends
    return (
        -math.inf if low is None or (scale.measure.is_ratio and not low) else scale.measure.to_analysis(low),
        math.inf if high is None else scale.measure.to_analysis(high),
    )


def _information(result: Values, boundary: Values, look: Look) -> float | None:
    """A score test's own is not stored, but follows from the effect that would have reached a boundary."""
    for kind in ("efficacy", "harm", "futility") if look.fit.by_score and "weighted_z" not in boundary else ():
        z, effect = boundary.get(f"{kind}_z"), boundary.get(f"{kind}_effect")
        if z and effect and (gap := look.scale.measure.to_analysis(effect) - look.scale.analysis_null):
            return float((z / gap) ** 2)
    return float(result["se"] ** -2) if result.get("se") else None


def _fit(result: Values, boundary: Values, look: Look) -> Fit:
    """The names of the methods are today's; no number is."""
    scale, today = look.scale, look.fit
    estimate, unadjusted = (result.get(key) for key in ("estimate", "unadjusted_estimate"))
    tails = None
    if today.tails and (one_sided := result.get("p_one_sided")) is not None:
        # The other tail was stored only if it is the smaller.
        other = result["p"] / 2 if result["p"] < min(2 * one_sided, 1) else max(1 - one_sided, 0.5)
        tails = (one_sided, other) if scale.sign > 0 else (other, one_sided)
    fit = Fit(
        estimate=None if estimate is None else scale.measure.to_analysis(estimate),
        se=result.get("se"),
        z=None if result.get("z") is None else scale.sign * result["z"],
        information=_information(result, boundary, look),
        estimator=today.estimator,
        test=today.test,
        obstacle="" if estimate is not None else "the data at that look gave none",
        by_score=today.by_score,
        tails=tails,
        unadjusted=None if unadjusted is None else scale.measure.to_analysis(unadjusted),
        unadjusted_estimator=today.unadjusted_estimator,
        allows_for=today.allows_for,
        fisher_p=result.get("fisher_p"),
    )
    ends, walds = _on_analysis_scale(result.get("ci"), scale), fit.wald_interval
    if ends and walds and all(map(math.isclose, ends, walds)):
        return fit
    return _as_t_test(fit, ends) if today.freedom and ends else replace(fit, interval=ends)


def _as_t_test(fit: Fit, ends: tuple[float, float]) -> Fit:
    """Its degrees of freedom follow from the width of its interval."""
    estimate, se = fit.estimate, fit.se
    if estimate is None or not se or (ends[1] - estimate) / se <= Z_95:
        return replace(fit, interval=ends)
    freedom = float(stdtridf(0.975, (ends[1] - estimate) / se))

    def z_against(effect: float) -> float:
        gap = (estimate - effect) / se
        return math.copysign(float(ndtri(stdtr(freedom, -abs(gap)))), gap)

    return replace(fit, interval=ends, freedom=freedom, z_against=z_against)


def _as_reported(look: Look, result: Values) -> HeldLook:
    boundary: Values = next((each for each in result.get("boundaries", ()) if each["look"] == look.number), {})
    fit = _fit(result, boundary, look)
    estimate, interval = estimate_and_interval(fit, look.scale)
    held_at = {"size": boundary.get("size") or result["size"], "information": boundary.get("information")}
    stored = {
        "spec": look.spec.model_copy(update={key: value for key, value in held_at.items() if value is not None}),
        "size": result["size"],
        "arms": tuple(_arm(result[arm]) for arm in ("treatment", "control")[: len(look.arms)]),
        "fit": fit,
        "estimate": estimate,
        "interval": interval,
    }
    return HeldLook(**{field.name: getattr(look, field.name) for field in fields(Look)} | stored, boundary=boundary)


def as_held(comparison: Comparison, held: Held) -> Comparison:
    """With the stored result at each look that has one."""
    if not held:
        return comparison
    looks: list[Look] = []
    for look in comparison.looks:
        result = _result_in(held.get(look.number), comparison.question, look)
        if result and result.get("measure") == comparison.study.endpoint.measure:
            look = _as_reported(look, result)
        if look.held_information is not None and (size := comparison.plan.size_of_information):
            earlier = next((each for each in reversed(looks) if each.is_tested), None)
            look = held_by_precision(look, earlier, size)
        looks.append(look)
    return replace(comparison, looks=with_weights(comparison.plan, looks))
