"""The endpoints and the arms of a trial that has several."""

from collections.abc import Iterator, Sequence

from reportgen._terms import column_title, sentence_case
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedComparison, PlannedTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, facts, for_notes, panel, tiles
from reportgen.sections._views import words_of
from reportgen.sections._words import what_is_spent_by
from reportgen.sections.design._alike import by_endpoint, group_name, grouped
from reportgen.sections.design._approximation import planning_facts
from reportgen.sections.design._calendar import calendar_sentence
from reportgen.sections.design._harm import false_alarms, harm_rule_in_words
from reportgen.sections.design._open_ended import NOT_COMPUTED, rule_sentence
from reportgen.sections.design._procedure import (
    in_procedure,
    power_table,
    procedure_sentence,
    stopping_sentence,
    tested,
)
from reportgen.sections.design._rules import rule_in_words
from reportgen.sections.design._small_figure import small_figure
from reportgen.trial._levels import whole_size
from reportgen.trial._model import Study
from reportgen.trial._narrowing import lender_of, lineage
from reportgen.trial._procedure import family_alpha
from reportgen.trial._size_reminder import look_size_key, size_reminders

_MOST_ON_PAGE_ONE, _MOST_WITH_FIGURE = 6, 3


def _endpoint_name(study: Study, key: str) -> str:
    return study.endpoints.get(key, study.endpoint).name


def population(each: PlannedComparison) -> str | None:
    study = each.whole
    labels, codes = (study.data.subjects.labels, study.data.subjects.values) if study.data else ({}, {})
    parts = [
        f"{labels.get(column) or column_title(column)} is "
        + fmt.listed([sentence_case(codes.get(column, {}).get(value, value)) or "blank" for value in values], "or")
        for key in lineage(study, each.question.endpoint)
        if key in study.endpoints
        for column, values in study.endpoints[key].population.items()
    ]
    return f"patients for whom {fmt.listed(parts)}" if parts else None


def total_size(subject: PlannedTrial) -> int | None:
    return whole_size([each.plan for each in subject.as_planned])


def size_sentence(subject: PlannedTrial) -> str | None:
    first, arms = subject.as_planned[0], subject.whole._treatments.values()
    if len(arms) == 1 or (total := total_size(subject)) is None:
        return None
    dated = any(arm.opened or arm.closed for arm in arms)
    text = (
        f"A size is that of one comparison: a treatment and its controls. Over all {len(arms) + 1} arms, "
        f"“{first.study.endpoint.name}” needs {'at least ' if dated else ''}{words_of(first).size(total)}"
    )
    if first.plan.scale.measure.size_counts_events:
        text += " if no treatment has an effect"
    return text + (", since arms that are open at different times share fewer controls." if dated else ".")


def _endpoint_row(arms: Sequence[PlannedComparison]) -> Row:
    each = arms[0]
    words, spec = words_of(each), each.plan.spec
    measure = f"{fmt.capitalised(words.measure)}; {words.better_values} is better"
    if (own := each.whole.endpoints.get(each.question.endpoint)) and own.same_as:
        measure += f"; outcome as for “{_endpoint_name(each.whole, own.same_as)}”"
    sizes = sorted({arm.plan.size for arm in arms if arm.plan.size})
    size = " to ".join([*map(fmt.number, sizes[:-1][:1]), words.size(sizes[-1])]) if sizes else "Not set"
    cells = [
        each.study.endpoint.name,
        fmt.capitalised(each.role),
        measure,
        fmt.capitalised(population(each) or "all"),
        words.null + (" (margin)" if words.has_margin and not words.one_arm else ""),
        fmt.ABSENT if spec.alternative is None else words.given(spec.alternative),
        size,
    ]
    return Row(cells, "indented" if each.role == "component" else "")


def _arms_table(subject: PlannedTrial) -> Table | None:
    study = subject.whole
    # The open report is not told when an arm closed.
    arms, shown = study._treatments.values(), 2 if subject.kind.is_pooled else 3
    if not any(arm.opened or arm.closed for arm in arms):
        return None
    rows = [
        [
            arm.name,
            fmt.date(arm.opened) if arm.opened else "The start",
            fmt.date(arm.closed) if arm.closed else "The end",
        ]
        for arm in arms
    ]
    return Table(
        "When each arm is open to patients.",
        ["Arm", "From", "Until"][:shown],
        [row[:shown] for row in (*rows, [study.trial.control, "The start", "The end"])],
        ["A treatment is compared only with the controls who were randomised while it was open."],
        text_columns=(0, 1, 2),
        key="arms-as-planned",
    )


