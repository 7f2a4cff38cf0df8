"""What the trial set out to do, with which endpoints and arms, how large it is, and how its looks were run."""

from collections.abc import Iterator, Sequence

from reportgen.analysis import PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.blocks import Block, Finding, Group, Note, Row, Table, facts, for_notes, needs, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import by_endpoint, group_name, grouped, population, primary_groups
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, a_chance, what_is_spent_by
from reportgen.sections.design._approximation import approximation, own_power_fact, planning_facts, shortfall
from reportgen.sections.design._assumed import margin_warning, planned_alternative
from reportgen.sections.design._boundaries import rule_sentence
from reportgen.sections.design._calendar import calendar_section
from reportgen.sections.design._harm_rule import harm_rule_in_words
from reportgen.sections.design._procedure import procedure
from reportgen.sections.design._recruitment import no_number_to_randomise, randomise_sentence, timeline
from reportgen.sections.design._rules import rule_in_words, terms_note
from reportgen.trial import PRIMARY, Plan, Study, lender_of, look_size_key, size_reminders

_NO_POWER = "The assumptions on which it rests were not supplied."
_MOST_LOOKS_LISTED = 10
_LEADS = {
    "changes": "Unplanned changes.",
    "confidentiality": "Confidentiality of interim results.",
    "ending": "Why the trial ended.",
    "similarity": "The patients of each stage.",
    "documents": "The analysis plan and other documents.",
}


def _endpoint_name(study: Study, key: str) -> str:
    return study.endpoints.get(key, study.endpoint).name


def size_sentence(trial: PlannedTrial) -> str | None:
    first, arms = trial.as_planned[0], trial.whole.treatment_arms.values()
    if len(arms) == 1 or (total := trial.total_size) is None:
        return None
    dated = any(arm.opened or arm.closed for arm in arms)
    text = (
        f"A size is that of one comparison: a treatment and its controls. Over all {len(arms) + 1} arms, "
        f"“{first.study.endpoint.name}” needs {'at least ' if dated else ''}{words_of(first).size(total)}"
    )
    if first.plan.scale.measure.size_counts_events:
        text += " if no treatment has an effect"
    return text + (", since arms that are open at different times share fewer controls." if dated else ".")


def _size_range(arms: Sequence[PlannedComparison]) -> str:
    sizes = {arm.plan.size for arm in arms if arm.plan.size}
    if not sizes:
        return "Not set"
    largest = words_of(arms[0]).size(max(sizes))
    return largest if len(sizes) == 1 else f"{fmt.number(min(sizes))} to {largest}"


def _endpoint_row(arms: Sequence[PlannedComparison]) -> Row:
    each = arms[0]
    words, spec = words_of(each), each.plan.stated
    measure = f"{fmt.capitalised(words.measure)}; {words.better_values} is better"
    if (own := each.whole.endpoints.get(each.question.endpoint)) and own.same_as:
        measure += f"; outcome as for “{_endpoint_name(each.whole, own.same_as)}”"
    cells = [
        each.study.endpoint.name,
        fmt.capitalised(each.role),
        measure,
        fmt.capitalised(population(each) or "all"),
        words.null + (" (margin)" if words.has_margin and not words.one_arm else ""),
        fmt.ABSENT if spec.alternative is None else words.given(spec.alternative),
        _size_range(arms),
    ]
    return Row(cells, "indented" if each.role == "component" else "")


def _arms_table(trial: PlannedTrial) -> Table | None:
    study = trial.whole
    # The open report is not told when an arm closed.
    arms, shown = study.treatment_arms.values(), 2 if trial.kind.is_pooled else 3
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


def _shares_of_plan(plan: Plan) -> str:
    return f"{fmt.listed([fmt.share(time, 1) for time in plan.spec.timing])} of {what_is_spent_by(plan)}"


def _planned_analyses(plan: Plan, when: str) -> str:
    looks = len(plan.spec.timing)
    if plan.is_open_ended:
        return "any number, with no maximum size"
    if looks == 1:
        return "one, at the end"
    return f"{looks}, at {when}" if looks <= _MOST_LOOKS_LISTED else str(looks)


def _how_solved(plan: Plan) -> str:
    return f"solved for a power of {fmt.as_given(100 * (plan.spec.power or 0.9))}% and rounded up"


def _assumed(each: PlannedComparison) -> Iterator[tuple[str, str]]:
    spec, words = each.plan.spec, words_of(each)
    if not words.one_arm:
        treatment = "each treatment" if len(each.whole.treatment_arms) > 1 else words.treatment
        yield "Allocation", f"{fmt.as_given(spec.allocation)}:1, {treatment} to {words.control}"
    yield from planning_facts(each)
    if each.plan.size and spec.size is None:
        yield "Size", _how_solved(each.plan)
    timing = _planned_analyses(each.plan, _shares_of_plan(each.plan))
    if lender := lender_of(each.whole, each.question.endpoint):
        timing += f", with alpha spent by the information on “{_endpoint_name(each.whole, lender)}”"
    yield "Planned analyses", timing
    for kind, rule in (("Efficacy", spec.efficacy), ("Futility", spec.futility)):
        if rule:
            yield f"{kind} rule", rule_in_words(each, rule)
    if harm := harm_rule_in_words(each):
        yield "Harm rule", harm


