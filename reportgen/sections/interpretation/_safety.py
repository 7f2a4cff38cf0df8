"""The chance of harm on each safety endpoint, and adverse events seen in proportion to how many kinds there are."""

import math
from collections.abc import Iterator

from reportgen._terms import sentence_case
from reportgen.analysis import Comparison, PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import (
    STRIKING,
    Beliefs,
    Terms,
    View,
    harms_of_interest,
    shrunk_terms,
    stated_harms,
    with_beliefs,
)
from reportgen.blocks import Block, Finding, Group, Note, Row, Table, for_notes
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, filed_under
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._convinced import is_flat, span
from reportgen.sections.interpretation._opinions import as_at
from reportgen.sections.interpretation._posterior import why_no_posterior
from reportgen.sections.methods import Method
from reportgen.sections.results._safety._population import safety_population
from reportgen.stats.bayes import APART, APART_SD, SYSTEM_SD, WITHIN_SD

_MOST_IN_WORDS = 2
_NAMED, _LEADING, _AT_LEAST = 3, 5, 3
_FEWEST_LISTED = 2


def _views(each: Comparison, beliefs: Beliefs) -> list[View]:
    return beliefs.after(each.now) if each.now.analysed else []


def _span(views: list[View], effect: float) -> str:
    return span([view.belief.below(effect) for view in views])


def _amount(each: Comparison, effect: float) -> str:
    words = words_of(each)
    return f"{words.measure} {words.worse} {words.given(words.scale.natural(effect))}"


def _finding(each: Comparison, beliefs: Beliefs) -> Block:
    words, views, lead = words_of(each), _views(each, beliefs), f"{comparison_name(each)}."
    if not views:
        why = why_no_posterior(each, beliefs) if each.now.analysed else "It has not been analysed."
        return Note(f"No chance of harm can be given, which is no reassurance. {why}", lead)
    under = f"the {len(views)} priors" if views[1:] else f"the prior “{views[0].opinion.label}”"
    under = "a flat prior" if len(views) == 1 and is_flat(views[0].opinion) else under
    against = f"the standard of {words.null}" if words.one_arm else f"with {words.control}"
    text = (
        f"Under {under}, the chance that this outcome is worse with {words.treatment} than {against} is "
        f"{_span(views, words.scale.no_effect)}."
    )
    for effect in harms_of_interest(beliefs)[:1]:
        text += f" The chance that it is worse by enough to put the {_amount(each, effect)} is {_span(views, effect)}."
        text += "" if stated_harms(beliefs) else " That amount is a default, as none was stated."
    return Finding(" ".join(filter(None, (text, as_at(each)))), lead)


def _rows(each: Comparison, beliefs: Beliefs) -> list[Row]:
    default = "" if stated_harms(beliefs) else ", by default"
    rows = [Row([comparison_name(each)], "heading")]
    for view in _views(each, beliefs):
        first = [view.opinion.label, fmt.percent(view.belief.below(words_of(each).scale.no_effect))]
        amounts = [
            [fmt.capitalised(_amount(each, effect)) + default, fmt.percent(view.belief.below(effect))]
            for effect in harms_of_interest(beliefs)
        ]
        for place, cells in enumerate(amounts or [["None was stated", fmt.ABSENT]]):
            rows.append(Row([*(["", ""] if place else first), *cells]))
    return rows if rows[1:] else []


def _endpoint_values(each: Comparison, beliefs: Beliefs) -> Block:
    scale = words_of(each).scale
    harm = {
        view.opinion.name: {
            "p_worse": view.belief.below(scale.no_effect),
            "beyond": [
                {"value": scale.natural(effect), "p_worse": view.belief.below(effect)}
                for effect in harms_of_interest(beliefs)
            ],
        }
        for view in _views(each, beliefs)
    }
    return filed_under(each, Group(values={"interpretation": {"harm": harm}}))


def _safety_pairs(analysis: TrialAtLook, beliefs: Beliefs) -> list[tuple[TrialAtLook, Beliefs]]:
    return [(each, own) for each, own in with_beliefs(analysis.comparisons, beliefs) if each.role == "safety"]


