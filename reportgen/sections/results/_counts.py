"""A single arm, or the split of events between two, against a stopping rule in counts."""

from reportgen.analysis import Look, TrialAtLook
from reportgen.analysis.monitoring import CountMonitor
from reportgen.blocks import Block, Figure, Finding, Group, Note, Table
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import shortened
from reportgen.sections._boundary_figure import Boundary, Panel, Path, Result, SizeAxis, ValueAxis, boundary_figure
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, a_chance
from reportgen.sections.design._counts import count_heading, count_phrase

_KINDS = ("futility", "efficacy")


def _good_arm(words: Words) -> str:
    """Where an event speaks for the treatment."""
    return words.treatment if words.scale.sign > 0 else words.control


def standing(analysis: TrialAtLook, monitoring: CountMonitor, before: str) -> tuple[str, str]:
    words, look, plan = words_of(analysis), monitoring.last, monitoring.counts
    (events, patients), crossed = look.tally, monitoring.crossed(look)
    seen = f"{events} of {fmt.counted(patients, 'patients')} had the event"
    if plan.is_split:
        seen = (
            f"{events} of {fmt.counted(patients, 'events')} {'was' if events == 1 else 'were'} with {words.treatment}"
        )
    if look.spec.final:
        needed, passed = monitoring.bound(look, "efficacy"), crossed == "efficacy"
        rule = "no count could pass it" if needed is None else f"it needed {count_phrase(words, needed, 'efficacy')}"
        return (
            f"The final test is {'passed' if passed else 'not passed'}.",
            f"{seen}, and {rule}. The trial {'shows' if passed else 'does not show'} that {words.success}.{before}",
        )
    is_, when = ("was", f" at look {look.number}") if analysis.kind.has_ended else ("is", "")
    limits = [
        f"for {kind} at {count_phrase(words, bound, kind)}"
        for kind in _KINDS
        if (bound := monitoring.bound(look, kind)) is not None
    ]
    if crossed or limits:
        lead = f"{f'The {crossed}' if crossed else 'No'} boundary {is_} crossed{when}."
    else:
        lead = f"There {is_} no boundary{when or ' at this look'}."
    rule = f"; the rule stops {fmt.listed(limits)}" if limits else ""
    to_come, needed = plan.size - patients, monitoring.successes_still_needed
    good = "have the event" if words.scale.sign > 0 else "be free of the event"
    if plan.is_split:
        good = f"be with {_good_arm(words)}"
    if needed <= 0 or needed > to_come:
        rest = f" The final test {'is already certain to be' if needed <= 0 else 'can no longer be'} passed."
    else:
        rest = f" To pass the final test, at least {needed} of the remaining {to_come} must {good}."
    return lead, f"{seen}{rule}.{'' if analysis.kind.has_ended else rest}{before}"


def _path_figure(analysis: TrialAtLook, monitoring: CountMonitor, alt: str) -> Figure:
    words, plan = words_of(analysis), monitoring.counts
    course = monitoring.boundaries if analysis.kind.has_ended else monitoring.whole_course
    tallies = [look.tally for look in analysis.looks]
    results = [Result(patients, 100 * events / patients) for events, patients in tallies if patients]
    lines = []
    for kind in _KINDS:
        counts = zip(course.sizes, getattr(course, kind), strict=True)
        points = [
            (size, 100 * plan.flipped(count, size) / size) for size, count in counts if size and 0 <= count <= size
        ]
        if points:
            lines.append(Boundary(kind, kind.capitalize(), points))
    null = plan.null if plan.sign > 0 else 1 - plan.null
    axis = ValueAxis(f"{shortened(count_heading(words), 30)} (%)", null=100 * null)
    panel = Panel(axis, lines, Path("Observed", results, from_origin=False))
    svg = boundary_figure([panel], SizeAxis(plan.unit.capitalize(), plan.size))
    caption = f"The observed rate at each look, against the boundaries. The grey line is the null rate of {words.null}."
    if plan.is_split:
        caption = (
            f"The share of the events with {words.treatment} at each look, against the boundaries. The grey line is "
            f"the share to expect at {words.an_effect(0.0)}."
        )
    return Figure(caption, alt, svg, "path-figure")


def _crossed(analysis: TrialAtLook, monitoring: CountMonitor, look: Look) -> str:
    reading = analysis.harm.at(look) if analysis.harm else None
    kinds = ["harm" if reading and reading.crossed else None, monitoring.crossed(look)]
    return (" and ".join(filter(None, kinds)) or "none").capitalize()


