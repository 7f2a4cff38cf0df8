"""The sections on the stopping rule: the boundaries, conditional power, and inference that allows for the looks."""

from dataclasses import replace

from reportgen.analysis import Comparison, Look, TrialAtLook, power_as_seen
from reportgen.analysis.monitoring import Adjusted
from reportgen.blocks import Block, Finding, Group, Note, Table, for_notes, needs
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, for_each_primary, subheading
from reportgen.sections._to_come import power_as_seen_sentence, same_patients_note, why_unknown
from reportgen.sections._views import words_of
from reportgen.sections.results._harm_rule import harm_rules
from reportgen.sections.results._rule_wording import wording_of
from reportgen.sections.results._sentences import adjusted_sentence, attained_sentence, boundary_sentence, what_stopped
from reportgen.trial import size_reminder


@needs("a stopping rule in the design")
def boundaries(analysis: TrialAtLook) -> Block:
    """Where the statistic stands, its path through the boundaries, the repeated intervals, and any rule for harm."""
    further = [_without_alpha(each) for each in analysis.comparisons if each.role != "primary"]
    return Group(_boundaries(analysis), *further, harm_rules(analysis))


@for_each_primary
def _boundaries(analysis: Comparison) -> Block:
    wording, said = wording_of(analysis), boundary_sentence(analysis)
    texts = [size_reminder(analysis.plan), *(wording.reminders() if wording else ())]
    reminders = [for_notes("Sizes to record", text) for text in texts if text]
    was_never_monitored = not (wording or analysis.harm) and analysis.kind.has_ended and analysis.look_number == 1
    if said is None or was_never_monitored:
        return Group(*reminders)
    lead, text = said
    blocks: list[Block] = [Finding(text, lead)]
    if wording and analysis.plan.is_open_ended and analysis.plan.has_rule:
        blocks.append(Note(attained_sentence(analysis)))
    if wording:
        blocks.append(wording.boundaries(alt=f"{lead} {text}"))
    return Group(*blocks, *reminders)


def _without_alpha(each: Comparison) -> Block | None:
    """The table of the procedure has no place for the boundaries of a further hypothesis that holds no alpha."""
    wording = wording_of(each)
    if wording is None or (table := wording.while_untested()) is None:
        return None
    name, said = comparison_name(each), boundary_sentence(each)
    return Group(
        subheading(name),
        Finding(said[1], said[0]) if said else None,
        replace(table, caption=f"{name}. The boundaries that apply while it cannot be tested.", key=""),
    )


@needs("a planned size, a test statistic, and data still to come")
@for_each_primary
def conditional_power(analysis: Comparison) -> Block:
    """The chance of success if the rest of the trial follows the null, the alternative or the trend."""
    wording = wording_of(analysis, ahead=True)
    if wording is None or not wording.monitor.has_future:
        return Group()
    found = power_as_seen(analysis)
    as_seen = Note(power_as_seen_sentence(analysis, found)) if found else None
    if not wording.monitor.has_conditional_power:
        reason = why_unknown(analysis)
        return Group(Note(f"No conditional power is given. {reason}") if reason else None, as_seen)
    same_patients = same_patients_note(analysis)
    return Group(wording.conditional_power(), Note(same_patients) if same_patients else None, as_seen)


@needs("a trial that was monitored by a stopping rule")
@for_each_primary
def adjusted_inference(analysis: Comparison) -> Block:
    """The p-value, estimate and interval that allow for the stopping rule, beside the nominal ones."""
    monitor = analysis.monitoring
    if monitor is None or monitor.adjusted is None or (sentence := adjusted_sentence(analysis)) is None:
        return Group()
    return Group(Finding(sentence), _adjusted_table(analysis, monitor.last, monitor.adjusted))


def _adjusted_table(each: Comparison, ended: Look, adjusted: Adjusted) -> Table:
    words, now = words_of(each), each.now

    def row(
        name: str, look: Look, estimate: float | None, ends: tuple[float, float] | None, p: float | None
    ) -> list[str]:
        return [name, fmt.number(look.size), words.effect_and_interval(estimate, ends), fmt.p_value(p)]

    where = "The final analysis" if ended.spec.final else f"Look {ended.number}, where {what_stopped(ended)}"
    rows = []
    if now.overrun:
        rows.append(
            row("All the data, overrun included: nominal", now, now.centre, now.centre_interval, words.nominal_p(now))
        )
    nominal = f"{where}: nominal{', without covariates' if ended.has_two_analyses else ''}"
    rows.append(row(nominal, ended, ended.centre, ended.centre_interval, words.nominal_p(ended)))
    adjusted_p = words.design_p(adjusted.p_one_sided)
    rows.append(row(f"{where}: adjusted", ended, adjusted.median_unbiased, adjusted.interval, adjusted_p))
    if adjusted.median_unbiased is None:
        note = "The data give no estimate. The adjusted interval and p-value are by the stage-wise ordering."
    else:
        note = "The adjusted estimate is median-unbiased, by the stage-wise ordering."
        if ended.fit.by_score:
            note += (
                f" It inverts the {ended.fit.test}, so it can differ from the nominal one even with no earlier look."
            )
    columns = [
        "Analysis",
        fmt.capitalised(words.unit),
        f"{fmt.capitalised(words.measure)} (95% interval)",
        f"p, {words.p_heading}",
    ]
    caption = "The primary analysis, nominal and adjusted for the stopping rule."
    return Table(caption, columns, rows, [note], key="adjusted-table")
