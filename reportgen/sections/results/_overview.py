"""Every comparison in one table, and in one forest plot, where those that can share an axis share a panel."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.blocks import Block, Figure, Group, Row, Table
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import wrapped
from reportgen.sections._axes import axis_name
from reportgen.sections._comparisons import arm_sentence, as_of, comparison_name, filed_under, population, values_only
from reportgen.sections._forest import Axis, Forest, ForestRow, Mark, Panel
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.results._primary import estimate_values
from reportgen.sections.results._sequential import adjusted_inference, boundary_values, conditional_power, count_values
from reportgen.sections.results._verdicts import has_procedure, is_nominal, status
from reportgen.stats.estimation import Arm
from reportgen.trial import lineage

_TALLEST = 7.6  # inches
_LABEL = 36  # letters
NO_PROCEDURE = "No procedure was given to allow for the number of comparisons."


def _axis_of(each: Comparison) -> tuple[object, int]:
    """Ratios share an axis, and so do differences between shares. Other differences have units of their own."""
    measure = each.plan.scale.measure
    if words_of(each).as_efficacy:
        return words_of(each).measure, words_of(each).sign
    if measure.is_ratio or all(map(math.isfinite, measure.limits)):
        return measure.is_ratio or measure.label, each.plan.scale.sign
    return (lineage(each.whole, each.question.endpoint)[-1],), each.plan.scale.sign


def _estimate(each: Comparison) -> str:
    return (
        words_of(each).effect_and_interval(each.now.centre, each.now.interval) if each.now.analysed else "Not analysed"
    )


def _mark(each: Comparison, panel: Words) -> Mark:
    # From the comparison's own scale, which starts at its margin, to the panel's.
    look, shift = each.now, panel.scale.no_effect - each.plan.scale.no_effect
    return Mark(
        None if look.centre is None else look.centre + shift,
        None if look.interval is None else (look.interval[0] + shift, look.interval[1] + shift),
        words_of(each).pen,
        face="white" if is_nominal(each) else None,
        margin=shift if words_of(each).has_margin else None,
    )


def _label(text: str, indent: int) -> str:
    return wrapped(text, _LABEL - 2 * indent)


def _rows(members: Sequence[Comparison]) -> Iterator[ForestRow]:
    whole, endpoints = members[0].whole, [each.question.endpoint for each in members]
    for at, each in enumerate(members):
        key, name = each.question.endpoint, each.study.endpoint.name
        indent = int(each.role == "component" and (whole.endpoints[key].component_of or "primary") in endpoints)
        if len(whole.treatment_arms) > 1:
            if endpoints.index(key) == at:
                yield ForestRow(_label(name, indent), strong=True, indent=indent)
            name, indent = words_of(each).treatment, indent + 1
        if as_of(each):
            name += f" (look {each.now.number})"
        yield ForestRow(_label(name, indent), [_mark(each, words_of(members[0]))], [_estimate(each)], indent=indent)


def _axis(members: Sequence[Comparison]) -> Axis:
    words = words_of(members[0])
    if len(words.study.whole.treatment_arms) > 1:
        names = ("the row's arm", words.control) if members[0].kind.is_coded else ("treatment", "control")
        identity = words.study.trial.model_copy(update={"treatment": names[0], "control": names[1]})
        words = replace(words, study=words.study.model_copy(update={"trial": identity}))
    is_mixed = len({words_of(each).measure for each in members}) > 1
    return Axis("Ratio (log scale)" if is_mixed else axis_name(words), words)


def _forest(panels: Sequence[Sequence[Comparison]]) -> Forest:
    gathered = [Panel([_axis(members)], list(_rows(members))) for members in panels]
    return Forest(gathered, ["Estimate (95% interval)"], step=0.2)


def _pages(comparisons: Sequence[Comparison]) -> list[list[list[Comparison]]]:
    """Pages of panels of comparisons. An endpoint's arms stay together."""
    by_axis: dict[object, dict[str, list[Comparison]]] = {}
    for each in comparisons:
        by_axis.setdefault(_axis_of(each), {}).setdefault(each.question.endpoint, []).append(each)
    pages: list[list[list[Comparison]]] = [[]]
    for endpoints in by_axis.values():
        for at, arms in enumerate(endpoints.values()):
            page = pages[-1]
            longer = [*page[:-1], page[-1] + arms] if at else [*page, arms]
            if page and _forest(longer).height > _TALLEST:
                pages.append([arms])
            else:
                pages[-1] = longer
    return pages


def overview_figures(analysis: TrialAtLook) -> Iterator[Figure]:
    """One figure, continued in others if it would not fit on a page."""
    if not any(each.now.interval for each in analysis.comparisons):
        return
    for number, panels in enumerate(_pages(analysis.comparisons)):
        members = [each for panel in panels for each in panel]
        continued = ", continued" if number else ""
        caption = f"Every comparison with {words_of(analysis).control}{continued}, with nominal 95% intervals."
        if not analysis.kind.is_coded and any(map(is_nominal, members)):
            caption += " An open symbol is a comparison that the charter does not test."
        if any(words_of(each).has_margin for each in members):
            caption += " A short upright bar is a margin."
        alt = " ".join(f"{comparison_name(each)}: {_estimate(each)}." for each in members)
        yield Figure(caption, alt, _forest(panels).svg(), "comparisons-figure")


