"""What each prior now believes."""

from reportgen.analysis import TrialAtLook
from reportgen.analysis.beliefs import Beliefs, View
from reportgen.blocks import Block, Figure, Finding, Group, Note, Row, Table
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import POOLED
from reportgen.sections._forest import Entry, forest
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._convinced import PriorPositions, flat_alone, is_flat
from reportgen.sections.interpretation._opinions import (
    as_values,
    by_prior,
    change_sentence,
    choice_sentence,
    curve_in_brief,
    flat_prior_sentence,
    names_its_comparison,
    pen,
    unknown,
)
from reportgen.sections.interpretation._zones import Panel, Zones, chances_in_words, density_panels

_POSTERIOR_KEYS = ("median", "interval", "p_benefit", "p_inferior", "p_equivalent", "p_superior", "position")


def why_no_posterior(analysis: TrialAtLook, beliefs: Beliefs) -> str:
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
        f"The {words_of(analysis).measure} has no estimate with a standard error, because {obstacle}. There is then no "
        "normal likelihood to update these priors with, so no posterior is given for them."
    )


def outside_sentence(analysis: TrialAtLook, beliefs: Beliefs) -> str | None:
    known = [
        f"{name} ({words_of(analysis).measure} {words_of(analysis).effect(study.mean)})"
        for name, study in beliefs.external(analysis.now.number).items()
    ]
    return (
        f"Every posterior rests on outside evidence as well as on this trial: {fmt.listed(known)}." if known else None
    )


def _figure(analysis: TrialAtLook, beliefs: Beliefs, views: list[View]) -> Figure:
    words, likelihood = words_of(analysis), beliefs.likelihood(analysis.now)
    combined = beliefs.evidence(analysis.now) if beliefs.external(analysis.now.number) else None
    # A flat prior's posterior is the likelihood, so one curve stands for both.
    flat = next((view for view in views if is_flat(view.opinion) and (likelihood or combined)), None)
    held = [view for view in views if view is not flat]
    style = pen(flat.opinion) if flat else POOLED
    panels: list[Panel] = [
        ("Before the trial: the priors", [(v.opinion.prior, pen(v.opinion)) for v in held if v.opinion.prior.proper]),
        ("The data alone: the likelihood", [(likelihood, POOLED if combined else style)] if likelihood else []),
        ("The data with the outside evidence", [(combined, style)] if combined else []),
        ("Now: the posteriors", [(view.belief, pen(view.opinion)) for view in held]),
    ]
    caption = f"What each prior held about the {words.measure}, what the data say, and what it now holds."
    if flat:
        caption += f" “{flat.opinion.label}” is flat, so it holds just what the data say."
    if (curve := beliefs.basis(analysis.now).curve) and curve.open_side:
        caption += " The likelihood has no peak: it levels off, and stays level beyond the edge of the figure."
    svg = density_panels(words, beliefs, views, [panel for panel in panels if panel[1]], 0.7)
    return Figure(caption, chances_in_words(Zones(words, beliefs), views), svg, "posterior-figure")


def _table(standing: PriorPositions) -> Table:
    words, columns = words_of(standing.subject), standing.columns()
    rows = [
        [view.opinion.label, words.effect_and_interval(view.median, view.interval), *cells]
        for view, *cells in zip(standing.views, *columns.values(), strict=True)
    ]
    return Table(
        f"What each prior now holds about the {words.measure}, and the chances that it gives {words.treatment}.",
        ["Prior", standing.zones.interval_heading, *columns],
        rows,
        [standing.success_key],
        key="beliefs-table",
    )


def _flat_sentence(standing: PriorPositions) -> str:
    """In place of a table with one row."""
    view, words, zones = standing.views[0], words_of(standing.subject), standing.zones
    text = (
        f"They would put the {words.measure} at {words.effect(view.median)}, and be "
        f"{level_name(standing.beliefs.level)} sure that it lies from {words.interval(view.interval)}."
    )
    chances = [f"{name.lower()} {cell}" for name, cell in zip(zones.names.values(), zones.cells(view), strict=True)]
    if standing.conviction(view):
        chance, claim = standing.leaning(view)
        text += f" The chance of {claim} is {zones.percent(chance)}."
    if standing.beliefs.has_range:
        text += f" Against the range of equivalence, the chances are: {', '.join(chances)}."
    return text


def _chances_table(analysis: TrialAtLook, beliefs: Beliefs, views: list[View]) -> Table:
    words, zones = words_of(analysis), Zones(words_of(analysis), beliefs)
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


def posterior_values(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    def values(view: View) -> dict[str, object]:
        thresholds = [
            {"value": value, "p_better": view.belief.above(effect), "p_final_estimate_better": None}
            for value, effect in beliefs.thresholds
        ]
        return view.values() | {"thresholds": thresholds}

    used = "exact" if words_of(analysis).one_arm or beliefs.is_exact(analysis.now) else "normal"
    blank = Group(unknown(beliefs, *_POSTERIOR_KEYS), values=as_values(likelihood=used))
    return Group(blank, values=by_prior({view: values(view) for view in beliefs.after(analysis.now)}))


@names_its_comparison
def prior_to_posterior(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Who is convinced; prior, likelihood and posterior in one figure; and each prior's chances."""
    standing, values = PriorPositions(analysis, beliefs), posterior_values(analysis, beliefs)
    views, choice = standing.views, choice_sentence(analysis, beliefs)
    lacking = Note(why_no_posterior(analysis, beliefs)) if len(views) < len(beliefs.opinions) else None
    if not views:
        return Group(values, lacking)
    if choice and beliefs.basis(analysis.now).curve:
        choice = curve_in_brief(analysis, beliefs)
    caution = Note(choice) if choice else None
    if flat_alone(beliefs):
        return Group(Finding(f"{standing.verdict} {_flat_sentence(standing)}"), caution, values)
    return Group(
        Finding(standing.verdict), lacking, caution, _table(standing), _figure(analysis, beliefs, views), values
    )


@names_its_comparison
def intervals(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Every prior's interval on one plot, with its position from A to E; and the chances before and now."""
    views, words, zones = beliefs.after(analysis.now), words_of(analysis), Zones(words_of(analysis), beliefs)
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
    svg = forest(words, entries, [zones.interval_heading, "Position"], band)
    return Group(Figure(caption, alt, svg, "intervals-figure"), _chances_table(analysis, beliefs, views))


@names_its_comparison
def since_last_look(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """How each opinion has moved since the look before."""
    before, words, zones = analysis.previous, words_of(analysis), Zones(words_of(analysis), beliefs)
    earlier = {view.opinion.name: view for view in beliefs.after(before)} if before else {}
    pairs = [(earlier[view.opinion.name], view) for view in beliefs.after(analysis.now) if view.opinion.name in earlier]
    if before is None or not pairs:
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
    spans = [("", 1), (f"Median {words.measure}", 2), (zones.names["inferior"], 2), (zones.names["superior"], 2)]
    return Table(
        f"Each opinion at look {before.number} and now.",
        ["Prior", *[before.name, "Now"] * 3],
        rows,
        [change_sentence([before, analysis.now], beliefs)],
        spans=spans,
    )
