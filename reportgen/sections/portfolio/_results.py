"""A portfolio's cover, and each trial's own result."""

from collections import Counter
from collections.abc import Sequence

from reportgen._spelling import at_risk
from reportgen.analysis import Member, Portfolio
from reportgen.blocks import Block, Cover, Facts, Finding, Group, Note, Row, Table, Verbatim, needs, panel
from reportgen.blocks import format as fmt
from reportgen.results_json.portfolio import portfolio_values
from reportgen.sections._across_trials import Effect, axis_title, by_axis, forest_figures
from reportgen.sections._views import words_of

_REASONS = {
    "blinded": "It has not been unblinded.",
    "unfinished": "It has no final result.",
    "withheld": "Its verdict is withheld.",
}
_MOST_NAMED = 4


def cover(portfolio: Portfolio) -> Block:
    """The title and the running heads. It also gives results.json the trials' own numbers."""
    spec, options, members = portfolio.spec, portfolio.options, portfolio.members
    endpoints = list(dict.fromkeys(each.comparison.study.endpoint.name for each in members))
    own_words = [spec.title, spec.source, *endpoints, *(each.title for each in members)]
    own_words += [each.title for each in portfolio.left_out]
    measures = list(dict.fromkeys(axis_title(words_of(each.comparison)) for each in members))
    return Group(
        Verbatim(at_risk(filter(None, own_words))) if options.spelling == "american" else None,
        Cover(
            spec.title or spec.id,
            trial=spec.id,
            label=f"Portfolio report: {fmt.counted(len(members), 'trials')}",
            running="Portfolio report",
            paper=options.paper,
            authors=spec.authors,
            numbering=None if options.numbering == "plain" else options.numbering,
            spelling=options.spelling,
        ),
        Facts(
            [
                ("Authors", "; ".join(spec.authors)),
                ("Endpoint", _few(endpoints)),
                ("Measure", fmt.capitalised(_few(measures))),
                ("Source", spec.source),
            ]
        ),
        values=portfolio_values(portfolio),
    )


def _few(names: Sequence[str]) -> str:
    return "; ".join(names) if len(names) <= _MOST_NAMED else f"{len(names):,} in all"


def own_test(member: Member) -> str:
    if member.conclusion is None:
        return "Not tested"
    if member.conclusion == "benefit":
        aims = {"benefit": "Benefit", "non_inferiority": "Non-inferior", "beyond_margin": "Beats margin"}
        return aims[member.comparison.standing.aim]
    return "Harm" if member.conclusion == "harm" else "Not shown"


def has_margins(members: Sequence[Member]) -> bool:
    return any(each.comparison.standing.aim != "benefit" for each in members)


def results_summary(portfolio: Portfolio) -> Block:
    """For page one: what the trials' own tests show."""
    members = portfolio.members
    counts = Counter(each.conclusion for each in members)
    benefit = "benefit, or what its margin asks," if has_margins(members) else "benefit"
    text = (
        f"The trial's own test shows {benefit} in {counts['benefit']:,} of {fmt.counted(len(members), 'trials')}, "
        f"harm in {counts['harm'] or 'none'}, and neither in {counts['neither'] or 'none'}."
    )
    if counts[None]:
        text += f" There was no formal test in {counts[None]:,}."
    caution = (
        "Each trial is read on its own, and nothing is pooled. A count of trials is no estimate of the effect: a small "
        "trial may show nothing of a treatment that works."
    )
    absent = queried = None
    if portfolio.left_out:
        absent = Note(f"Left out: {fmt.counted(len(portfolio.left_out), 'trials')} more.", see="left-out")
    if doubted := {each.id for each, _ in portfolio.open_queries}:
        queried = Note(f"A query is open on the figures of {fmt.counted(len(doubted), 'trials')}.", see="queries")
    return panel("results", "Results", Finding(text), Note(caution, see="estimates"), absent, queried)


def own_effect(member: Member, cells: Sequence[str], *, is_strong: bool = False) -> Effect:
    look = member.comparison.now
    words = words_of(member.comparison)
    return Effect(member.title, words, look.centre, look.centre_interval, cells, is_strong=is_strong)


def estimates(portfolio: Portfolio) -> Block:
    """Every trial's estimate, in one forest plot for each axis."""
    groups = by_axis(own_effect(each, [own_test(each)]) for each in portfolio.members)
    figures: list[Block] = []
    for title, effects in groups.items():
        caption = (
            f"Each trial's {title}. Lines are nominal 95% intervals, and an arrow marks one that runs off the axis."
        )
        figures += forest_figures(effects, ["Estimate (95% interval)", "Own test"], caption, "estimates")
    return Group(*figures)


def under_axes(members: Sequence[Member], rows: Sequence[Sequence[str]]) -> list[Row]:
    """A table's rows, in the order of the figures. Where there are several measures, each has a heading."""
    groups: dict[str, list[Row]] = {}
    for member, cells in zip(members, rows, strict=True):
        groups.setdefault(axis_title(words_of(member.comparison)), []).append(Row(cells))
    if len(groups) == 1:
        return next(iter(groups.values()))
    return [row for title, own in groups.items() for row in (Row([fmt.capitalised(title)], "heading"), *own)]


def trial_by_trial(portfolio: Portfolio) -> Block:
    """Each trial's arms, estimate and test."""
    members, rows = portfolio.members, []
    has_arms = any(each.comparison.now.arms for each in members)
    for member in members:
        look, words = member.comparison.now, words_of(member.comparison)
        arms = [words.arm_in_brief(arm) if arm else fmt.ABSENT for arm in (look.treatment, look.control) if has_arms]
        estimate = words.effect_and_interval(look.centre, look.centre_interval)
        rows.append([member.title, *arms, estimate, fmt.p_value(look.printed_p), own_test(member)])
    columns = ["Trial", *(["Treatment", "Control"] if has_arms else []), "Estimate (95% interval)", "p", "Own test"]
    notes = [
        "Intervals and two-sided p-values are nominal.",
        "A trial's own test is worked out from the figures supplied, and may not be the one that was published.",
    ]
    if any(each.comparison.now.counts for each in members):
        notes.insert(0, "Counts are events/patients.")
    if any(each.comparison.now.centre is None for each in members):
        notes.append("A ratio has no estimate if an arm has no events; nothing is added to an empty cell.")
    if any(each.comparison.plan.has_rule or each.comparison.verdict for each in members):
        notes.append(
            "A trial's own test allows for its stopping rule and its testing procedure, and so may differ from p."
        )
    caption = "Each trial's own result."
    return Table(caption, columns, under_axes(members, rows), notes, (0, len(columns) - 1), searchable=True)


@needs("a trial that is left out, or an open query")
def left_out(portfolio: Portfolio) -> Block:
    """The trials that do not enter, and the open queries on those that do."""
    absent = [
        [each.title, " ".join([_REASONS[each.reason], *(query.text for query in each.doubts)])]
        for each in portfolio.left_out
    ]
    queries = [[each.title, query.text] for each, query in portfolio.open_queries]
    tables = (
        Table("Trials that do not enter.", ["Trial", "Why"], absent, text_columns=(0, 1), key="left-out"),
        Table("Open queries on trials that enter.", ["Trial", "Query"], queries, text_columns=(0, 1), key="queries"),
    )
    return Group(*(table for table in tables if table.rows))
