"""What the trial set out to do, and how large it is."""

from collections.abc import Iterator

from reportgen.analysis._planned import PlannedComparison, PlannedTrial
from reportgen.blocks import Block, Finding, Group, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import facts, omitted, panel, tiles
from reportgen.sections._comparisons import filed_under
from reportgen.sections._views import words_of
from reportgen.sections._words import a_chance, what_is_spent_by
from reportgen.sections.design import _open_ended, _whole
from reportgen.sections.design._alike import group_name, is_several, primary_groups
from reportgen.sections.design._approximation import approximation, own_power, own_power_fact, planning_facts, shortfall
from reportgen.sections.design._calendar import calendar_section, calendar_sentence
from reportgen.sections.design._harm import false_alarms, harm_rule_in_words
from reportgen.sections.design._one_arm import success_sentence
from reportgen.sections.design._procedure import procedure
from reportgen.sections.design._rules import rule_in_words
from reportgen.sections.design._small_figure import small_figure
from reportgen.sections.design._terms import terms_note
from reportgen.trial._model import PRIMARY
from reportgen.trial._plan import Plan

_NO_POWER = "The assumptions on which it rests were not supplied."


def _why_no_power(plan: Plan) -> str:
    return "The trial has no maximum size." if plan.is_open_ended else _NO_POWER


def sidedness(plan: Plan) -> str:
    return "two-sided" if plan.sides == 2 else "one-sided"


def error_rate(alpha: float) -> str:
    return f"{fmt.as_given(float(f'{100 * alpha:.3g}'))}%"


def _headline(subject: PlannedTrial) -> str | None:
    plan, words = subject.plan, words_of(subject)
    if plan.size is None:
        return _open_ended.rule_sentence(subject) if plan.is_open_ended else None
    size = f"up to {words.counted(plan.size)}" if plan.stops_early else words.counted(plan.size)
    if (power := plan.attained[1]) is None or plan.alternative is None:
        return f"The trial is planned for {size}."
    return (
        f"With {size}, the trial has {a_chance(power)} of showing that {words.success}, "
        f"if the true {words.measure_in_full} is {words.given(plan.spec.alternative or 0)}."
    )


def _type_one_error(plan: Plan) -> str:
    stated = f"{error_rate(plan.alpha)}, {sidedness(plan)}{' (the default)' if plan.spec.alpha is None else ''}"
    if plan.is_open_ended and not plan.spec._adjusts_final:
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


def _facts(subject: PlannedTrial) -> Iterator[tuple[str, str]]:
    plan, words, spec = subject.plan, words_of(subject), subject.plan.spec
    null_name = "a historical rate" if words.one_arm else words.null_name
    measure = fmt.capitalised(words.measure)
    yield "Null value", f"{measure} {words.null}: {'a non-inferiority margin' if words.non_inferiority else null_name}"
    if spec.alternative is not None:
        yield "Alternative", f"{measure} {words.given(spec.alternative)}"
    yield from ((name, fmt.capitalised(text)) for name, text in planning_facts(subject))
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
    if not subject.kind.has_looks and (method := approximation(subject)):
        yield "Basis of size and power", f"{method[0]} ({method[2]})"
    if power := own_power_fact(subject):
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
            yield f"{fmt.capitalised(kind)} rule", fmt.capitalised(rule_in_words(subject, rule))
    if harm := harm_rule_in_words(subject):
        yield "Harm rule", fmt.capitalised(harm)


def _design_values(subject: PlannedTrial) -> dict[str, dict[str, object]]:
    values = _values(subject.plan)
    if not subject.kind.has_looks:
        power = own_power(subject) if subject.role == "primary" else None
        values |= {"test_power": power and power.value, "test_power_error": power and power.error}
    return {"design": values}


def _shortfalls(subject: PlannedTrial) -> list[str]:
    found = ((group_name(group), shortfall(group[0])) for group in primary_groups(subject))
    return [f"{name}. {warning}" for name, warning in found if warning]


def needed_for_power(each: PlannedComparison) -> str:
    at = "design" if each.question.endpoint == PRIMARY else f"endpoints.{each.question.endpoint}.design"
    return f"{at}.alternative{f' and {at}.{key}' if (key := each.plan.scale.measure.planning_key) else ''}"


