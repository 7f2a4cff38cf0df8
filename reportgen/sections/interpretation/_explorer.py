"""Sliders with which a reader of the HTML report tries a prior of their own."""

import math
from typing import Any

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, Opinion, with_beliefs
from reportgen.blocks import Block, Controls, Explorer, Group, needs
from reportgen.blocks.plot import shortened
from reportgen.sections._axes import axis_name
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import Words, efficacy_of, level_name
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.bayes import Normal, RateEffect


@needs("a result with which to update the priors")
@unless_withheld
def own_prior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Sliders for a prior and a range of equivalence, on any comparison. Only the HTML report shows them."""
    choices = []
    for each, own in with_beliefs(analysis.comparisons, beliefs):
        if controls := _controls(each, own):
            as_at = "" if each.is_current else f" (as at look {each.now.number})"
            choices.append((comparison_name(each) + as_at, controls))
    if not choices:
        return Group()
    _, first = choices[0]
    return Explorer("Try your own prior", first, choices if analysis.has_several else ())


def _controls(comparison: Comparison, beliefs: Beliefs) -> Controls | None:
    if (evidence := _evidence(comparison, beliefs)) is None:
        return None
    words = words_of(comparison)
    has_outside = bool(beliefs.external(comparison.now.number))
    settings = evidence | _settings(words, beliefs) | {"words": _vocabulary(words, beliefs, has_outside=has_outside)}
    return Controls(_labels(words), ["Inferior", "Equivalent", Zones(words, beliefs).top], settings)


def _evidence(comparison: Comparison, beliefs: Beliefs) -> dict[str, Any] | None:
    """The likelihood, in one of the three forms that the script knows."""
    look, scale, words = comparison.now, comparison.plan.scale, words_of(comparison)
    if words.one_arm:
        if not look.size:
            return None
        events, n = look.counts[0]
        return {"events": events, "n": n}
    if curve := beliefs.basis(look).curve:
        outside = beliefs.outside(look)
        table = {
            "edges": curve.edges.tolist(),
            "series": curve.series.tolist(),
            "falls": curve.falls,
            "shown": curve.interval(),
            "outside": [outside.mean, outside.sd] if outside else None,
        }
        return {"curve": table, "se": curve.spread}
    if (pooled := beliefs.normal_evidence(look)) is None:
        return None
    # For efficacy, the script works on minus the log ratio.
    return {"estimate": words.sign * (pooled.mean + scale.sign * scale.analysis_null), "se": pooled.sd}


def _labels(words: Words) -> dict[str, str]:
    centre = f"Centre: the {words.measure} you expected"
    spread = f"Spread: standard deviation{words.of_the_log} (empty for a flat prior)"
    if words.one_arm:
        centre, spread = f"{centre}, from 0 to 1", "Spread: your prior's weight, in patients"
    elif words.as_efficacy:
        centre += ", in per cent"
    unit = " (%)" if words.as_efficacy else ""
    return {
        "start": "Start from",
        "centre": centre,
        "spread": spread,
        "lower": f"Range of equivalence, from{unit}",
        "upper": f"Range of equivalence, to{unit}",
    }


def _settings(words: Words, beliefs: Beliefs) -> dict[str, Any]:
    scale, equivalence = words.scale, beliefs.equivalence
    null = _typed(words, scale.null_value)
    limits = sorted(_typed(words, end) for end in scale.measure.limits)
    starts = [start for opinion in beliefs.opinions if (start := _start(words, opinion))["spread"] != 0]
    decimals = len(words.natural(scale.measure.no_effect or 0.5).partition(".")[2])
    return {
        "ratio": scale.measure.is_ratio,
        "efficacy": words.as_efficacy,
        "sign": words.sign,
        "null": null,
        "limits": [None if math.isinf(end) else end for end in limits],
        "range": sorted(_typed(words, scale.natural(end)) for end in (equivalence.lower, equivalence.upper)),
        "level": beliefs.level,
        "decimals": decimals + 1 if words.one_arm else decimals,
        "starts": starts or [{"name": "Flat", "centre": null, "spread": None}],
    }


def _vocabulary(words: Words, beliefs: Beliefs, *, has_outside: bool) -> dict[str, Any]:
    sides = ["Worse", "Better"]
    if not words.one_arm:
        sides = [f"Favours {shortened(name, 24)}" for name in (words.control, words.treatment)]
    return {
        "measure": words.measure,
        "axis": axis_name(words),
        "sides": sides[:: words.sign],
        "success": words.success,
        "better": words.better,
        "worse": words.worse,
        "level": level_name(beliefs.level),
        "data": "The data, with the outside evidence" if has_outside else "The data",
    }


def _typed(words: Words, natural: float) -> float:
    """As the reader would type it."""
    return efficacy_of(natural) if words.as_efficacy else natural


def _start(words: Words, opinion: Opinion) -> dict[str, Any]:
    """The normal prior, or for one arm the beta, with this prior's mean and variance. No spread is flat."""
    scale, prior = words.scale, opinion.prior
    if not prior.proper:
        return {"name": opinion.label, "centre": _typed(words, scale.null_value), "spread": None}
    mean, spread = prior.moments()
    exact = isinstance(prior, Normal)
    if isinstance(prior, RateEffect) and prior.control is None:
        spread, exact = prior.treatment.size, len(prior.treatment.weights) == 1
    name = opinion.label if exact else f"{opinion.label} (approximately)"
    return {"name": name, "centre": _typed(words, scale.natural(mean)), "spread": spread}
