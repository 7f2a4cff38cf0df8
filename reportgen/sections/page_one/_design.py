"""The design on page one, with its boundaries drawn small."""

from dataclasses import replace

from reportgen.analysis import PlannedComparison, PlannedTrial, planned_accrual_rule
from reportgen.blocks import Block, Figure, Group, Note, panel, tiles
from reportgen.blocks import format as fmt
from reportgen.sections._boundary_figure import (
    KINDS,
    SHORT,
    Boundary,
    Panel,
    SizeAxis,
    ValueAxis,
    boundary_figure,
    finite_points,
)
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._graph_figure import alpha_text
from reportgen.sections._views import words_of
from reportgen.sections.design._approximation import own_power, shortfall
from reportgen.sections.design._assumed import adherence_sentence, assumed_sentence, planned_alternative
from reportgen.sections.design._assumptions import (
    error_rate,
    power_headline,
    shortfalls,
    sidedness,
    size_sentence,
)
from reportgen.sections.design._boundaries import NOT_COMPUTED, open_ended_figure, planned_panels, rule_sentence
from reportgen.sections.design._calendar import calendar_sentence
from reportgen.sections.design._counts import planned_effect, success_sentence
from reportgen.sections.design._harm_rule import false_alarms
from reportgen.sections.design._procedure import (
    in_procedure,
    power_table,
    procedure_sentence,
    stopping_sentence,
    tested,
)
from reportgen.sections.design._recruitment import (
    dates_sentence,
    expected_patients_sentence,
    randomise_sentence,
    randomise_tile,
)
from reportgen.sections.design._stop_accrual import accrual_error_sentence
from reportgen.trial import family_alpha

_MOST_ON_PAGE_ONE, _MOST_WITH_FIGURE = 6, 3


def _planned_panel(each: PlannedComparison) -> Panel | None:
    words, plan = words_of(each), each.plan
    names = {kind: f"{fmt.capitalised(words.boundary(kind))} boundary" for kind in KINDS}
    measure = fmt.capitalised(words.measure)
    if (counts := plan.counts) is not None:
        if len(counts.sizes) < 2:
            return None
        lines = []
        for kind in ("efficacy", "futility"):
            effects = [planned_effect(counts, look, kind) for look in range(len(counts.sizes))]
            points = finite_points(counts.sizes, effects)
            if kind == "efficacy" or any(size < counts.size for size, _ in points):
                lines.append(Boundary(kind, names[kind], points))
        return Panel(ValueAxis(measure, words), lines)
    if plan.design is None or len(plan.design.boundaries.fractions) < 2:
        return None
    panel = planned_panels(each, plan.design, names)[-1]
    return replace(panel, axis=replace(panel.axis, label=measure if panel.axis.words else "z"))


def _small_figure(trial: PlannedTrial) -> Block | None:
    """For page one: the result that would meet each boundary, in the trial's own measure where that is known."""
    each = trial.as_planned[0]
    words, plan = words_of(each), each.plan
    if plan.size is None or not (plan.stops_early or plan.harm_design):
        return None
    panel = _planned_panel(each)
    if panel is None or not any(boundary.points for boundary in panel.boundaries):
        return None
    svg = boundary_figure([panel], SizeAxis(fmt.capitalised(words.unit), plan.size), SHORT)
    as_effects = panel.axis.words is not None
    what = f"observed {words.measure}" if as_effects else f"z (the distance from {words.null_name}, in standard errors)"
    whose = f" for “{comparison_name(each)}”" if trial.has_several else ""
    text = (
        f"Each point is about the {what} that would meet a boundary{whose}. Results higher on the page favour "
        f"{words.treatment}."
    )
    return Group(Figure("", text, svg, "small-boundaries-figure"), Note(text))


def _summary_of_several(trial: PlannedTrial) -> Block:
    study, hypotheses, formal = trial.whole, tested(trial), in_procedure(trial.whole)
    counts = fmt.counted(1 + len(study.endpoints), "endpoints"), fmt.counted(len(study.treatment_arms), "treatments")
    entries = [("Comparisons", fmt.number(len(trial.as_planned)), ", ".join(counts))]
    if formal:
        rate = f"{alpha_text(100 * family_alpha(study))}%"
        entries.append(("Type I error", rate, f"one-sided, for {fmt.counted(len(formal), 'comparisons')} in all"))
    entries += randomise_tile(trial)
    if len(study.treatment_arms) > 1 and (total := trial.total_size) and not trial.recruitment.total:
        entries.append(("Size over all arms", fmt.number(total), words_of(trial.first).unit))
    more = len(hypotheses) - _MOST_ON_PAGE_ONE
    notes = [
        "Alpha is the one-sided type I error with which a hypothesis is tested.",
        f"These are the first {_MOST_ON_PAGE_ONE} of {len(hypotheses)}; the Design has them all." if more > 0 else None,
        procedure_sentence(study),
        stopping_sentence(trial),
        accrual_error_sentence(trial.first),
        f"{rule_sentence(trial.first)} {NOT_COMPUTED}" if trial.first.plan.is_open_ended else None,
    ]
    dates = calendar_sentence(trial) or dates_sentence(trial)
    loss = randomise_sentence(trial) if study.design.loss else None
    return panel(
        "results",
        "Design: what the trial can detect",
        tiles(*entries),
        power_table(hypotheses[:_MOST_ON_PAGE_ONE], ""),
        Note(" ".join(filter(None, notes))),
        *(Note(text) for text in (size_sentence(trial), loss, dates, *shortfalls(trial)[:2]) if text),
        _small_figure(trial) if len(hypotheses) <= _MOST_WITH_FIGURE else None,
        *false_alarms(trial),
    )