def _assumed(each: PlannedComparison) -> Iterator[tuple[str, str]]:
    spec, words = each.plan.spec, words_of(each)
    if not words.one_arm:
        treatment = "each treatment" if len(each.whole._treatments) > 1 else words.treatment
        yield "Allocation", f"{fmt.as_given(spec.allocation)}:1, {treatment} to {words.control}"
    yield from planning_facts(each)
    if each.plan.size and spec.size is None:
        yield "Size", f"solved for a power of {fmt.as_given(100 * (spec.power or 0.9))}% and rounded up"
    looks = len(spec.timing)
    fractions = fmt.listed([fmt.share(time, 1) for time in spec.timing])
    shares = f", at {fractions} of {what_is_spent_by(each.plan)}"
    timing = "one, at the end" if looks == 1 else f"{looks}" + shares * (looks <= 10)
    if each.plan.is_open_ended:
        timing = "any number, with no maximum size"
    if lender := lender_of(each.whole, each.question.endpoint):
        timing += f", with alpha spent by the information on “{_endpoint_name(each.whole, lender)}”"
    yield "Planned analyses", timing
    for kind, rule in (("Efficacy", spec.efficacy), ("Futility", spec.futility)):
        if rule:
            yield f"{kind} rule", rule_in_words(each, rule)
    if harm := harm_rule_in_words(each):
        yield "Harm rule", harm


def _facts(subject: PlannedTrial) -> list[tuple[str, str]]:
    """What holds for every comparison is said once."""
    texts: dict[str, list[str]] = {}
    for (name, text), group in grouped(subject.as_planned, _assumed).items():
        whom = "" if len(group) == len(subject.as_planned) else f"for {group_name(group, quotes=True)}, "
        texts.setdefault(name, []).append(fmt.capitalised(whom + text))
    return [(name, ". ".join(parts)) for name, parts in texts.items()]


def scope_sentence(subject: PlannedTrial) -> str:
    study, endpoints = subject.whole, fmt.counted(1 + len(subject.whole.endpoints), "endpoints")
    names = [arm.name for arm in study._treatments.values()]
    # A name may be a list itself.
    treatments = fmt.listed([f"“{name}”" for name in names] if names[1:] else names)
    if words_of(subject).one_arm:
        return f"The trial studies {treatments} in a single arm, on {endpoints}."
    each = "each of " if len(study._treatments) > 1 else ""
    return f"The trial compares {each}{treatments} with {study.trial.control}, on {endpoints}."


def endpoints_and_arms(subject: PlannedTrial) -> Block:
    size = size_sentence(subject)
    return Group(
        Note(" ".join(filter(None, (scope_sentence(subject), size)))),
        Table(
            "The endpoints as planned.",
            ["Endpoint", "Role", "Measure", "Patients", "Null value", "Alternative", "Size"],
            [_endpoint_row(arms) for arms in by_endpoint(subject.as_planned)],
            text_columns=(0, 1, 2, 3),
            key="endpoints-as-planned",
        ),
        _arms_table(subject),
        facts(_facts(subject)),
        values={"design": {"total_size": total_size(subject)}},
    )


def sizes_to_record(subject: PlannedTrial) -> Block | None:
    if not isinstance(subject, TrialAtLook | Comparison):
        return None
    texts = size_reminders([each.plan for each in subject.as_planned])
    unrecorded = [
        f"{look_size_key(each.study, each.now.number, record[0])}: {record[1]}"
        for each in subject.comparisons
        if subject.kind.holds_predictions and each.is_current and each.plan.has_rule and not each.plan.is_open_ended
        if (record := each.now.to_record)
    ]
    if unrecorded:
        lead = "Record this look's sizes, so that late reports cannot move its boundaries:"
        texts.append("\n".join([lead, *dict.fromkeys(unrecorded)]))
    return Group(*(for_notes("Sizes to record", text) for text in texts))


def summary(subject: PlannedTrial, warnings: Sequence[str]) -> Block:
    study, hypotheses, formal = subject.whole, tested(subject), in_procedure(subject.whole)
    counts = fmt.counted(1 + len(study.endpoints), "endpoints"), fmt.counted(len(study._treatments), "treatments")
    entries = [("Comparisons", fmt.number(len(subject.as_planned)), ", ".join(counts))]
    if formal:
        rate = f"{fmt.as_given(float(f'{100 * family_alpha(study):.4g}'))}%"
        entries.append(("Type I error", rate, f"one-sided, for {fmt.counted(len(formal), 'comparisons')} in all"))
    if len(study._treatments) > 1 and (total := total_size(subject)):
        entries.append(("Size over all arms", fmt.number(total), words_of(subject).unit))
    more = len(hypotheses) - _MOST_ON_PAGE_ONE
    notes = [
        "Alpha is the one-sided type I error with which a hypothesis is tested.",
        f"These are the first {_MOST_ON_PAGE_ONE} of {len(hypotheses)}; the Design has them all." if more > 0 else None,
        procedure_sentence(study),
        stopping_sentence(subject),
        f"{rule_sentence(subject)} {NOT_COMPUTED}" if subject.plan.is_open_ended else None,
    ]
    return panel(
        "results",
        "Design: what the trial can detect",
        tiles(*entries),
        power_table(hypotheses[:_MOST_ON_PAGE_ONE], ""),
        Note(" ".join(filter(None, notes))),
        *(Note(text) for text in (size_sentence(subject), calendar_sentence(subject), *warnings[:2]) if text),
        small_figure(subject.as_planned[0]) if len(hypotheses) <= _MOST_WITH_FIGURE else None,
        *false_alarms(subject),
    )