def _facts_of_several(trial: PlannedTrial) -> list[tuple[str, str]]:
    """What holds for every comparison is said once."""
    texts: dict[str, list[str]] = {}
    for (name, text), group in grouped(trial.as_planned, _assumed).items():
        whom = "" if len(group) == len(trial.as_planned) else f"for {group_name(group, quotes=True)}, "
        texts.setdefault(name, []).append(fmt.capitalised(whom + text))
    return [(name, ". ".join(parts)) for name, parts in texts.items()]


def scope_sentence(trial: PlannedTrial) -> str:
    study, endpoints = trial.whole, fmt.counted(1 + len(trial.whole.endpoints), "endpoints")
    names = [arm.name for arm in study.treatment_arms.values()]
    # A name may be a list itself.
    treatments = fmt.listed([f"“{name}”" for name in names] if len(names) > 1 else names)
    if words_of(trial.first).one_arm:
        return f"The trial studies {treatments} in a single arm, on {endpoints}."
    each = "each of " if len(study.treatment_arms) > 1 else ""
    return f"The trial compares {each}{treatments} with {study.trial.control}, on {endpoints}."


def _endpoints_and_arms(trial: PlannedTrial) -> Block:
    size = size_sentence(trial)
    return Group(
        Note(" ".join(filter(None, (scope_sentence(trial), size)))),
        Table(
            "The endpoints as planned.",
            ["Endpoint", "Role", "Measure", "Patients", "Null value", "Alternative", "Size"],
            [_endpoint_row(arms) for arms in by_endpoint(trial.as_planned)],
            text_columns=(0, 1, 2, 3),
            key="endpoints-as-planned",
        ),
        _arms_table(trial),
        facts(_facts_of_several(trial)),
    )


def _sizes_to_record(trial: PlannedTrial) -> Block | None:
    if not isinstance(trial, TrialAtLook):
        return None
    texts = size_reminders([each.plan for each in trial.as_planned])
    unrecorded = []
    for each in trial.comparisons if trial.kind.holds_predictions else ():
        if each.is_current and each.plan.has_rule and not each.plan.is_open_ended and each.now.to_record:
            key, value = each.now.to_record
            unrecorded.append(f"{look_size_key(each.study, each.now.number, key)}: {value}")
    if unrecorded:
        lead = "Record this look's sizes, so that late reports cannot move its boundaries:"
        texts.append("\n".join([lead, *dict.fromkeys(unrecorded)]))
    return Group(*(for_notes("Sizes to record", text) for text in texts))


def sidedness(plan: Plan) -> str:
    return "two-sided" if plan.sides == 2 else "one-sided"


def error_rate(alpha: float) -> str:
    return f"{fmt.as_given(float(f'{100 * alpha:.3g}'))}%"


def power_headline(each: PlannedComparison) -> str | None:
    plan, words = each.plan, words_of(each)
    if plan.size is None:
        return rule_sentence(each) if plan.is_open_ended else None
    size = f"up to {words.counted(plan.size)}" if plan.stops_early else words.counted(plan.size)
    if plan.spec.loss and not plan.scale.measure.size_counts_events and words.counted_as == Words.counted_as:
        size += " analysed"
    if (power := plan.attained[1]) is None or plan.alternative is None:
        return f"The trial is planned for {size}."
    return (
        f"With {size}, the trial has {a_chance(power)} of showing that {words.success}, "
        f"if the true {words.measure_in_full} is {planned_alternative(each)}."
    )


def _type_one_error(plan: Plan) -> str:
    stated = f"{error_rate(plan.alpha)}, {sidedness(plan)}{' (the default)' if plan.spec.alpha is None else ''}"
    if plan.is_open_ended and not plan.spec.adjusts_final:
        return f"{stated} for the final test; the interim looks add to that"
    if (alpha := plan.attained[0]) is None or error_rate(alpha) == error_rate(plan.alpha):
        return stated
    if plan.spec.alpha is None and plan.spec.efficacy and plan.spec.efficacy.rule in ("posterior", "fixed"):
        return f"{error_rate(alpha)}, {sidedness(plan)}, as attained by the rule"
    return f"{stated}; the rule as written attains {error_rate(alpha)}"


