"""What the trial set out to do, with which endpoints and arms, how large it is, and how its looks were run."""

from collections.abc import Iterator, Sequence

from reportgen._terms import column_title, sentence_case
from reportgen.analysis import Comparison, PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.blocks import Block, Finding, Group, Note, Row, Table, facts, for_notes, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import by_endpoint, filed_under, group_name, grouped, is_several, primary_groups
from reportgen.sections._views import words_of
from reportgen.sections._words import a_chance, what_is_spent_by
from reportgen.sections.design import _boundaries
from reportgen.sections.design._approximation import approximation, own_power, own_power_fact, planning_facts, shortfall
from reportgen.sections.design._calendar import calendar_section
from reportgen.sections.design._harm_rule import harm_rule_in_words
from reportgen.sections.design._procedure import procedure
from reportgen.sections.design._rules import rule_in_words, terms_note
from reportgen.trial import PRIMARY, Plan, Study, lender_of, lineage, look_size_key, size_reminders, whole_size

_NO_POWER = "The assumptions on which it rests were not supplied."
_LEADS = {
    "changes": "Unplanned changes.",
    "confidentiality": "Confidentiality of interim results.",
    "ending": "Why the trial ended.",
    "similarity": "The patients of each stage.",
    "documents": "The analysis plan and other documents.",
}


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


def total_size(trial: PlannedTrial) -> int | None:
    return whole_size([each.plan for each in trial.as_planned])


def size_sentence(trial: PlannedTrial) -> str | None:
    first, arms = trial.as_planned[0], trial.whole.treatment_arms.values()
    if len(arms) == 1 or (total := total_size(trial)) is None:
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


def _assumed(each: PlannedComparison) -> Iterator[tuple[str, str]]:
    spec, words = each.plan.spec, words_of(each)
    if not words.one_arm:
        treatment = "each treatment" if len(each.whole.treatment_arms) > 1 else words.treatment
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
    treatments = fmt.listed([f"“{name}”" for name in names] if names[1:] else names)
    if words_of(trial).one_arm:
        return f"The trial studies {treatments} in a single arm, on {endpoints}."
    each = "each of " if len(study.treatment_arms) > 1 else ""
    return f"The trial compares {each}{treatments} with {study.trial.control}, on {endpoints}."


def endpoints_and_arms(trial: PlannedTrial) -> Block:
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
        values={"design": {"total_size": total_size(trial)}},
    )


def sizes_to_record(trial: PlannedTrial) -> Block | None:
    if not isinstance(trial, TrialAtLook | Comparison):
        return None
    texts = size_reminders([each.plan for each in trial.as_planned])
    unrecorded = [
        f"{look_size_key(each.study, each.now.number, record[0])}: {record[1]}"
        for each in trial.comparisons
        if trial.kind.holds_predictions and each.is_current and each.plan.has_rule and not each.plan.is_open_ended
        if (record := each.now.to_record)
    ]
    if unrecorded:
        lead = "Record this look's sizes, so that late reports cannot move its boundaries:"
        texts.append("\n".join([lead, *dict.fromkeys(unrecorded)]))
    return Group(*(for_notes("Sizes to record", text) for text in texts))


def _why_no_power(plan: Plan) -> str:
    return "The trial has no maximum size." if plan.is_open_ended else _NO_POWER


def sidedness(plan: Plan) -> str:
    return "two-sided" if plan.sides == 2 else "one-sided"


def error_rate(alpha: float) -> str:
    return f"{fmt.as_given(float(f'{100 * alpha:.3g}'))}%"


