"""What each prior now believes."""

from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.analysis.beliefs._robustness import conflict_p, opposing_view
from reportgen.blocks import Block, Figure, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, omitted
from reportgen.blocks._plot import POOLED
from reportgen.sections._forest import Entry, forest
from reportgen.sections._views import Analysis
from reportgen.sections._words import a_chance, level_name
from reportgen.sections.interpretation._densities import Panel, chances_in_words, density_panels
from reportgen.sections.interpretation._likelihood import (
    change_sentence,
    choice_sentence,
    flat_prior_sentence,
    left_out,
)
from reportgen.sections.interpretation._naming import names_its_comparison
from reportgen.sections.interpretation._opinions import as_values, by_prior, pen, unknown
from reportgen.sections.interpretation._zones import Zones, holder

_POSTERIOR_KEYS = ("median", "interval", "p_benefit", "p_inferior", "p_equivalent", "p_superior", "position")


def why_no_posterior(analysis: Analysis, beliefs: Beliefs) -> str:
    look = analysis.now
    if flat := flat_prior_sentence(analysis, beliefs):
        return flat
    if look.estimate is not None and look.se and not beliefs.is_exact(look):
        return (
            "A beta prior needs each arm's events and patients, which this look does not give, so it has no "
            "posterior here."
        )
    obstacle = look.fit.obstacle or "the outcomes do not vary within the arms"
    if look.z is None or beliefs.is_exact(look):
        return f"The data cannot yet update these priors, because {obstacle}."
    return (
        f"The {analysis.words.measure} has no estimate with a standard error, because {obstacle}. There is then no "
        "normal likelihood to update these priors with, so no posterior is given for them."
    )


def outside_sentence(analysis: Analysis, beliefs: Beliefs) -> str | None:
    known = [
        f"{name} ({analysis.words.measure} {analysis.words.effect(study.mean)})"
        for name, study in beliefs.external(analysis.now.number).items()
    ]
    return (
        f"Every posterior rests on outside evidence as well as on this trial: {fmt.listed(known)}." if known else None
    )


def _figure(analysis: Analysis, beliefs: Beliefs, views: list[View]) -> Figure:
    words, likelihood = analysis.words, beliefs.likelihood(analysis.now)
    priors = [(view.opinion.prior, pen(view.opinion)) for view in views if view.opinion.prior.proper]
    combined = beliefs.evidence(analysis.now) if beliefs.external(analysis.now.number) else None
    panels: list[Panel] = [
        ("Before the trial: the priors", priors),
        ("The data: the likelihood", [(likelihood, POOLED)] if likelihood else []),
        ("The data with the outside evidence", [(combined, POOLED)] if combined else []),
        ("Now: the posteriors", [(view.belief, pen(view.opinion)) for view in views]),
    ]
    caption = f"From prior to posterior for the {words.measure}."
    if len(priors) < len(views):
        caption += f" The reference prior is flat, so its posterior is the {'combined ' if combined else ''}likelihood."
    if (curve := beliefs.basis(analysis.now).curve) and curve.open_side:
        caption += " The likelihood has no peak: it levels off, and stays level beyond the edge of the figure."
    svg = density_panels(words, beliefs, views, [panel for panel in panels if panel[1]], 0.82)
    return Figure(caption, chances_in_words(Zones(words, beliefs), views), svg, "posterior-figure")


def _chances_table(analysis: Analysis, beliefs: Beliefs, views: list[View]) -> Table:
    words, zones = analysis.words, Zones(analysis.words, beliefs)
    further = [(fmt.capitalised(words.success_noun), 0.0)] if beliefs.has_range else []
    further += [(f"Better than {words.given(value)}", effect) for value, effect in beliefs.thresholds]
    before = {view.opinion.name: view for view in beliefs.before}
    effects, rows = [effect for _, effect in further], []
    for view in views:
        if prior := before.get(view.opinion.name):
            rows.append(Row([view.opinion.label, "Before", *zones.cells(prior, *effects)]))
        rows.append(Row(["" if prior else view.opinion.label, "Now", *zones.cells(view, *effects)], "strong"))
    return Table(
        f"The chances that each prior gives {words.treatment}, before the trial and now.",
        ["Prior", "When", *zones.names.values(), *(name for name, _ in further)],
        rows,
        text_columns=(0, 1),
        key="chances-table",
    )


def posterior_values(analysis: Analysis, beliefs: Beliefs) -> Block:
    def values(view: View) -> dict[str, object]:
        thresholds = [
            {"value": value, "p_better": view.belief.above(effect), "p_final_estimate_better": None}
            for value, effect in beliefs.thresholds
        ]
        return view.values() | {"thresholds": thresholds}

    used = "exact" if analysis.words.one_arm or beliefs.is_exact(analysis.now) else "normal"
    blank = Group(unknown(beliefs, *_POSTERIOR_KEYS), values=as_values(likelihood=used))
    return Group(blank, values=by_prior({view: values(view) for view in beliefs.after(analysis.now)}))