def _hypothesis_facts(each: PlannedComparison) -> Iterator[tuple[str, str]]:
    plan, words, spec = each.plan, words_of(each), each.plan.stated
    null_name = "a historical rate" if words.one_arm else words.null_name
    if words.non_inferiority:
        null_name = "a non-inferiority margin"
    measure = fmt.capitalised(words.measure)
    yield "Null value", f"{measure} {words.null}: {null_name}"
    if spec.alternative is not None:
        yield "Alternative", f"{measure} {words.given(spec.alternative)}"
    yield from ((name, fmt.capitalised(text)) for name, text in planning_facts(each))
    if not words.one_arm:
        yield "Allocation", f"{fmt.as_given(spec.allocation)}:1, {words.treatment} to {words.control}"
    if words.scale.measure.is_exact:
        yield "Test", "Exact binomial, of the split of events" if words.unit == "events" else "Fisher's exact test"
    if words.as_efficacy:
        yield "Vaccine efficacy", f"One minus the {words.scale.measure.label}, in per cent"
    yield "Type I error", _type_one_error(plan)


def _size_facts(each: PlannedComparison) -> Iterator[tuple[str, str]]:
    if (plan := each.plan).size is not None:
        size = words_of(each).size(plan.size)
        yield "Size", f"{size}, {_how_solved(plan)}" if plan.spec.size is None else size
    if not each.kind.has_looks and (method := approximation(each)):
        yield "Basis of size and power", f"{method[0]} ({method[2]})"
    if power := own_power_fact(each):
        yield "Power of the test itself", power


def _monitoring_facts(each: PlannedComparison) -> Iterator[tuple[str, str]]:
    plan, words, spec = each.plan, words_of(each), each.plan.spec
    if plan.is_open_ended or len(spec.timing) > 1:
        when = _shares_of_plan(plan)
        if spec.sizes:
            when = f"{fmt.listed([fmt.number(size) for size in spec.sizes])} {words.unit}"
        yield "Planned analyses", fmt.capitalised(_planned_analyses(plan, when))
    for kind, rule in ((words.efficacy, spec.efficacy), ("futility", spec.futility)):
        if rule:
            yield f"{fmt.capitalised(kind)} rule", fmt.capitalised(rule_in_words(each, rule))
    if harm := harm_rule_in_words(each):
        yield "Harm rule", fmt.capitalised(harm)


def shortfalls(trial: PlannedTrial) -> list[str]:
    found = ((group_name(group), shortfall(group[0])) for group in primary_groups(trial))
    return [f"{name}. {warning}" for name, warning in found if warning]


def needed_for_power(each: PlannedComparison) -> str:
    at = "design" if each.question.endpoint == PRIMARY else f"endpoints.{each.question.endpoint}.design"
    key = each.plan.scale.measure.planning_key
    return f"{at}.alternative and {at}.{key}" if key else f"{at}.alternative"


def _missing_power(each: PlannedComparison, title: str) -> Block | None:
    if each.plan.attained[1] is not None:
        return None
    why = "The trial has no maximum size." if each.plan.is_open_ended else _NO_POWER
    return omitted(title, why, needed_for_power(each))


def _patients_and_time(trial: PlannedTrial) -> Block | None:
    """A report of a look has the accrual itself, and so needs only the calendar."""
    if trial.kind.has_looks:
        return calendar_section(trial)
    warning = margin_warning(trial.first)
    return Group(
        Note(warning) if warning else None, no_number_to_randomise(trial), calendar_section(trial), timeline(trial)
    )


def _of_several(trial: PlannedTrial) -> Block:
    primaries = [group[0] for group in primary_groups(trial)]
    return Group(
        _endpoints_and_arms(trial),
        terms_note(trial),
        *map(Note, shortfalls(trial)),
        procedure(trial),
        _patients_and_time(trial),
        *(_missing_power(each, f"Power for “{each.study.endpoint.name}”") for each in primaries),
        _sizes_to_record(trial),
    )


def _of_one(trial: PlannedTrial) -> Block:
    each, plan = trial.first, trial.first.plan
    if not plan.spec.given_keys():
        said = "No design was supplied, so there is no planned size, power or stopping boundary to report."
        return Group(Note(said), omitted("Size, power and boundaries", "No design was supplied.", "design"))
    headline, warning = power_headline(each), shortfall(each)
    no_rule = omitted("Interim boundaries", "No stopping rule was supplied.", "design.efficacy or design.futility")
    if not trial.kind.has_looks and (patients := randomise_sentence(trial)):
        headline = f"{patients} {headline}"
    return Group(
        Finding(headline) if headline else None,
        Note(warning) if warning else None,
        facts([*_hypothesis_facts(each), *_size_facts(each), *_monitoring_facts(each)]),
        terms_note(trial),
        None if plan.has_rule or plan.spec.harm else no_rule,
        _missing_power(each, "Power"),
        _patients_and_time(trial),
    )


def assumptions(subject: PlannedTrial) -> Block:
    """The hypotheses, the error rates, the size and the stopping rule; and any further endpoints and arms."""
    return _of_several(subject) if subject.has_several else _of_one(subject)


@needs("a text under report.statements")
def statements(subject: PlannedTrial) -> Block:
    """The texts under report.statements."""
    given = vars(subject.whole.report.statements)
    return Group(*(Note(given[key], lead) for key, lead in _LEADS.items() if given[key]))