def _in_brief(pairs: list[tuple[TrialAtLook, Beliefs]]) -> Table:
    rows = []
    for each, own in pairs:
        views, larger = _views(each, own), ["None was stated", fmt.ABSENT]
        for effect in harms_of_interest(own)[:1]:
            default = "" if stated_harms(own) else ", by default"
            larger = [fmt.capitalised(_amount(each, effect)) + default, _span(views, effect)]
        name = comparison_name(each) + (f" (at look {each.now.number})" if views and not each.is_current else "")
        rows.append([name, _span(views, words_of(each).scale.no_effect), *larger])
    lacking = not all(_views(*pair) for pair in pairs)
    return Table(
        "The safety endpoints: the chance that the treatment does harm, from the least under any prior to the most.",
        ["Endpoint", "Chance of any harm", "A larger harm", "Chance of that"],
        rows,
        ["A dash means that the data give no figure, which is no reassurance." * lacking],
        text_columns=(0, 2),
    )


def chances_of_harm(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For each safety endpoint, the chance of any harm and of more than a stated amount. Empty if there is none."""
    pairs = _safety_pairs(analysis, beliefs)
    unstated = dict.fromkeys(each.question.endpoint for each, own in pairs if not stated_harms(own))
    return Group(
        *([_in_brief(pairs)] if len(pairs) > _MOST_IN_WORDS else [_finding(*pair) for pair in pairs]),
        *(_endpoint_values(*pair) for pair in pairs),
        *(
            for_notes("Chances of harm", f"State the harm that matters in interpretation.endpoints.{key}.thresholds.")
            for key in unstated
        ),
    )


def all_chances_of_harm(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For the appendix: the same by prior and by amount. Empty where each endpoint has one of each."""
    found = [_rows(*pair) for pair in _safety_pairs(analysis, beliefs)]
    if all(len(rows) <= 2 for rows in found):
        return Group()
    return Table(
        "The safety endpoints: each prior's chance that the treatment does harm.",
        ["Prior", "Chance of any harm", "A larger harm", "Chance of that"],
        [row for rows in found for row in rows],
        ["The priors are described with the further comparisons. No chance is adjusted for the number of endpoints."],
        text_columns=(0, 2),
        key="harms-table",
    )


def _term(terms: Terms, row: int) -> str:
    """With its body system, if another has a term of that name."""
    system, term = terms.tally.names[row]
    is_shared = sum(term == other for _, other in terms.tally.names) > 1
    return sentence_case(term) + (f" ({sentence_case(system)})" if is_shared else "")


def _sentence(terms: Terms) -> str:
    arm, convincing = terms.tally.groups.names[0], terms.convincing
    named = [f"“{_term(terms, row)}”" for row in terms.ranked[:_NAMED]]
    text = (
        f"Of {fmt.counted(len(terms.tally.names), 'kinds')} of event, the model gives {len(convincing) or 'none'} a "
        f"chance of {STRIKING:.0%} or more of being raised by {arm}"
    )
    if not convincing:
        return f"{text}; the highest is {fmt.percent(terms.together.raised.max())}, for {named[0]}."
    return f"{text}{', led by' if convincing[_NAMED:] else ':'} {fmt.listed(named[: len(convincing)])}."


def _isolated(terms: Terms) -> str:
    named = [
        f"“{_term(terms, row)}” ({' against '.join(map(fmt.number, terms.tally.counts[row]))} patients)"
        for row in terms.isolated
    ]
    if not named:
        return ""
    return (
        f"Taken alone, the counts of {fmt.listed(named)} point to a large harm from {terms.tally.groups.names[0]}, "
        "which the model's lower figure does not dismiss."
    )


def _heading(terms: Terms) -> str:
    groups = terms.tally.groups
    arms = zip(groups.names, groups.sizes, strict=True)
    return " against ".join(f"{name} ({fmt.counted(size, 'patients')})" for name, size in arms)


def _row(terms: Terms, row: int, name: str) -> Row:
    chances = (terms.alone.raised, terms.together.raised, terms.together.doubled)
    counts = map(fmt.count_share, terms.tally.counts[row].tolist(), terms.tally.groups.sizes)
    ratio = math.exp(terms.together.mean[row])
    return Row([name, *counts, *(fmt.percent(each[row]) for each in chances), fmt.number(ratio, 1 + (ratio < 0.1))])


def _table(caption: str, rows: list[Row], key: str, *notes: str, searchable: bool = False) -> Table:
    meaning = (
        "Raised: the chance that the treatment raises the risk. Doubled: that it more than doubles the odds. Taken "
        "alone: as if this were the only kind of event, and the treatment surely changed it one way or the other. The "
        "odds ratio is drawn towards 1 and towards its body system, so it understates an isolated harm. A rare term's "
        "figures are mostly those of its system."
    )
    return Table(
        caption,
        ["Term", "Treatment", "Control", "Raised", "Raised", "Doubled", "Odds ratio"],
        rows,
        [meaning, *notes],
        spans=[("", 1), ("Patients", 2), ("Taken alone", 1), ("Among all the terms", 3)],
        key=key,
        searchable=searchable,
    )


def _term_values(terms: Terms) -> list[dict[str, object]]:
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


def _leading(analysis: TrialAtLook, found: list[Terms]) -> Block:
    rows = []
    for terms in found:
        shown = {*terms.ranked[:_AT_LEAST], *terms.convincing[:_LEADING], *terms.isolated}
        rows.append(Row([_heading(terms)], "heading"))
        rows += [_row(terms, row, _term(terms, row)) for row in terms.ranked if row in shown]
    model = (
        "The model starts from the belief that a treatment leaves "
        "most of them unchanged, and believes a difference more readily when others in its body system agree. It is a "
        "standard model, not one chosen for this trial. It knows nothing of how grave an event is, how the treatment "
        "works or how long each arm was followed. So a low chance does not clear a rare, grave event: a real harm to "
        "a few patients looks just like luck. Read a middling chance as an open question."
    )
    caption = f"The adverse events most likely to be raised by treatment, among {safety_population(analysis)}."
    return Group(Note(model), _table(caption, rows, "shrunk-terms-table"))


def events_in_proportion(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The terms most likely to be raised, once each is shrunk within its body system. Empty without a control arm."""
    if not (found := shrunk_terms(analysis)):
        return Group()
    return Group(
        Finding(" ".join(filter(None, (*map(_sentence, found), *map(_isolated, found)))), "Adverse events."),
        Note(
            "Among many kinds of event some differ by luck, so this model doubts a difference unless others in its "
            "body system agree. A low chance does not clear a rare, grave event."
        ),
        values={
            "interpretation": {"adverse_events": {each.tally.groups.keys[0]: _term_values(each) for each in found}}
        },
    )


def all_events_in_proportion(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For the appendix: the leading terms, and then every term that more than one patient had, by body system."""
    found = shrunk_terms(analysis)
    tables = [_leading(analysis, found)] if found else []
    for place, terms in enumerate(found, 1):
        systems: dict[str, list[Row]] = {}
        for row in terms.ranked:
            system, term = map(sentence_case, terms.tally.names[row])
            if terms.tally.counts[row].sum() >= _FEWEST_LISTED:
                systems.setdefault(system, [Row([system], "heading")] if system else []).append(_row(terms, row, term))
        caption = (
            f"The chance that the treatment raises each adverse event, among {safety_population(analysis)}: "
            f"{_heading(terms)}."
        )
        rows = [row for members in systems.values() for row in members]
        rare = "A term that only one patient had is in the model, but is not listed."
        if rows:
            tables.append(_table(caption, rows, f"all-shrunk-terms-table-{place}", rare, searchable=True))
    return Group(*tables)


def shrinkage_method(subject: PlannedTrial) -> Iterator[Method]:
    events = subject.cohort.adverse_events if isinstance(subject, TrialAtLook | Comparison) and subject.cohort else None
    if events is not None and len(events.patient) and not words_of(subject).one_arm:
        yield Method(
            "Adverse events in proportion.",
            "Each term's log odds ratio has the exact conditional likelihood. A body system is quiet, with no effect "
            "on any term, or affected, with a uniform prior on the share of systems affected. In an affected system, a "
            f"quarter, a half, three quarters or all of the terms are normal with standard deviation {WITHIN_SD:g} "
            f"about a mean that is normal with mean 0 and standard deviation {SYSTEM_SD:g}. Any term has a fixed "
            f"{APART:.0%} chance of standing apart, with mean 0 and standard deviation {APART_SD:g}; that is also the "
            "prior for a term taken alone. Terms are treated as independent, and each treatment is fitted separately, "
            "by numerical integration. The odds ratio shown is the exponential of the posterior mean.",
        )
