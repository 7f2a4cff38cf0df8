"""The `interpretation` key: what each prior thinks of each comparison."""

import math
from collections.abc import Iterator
from typing import Any

from reportgen.analysis import Comparison, Look, PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import (
    Beliefs,
    BenefitAndHarm,
    Opinion,
    Shrunken,
    Terms,
    View,
    adverse_terms,
    assurances,
    at_count_boundaries,
    at_z_boundaries,
    benefit_and_harm,
    conflicts,
    convictions,
    elicitation,
    endings,
    fit_gap,
    harm_chances,
    in_patients,
    meta_analysis,
    mixtures,
    opposition,
    predicted_positions,
    predictions,
    simulation,
    subgroups_in_proportion,
    tipping_point,
    with_early_measurement,
)
from reportgen.results_json._interpretation_in_depth import in_depth_values

Values = dict[str, Any]
# Each adds keys to one prior's entry, or fills those that stood as null.
ByPrior = Iterator[tuple[Opinion, Values]]

_OF_A_VIEW = ("median", "interval", "p_benefit", "p_inferior", "p_equivalent", "p_superior", "position", "convinced_of")
_OF_A_DESIGN = ("assurance", "assurance_if_superior", "expected_size", "expected_size_truncated")
_OF_A_PREDICTION = ("p_success", "p_success_enrolled", "prediction")
_GREATEST_LOG = 700  # of a number that a float can hold


def interpretation_values(trial: PlannedTrial, beliefs: Beliefs) -> Values:
    """The top level is the first comparison's. A trial of several lists them all, under `comparisons`."""
    first = _comparison_values(trial.first, beliefs, in_depth=True)
    if isinstance(trial, TrialAtLook) and (found := adverse_terms(beliefs, trial)):
        first["adverse_events"] = {terms.tally.groups.keys[0]: _term_values(terms) for terms in found}
    if isinstance(trial, TrialAtLook) and (pairs := benefit_and_harm(beliefs, trial)):
        first["benefit_and_harm"] = [_pair_values(pair) for pair in pairs]
    if not trial.has_several:
        return first
    listed: dict[str, dict[str, Values]] = {}
    for each in trial.comparisons:
        own = first if each is trial.first else _comparison_values(each, beliefs.of(each.question), in_depth=False)
        listed.setdefault(each.question.endpoint, {})[each.question.arm] = own
    return first | {"comparisons": listed}


def _comparison_values(comparison: PlannedComparison, beliefs: Beliefs, *, in_depth: bool) -> Values:
    """Follow-up is simulated `in_depth` alone."""
    stated, limits = beliefs.spec.equivalence, (beliefs.equivalence.lower, beliefs.equivalence.upper)
    values: Values = {
        "equivalence": stated if isinstance(stated, tuple) else beliefs.plan.scale.natural_range(limits),
        "level": beliefs.level,
        "priors": prior_values(comparison, beliefs, in_depth=in_depth),
    }
    if isinstance(comparison, Comparison):
        values |= _at_look(comparison, beliefs)
    return values | in_depth_values(comparison, beliefs)


def _at_look(comparison: Comparison, beliefs: Beliefs) -> Values:
    look, scale = comparison.now, beliefs.plan.scale
    values: Values = {
        "likelihood": "exact" if scale.measure.arms == 1 or beliefs.is_exact(look) else "normal",
        "outside_evidence": convictions(beliefs, comparison).outside_evidence,
    }
    if opposing := opposition(beliefs, look):
        values["opposing"] = {"prior": opposing.view.opinion.name, "convinced": opposing.is_convinced}
    if tipping := tipping_point(beliefs, look):
        values["tipping_point"] = {"size": tipping.size, "sd": tipping.sd}
    if shrunken := subgroups_in_proportion(beliefs, comparison):
        values["subgroups"] = {
            factor: {"spread": shrunken.spread, "levels": {each.raw.name: _level_values(each, beliefs) for each in own}}
            for factor, own in shrunken.factors.items()
        }
    if comparison.role == "safety":
        values["harm"] = {
            view.opinion.name: {
                "p_worse": chances.any,
                "beyond": [{"value": scale.natural(effect), "p_worse": p} for effect, p in chances.beyond.items()],
            }
            for view, chances in harm_chances(beliefs, comparison).items()
        }
    return values