def rows_by_endpoint(
    comparisons: Sequence[Comparison], cells: Callable[[TrialAtLook], Sequence[str]], *, described: bool = False
) -> Iterator[Row]:
    """A row for each, with arms under their endpoint and components under their composite.

    A heading over arms names the measure; for a single treatment, see `measure_column`.
    """
    endpoints = [each.question.endpoint for each in comparisons]
    for at, each in enumerate(comparisons):
        key, name = each.question.endpoint, each.study.endpoint.name
        composite = (each.whole.endpoints[key].component_of or "primary") if each.role == "component" else None
        if among := population(each):
            name += f", among {among}"
        if described and composite not in endpoints:
            name += f" ({each.role})"
        if len(each.whole.treatment_arms) == 1:
            yield Row([name, *cells(each)], "indented" if composite in endpoints else "")
            continue
        if endpoints.index(key) == at:
            part = (
                f", part of {comparisons[endpoints.index(composite)].study.endpoint.name}"
                if composite in endpoints
                else ""
            )
            indent = "\u2003" if part else ""
            yield Row([f"{indent}{name}{part}. {measure_cell(each)}"], "heading")
        yield Row([words_of(each).treatment, *cells(each)], "indented")


def standing_cell(each: Comparison) -> str:
    return f"{status(each)} ({when})" if (when := as_of(each)) else status(each)


def estimate_cell(each: Comparison) -> str:
    return words_of(each).effect_and_interval(each.now.centre, each.now.interval) if each.now.analysed else fmt.ABSENT


def measure_cell(each: Comparison) -> str:
    return f"{fmt.capitalised(words_of(each).measure_in_full)}, {words_of(each).better_values} is better"


def measure_column(comparisons: Sequence[Comparison]) -> tuple[bool, str]:
    """Whether the rows need a column for the measure, and the note that says it if all have the same."""
    if len(comparisons[0].whole.treatment_arms) > 1:
        return False, ""
    first, *others = dict.fromkeys(map(measure_cell, comparisons))
    return bool(others), "" if others else f"{first}."


def _arm_cell(each: Comparison, arm: Arm | None) -> str:
    if arm is None:
        return fmt.ABSENT
    if arm.mean is not None:
        return f"mean {words_of(each).natural(arm.mean)}" + (f" in {arm.n:,}" if arm.n else "")
    if arm.events is None:
        return fmt.ABSENT if arm.n is None else fmt.counted(arm.n, "patients")
    if arm.n is None:
        return fmt.counted(arm.events, "events")
    return f"{arm.events:,}{' in ' if each.plan.scale.measure.events_recur else '/'}{arm.n:,}"


def _p_cell(each: Comparison) -> str:
    if words_of(each).has_margin and each.now.p_one_sided is not None:
        return f"{fmt.p_value(each.now.p_one_sided)}*"
    return fmt.p_value(each.now.p)


def _table(analysis: TrialAtLook) -> Table:
    comparisons, words = analysis.comparisons, words_of(analysis)
    mixed, measure = measure_column(comparisons)
    treatment = words.treatment if len(analysis.whole.treatment_arms) == 1 else "Treatment"
    columns: list[tuple[str, Callable[[TrialAtLook], str]]] = []
    if by_arm := any(each.now.arms for each in comparisons):
        columns.append((treatment, lambda each: _arm_cell(each, each.now.treatment)))
    if any(each.now.control for each in comparisons):
        columns.append((words.control, lambda each: _arm_cell(each, each.now.control)))
    left = [0, len(columns) + 1] if mixed else [0]
    if mixed:
        columns.append(("Measure", measure_cell))
    columns += [
        (f"{fmt.capitalised(words.measure) if measure else 'Estimate'} (95% interval)", estimate_cell),
        ("Nominal p", _p_cell),
        ("Standing", standing_cell),
    ]
    margins = dict.fromkeys(
        f"{words_of(each).null} for {each.study.endpoint.name}" for each in comparisons if words_of(each).has_margin
    )
    notes = [
        measure,
        "Counts are events and patients." if by_arm else "",
        "Intervals and two-sided p-values are nominal: they allow neither for repeated looks nor for the number of "
        "comparisons.",
        f"* One-sided, against the margin: {fmt.listed(list(margins))}." if margins else "",
        "A comparison that is nominal only is not tested by the charter, and supports no claim."
        if any(map(is_nominal, comparisons)) and not analysis.kind.is_coded
        else "",
        "" if has_procedure(analysis) or analysis.kind.is_coded else NO_PROCEDURE,
        *(arm_sentence(each) or "" for each in comparisons if each.question.endpoint == analysis.question.endpoint),
    ]
    return Table(
        f"Every comparison with {words.control}.",
        ["Endpoint", *(name for name, _ in columns)],
        list(rows_by_endpoint(comparisons, lambda each: [cell(each) for _, cell in columns], described=True)),
        notes,
        text_columns=[*left, len(columns)],
        key="comparisons-table",
    )


def _values(each: Comparison) -> Block:
    """The full sections give those of a primary comparison again, with its subgroups."""
    verdict, cohort = each.verdict, each.now.cohort
    counts = each.count_monitoring
    own = estimate_values(each) | (count_values(each, counts) if counts else boundary_values(each))
    own["look"] = each.now.number if each.now.analysed else None
    own["multiplicity"] = verdict and {"rejected": verdict.rejected, **vars(verdict)}
    if cohort and cohort.outcomes:
        own["missing_outcomes"] = int(cohort.outcomes.missing.sum())
    further = adjusted_inference if each.kind.has_ended else conditional_power
    return Group(
        filed_under(each, Group(values={"results": own})),
        None if each.role == "primary" else values_only(further(each)),
    )


def all_comparisons(analysis: TrialAtLook) -> Block:
    """One table and one forest plot of every endpoint and arm. A trial with one comparison has neither."""
    if analysis.whole.is_one_comparison:
        return Group()
    shown = [_table(analysis), *overview_figures(analysis)] if analysis.others else []
    if analysis.kind.is_coded:
        return Group(*shown)
    values = {"results": {"guideline_met": analysis.standing.guideline_met}}
    return Group(*shown, *map(_values, analysis.comparisons), values=values)