def _number_note(monitoring: CountMonitor) -> str:
    spec, last, planned = monitoring.plan.spec, monitoring.last, monitoring.counts.sizes
    nearest = 1 + planned.index(min(planned, key=lambda size: abs(size - monitoring.sizes[-1])))
    by_number = any(rule and rule.goes_by_number for rule in (spec.efficacy, spec.futility))
    if last.spec.final or nearest == last.number or not by_number:
        return ""
    return (
        f"The rule names its looks by number. This is look {last.number}, and has that look's rule, though its "
        f"count is nearest to that planned for look {nearest}."
    )


def _error_note(monitoring: CountMonitor) -> str:
    ahead = "" if monitoring.last.spec.final else ", and the remaining looks as planned"
    return (
        f"The counts are set from each look's own events and time at risk. With these looks{ahead}, the type I error "
        f"is {fmt.probability(monitoring.alpha_attained, 4)}; as designed, it was "
        f"{fmt.probability(monitoring.plan.counts_at(monitoring.plan.spec.allocation).alpha_spent[-1], 4)}."
    )


def boundaries(analysis: TrialAtLook, monitoring: CountMonitor, lead: str, text: str) -> Block:
    words = words_of(analysis)
    rows = [
        [
            look.name,
            *look.tally[::-1],
            *(count_phrase(words, monitoring.bound(look, kind), kind) for kind in _KINDS),
            _crossed(analysis, monitoring, look),
        ]
        for look in monitoring.looks
    ]
    table = Table(
        "The boundaries at each look held.",
        ["Look", words.unit.capitalize(), count_heading(words), "Stop for futility", "Stop for efficacy", "Crossed"],
        rows,
        [_error_note(monitoring), _number_note(monitoring)] if monitoring.counts.is_split else [],
        key="boundaries-table",
    )
    spec = monitoring.plan.spec
    unmatched = (
        any(rule and rule.events for rule in (spec.efficacy, spec.futility))
        and monitoring.sizes[-1] not in monitoring.counts.sizes
    )
    return Group(
        Finding(text, lead),
        _path_figure(analysis, monitoring, f"{lead} {text}"),
        table if any(cell != fmt.ABSENT for row in rows for cell in row[3:5]) else None,
        Note(
            "The rule's fixed counts are for the planned sizes only, and this look is not at one of them.",
            "For the statistician.",
        )
        if unmatched
        else None,
    )


def conditional_power(analysis: TrialAtLook, monitoring: CountMonitor) -> Block:
    """The frequentist columns of Saville and others' table 1."""
    plan, words = monitoring.counts, words_of(analysis)
    rows, found = [], monitoring.powers()
    for look in monitoring.looks:
        patients, needed = look.tally[1], monitoring.at(look).successes_still_needed
        settled = needed == 0 or needed > plan.size - patients
        chances = [fmt.percent(power, exact=settled) for power in monitoring.at(look).powers().values()]
        counts = [*look.tally[::-1], plan.size - patients, needed]
        rows.append([look.name, *counts, fmt.p_value(look.p_one_sided), *chances])
    trend, hoped = found["trend"], found["alternative"]
    truth = words.measure if plan.is_split else "rate"
    text = "" if trend is None else f"If the {truth} stays as observed, the trial has {a_chance(trend)} of success. "
    if hoped is not None:
        rate = words.given(analysis.plan.spec.alternative or 0)
        text += f"If it is {rate}, as the design hoped, the chance is {fmt.percent(hoped)}."
    columns = [
        "Look",
        words.unit.capitalize(),
        count_heading(words),
        "Still to come",
        "Successes needed",
        "p, one-sided",
    ]
    success = f"a patient {'with' if words.scale.sign > 0 else 'without'} the event"
    note = (
        f"A success is {f'an event with {_good_arm(words)}' if plan.is_split else success}. A p-value "
        "weighs the evidence so far; conditional power also counts how much is still to come."
    )
    return Group(
        Finding(text.strip()) if text else None,
        Table(
            "Each look: the successes still needed, the exact p-value, and exact conditional power.",
            [*columns, "Null", "Alternative", "Trend"],
            rows,
            [note],
            spans=[("", 6), ("Conditional power under the", 3)],
            key="conditional-power-table",
        ),
        values={"results": {"conditional_power": found, "successes_still_needed": rows[-1][4]}},
    )