def _level_values(level: Shrunken, beliefs: Beliefs) -> Values:
    scale = beliefs.plan.scale
    return {
        "median": scale.natural(level.median),
        "interval": scale.natural_range(level.interval),
        "p_benefit": level.p_benefit,
    }


def prior_values(comparison: PlannedComparison, beliefs: Beliefs, *, in_depth: bool) -> dict[str, Values]:
    parts = [_before(beliefs)]
    if isinstance(comparison, Comparison):
        parts += [_posteriors(beliefs, comparison.now), _mixtures(beliefs, comparison.now)]
        parts.append(_in_patients(beliefs, comparison))
        if comparison.kind.holds_predictions:
            parts.append(_predictions(beliefs, comparison))
            if in_depth:
                parts.append(_simulated(beliefs, comparison))
    else:
        parts += [_design(beliefs), _at_count_boundaries(beliefs) if beliefs.plan.counts else _at_z_boundaries(beliefs)]
    priors: dict[str, Values] = {opinion.name: {} for opinion in beliefs.opinions}
    for part in parts:
        for opinion, values in part:
            priors[opinion.name] |= values
    return priors


def _view_values(view: View) -> Values:
    scale = view.beliefs.plan.scale
    return {
        "median": scale.natural(view.median),
        "interval": scale.natural_range(view.interval),
        "p_benefit": view.p_benefit,
        "p_inferior": view.chances.inferior,
        "p_equivalent": view.chances.equivalent,
        "p_superior": view.chances.superior,
        "position": view.position.replace("_star", "*"),
        "convinced_of": view.convinced_of,
    }


def _before(beliefs: Beliefs) -> ByPrior:
    for opinion in beliefs.opinions:
        yield opinion, {"before": None, "size": None}
        if opinion.spec.experts:
            elicited = elicitation(beliefs, opinion)
            yield opinion, {"pooled": elicited.pooled.tolist(), "fit_gap": fit_gap(elicited)}
        if opinion.spec.trials:
            yield opinion, {"heterogeneity": meta_analysis(beliefs, opinion).heterogeneity}
    for view in beliefs.before:
        yield view.opinion, {"before": _view_values(view), "size": view.weight}


def _design(beliefs: Beliefs) -> ByPrior:
    for opinion in beliefs.opinions:
        yield opinion, dict.fromkeys(_OF_A_DESIGN)
    for view, chances in assurances(beliefs).items():
        yield view.opinion, chances
    for view, (whole, truncated) in endings(beliefs).items():
        values: Values = {"expected_size": whole.expected}
        if truncated:
            values["size_distribution"] = whole.chances.tolist()
            values["expected_size_truncated"] = truncated.expected
            values["size_distribution_truncated"] = truncated.chances.tolist()
        yield view.opinion, values


def _at_z_boundaries(beliefs: Beliefs) -> ByPrior:
    design = beliefs.plan.effect_design
    for opinion in beliefs.opinions:
        if design is None:
            yield opinion, {"at_boundaries": None}
            continue
        keys = ("efficacy", "futility", "efficacy_p_success", "futility_p_success")
        looks: list[Values] = [dict.fromkeys(keys) for _ in design.boundaries.fractions]
        for edge, chances in at_z_boundaries(beliefs)[opinion].items():
            looks[edge.index] |= {edge.kind: chances.right, f"{edge.kind}_p_success": chances.success}
        yield opinion, {"at_boundaries": looks}


def _at_count_boundaries(beliefs: Beliefs) -> ByPrior:
    assert beliefs.plan.counts is not None
    for view in beliefs.before:
        looks: list[Values] = [{} for _ in beliefs.plan.counts.sizes]
        for edge in at_count_boundaries(beliefs):
            looks[edge.index] |= {
                f"{edge.rule}_p_benefit": edge.stops.benefit[view],
                f"{edge.rule}_p_success": edge.stops.passing[view],
                f"{edge.rule}_p_success_next": edge.goes_on.passing[view],
            }
            if edge.rule == "efficacy":
                looks[edge.index]["efficacy"] = edge.stops.benefit[view]
        yield view.opinion, {"at_boundaries": looks}