def power_headline(each: PlannedComparison) -> str | None:
    plan, words = each.plan, words_of(each)
    if plan.size is None:
        return _boundaries.rule_sentence(each) if plan.is_open_ended else None
    size = f"up to {words.counted(plan.size)}" if plan.stops_early else words.counted(plan.size)
    if (power := plan.attained[1]) is None or plan.alternative is None:
        return f"The trial is planned for {size}."
    return (
        f"With {size}, the trial has {a_chance(power)} of showing that {words.success}, "
        f"if the true {words.measure_in_full} is {words.given(plan.spec.alternative or 0)}."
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


def _values(plan: Plan) -> dict[str, object]:
    design, (null, alternative) = plan.design, plan.expected_sizes
    return {
        "size": plan.size,
        "alpha": plan.attained[0],
        "sides": plan.sides,
        "power": plan.attained[1],
        "inflation": design and design.inflation,
        "expected_size_null": null,
        "expected_size_alternative": alternative,
        "handicap": plan.handicap,
    }


def design_facts(each: PlannedComparison) -> Iterator[tuple[str, str]]:
    plan, words, spec = each.plan, words_of(each), each.plan.spec
    null_name = "a historical rate" if words.one_arm else words.null_name
    measure = fmt.capitalised(words.measure)
    yield "Null value", f"{measure} {words.null}: {'a non-inferiority margin' if words.non_inferiority else null_name}"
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
    if plan.size is not None:
        solved = f", solved for a power of {fmt.as_given(100 * (spec.power or 0.9))}% and rounded up"
        yield "Size", words.size(plan.size) + (solved if spec.size is None else "")
    if not each.kind.has_looks and (method := approximation(each)):
        yield "Basis of size and power", f"{method[0]} ({method[2]})"
    if power := own_power_fact(each):
        yield "Power of the test itself", power
    if plan.is_open_ended:
        yield "Planned analyses", "Any number, with no maximum size"
    elif (looks := len(spec.timing)) > 1:
        fractions = fmt.listed([fmt.share(time, 1) for time in spec.timing])
        when = f"{fractions} of {what_is_spent_by(plan)}"
        if spec.sizes:
            when = f"{fmt.listed([fmt.number(size) for size in spec.sizes])} {words.unit}"
        yield "Planned analyses", f"{looks}, at {when}" if looks <= 10 else f"{looks}"
    for kind, rule in ((words.efficacy, spec.efficacy), ("futility", spec.futility)):
        if rule:
            yield f"{fmt.capitalised(kind)} rule", fmt.capitalised(rule_in_words(each, rule))
    if harm := harm_rule_in_words(each):
        yield "Harm rule", fmt.capitalised(harm)


def _design_values(trial: PlannedTrial) -> dict[str, dict[str, object]]:
    values = _values(trial.plan)
    if not trial.kind.has_looks:
        power = own_power(trial) if trial.role == "primary" else None
        values |= {"test_power": power and power.value, "test_power_error": power and power.error}
    return {"design": values}


def shortfalls(trial: PlannedTrial) -> list[str]:
    found = ((group_name(group), shortfall(group[0])) for group in primary_groups(trial))
    return [f"{name}. {warning}" for name, warning in found if warning]


def needed_for_power(each: PlannedComparison) -> str:
    at = "design" if each.question.endpoint == PRIMARY else f"endpoints.{each.question.endpoint}.design"
    return f"{at}.alternative{f' and {at}.{key}' if (key := each.plan.scale.measure.planning_key) else ''}"


def _of_several(trial: PlannedTrial) -> Block:
    def described(each: PlannedComparison) -> dict[str, object]:
        endpoint = each.study.endpoint.model_dump() | {"null_value": words_of(each).scale.null_value, "role": each.role}
        return {
            "design": _design_values(each)["design"] | {"endpoint": endpoint, "treatment": words_of(each).treatment}
        }

    powerless = [group for group in primary_groups(trial) if group[0].plan.attained[1] is None]
    return Group(
        endpoints_and_arms(trial),
        terms_note(trial),
        *map(Note, shortfalls(trial)),
        procedure(trial),
        calendar_section(trial),
        *(
            omitted(
                f"Power for “{group[0].study.endpoint.name}”", _why_no_power(group[0].plan), needed_for_power(group[0])
            )
            for group in powerless
        ),
        *(filed_under(each, Group(values=described(each))) for each in trial.as_planned),
        sizes_to_record(trial),
        values=_design_values(trial.as_planned[0]),
    )


def assumptions(subject: PlannedTrial) -> Block:
    """The hypotheses, the error rates, the size and the stopping rule; and any further endpoints and arms."""
    if is_several(subject):
        return _of_several(subject)
    plan, values = subject.plan, _design_values(subject)
    if not plan.spec.given_keys():
        said = "No design was supplied, so there is no planned size, power or stopping boundary to report."
        return Group(
            Note(said), omitted("Size, power and boundaries", "No design was supplied.", "design"), values=values
        )
    headline = power_headline(subject)
    return Group(
        Finding(headline) if headline else None,
        Note(warning) if (warning := shortfall(subject)) else None,
        facts(list(design_facts(subject))),
        terms_note(subject),
        None
        if plan.has_rule or plan.spec.harm
        else omitted("Interim boundaries", "No stopping rule was supplied.", "design.efficacy or design.futility"),
        None if plan.attained[1] is not None else omitted("Power", _why_no_power(plan), needed_for_power(subject)),
        calendar_section(subject),
        values=values,
    )


def statements(subject: PlannedTrial) -> Block:
    """The texts under report.statements."""
    given = vars(subject.study.report.statements)
    return Group(*(Note(given[key], lead) for key, lead in _LEADS.items() if given[key]))