def _of_several(subject: PlannedTrial) -> Block:
    def described(each: PlannedComparison) -> dict[str, object]:
        endpoint = each.study.endpoint.model_dump() | {"null_value": words_of(each).scale.null_value, "role": each.role}
        return {
            "design": _design_values(each)["design"] | {"endpoint": endpoint, "treatment": words_of(each).treatment}
        }

    powerless = [group for group in primary_groups(subject) if group[0].plan.attained[1] is None]
    return Group(
        _whole.endpoints_and_arms(subject),
        terms_note(subject),
        *map(Note, _shortfalls(subject)),
        procedure(subject),
        calendar_section(subject),
        *(
            omitted(
                f"Power for “{group[0].study.endpoint.name}”", _why_no_power(group[0].plan), needed_for_power(group[0])
            )
            for group in powerless
        ),
        *(filed_under(each, Group(values=described(each))) for each in subject.as_planned),
        _whole.sizes_to_record(subject),
        values=_design_values(subject.as_planned[0]),
    )


def assumptions(subject: PlannedTrial) -> Block:
    """The hypotheses, the error rates, the size and the stopping rule; and any further endpoints and arms."""
    if is_several(subject):
        return _of_several(subject)
    plan, values = subject.plan, _design_values(subject)
    if not plan.spec._given():
        said = "No design was supplied, so there is no planned size, power or stopping boundary to report."
        return Group(
            Note(said), omitted("Size, power and boundaries", "No design was supplied.", "design"), values=values
        )
    headline = _headline(subject)
    return Group(
        Finding(headline) if headline else None,
        Note(warning) if (warning := shortfall(subject)) else None,
        facts(list(_facts(subject))),
        terms_note(subject),
        None
        if plan.has_rule or plan.spec.harm
        else omitted("Interim boundaries", "No stopping rule was supplied.", "design.efficacy or design.futility"),
        None if plan.attained[1] is not None else omitted("Power", _why_no_power(plan), needed_for_power(subject)),
        calendar_section(subject),
        values=values,
    )


def summary(subject: PlannedTrial) -> Block:
    """The design's box on the summary page."""
    if is_several(subject):
        return _whole.summary(subject, _shortfalls(subject))
    plan, words = subject.plan, words_of(subject)
    design, headline = plan.design, _headline(subject)
    if plan.is_open_ended and headline:
        level = "Chance of a false claim" if plan.spec._adjusts_final else "Level of the final test"
        return panel(
            "results",
            "Design: the stopping rule",
            tiles(
                ("Maximum size", "None", "any number of looks"),
                ("Boundary, as z", fmt.as_given(plan.spec._z_for_all), "at every interim look"),
                (level, error_rate(plan.alpha), sidedness(plan)),
            ),
            Note(headline),
            Note(f"{_open_ended.NOT_COMPUTED} Nor can the power. Each closed report gives the error spent so far."),
            _open_ended.figure(subject),
            *false_alarms(subject),
        )
    if plan.size is None or headline is None:
        return panel(
            "results",
            "Design",
            Note("No planned size was supplied, nor the assumptions from which to work one out."),
            *false_alarms(subject),
        )
    null, alternative = plan.expected_sizes
    interims = len(plan.spec.timing) - 1
    stopping = f"No rule allows the trial to stop early{', except for harm' if plan.spec.harm else ''}."
    if plan.stops_early and null is not None:
        stopping = (
            f"There {'is' if interims == 1 else 'are'} {fmt.counted(interims, 'interim looks')}. On average the "
            f"trial ends after {words.size(null)} if the true {words.measure} is {words.null}"
        )
        if alternative is not None:
            stopping += f", and after {fmt.number(alternative)} if it is {words.given(plan.spec.alternative or 0)}"
        stopping += "."
        if design and design.inflation and design.inflation > 1.0005:
            stopping += (
                f" In return, its maximum size is {fmt.share(design.inflation - 1, 1, 1)} above that of an "
                "equally powerful trial with no early stopping."
            )
    entries = [
        ("Maximum size" if plan.stops_early else "Size", fmt.number(plan.size), words.unit),
        ("Chance of a false claim", error_rate(plan.attained[0] or 0), f"type I error, {sidedness(plan)}"),
    ]
    if calendar := subject._calendar:
        entries.insert(1, ("Patients", fmt.number(calendar.patients), "in both arms"))
    if plan.attained[1] is not None:
        entries.append(("Power", fmt.percent(plan.attained[1]), f"at {words.an_effect(plan.alternative or 0)}"))
    if (warning := shortfall(subject)) and (power := own_power(subject)):
        entries.append(("Power of the test itself", fmt.percent(power.value), "less than planned"))
    needed = success_sentence(words, plan.counts) if plan.counts else None
    notes = [Note(text) for text in (headline, warning, needed, calendar_sentence(subject), stopping) if text]
    return panel(
        "results",
        "Design: what the trial can detect",
        tiles(*entries),
        *notes,
        small_figure(subject),
        *false_alarms(subject),
    )
