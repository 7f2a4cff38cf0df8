"""The chance of harm on each safety endpoint, and adverse events seen in proportion to how many kinds there are."""

import math

from reportgen._terms import sentence_case
from reportgen.analysis import Comparison, TrialAtLook
from reportgen.analysis.beliefs import (
    STRIKING,
    Beliefs,
    Terms,
    adverse_terms,
    harm_chances,
    harms_of_interest,
    stated_harms,
    with_beliefs,
)
from reportgen.blocks import Block, Finding, Group, Note, Row, Table, for_notes, needs
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld
from reportgen.sections.interpretation._convinced import span
from reportgen.sections.interpretation._opinions import as_at, name_with_look, sentences
from reportgen.sections.interpretation._posterior import why_no_posterior
from reportgen.sections.results._safety._population import safety_population

_MOST_IN_WORDS = 2  # safety comparisons; more go in a table
_MOST_NAMED = 3  # terms in a sentence
_FEWEST_LEADING, _MOST_LEADING = 3, 5
_FEWEST_PATIENTS = 2  # for a term to be listed
_HARM_COLUMNS = ["Chance of any harm", "A larger harm", "Chance of that"]
_NO_LARGER_HARM = ["None was stated", fmt.ABSENT]


@needs("an endpoint with the role safety")
@unless_withheld
def chances_of_harm(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For each safety endpoint, the chance of any harm and of more than a stated amount. Empty if there is none."""
    pairs = _safety_comparisons(analysis, beliefs)
    unstated = dict.fromkeys(each.question.endpoint for each, own in pairs if not stated_harms(own))
    advice = [
        for_notes("Chances of harm", f"State the harm that matters in interpretation.endpoints.{key}.thresholds.")
        for key in unstated
    ]
    if len(pairs) > _MOST_IN_WORDS:
        return Group(_harms_in_brief(pairs), *advice)
    return Group(*(_harm_finding(each, own) for each, own in pairs), *advice)


@needs("a safety endpoint with several priors or thresholds")
@unless_withheld
def all_chances_of_harm(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For the appendix: the same by prior and by amount. Empty where each endpoint has one of each."""
    found = [(each, _rows_by_prior(each, own)) for each, own in _safety_comparisons(analysis, beliefs)]
    if all(len(own_rows) <= 1 for _, own_rows in found):
        return Group()
    rows = []
    for each, own_rows in found:
        if own_rows:
            rows += [Row([comparison_name(each)], "heading"), *own_rows]
    return Table(
        "The safety endpoints: each prior's chance that the treatment does harm.",
        ["Prior", *_HARM_COLUMNS],
        rows,
        ["The priors are described with the further comparisons. No chance is adjusted for the number of endpoints."],
        text_columns=(0, 2),
        key="harms-table",
    )


def _safety_comparisons(trial: TrialAtLook, beliefs: Beliefs) -> list[tuple[Comparison, Beliefs]]:
    return [
        (each, own)
        for each, own in with_beliefs(trial.comparisons, beliefs)
        if each.role == "safety" and not each.is_withheld
    ]


def _amount(comparison: Comparison, effect: float) -> str:
    words = words_of(comparison)
    return f"{words.measure} {words.worse} {words.given(words.scale.natural(effect))}"


def _amount_cell(comparison: Comparison, beliefs: Beliefs, effect: float) -> str:
    amount = fmt.capitalised(_amount(comparison, effect))
    return amount if stated_harms(beliefs) else f"{amount}, by default"


def _harm_finding(comparison: Comparison, beliefs: Beliefs) -> Block:
    words, found, lead = words_of(comparison), harm_chances(beliefs, comparison), f"{comparison_name(comparison)}."
    if not found:
        why = why_no_posterior(comparison, beliefs) if comparison.now.analysed else "It has not been analysed."
        return Note(f"No chance of harm can be given, which is no reassurance. {why}", lead)
    opinion = next(iter(found)).opinion
    if len(found) > 1:
        under = f"the {len(found)} priors"
    elif opinion.is_flat:
        under = "a flat prior"
    else:
        under = f"the prior “{opinion.label}”"
    against = f"the standard of {words.null}" if words.one_arm else f"with {words.control}"
    text = (
        f"Under {under}, the chance that this outcome is worse with {words.treatment} than {against} is "
        f"{span([chances.any for chances in found.values()])}."
    )
    if harms := harms_of_interest(beliefs):
        beyond = span([chances.beyond[harms[0]] for chances in found.values()])
        text += f" The chance that it is worse by enough to put the {_amount(comparison, harms[0])} is {beyond}."
        if not stated_harms(beliefs):
            text += " That amount is a default, as none was stated."
    return Finding(sentences(text, as_at(comparison)), lead)


def _harms_in_brief(pairs: list[tuple[Comparison, Beliefs]]) -> Table:
    rows, notes = [], []
    for each, own in pairs:
        found, larger = harm_chances(own, each).values(), _NO_LARGER_HARM
        if harms := harms_of_interest(own):
            larger = [_amount_cell(each, own, harms[0]), span([chances.beyond[harms[0]] for chances in found])]
        name = name_with_look(each) if found else comparison_name(each)
        rows.append([name, span([chances.any for chances in found]), *larger])
    if not all(harm_chances(own, each) for each, own in pairs):
        notes.append("A dash means that the data give no figure, which is no reassurance.")
    return Table(
        "The safety endpoints: the chance that the treatment does harm, from the least under any prior to the most.",
        ["Endpoint", *_HARM_COLUMNS],
        rows,
        notes,
        text_columns=(0, 2),
    )


def _rows_by_prior(comparison: Comparison, beliefs: Beliefs) -> list[Row]:
    rows = []
    for view, chances in harm_chances(beliefs, comparison).items():
        larger = [
            [_amount_cell(comparison, beliefs, effect), fmt.percent(chance)]
            for effect, chance in chances.beyond.items()
        ]
        mildest, *others = larger or [_NO_LARGER_HARM]
        rows.append(Row([view.opinion.label, fmt.percent(chances.any), *mildest]))
        rows += [Row(["", "", *cells]) for cells in others]
    return rows


@needs("adverse events in two arms, under data.adverse_events")
@unless_withheld
def events_in_proportion(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The terms most likely to be raised, once each is shrunk within its body system. Empty without a control arm."""
    if not (found := adverse_terms(beliefs, analysis)):
        return Group()
    return Group(
        Finding(sentences(*map(_raised_sentence, found), *map(_isolated_sentence, found)), "Adverse events."),
        Note(
            "Among many kinds of event some differ by luck, so this model doubts a difference unless others in its "
            "body system agree. A low chance does not clear a rare, grave event."
        ),
    )


@needs("adverse events in two arms, under data.adverse_events")
@unless_withheld
def all_events_in_proportion(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """For the appendix: the leading terms, and then every term that more than one patient had, by body system."""
    if not (found := adverse_terms(beliefs, analysis)):
        return Group()
    population, tables = safety_population(analysis), []
    rare = "A term that only one patient had is in the model, but is not listed."
    for place, terms in enumerate(found, 1):
        if rows := _rows_by_system(terms):
            caption = f"The chance that the treatment raises each adverse event, among {population}: {_arms(terms)}."
            tables.append(_table(caption, rows, f"all-shrunk-terms-table-{place}", rare, searchable=True))
    return Group(_leading(found, population), *tables)


def _term(terms: Terms, row: int) -> str:
    """With its body system, if another has a term of that name."""
    system, term = terms.tally.names[row]
    is_shared = sum(term == other for _, other in terms.tally.names) > 1
    return sentence_case(term) + (f" ({sentence_case(system)})" if is_shared else "")


def _raised_sentence(terms: Terms) -> str:
    arm, convincing = terms.tally.groups.names[0], terms.convincing
    text = (
        f"Of {fmt.counted(len(terms.tally.names), 'kinds')} of event, the model gives {len(convincing) or 'none'} a "
        f"chance of {STRIKING:.0%} or more of being raised by {arm}"
    )
    if not convincing:
        highest = terms.ranked[0]
        return f"{text}; the highest is {fmt.percent(terms.together.raised[highest])}, for “{_term(terms, highest)}”."
    named = fmt.listed([f"“{_term(terms, row)}”" for row in convincing[:_MOST_NAMED]])
    return f"{text}, led by {named}." if len(convincing) > _MOST_NAMED else f"{text}: {named}."


def _isolated_sentence(terms: Terms) -> str | None:
    if not terms.isolated:
        return None
    named = []
    for row in terms.isolated:
        treated, controls = terms.tally.counts[row].tolist()
        named.append(f"“{_term(terms, row)}” ({fmt.counted(treated, 'patients')} against {fmt.number(controls)})")
    return (
        f"Taken alone, the counts of {fmt.listed(named)} point to a large harm from {terms.tally.groups.names[0]}, "
        "which the model's lower figure does not dismiss."
    )


def _arms(terms: Terms) -> str:
    groups = terms.tally.groups
    arms = zip(groups.names, groups.sizes, strict=True)
    return " against ".join(f"{name} ({fmt.counted(size, 'patients')})" for name, size in arms)


def _row(terms: Terms, row: int, name: str) -> Row:
    chances = (terms.alone.raised, terms.together.raised, terms.together.doubled)
    counts = map(fmt.count_share, terms.tally.counts[row].tolist(), terms.tally.groups.sizes)
    ratio = math.exp(terms.together.mean[row])
    decimals = 2 if ratio < 0.1 else 1
    return Row([name, *counts, *(fmt.percent(each[row]) for each in chances), fmt.number(ratio, decimals)])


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


def _leading(found: list[Terms], population: str) -> Block:
    rows = []
    for terms in found:
        shown = {*terms.ranked[:_FEWEST_LEADING], *terms.convincing[:_MOST_LEADING], *terms.isolated}
        rows.append(Row([_arms(terms)], "heading"))
        rows += [_row(terms, row, _term(terms, row)) for row in terms.ranked if row in shown]
    model = (
        "The model starts from the belief that a treatment leaves most of them unchanged, and believes a difference "
        "more readily when others in its body system agree. It is a standard model, not one chosen for this trial. It "
        "knows nothing of how grave an event is, how the treatment works or how long each arm was followed. So a low "
        "chance does not clear a rare, grave event: a real harm to a few patients looks just like luck. Read a "
        "middling chance as an open question."
    )
    caption = f"The adverse events most likely to be raised by treatment, among {population}."
    return Group(Note(model), _table(caption, rows, "shrunk-terms-table"))


def _rows_by_system(terms: Terms) -> list[Row]:
    by_system: dict[str, list[Row]] = {}
    for row in terms.ranked:
        system, term = map(sentence_case, terms.tally.names[row])
        if terms.tally.counts[row].sum() >= _FEWEST_PATIENTS:
            by_system.setdefault(system, []).append(_row(terms, row, term))
    rows = []
    for system, members in by_system.items():
        if system:
            rows.append(Row([system], "heading"))
        rows += members
    return rows
