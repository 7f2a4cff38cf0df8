"""What each prior now believes."""

from reportgen.analysis import Comparison, Look, TrialAtLook
from reportgen.analysis.beliefs import Beliefs, View
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import POOLED
from reportgen.sections._forest import Entry, forest
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._convinced import PriorPositions, success_key
from reportgen.sections.interpretation._opinions import (
    change_sentence,
    choice_in_brief,
    covariates_sentence,
    every_posterior,
    flat_prior_sentence,
    names_its_comparison,
    pen,
    sentences,
)
from reportgen.sections.interpretation._zones import Panel, Zones, chances_in_words, density_panels

_MOST_PRIORS_WITH_FIGURE = 6


def why_no_posterior(comparison: Comparison, beliefs: Beliefs) -> str:
    look = comparison.now
    if flat := flat_prior_sentence(comparison, beliefs):
        return flat
    if beliefs.normal_likelihood(look):
        return (
            "A beta prior needs each arm's events and patients, which this look does not give, so it has no "
            "posterior here."
        )
    obstacle = look.fit.obstacle or "the outcomes do not vary within the arms"
    if look.z is None or beliefs.is_exact(look):
        return f"The data cannot yet update these priors, because {obstacle}."
    return (
        f"The {words_of(comparison).measure} has no estimate with a standard error, because {obstacle}. There is then "
        "no normal likelihood to update these priors with, so no posterior is given for them."
    )


def outside_sentence(comparison: Comparison, beliefs: Beliefs) -> str | None:
    words, known = words_of(comparison), beliefs.external(comparison.now.number)
    if not known:
        return None
    studies = [f"{name} ({words.measure} {words.effect(study.mean)})" for name, study in known.items()]
    posteriors = fmt.capitalised(every_posterior(comparison, beliefs))
    return f"{posteriors} rests on outside evidence as well as on this trial: {fmt.listed(studies)}."


@needs("a result with which to update the priors")
@unless_withheld
@names_its_comparison
def prior_to_posterior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Who is convinced; prior, likelihood and posterior in one figure; and each prior's chances."""
    return _now_believed(analysis.first, beliefs, with_figure=True)


