"""The number to randomise, and the timeline of a trial that counts patients."""

from reportgen.analysis import PlannedTrial
from reportgen.blocks import Block, Finding, Group, Note, Table, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import subheading
from reportgen.sections._views import words_of
from reportgen.sections.design._assumed import four_figures, per_cent, planned_alternative
from reportgen.sections.design._rules import look_name
from reportgen.trial import accrual_a_month, days_to_outcome


def split_by_arm(trial: PlannedTrial, *, brief: bool = False) -> str:
    by_arm, whole = trial.recruitment.by_arm, trial.whole
    if len(by_arm) == 1:
        return "in a single arm"
    if len(set(by_arm.values())) == 1:
        return f"{by_arm['control']:,} in each arm"
    treated = by_arm[next(iter(whole.treatment_arms))]
    if len(by_arm) > 2:
        return (
            f"{treated:,} to each treatment and {by_arm['control']:,} to {'control' if brief else whole.trial.control}"
        )
    if brief:
        return f"{treated:,} treated, {by_arm['control']:,} controls"
    return f"{treated:,} to {words_of(trial.first).treatment} and {by_arm['control']:,} to {whole.trial.control}"


def randomise_tile(trial: PlannedTrial) -> list[tuple[str, str, str]]:
    if not (total := trial.recruitment.total):
        return []
    name = "Patients to enrol" if words_of(trial.first).one_arm else "Patients to randomise"
    return [(name, fmt.number(total), split_by_arm(trial, brief=True))]


def randomise_sentence(trial: PlannedTrial) -> str | None:
    plan, words, loss = trial.first.plan, words_of(trial.first), trial.whole.design.loss
    if not (total := trial.recruitment.total):
        return None
    verb = "enrol" if words.one_arm else "randomise"
    up_to = "up to " if plan.stops_early and not plan.spec.reestimation else ""
    text = f"The trial will {verb} {up_to}{total:,} patients, {split_by_arm(trial)}"
    if loss:
        text += f", which allows for {per_cent(loss)} whose outcome will be missing"
    elif not trial.calendar:
        text += ", with no allowance for missing outcomes"
    if rule := plan.spec.reestimation:
        text += f". A promising interim result may raise the size, to at most {words.size(rule.max_size)} analysed"
    return text + "."


def no_number_to_randomise(trial: PlannedTrial) -> Block | None:
    if trial.recruitment.total or trial.first.plan.size is None:
        return None
    why = "The size counts events, and the rate at which patients have them was not supplied."
    return omitted("The number to randomise", why, "design.alternative, with design.control_events or design.calendar")


def expected_patients_sentence(trial: PlannedTrial) -> str | None:
    found, plan, words = trial.recruitment, trial.first.plan, words_of(trial.first)
    if found.expected_null is None or not plan.stops_early:
        return None
    text = (
        "Stopping early spares only those not yet recruited: on average the trial takes in "
        f"{fmt.counted(found.expected_null, 'patients')} if the true {words.measure} is {words.null}"
    )
    if found.expected_alternative is not None:
        text += f", and {fmt.number(found.expected_alternative)} if it is {planned_alternative(trial.first)}"
    return text + "."


def dates_sentence(trial: PlannedTrial) -> str | None:
    accrual, looks = trial.whole.design.accrual, trial.recruitment.looks
    if trial.calendar or accrual is None or not looks:
        return None
    rate = fmt.as_given(float(f"{accrual_a_month(trial.whole):.3g}"))
    first, last = (fmt.month(look.date or accrual.start) for look in (looks[0], looks[-1]))
    text = f"At {rate} patients a month from {fmt.month(accrual.start)}, the final analysis is expected in {last}"
    if len(looks) > 1:
        text += f", and the {'first ' if len(looks) > 2 else ''}interim look in {first}"
    if accrual.patients < trial.recruitment.least:
        text += ", if accrual goes on past its planned end"
    return text + "."


def _timeline_table(trial: PlannedTrial) -> Table:
    looks, days = trial.recruitment.looks, days_to_outcome(trial.first.plan)
    rows = [
        [
            look_name(index, len(looks)),
            fmt.month(look.date) if look.date else fmt.ABSENT,
            fmt.number(look.month, 1),
            *map(fmt.number, (look.size, look.recruited, None if days is None else look.awaiting)),
        ]
        for index, look in enumerate(looks)
    ]
    wait = "No wait for the outcome was supplied. With one, each look would be later, with more recruited."
    if days is not None:
        wait = f"The outcome is known {four_figures(days)} days after entry."
    notes = [
        f"Accrual is even, and goes on while outcomes are awaited. {wait} No time is allowed for cleaning the data."
    ]
    if trial.whole.design.loss:
        notes.append("The other patients recruited are those whose outcome will be missing.")
    if len(trial.whole.treatment_arms) > 1:
        notes.append("The patients analysed are those of one comparison; the others are those of all the arms.")
    return Table(
        "When each analysis is expected, and the patients by then.",
        ["Analysis", "Date", "Month", "Analysed", "Recruited", "Awaiting their outcome"],
        rows,
        notes,
        key="timeline-table",
    )


def timeline(trial: PlannedTrial) -> Block | None:
    """From `accrual`. A calendar has a section of its own."""
    if trial.calendar or (accrual := trial.whole.design.accrual) is None:
        return None
    period = f"from {fmt.date(accrual.start)} to {fmt.date(accrual.end)}"
    planned = f"Accrual is planned as {accrual.patients:,} patients, {period}."
    if (dates := dates_sentence(trial)) is None:
        why = "They depend on how soon the events come, which was not supplied."
        counts_events = trial.first.plan.size and trial.first.plan.scale.measure.size_counts_events
        return Group(
            Note(planned), omitted("The dates of the looks", why, "design.calendar") if counts_events else None
        )
    expected = expected_patients_sentence(trial)
    return Group(
        subheading("Patients and time"),
        Finding(dates),
        Note(f"{planned} {expected}" if expected else planned),
        _timeline_table(trial),
    )
