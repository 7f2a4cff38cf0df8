"""How much the prior matters: opposing, surprised and contaminated priors, the tipping point, and the reader's own."""

import math
from typing import Any

from reportgen.analysis import TrialAtLook
from reportgen.analysis.beliefs import (
    Beliefs,
    Opinion,
    View,
    conflict_p,
    contaminated,
    opposing_view,
    tipping_point,
    with_beliefs,
)
from reportgen.blocks import Block, Custom, Finding, Group, Note, Table, omitted
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import shortened
from reportgen.sections._axes import axis_name
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._words import a_chance, efficacy_of, level_name
from reportgen.sections.interpretation._convinced import needed
from reportgen.sections.interpretation._opinions import as_values, left_out, names_its_comparison
from reportgen.sections.interpretation._zones import Zones, holder
from reportgen.stats.bayes import Normal, RateEffect


def _opposition(analysis: TrialAtLook, beliefs: Beliefs) -> tuple[View, bool, str] | None:
    """The opinion that opposes the trend, whether it is convinced, and the sentence that says so."""
    words, zones = words_of(analysis), Zones(words_of(analysis), beliefs)
    if (found := opposing_view(beliefs, analysis.now)) is None:
        return None
    view, trend = found
    low, high = view.interval
    yet = "" if analysis.kind.has_ended else " yet"
    if not trend:
        hope = beliefs.equivalence.upper if beliefs.equivalence.upper > 0 else analysis.plan.alternative or 0.0
        target = f"{words.an_effect(hope)} or better" if hope else words.success_noun
        if words.non_inferiority:
            hope, target = 0.0, words.success_noun
        stance = "would now give up" if high < hope else f"would not{yet} give up"
        text = f"{holder(view.opinion)} {stance} hope of {target}, giving it {a_chance(view.belief.above(hope))}."
        return view, high < hope, text
    convinced, claim, chance = (
        (low > 0, words.success, view.p_benefit) if trend > 0 else (high < 0, words.failure, view.belief.below(0.0))
    )
    text = (
        f"{holder(view.opinion)} would {'now be' if convinced else f'not{yet} be'} convinced that {claim}, giving "
        f"it a chance of {zones.percent(chance)} where {needed(beliefs)} is needed."
    )
    return view, convinced, text


def opposing_prior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Is the sceptic convinced, if the data favour an arm; or the enthusiast, if they show little (section 5.2)?"""
    if not beliefs.after(analysis.now):
        return Group()
    if (found := _opposition(analysis, beliefs)) is None:
        return omitted("The doubter", "No prior opposes the trend; a sceptical and an enthusiastic one would test it.")
    view, convinced, text = found
    text += f" Their {level_name(beliefs.level)} interval runs from {words_of(analysis).interval(view.interval)}."
    values = as_values(opposing={"prior": view.opinion.name, "convinced": convinced})
    return Group(Finding(text), values=values)


def conflict_sentence(analysis: TrialAtLook, beliefs: Beliefs) -> str | None:
    surprised = [
        f"“{opinion.label}”"
        for opinion in beliefs.opinions
        if (p := conflict_p(beliefs, opinion, analysis.now)) is not None and p < 0.05
    ]
    if not surprised:
        return None
    who = f"the prior{'s' * (len(surprised) > 1)} {fmt.listed(surprised)}"
    if len(surprised) > 3:
        who = f"{len(surprised)} of the priors"
    return f"The data conflict with {who}, which gave a result this far out less than a 5% chance."


def surprise(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Box's check in a sentence. Empty unless it finds a conflict."""
    if (sentence := conflict_sentence(analysis, beliefs)) is None:
        return Group()
    return Finding(f"{sentence} That is a reason to ask why, and not to change a prior.")


@names_its_comparison
def conflict(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Box's check of each prior against the data (section 6.3)."""
    look, words = analysis.now, words_of(analysis)
    found = {opinion.name: conflict_p(beliefs, opinion, look) for opinion in beliefs.opinions}
    values = as_values(priors={name: {"conflict_p": p} for name, p in found.items()})
    rows = [
        [
            view.opinion.label,
            words.effect(view.median),
            words.effect(look.estimate),
            fmt.p_value(p),
            "In conflict" if p < 0.05 else "Some surprise" if p < 0.2 else "Compatible",
        ]
        for view in beliefs.before
        if (p := found[view.opinion.name]) is not None
    ]
    unchecked = None
    if len(rows) < len(beliefs.before):
        unchecked = left_out("Box's check of a prior on the effect against the data", analysis, beliefs)
    if not rows:
        return Group(unchecked, values=values)
    checked = "the beta priors; the others cannot be checked" if unchecked else "any of the priors"
    return Group(
        unchecked,
        None if conflict_sentence(analysis, beliefs) else Note(f"The data do not conflict with {checked}."),
        Table(
            "Box's check: how often each prior would expect a result at least this far from its own view.",
            ["Prior", "Prior median", "Observed", "p, two-sided", "Reading"],
            rows,
            ["Below 0.05 is read as conflict, and below 0.2 as some surprise."],
            text_columns=(0, 4),
            key="conflict-table",
        ),
        values=values,
    )


def _tipping_sentence(analysis: TrialAtLook, size: float | None, sd: float | None, for_benefit: bool) -> str:
    words = words_of(analysis)
    claim = words.success if for_benefit else words.failure
    centre = "the standard" if words.one_arm else words.null_name
    if size == 0:
        return f"It takes no scepticism to stay unconvinced that {claim}: this trial's data alone fall short."
    if size is not None and size < 1:
        return (
            f"It takes almost no scepticism to stay unconvinced that {claim}: a prior centred on {centre} "
            f"is enough, even with less weight than {words.size(1)}."
        )
    weight = (
        ", and held firmly enough"
        if size is None
        else f", held as firmly as if they had seen a trial of {words.size(size)} that showed just that"
    )
    spread = ""
    if sd is not None:
        spread = (
            f" That is, they must have been 95% sure that the {words.measure} lay in the range "
            f"{words.interval((-1.96 * sd, 1.96 * sd))}."
        )
    return f"To stay unconvinced that {claim}, a sceptic needs a prior centred on {centre}{weight}.{spread}"


def _between(bounds: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(map(fmt.percent, bounds)))


@names_its_comparison
def sensitivity(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The tipping point: how sceptical one must be to remain unconvinced."""
    if (tipping := tipping_point(beliefs, analysis.now)) is None:
        return Group()
    lead = "On this trial's data alone." if beliefs.external(analysis.now.number) else ""
    finding = Finding(_tipping_sentence(analysis, *tipping), lead)
    return Group(finding, values=as_values(tipping_point={"size": tipping[0], "sd": tipping[1]}))


@names_its_comparison
def contamination(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Bounds on the posterior probabilities over an epsilon-contaminated class."""
    if (found := contaminated(beliefs, analysis.now)) is None:
        return Group()
    opinion, by_weight = found
    columns = Zones(words_of(analysis), beliefs).names | (
        {"benefit": fmt.capitalised(words_of(analysis).success_noun)} if beliefs.has_range else {}
    )
    table = Table(
        f"The least and the greatest posterior chances, when a share of the prior “{opinion.label}” is "
        "replaced by any opinion at all.",
        ["Share replaced", *columns.values()],
        [[level_name(weight), *(_between(bounds[name]) for name in columns)] for weight, bounds in by_weight],
        key="contamination-table",
    )
    values = [{"weight": weight} | {f"p_{name}": bounds[name] for name in bounds} for weight, bounds in by_weight]
    return Group(table, values=as_values(contamination=values))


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
