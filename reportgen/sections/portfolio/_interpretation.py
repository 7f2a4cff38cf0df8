"""What each prior makes of each trial of a portfolio."""

from collections.abc import Iterator, Sequence

from reportgen._spelling import at_risk
from reportgen.analysis import Portfolio
from reportgen.analysis.beliefs import PortfolioBeliefs, Reading
from reportgen.blocks import Block, Finding, Group, Note, Table, Verbatim, facts, omitted, panel
from reportgen.blocks import format as fmt
from reportgen.results_json.portfolio import beliefs_values
from reportgen.sections._across_trials import Effect, axis_title, forest_figures
from reportgen.sections._views import words_of
from reportgen.sections._words import a_chance, level_name
from reportgen.sections.interpretation._community import described, source_of
from reportgen.sections.interpretation._opinions import pen
from reportgen.sections.portfolio._results import has_margins, own_effect, own_test, under_axes
from reportgen.trial import states_values

_COLUMNS_OF_CHANCES = 10  # as many as fit a page
_NEARLY_CONVINCED = 0.9


def _standard(beliefs: PortfolioBeliefs) -> str:
    first = beliefs.readings[0].beliefs
    side = "on one side of no effect"
    if has_margins([each.member for each in beliefs.readings]):
        side += " (for benefit in a trial with a margin, beyond the margin)"
    about = "about " if first.needed_is_approximate else ""
    return (
        f"A prior is convinced when its {level_name(beliefs.level)} credible interval lies wholly {side}, which takes "
        f"a chance of {about}{level_name(first.needed)}."
    )


def _chances_before(beliefs: PortfolioBeliefs, name: str) -> list[float]:
    """Of benefit, in each trial that has this prior. A flat one gives none."""
    return [view.p_benefit for each in beliefs.readings for view in each.beliefs.before if view.opinion.name == name]


def _in_brief(beliefs: PortfolioBeliefs, name: str) -> str:
    tally = beliefs.tally(name)
    text = f"Convinced of benefit by {tally.benefit:,} of {fmt.counted(tally.trials, 'trials')}"
    text += f", and of harm by {tally.harm:,}." if tally.harm else "."
    if lacking := len(beliefs.readings) - tally.trials:
        text += f" It gives no answer in {lacking:,} more, where the table has a dash."
    if (least := min(_chances_before(beliefs, name), default=0)) > _NEARLY_CONVINCED:
        text += f" It needs little evidence, since it starts with {a_chance(least)} of benefit."
    return text


def _disagreement(beliefs: PortfolioBeliefs) -> str:
    if not (disputed := beliefs.disputed):
        return "No prior disagrees with any trial's own test."
    trials = fmt.counted(len(beliefs.readings), "trials")
    return f"At least one prior disagrees with the trial's own test in {len(disputed):,} of {trials}."


def interpretation_summary(portfolio: Portfolio, beliefs: PortfolioBeliefs) -> Block:
    """For page one: how many trials convince each prior. It also gives results.json the posteriors."""
    counts = facts([(opinion.label, _in_brief(beliefs, name)) for name, opinion in beliefs.opinions.items()])
    specs = [text for each in beliefs.opinions.values() for text in (each.label, each.spec.source) if text]
    return Group(
        Verbatim(at_risk(specs)) if portfolio.options.spelling == "american" else None,
        panel(
            "interpretation",
            "Interpretation",
            Finding(_disagreement(beliefs)),
            counts,
            Note(_standard(beliefs), see="chances"),
            _both_directions(beliefs),
        ),
        values={"interpretation": beliefs_values(beliefs)},
    )


def _both_directions(beliefs: PortfolioBeliefs) -> Block | None:
    """A stated effect is taken as it stands, so that a trial's numbers are those of its own report."""
    readings = [each for each in beliefs.readings if each.takes_values]
    if len({each.beliefs.plan.scale.sign for each in readings}) < 2:
        return None
    null = readings[0].beliefs.plan.scale.null_value
    sided = [
        f"“{each.label}”"
        for each in beliefs.opinions.values()
        if states_values(each.spec) and not (each.spec.centre == null and each.spec.lower == each.spec.upper)
    ]
    if not sided:
        return None
    text = (
        f"Lower values are better in some of these trials, and higher in others. The stated values of "
        f"{fmt.listed(sided)} are the same for all, so what is hope in one kind of trial is fear in the other."
    )
    return Finding(text, alert=True)


def priors(portfolio: Portfolio, beliefs: PortfolioBeliefs) -> Block:
    """Each prior, in enough detail to build it again."""
    rows, notes = [], []
    for name, opinion in beliefs.opinions.items():
        having = [each for each in beliefs.readings if any(own.name == name for own in each.beliefs.opinions)]
        words, spec = words_of(having[0].member.comparison), opinion.spec
        before = _chances_before(beliefs, name)
        ends = dict.fromkeys(map(fmt.percent, (min(before), max(before)))) if before else [fmt.ABSENT]
        unsourced = spec.model_copy(update={"source": None})
        parts = [source_of(words, unsourced) or described(words, spec), spec.source]
        if spec.prespecified is not None:
            parts.append("Set in advance" if spec.prespecified else "Not set in advance")
        rows.append([opinion.label, ". ".join(part.rstrip(".") for part in parts if part), " to ".join(ends)])
    if any(opinion.spec.needs_alternative for opinion in beliefs.opinions.values()):
        notes.append("The effect hoped for is each trial's own.")
    if other := {axis_title(words_of(each.member.comparison)) for each in beliefs.readings if not each.takes_values}:
        notes.append(f"No stated value applies to another scale, which here is the {fmt.listed(sorted(other))}.")
    columns = ["Prior", "Belief", "Chance of benefit, before the trial"]
    return Table("The priors, which meet each trial afresh.", columns, rows, notes, (0, 1))