@needs("a result with which to update the priors")
@unless_withheld
@names_its_comparison
def now_believed(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """As `prior_to_posterior`, but a crowded body leaves the figure to `posterior_curves`."""
    return _now_believed(analysis.first, beliefs, with_figure=not _is_crowded(analysis, beliefs))


@needs("a posterior whose figure the body had no room for")
@unless_withheld
@names_its_comparison
def posterior_curves(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For the appendix: the figure that `now_believed` left out."""
    comparison = analysis.first
    if beliefs.is_flat_alone or not beliefs.after(comparison.now) or not _is_crowded(analysis, beliefs):
        return Group()
    return _figure(Zones(words_of(comparison), beliefs), comparison.now)


def _is_crowded(analysis: TrialAtLook, beliefs: Beliefs) -> bool:
    """Whether the body has enough else to fill its three pages."""
    has_events = analysis.cohort is not None and analysis.cohort.adverse_events is not None
    has_more = has_events or analysis.first.subgroups or beliefs.spec.decision
    return bool(has_more) or len(beliefs.opinions) > _MOST_PRIORS_WITH_FIGURE


def _now_believed(comparison: Comparison, beliefs: Beliefs, *, with_figure: bool) -> Block:
    positions = PriorPositions(comparison, beliefs)
    lacking = Note(why_no_posterior(comparison, beliefs)) if positions.convictions.lacking else None
    if not positions.views:
        return Group(lacking)
    choice = sentences(choice_in_brief(comparison, beliefs), covariates_sentence(comparison, beliefs))
    caution = Note(choice) if choice else None
    if beliefs.is_flat_alone:
        return Group(Finding(f"{positions.verdict} {_flat_sentence(positions.zones, positions.views[0])}"), caution)
    figure = _figure(positions.zones, comparison.now) if with_figure else None
    return Group(Finding(positions.verdict), lacking, caution, _table(positions), figure)


def _flat_sentence(zones: Zones, view: View) -> str:
    """In place of a table with one row."""
    words = zones.words
    text = (
        f"They would put the {words.measure} at {words.effect(view.median)}, and be "
        f"{level_name(zones.beliefs.level)} sure that it lies from {words.interval(view.interval)}."
    )
    if view.convinced_of:
        text += f" The chance of {zones.claim(view.leaning)} is {zones.percent(view.chance_of(view.leaning))}."
    if words.has_margin:
        text += f" The chance of any benefit is {zones.percent(view.p_any_benefit)}."
    if zones.beliefs.has_range:
        text += f" Against the range of equivalence, the chances are: {zones.in_words(view)}."
    return text


def _table(positions: PriorPositions) -> Table:
    words = positions.zones.words
    columns = positions.chance_columns() | positions.zones.any_benefit(positions.views) | positions.columns()
    rows = [
        [view.opinion.label, words.effect_and_interval(view.median, view.interval), *cells]
        for view, *cells in zip(positions.views, *columns.values(), strict=True)
    ]
    return Table(
        f"What each prior now holds about the {words.measure}, and the chances that it gives {words.treatment}.",
        ["Prior", positions.zones.interval_heading, *columns],
        rows,
        [success_key([positions])],
        key="beliefs-table",
    )


def _figure(zones: Zones, look: Look) -> Figure:
    words, beliefs = zones.words, zones.beliefs
    views, likelihood = beliefs.after(look), beliefs.likelihood(look)
    combined = beliefs.evidence(look) if beliefs.external(look.number) else None
    # A flat prior's posterior is the likelihood, so one curve stands for both.
    flat = next((view for view in views if view.opinion.is_flat and (likelihood or combined)), None)
    opinions = {view.opinion: view.belief for view in views if view is not flat}
    style = pen(flat.opinion) if flat else POOLED
    panels: list[Panel] = []
    if priors := [(opinion.prior, pen(opinion)) for opinion in opinions if opinion.prior.proper]:
        panels.append(("Before the trial: the priors", priors))
    if likelihood:
        panels.append(("The data alone: the likelihood", [(likelihood, POOLED if combined else style)]))
    if combined:
        panels.append(("The data with the outside evidence", [(combined, style)]))
    if opinions:
        panels.append(("Now: the posteriors", [(belief, pen(opinion)) for opinion, belief in opinions.items()]))
    caption = f"What each prior held about the {words.measure}, what the data say, and what it now holds."
    if flat:
        caption += f" “{flat.opinion.label}” is flat, so it holds just what the data say."
    if (curve := beliefs.basis(look).curve) and curve.open_side:
        caption += " The likelihood has no peak: it levels off, and stays level beyond the edge of the figure."
    svg = density_panels(words, beliefs, views, panels, 0.7)
    return Figure(caption, chances_in_words(zones, views), svg, "posterior-figure")


@needs("a result with which to update the priors")
@unless_withheld
@names_its_comparison
def intervals(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Every prior's interval on one plot, with its position from A to E; and the chances before and now."""
    views, words = beliefs.after(analysis.first.now), words_of(analysis.first)
    # The body's sentences hold all that a flat prior alone has to say.
    if not views or (beliefs.is_flat_alone and not beliefs.has_range and not beliefs.thresholds):
        return Group()
    zones = Zones(words, beliefs)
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
        f"{view.opinion.label}: {words.effect_and_interval(view.median, view.interval)}, "
        f"{zones.position(view.position)}."
        for view in views
    )
    svg = forest(words, entries, [zones.interval_heading, "Position"], band)
    return Group(Figure(caption, alt, svg, "intervals-figure"), _chances_table(zones, views))


def _chances_table(zones: Zones, views: list[View]) -> Table:
    words, beliefs = zones.words, zones.beliefs
    before = {view.opinion: view for view in beliefs.before}

    def cells(view: View) -> dict[str, str]:
        found = dict(zip(zones.names.values(), zones.cells(view), strict=True))
        if beliefs.has_range:
            found[fmt.capitalised(words.success_noun)] = zones.percent(view.p_benefit)
        return found | {name: cell for name, (cell,) in (zones.any_benefit([view]) | zones.thresholds([view])).items()}

    rows = []
    for view in views:
        if prior := before.get(view.opinion):
            rows.append(Row([view.opinion.label, "Before", *cells(prior).values()]))
        rows.append(Row(["" if prior else view.opinion.label, "Now", *cells(view).values()], "strong"))
    return Table(
        f"The chances that each prior gives {words.treatment}, before the trial and now.",
        ["Prior", "When", *cells(views[0])],
        rows,
        text_columns=(0, 1),
        key="chances-table",
    )


@needs("an earlier look with a result")
@unless_withheld
@names_its_comparison
def since_last_look(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """How each opinion has moved since the look before."""
    before, now, words = analysis.first.previous, analysis.first.now, words_of(analysis.first)
    if before is None:
        return Group()
    zones, earlier = Zones(words, beliefs), {view.opinion: view for view in beliefs.after(before)}
    pairs = [(earlier[view.opinion], view) for view in beliefs.after(now) if view.opinion in earlier]
    if not pairs:
        return Group()
    rows = [
        [
            new.opinion.label,
            *(words.effect(view.median) for view in (old, new)),
            *(zones.percent(view.chances.inferior) for view in (old, new)),
            *(zones.percent(view.chances.superior) for view in (old, new)),
        ]
        for old, new in pairs
    ]
    return Table(
        f"Each opinion at look {before.number} and now.",
        ["Prior", *[before.name, "Now"] * 3],
        rows,
        [change_sentence([before, now], beliefs)],
        spans=[("", 1), (f"Median {words.measure}", 2), (zones.names["inferior"], 2), (zones.names["superior"], 2)],
    )