def _posteriors(beliefs: Beliefs, look: Look) -> ByPrior:
    for opinion in beliefs.opinions:
        yield opinion, dict.fromkeys(_OF_A_VIEW) | {"conflict_p": conflicts(beliefs, look).get(opinion)}
    for view in beliefs.after(look):
        yield view.opinion, _view_values(view) | {"thresholds": _thresholds(view, [])}
        if beliefs.plan.scale.no_effect:
            yield view.opinion, {"p_any_benefit": view.p_any_benefit}
        if outside := beliefs.external(look.number):
            yield view.opinion, {"external": list(outside)}


def _in_patients(beliefs: Beliefs, comparison: Comparison) -> ByPrior:
    if (found := in_patients(beliefs, comparison)) is None:
        return
    for view, gained in found.by_view.items():
        needed = gained.effect.needed
        values = {
            "control_risk": found.control_risk,
            "by": found.by,
            "median": gained.effect.difference,
            "interval": gained.effect.interval,
            "number_needed": {"median": needed[0], "interval": needed[1:], "to": "treat" if gained.helps else "harm"}
            if needed
            else None,
            "gains": [
                {"value": gain, "p": gained.better_than(gain), "p_worse": gained.worse_than(gain)}
                for gain in found.gains
            ],
        }
        yield view.opinion, {"absolute": values}


def _thresholds(view: View, predicted: list[float | None]) -> list[Values]:
    return [
        {
            "value": value,
            "p_better": view.belief.above(effect),
            "p_final_estimate_better": predicted[index] if predicted else None,
        }
        for index, (value, effect) in enumerate(view.beliefs.thresholds)
    ]


def _mixtures(beliefs: Beliefs, look: Look) -> ByPrior:
    priors = {view.opinion: view for view in beliefs.before}
    for view, weights in mixtures(beliefs, look).items():
        lumps = [
            {"value": beliefs.plan.scale.natural(effect), "bayes_factor": math.exp(min(log, _GREATEST_LOG))}
            for effect, log in weights.log_bayes_factors.items()
        ]
        before = _view_values(priors[view.opinion]) | {"weights": weights.before}
        yield view.opinion, {"weights": weights.now, "before": before, "lumps": lumps}


def _predictions(beliefs: Beliefs, comparison: Comparison) -> ByPrior:
    for opinion in beliefs.opinions:
        yield opinion, dict.fromkeys(_OF_A_PREDICTION)
    for view, found in predictions(beliefs, comparison).items():
        yield view.opinion, {"p_success": found.full, "p_success_enrolled": found.enrolled}
        yield view.opinion, {"thresholds": _thresholds(view, found.beyond)}
    for view, early in with_early_measurement(beliefs, comparison).items():
        yield view.opinion, {"p_success_auxiliary": early.full, "p_success_enrolled_auxiliary": early.enrolled}
    if positions := predicted_positions(beliefs, comparison):
        for view, by_mode in positions.by_view.items():
            yield view.opinion, {"prediction": by_mode | {"likelihood": positions.likelihood}}


def _simulated(beliefs: Beliefs, comparison: Comparison) -> ByPrior:
    if (found := simulation(beliefs, comparison)) is None:
        return
    for key, chances in (("p_success_simulated", found.full), ("p_success_enrolled_simulated", found.enrolled)):
        for view, chance in chances.items():
            yield view.opinion, {key: {"value": chance.value, "error": chance.error}}


def _pair_values(pair: BenefitAndHarm) -> Values:
    prevented, caused = pair.joint.medians
    return {
        "arm": pair.safety.question.arm,
        "endpoint": pair.safety.question.endpoint,
        "prevented": prevented,
        "caused": caused,
        "correlation": pair.joint.correlation if pair.is_from_patients else None,
        "rates": [{"rate": rate, "p_net_benefit": chance} for rate, chance in pair.chances.items()],
    }


def _term_values(terms: Terms) -> list[Values]:
    return [
        {
            "body_system": terms.tally.names[row][0] or None,
            "term": terms.tally.names[row][1],
            "p_raised_alone": terms.alone.raised[row],
            "p_raised": terms.together.raised[row],
            "p_doubled": terms.together.doubled[row],
            "odds_ratio": math.exp(terms.together.mean[row]),
        }
        for row in terms.ranked
    ]