@names_its_comparison
def prior_to_posterior(analysis: Analysis, beliefs: Beliefs) -> Block:
    """Prior, likelihood and posterior in one figure, with the three chances and any further thresholds."""
    views, zones = beliefs.after(analysis.now), Zones(analysis.words, beliefs)
    choice = choice_sentence(analysis, beliefs)
    if choice and beliefs.is_exact(analysis.now):
        choice += " Checks and maps that need the normal curve are left out; the appendix lists them."
    lacking = Note(why_no_posterior(analysis, beliefs)) if len(views) < len(beliefs.opinions) else None
    if not views:
        return Group(posterior_values(analysis, beliefs), lacking)

    ranked = sorted(views, key=lambda view: view.chances.superior)
    extremes = [ranked[0], ranked[-1]][: len(ranked)]
    return Group(
        Finding(" ".join(map(zones.sentence, extremes))),
        lacking,
        Note(choice, "The likelihood.") if choice else None,
        _figure(analysis, beliefs, views),
        _chances_table(analysis, beliefs, views),
        posterior_values(analysis, beliefs),
    )


@names_its_comparison
def intervals(analysis: Analysis, beliefs: Beliefs) -> Block:
    """Every prior's interval on one plot, with its position from A to E."""
    views, words, zones = beliefs.after(analysis.now), analysis.words, Zones(analysis.words, beliefs)
    if not views:
        return Group()
    entries = [
        Entry(view.opinion.label, view.median, view.interval, pen(view.opinion), [zones.position(view.position)])
        for view in views
    ]
    band = (beliefs.equivalence.lower, beliefs.equivalence.upper) if beliefs.has_range else None
    shaded = " The range of equivalence is shaded." if beliefs.has_range else ""
    caption = (
        f"The posterior median and {level_name(beliefs.level)} credible interval under each prior.{shaded} "
        f"{zones.position_key}"
    )
    alt = " ".join(
        f"{entry.label}: {words.effect_and_interval(entry.estimate, entry.interval)}, {entry.extra[0]}."
        for entry in entries
    )
    return Figure(caption, alt, forest(words, entries, [zones.interval_heading, "Position"], band), "intervals-figure")


def opposition(analysis: Analysis, beliefs: Beliefs) -> tuple[View, bool, str] | None:
    """The opinion that opposes the trend, whether it is convinced, and the sentence that says so."""
    words, zones = analysis.words, Zones(analysis.words, beliefs)
    if (found := opposing_view(beliefs, analysis.now)) is None:
        return None
    view, trend = found
    low, high = view.interval
    yet = "" if analysis.kind == "final" else " yet"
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
        f"it {a_chance(chance)}."
    )
    if beliefs.has_range and trend > 0 and beliefs.equivalence.upper > 0:
        text += f" They would give {a_chance(view.chances.superior)} that {zones.superior}."
    return view, convinced, text


def opposing_prior(analysis: Analysis, beliefs: Beliefs) -> Block:
    """Is the sceptic convinced, if the data favour an arm; or the enthusiast, if they show little (section 5.2)?"""
    if not beliefs.after(analysis.now):
        return Group()
    if (found := opposition(analysis, beliefs)) is None:
        return omitted("The doubter", "No prior opposes the trend; a sceptical and an enthusiastic one would test it.")
    view, convinced, text = found
    how = (
        f"They count as convinced when their {level_name(beliefs.level)} interval allows nothing else. It runs "
        f"from {analysis.words.interval(view.interval)}."
    )
    values = as_values(opposing={"prior": view.opinion.name, "convinced": convinced})
    return Group(Finding(text), Note(how), values=values)


def conflict_sentence(analysis: Analysis, beliefs: Beliefs) -> str | None:
    surprised = [
        f"“{opinion.label}”"
        for opinion in beliefs.opinions
        if (p := conflict_p(beliefs, opinion, analysis.now)) is not None and p < 0.05
    ]
    if not surprised:
        return None
    return (
        f"The data conflict with the prior{'s' if len(surprised) > 1 else ''} {fmt.listed(surprised)}, which gave a "
        "result this far out less than a 5% chance."
    )


@names_its_comparison
def conflict(analysis: Analysis, beliefs: Beliefs) -> Block:
    """Box's check of each prior against the data (section 6.3)."""
    look, words = analysis.now, analysis.words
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
        Finding(conflict_sentence(analysis, beliefs) or f"The data do not conflict with {checked}."),
        Table(
            "Box's check: how often each prior would expect a result at least this far from its own view.",
            ["Prior", "Prior median", "Observed", "p, two-sided", "Reading"],
            rows,
            [
                "Below 0.05 is read as conflict, and below 0.2 as some surprise. Conflict is a reason to ask "
                "why, not to change the prior."
            ],
            text_columns=(0, 4),
            key="conflict-table",
        ),
        values=values,
    )


@names_its_comparison
def since_last_look(analysis: Analysis, beliefs: Beliefs) -> Block:
    """How each opinion has moved since the look before."""
    before, words, zones = analysis.previous, analysis.words, Zones(analysis.words, beliefs)
    earlier = {view.opinion.name: view for view in beliefs.after(before)} if before else {}
    pairs = [(earlier[view.opinion.name], view) for view in beliefs.after(analysis.now) if view.opinion.name in earlier]
    if before is None or not pairs:
        return Group()
    rows = [
        [
            new.opinion.label,
            *(words.effect(view.median) for view in (old, new)),
            *(fmt.percent(view.chances.inferior) for view in (old, new)),
            *(fmt.percent(view.chances.superior) for view in (old, new)),
        ]
        for old, new in pairs
    ]
    spans = [("", 1), (f"Median {words.measure}", 2), ("Inferior", 2), (zones.names["superior"], 2)]
    return Table(
        f"Each opinion at look {before.number} and now.",
        ["Prior", *[before.name, "Now"] * 3],
        rows,
        [change_sentence([before, analysis.now], beliefs)],
        spans=spans,
    )