def convinced(portfolio: Portfolio, beliefs: PortfolioBeliefs) -> Block:
    """How many trials convince each prior, beside how many pass their own test."""
    own = [each.conclusion for each in portfolio.members]
    counts = [own.count("benefit"), own.count("harm"), own.count("neither")]
    rows = [["The trials' own tests", *map(fmt.number, [sum(counts), *counts]), fmt.ABSENT, fmt.ABSENT]]
    for name, opinion in beliefs.opinions.items():
        tally = beliefs.tally(name)
        numbers = tally.trials, tally.benefit, tally.harm, tally.neither, tally.lost, tally.gained
        rows.append([opinion.label, *map(fmt.number, numbers)])
    return Table(
        "How many trials convince each prior.",
        ["Prior", "Trials", "Benefit", "Harm", "Neither", "Test alone", "Prior alone"],
        rows,
        [_standard(beliefs)],
        spans=[("", 2), ("Convinced of", 3), ("Benefit found by", 2)],
        key="convinced",
    )


def chances(portfolio: Portfolio, beliefs: PortfolioBeliefs) -> Block:
    """The table of trials by priors, with the chance of benefit and of each stated gain."""
    gains = list(dict.fromkeys(gain for each in beliefs.readings for gain in each.gains))
    names, tables = list(beliefs.opinions), []
    at_once = max(1, _COLUMNS_OF_CHANCES // (1 + len(gains)))
    for start in range(0, len(names), at_once):
        tables.append(_chances_table(beliefs, names[start : start + at_once], gains))
    unstated = omitted(
        "The chance of a worthwhile gain", "No such gain was stated.", "interpretation.equivalence or thresholds"
    )
    return Group(*tables, None if gains else unstated)


def _gain_heading(beliefs: PortfolioBeliefs, gain: float) -> str:
    words = words_of(next(each for each in beliefs.readings if gain in each.gains).member.comparison)
    return f"{words.better.capitalize()} {words.given(float(f'{gain:.3g}'))}"


def _marked_chance(reading: Reading, name: str) -> str:
    """The mark of conviction leads, so that the figures stay in line."""
    chance = fmt.percent(reading.views[name].p_benefit)
    return chance if reading.conclusions[name] == "neither" else f"* {chance}"


def _chance_cells(reading: Reading, name: str, gains: Sequence[float]) -> Iterator[str]:
    if (view := reading.views.get(name)) is None:
        yield from [fmt.ABSENT] * (1 + len(gains))
        return
    yield _marked_chance(reading, name)
    for gain in gains:
        yield fmt.percent(view.belief.above(reading.gains[gain])) if gain in reading.gains else fmt.ABSENT


def _chances_table(beliefs: PortfolioBeliefs, names: Sequence[str], gains: Sequence[float]) -> Table:
    readings, labels = beliefs.readings, [beliefs.opinions[name].label for name in names]
    members = [each.member for each in readings]
    rows = [
        [
            f"{each.member.title}{' †' if each.is_exact else ''}",
            own_test(each.member),
            *(cell for name in names for cell in _chance_cells(each, name, gains)),
        ]
        for each in readings
    ]
    notes = ["* The prior is convinced, as judged before rounding."]
    if any(each.is_exact for each in readings):
        notes.append("† From the likelihood itself, with no normal approximation.")
    if any(name not in each.views for each in readings for name in names):
        notes.append(
            "A dash: the prior does not apply to the trial or gives no posterior, as a flat one cannot if an arm has "
            "no events."
        )
    if has_margins(members):
        notes.append("In a trial with a margin, benefit is an effect beyond the margin.")
    caption, columns, spans = "The chance of benefit after each trial, under each prior.", labels, []
    if gains:
        caption = "The chance of benefit, and of a worthwhile gain, after each trial, under each prior."
        columns = ["Benefit", *(_gain_heading(beliefs, gain) for gain in gains)] * len(names)
        spans = [("", 2), *((label, 1 + len(gains)) for label in labels)]
    columns = ["Trial", "Own test", *columns]
    return Table(caption, columns, under_axes(members, rows), notes, (0, 1), spans, "chances", searchable=True)


def disagreements(portfolio: Portfolio, beliefs: PortfolioBeliefs) -> Block:
    """The trials in which a prior's conclusion is not that of the trial's own test, in one figure."""
    effects = []
    for reading in beliefs.disputed:
        effects.append(own := own_effect(reading.member, [own_test(reading.member)], is_strong=True))
        for name in reading.dissenters:
            view = reading.views[name]
            cells = [_marked_chance(reading, name)]
            label, style = view.opinion.label, pen(beliefs.opinions[name])
            effects.append(Effect(label, own.words, view.median, view.interval, cells, style, is_indented=True))
    caption = (
        "Where a prior disagrees with the trial's own test. Each trial has its estimate and nominal 95% interval, and "
        f"beneath it each prior that disagrees has its posterior median and {level_name(beliefs.level)} credible "
        "interval. * The prior is convinced."
    )
    headings = ["Effect (interval)", "Test, or chance\nof benefit"]
    figures = forest_figures(effects, headings, caption, "disagreements") if effects else []
    return Group(Finding(_disagreement(beliefs)), *figures)