def _summary_with_no_maximum(trial: PlannedTrial) -> Block:
    each, plan = trial.first, trial.first.plan
    level = "Chance of a false claim" if plan.spec.adjusts_final else "Level of the final test"
    return panel(
        "results",
        "Design: the stopping rule",
        tiles(
            ("Maximum size", "None", "any number of looks"),
            ("Boundary, as z", fmt.as_given(plan.spec.z_for_all), "at every interim look"),
            (level, error_rate(plan.alpha), sidedness(plan)),
        ),
        Note(rule_sentence(each)),
        Note(f"{NOT_COMPUTED} Nor can the power. Each closed report gives the error spent so far."),
        open_ended_figure(each),
        *false_alarms(trial),
    )


def _assumed(each: PlannedComparison) -> str:
    return " ".join(filter(None, (assumed_sentence(each), adherence_sentence(each))))


def _early_stopping(trial: PlannedTrial) -> str:
    plan, words = trial.first.plan, words_of(trial.first)
    null, alternative = plan.expected_sizes
    if not plan.stops_early or null is None:
        return f"No rule allows the trial to stop early{', except for harm' if plan.spec.harm else ''}."
    interims = len(plan.spec.timing) - 1
    looks = f"There {'is' if interims == 1 else 'are'} {fmt.counted(interims, 'interim looks')}."
    if recruited := expected_patients_sentence(trial):
        return f"{looks} {recruited}"
    text = f"{looks} On average the trial ends after {words.size(null)} if the true {words.measure} is {words.null}"
    if alternative is not None:
        text += f", and after {fmt.number(alternative)} if it is {planned_alternative(trial.first)}"
    text += "."
    if plan.design and plan.design.inflation and plan.design.inflation > 1.0005:
        text += (
            f" In return, its maximum size is {fmt.share(plan.design.inflation - 1, 1, 1)} above that of an "
            "equally powerful trial with no early stopping."
        )
    return text


def _summary_of_one(trial: PlannedTrial) -> Block:
    each = trial.first
    plan, words, warning = each.plan, words_of(each), shortfall(each)
    alpha, power = plan.attained
    entries = randomise_tile(trial)
    if plan.scale.measure.size_counts_events:
        entries.append(("Maximum size" if plan.stops_early else "Size", fmt.number(plan.size), words.unit))
    elif plan.spec.loss:
        entries.append(("Patients analysed", fmt.number(plan.size), "at most" if plan.stops_early else "after loss"))
    if rule := planned_accrual_rule(plan):
        entries.append(("Chance of a false claim", error_rate(rule.alpha), "one-sided, with the rule for accrual"))
    else:
        entries.append(("Chance of a false claim", error_rate(alpha or 0), f"type I error, {sidedness(plan)}"))
    if power is not None:
        entries.append(("Power", fmt.percent(power), f"at {words.an_effect(plan.alternative or 0)}"))
    if warning and (of_the_test := own_power(each)):
        entries.append(("Power of the test itself", fmt.percent(of_the_test.value), "less than planned"))
    needed = success_sentence(words, plan.counts) if plan.counts else None
    size = " ".join(filter(None, (randomise_sentence(trial), power_headline(each))))
    dates = calendar_sentence(trial) or dates_sentence(trial)
    texts = size, _assumed(each), warning, needed, dates, _early_stopping(trial)
    return panel(
        "results",
        "Design: what the trial can detect",
        tiles(*entries),
        *(Note(text) for text in texts if text),
        Note(f"{accrual_error_sentence(each)} The power and sizes here are without it.") if rule else None,
        _small_figure(trial),
        *false_alarms(trial),
    )


def summary(subject: PlannedTrial) -> Block:
    """The design's box on the summary page."""
    if subject.has_several:
        return _summary_of_several(subject)
    if subject.first.plan.is_open_ended:
        return _summary_with_no_maximum(subject)
    if subject.first.plan.size is None:
        said = Note("No planned size was supplied, nor the assumptions from which to work one out.")
        return panel("results", "Design", said, *false_alarms(subject))
    return _summary_of_one(subject)
