"""The reader's own prior: what the HTML report's script needs to know."""

import math
from typing import Any

from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs, Opinion
from reportgen.analysis.beliefs._each import with_beliefs
from reportgen.blocks import Block, Group
from reportgen.blocks._blocks import Custom
from reportgen.blocks._plot import shortened
from reportgen.sections._axes import axis_name
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._words import efficacy_of, level_name
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.bayes import Normal, RateEffect


def _typed(analysis: TrialAtLook, natural: float) -> float:
    """As the reader would type it."""
    return efficacy_of(natural) if words_of(analysis).as_efficacy else natural


def _start(analysis: TrialAtLook, opinion: Opinion) -> dict[str, Any]:
    """The normal prior, or for one arm the beta, with this prior's mean and variance. No spread is flat."""
    scale, prior = analysis.plan.scale, opinion.prior
    if not prior.proper:
        return {"name": opinion.label, "centre": _typed(analysis, scale.null_value), "spread": None}
    mean, spread = prior.moments()
    exact = isinstance(prior, Normal)
    if isinstance(prior, RateEffect) and prior.control is None:
        spread, exact = prior.treatment.size, len(prior.treatment.weights) == 1
    name = opinion.label if exact else f"{opinion.label} (approximately)"
    return {"name": name, "centre": _typed(analysis, scale.natural(mean)), "spread": spread}


def _evidence(analysis: TrialAtLook, beliefs: Beliefs) -> dict[str, Any] | None:
    look, scale = analysis.now, analysis.plan.scale
    if words_of(analysis).one_arm:
        return dict(zip(("events", "n"), look.counts[0], strict=True)) if look.size else None
    if curve := beliefs.basis(look).curve:
        outside = beliefs.outside(look)
        table = {"edges": curve.edges.tolist(), "series": curve.series.tolist(), "falls": curve.falls}
        table |= {"shown": curve.interval(), "outside": outside and [outside.mean, outside.sd]}
        return {"curve": table, "se": curve.spread}
    if (pooled := beliefs.normal_evidence(look)) is None:
        return None
    # For efficacy, the script works on minus the log ratio.
    return {"estimate": words_of(analysis).sign * (pooled.mean + scale.sign * scale.analysis_null), "se": pooled.sd}


def own_prior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Sliders for a prior and a range of equivalence, on any comparison. Only the HTML report shows them."""
    found = [
        (each, controls)
        for each, own in with_beliefs(analysis.comparisons, beliefs)
        if (controls := _controls(each, own))
    ]
    if not found:
        return Group()
    choices = [
        controls | {"name": comparison_name(each) + ("" if each.is_current else f" (as at look {each.now.number})")}
        for each, controls in found
    ]
    several = {"comparisons": choices} if analysis.others else {}
    return Custom("explorer", title="Try your own prior", **found[0][1], **several)


def _controls(analysis: TrialAtLook, beliefs: Beliefs) -> dict[str, Any] | None:
    words, scale, limits = words_of(analysis), analysis.plan.scale, beliefs.equivalence
    if (evidence := _evidence(analysis, beliefs)) is None:
        return None
    starts = [start for opinion in beliefs.opinions if (start := _start(analysis, opinion))["spread"] != 0]
    spread = f"Spread: standard deviation{words.of_the_log} (empty for a flat prior)"
    superior = Zones(words, beliefs).top
    sides = [f"Favours {shortened(name, 24)}" for name in (words.control, words.treatment)]
    outside = ", with the outside evidence" if beliefs.external(analysis.now.number) else ""
    in_per_cent = ", in per cent" if words.as_efficacy else ""
    bounds = sorted(_typed(analysis, end) for end in scale.measure.limits)
    return {
        "labels": {
            "start": "Start from",
            "centre": f"Centre: the {words.measure} you expected" + (", from 0 to 1" if words.one_arm else in_per_cent),
            "spread": "Spread: your prior's weight, in patients" if words.one_arm else spread,
            "lower": "Range of equivalence, from" + " (%)" * words.as_efficacy,
            "upper": "Range of equivalence, to" + " (%)" * words.as_efficacy,
        },
        "zones": ["Inferior", "Equivalent", superior],
        "settings": {
            **evidence,
            "ratio": scale.measure.is_ratio,
            "efficacy": words.as_efficacy,
            "sign": words.sign,
            "null": _typed(analysis, scale.null_value),
            "limits": [None if math.isinf(end) else end for end in bounds],
            "range": sorted(_typed(analysis, scale.natural(end)) for end in (limits.lower, limits.upper)),
            "level": beliefs.level,
            "decimals": len(words.natural(scale.measure.no_effect or 0.5).partition(".")[2]) + words.one_arm,
            "starts": starts or [{"name": "Flat", "centre": _typed(analysis, scale.null_value), "spread": None}],
            "words": {
                "measure": words.measure,
                "axis": axis_name(words),
                "sides": (["Worse", "Better"] if words.one_arm else sides)[:: words.sign],
                "success": words.success,
                "better": words.better,
                "worse": words.worse,
                "level": level_name(beliefs.level),
                "data": f"The data{outside}",
            },
        },
    }
