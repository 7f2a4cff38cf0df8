"""Every comparison in one table, and in one forest plot, where those that can share an axis share a panel."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.blocks import Block, Figure, Group, Row, Table, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import wrapped
from reportgen.sections._axes import axis_name
from reportgen.sections._comparisons import arm_sentence, as_of, comparison_name, covariates_label, population
from reportgen.sections._forest import Axis, Forest, ForestRow, Mark, Panel
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.results._procedure import has_procedure
from reportgen.sections.results._verdicts import status
from reportgen.stats.estimation import Arm
from reportgen.trial import PRIMARY, lineage

_TALLEST = 7.6  # inches
_LABEL = 36  # letters
NO_PROCEDURE = "No procedure was given to allow for the number of comparisons."

Cell = Callable[[Comparison], str]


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
        words_of(each).effect_and_interval(each.now.centre, each.now.centre_interval)
        if each.now.analysed
        else "Not analysed"
    )


def _mark(each: Comparison, panel: Words) -> Mark:
    # From the comparison's own scale, which starts at its margin, to the panel's.
    look, shift = each.now, panel.scale.no_effect - each.plan.scale.no_effect
    return Mark(
        None if look.centre is None else look.centre + shift,
        None if look.centre_interval is None else (look.centre_interval[0] + shift, look.centre_interval[1] + shift),
        words_of(each).pen,
        face=None if each.standing.is_covered else "white",
        margin=shift if words_of(each).has_margin else None,
    )


def _label(text: str, indent: int) -> str:
    return wrapped(text, _LABEL - 2 * indent)


def _composite(each: Comparison, comparisons: Sequence[Comparison]) -> Comparison | None:
    """The first of these whose endpoint it is a component of."""
    if each.role != "component":
        return None
    key = each.whole.endpoints[each.question.endpoint].component_of or PRIMARY
    return next((other for other in comparisons if other.question.endpoint == key), None)


def _opens_its_endpoint(each: Comparison, comparisons: Sequence[Comparison]) -> bool:
    return each is next(other for other in comparisons if other.question.endpoint == each.question.endpoint)


def _rows(members: Sequence[Comparison]) -> Iterator[ForestRow]:
    for each in members:
        name, indent = each.study.endpoint.name, 1 if _composite(each, members) else 0
        if len(each.whole.treatment_arms) > 1:
            if _opens_its_endpoint(each, members):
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


def _figures(analysis: TrialAtLook) -> Iterator[Figure]:
    """One figure, continued in others if it would not fit on a page."""
    given = [each for each in analysis.comparisons if not (each.is_withheld or each.is_kept_blind)]
    if not any(each.now.centre_interval for each in given):
        return
    for number, panels in enumerate(_pages(given)):
        members = [each for panel in panels for each in panel]
        continued = ", continued" if number else ""
        caption = f"Every comparison with {words_of(analysis.first).control}{continued}, with nominal 95% intervals."
        if not analysis.kind.is_coded and not all(each.standing.is_covered for each in members):
            caption += " An open symbol is a comparison that the charter does not test."
        if any(each.now.has_two_analyses for each in members):
            caption += " Where a test takes no covariates, neither does the estimate drawn."
        if len(given) < len(analysis.comparisons):
            caption += " Those whose verdict is withheld are left out."
        if any(words_of(each).has_margin for each in members):
            caption += " A short upright bar is a margin."
        alt = " ".join(f"{comparison_name(each)}: {_estimate(each)}." for each in members)
        yield Figure(caption, alt, _forest(panels).svg(), "comparisons-figure")


def _rows_by_endpoint(comparisons: Sequence[Comparison], cells: Sequence[Cell]) -> Iterator[Row]:
    """A row for each, with arms under their endpoint and components under their composite."""
    for each in comparisons:
        name, composite = each.study.endpoint.name, _composite(each, comparisons)
        row = [cell(each) for cell in cells]
        if among := population(each):
            name += f", among {among}"
        if composite is None:
            name += f" ({each.role})"
        if len(each.whole.treatment_arms) == 1:
            yield Row([name, *row], "indented" if composite else "")
            continue
        if _opens_its_endpoint(each, comparisons):
            if composite:
                name = f"\u2003{name}, part of {composite.study.endpoint.name}"
            yield Row([f"{name}. {_measure_cell(each)}"], "heading")
        yield Row([words_of(each).treatment, *row], "indented")


def standing_cell(each: Comparison) -> str:
    return f"{status(each)} ({when})" if (when := as_of(each)) else status(each)


def estimate_cell(each: Comparison, analysis: TrialAtLook) -> str:
    if not each.now.analysed or each.is_withheld:
        return fmt.ABSENT
    covariates = covariates_label(each, analysis.comparisons)
    return f"{_estimate(each)}, {covariates}" if covariates else _estimate(each)


def _measure_cell(each: Comparison) -> str:
    return f"{fmt.capitalised(words_of(each).measure_in_full)}, {words_of(each).better_values} is better"


def _arm_cell(each: Comparison, arm: Arm | None) -> str:
    return fmt.ABSENT if arm is None else words_of(each).arm_in_brief(arm)


def _p_cell(each: Comparison) -> str:
    if each.is_withheld:
        return fmt.ABSENT
    if words_of(each).has_margin and each.now.p_one_sided is not None:
        return f"{fmt.p_value(each.now.p_one_sided)}*"
    return fmt.p_value(each.now.printed_p)


def _notes(analysis: TrialAtLook) -> Iterator[str]:
    comparisons = analysis.comparisons
    if any(each.now.arms for each in comparisons):
        yield "Counts are events and patients."
    yield (
        "Intervals and two-sided p-values are nominal: they allow neither for repeated looks nor for the number of "
        "comparisons."
    )
    if any(each.now.has_two_analyses for each in comparisons):
        yield "An estimate without covariates is that of the test, which decides. The next table has the adjusted one."
    with_margins = [each for each in comparisons if words_of(each).has_margin]
    if margins := dict.fromkeys(f"{words_of(each).null} for {each.study.endpoint.name}" for each in with_margins):
        yield f"* One-sided, against the margin: {fmt.listed(list(margins))}."
    if analysis.kind.holds_verdicts:
        if not all(each.standing.is_covered for each in comparisons):
            yield "A comparison that is nominal only is not tested by the charter, and supports no claim."
        if not has_procedure(analysis):
            yield NO_PROCEDURE
    for each in comparisons:
        if each.question.endpoint == PRIMARY and (sentence := arm_sentence(each)):
            yield sentence


def _table(analysis: TrialAtLook) -> Table:
    comparisons, words = analysis.comparisons, words_of(analysis.first)
    one_treatment = len(analysis.whole.treatment_arms) == 1
    columns: list[tuple[str, Cell]] = []
    if any(each.now.arms for each in comparisons):
        treatment = words.treatment if one_treatment else "Treatment"
        columns.append((treatment, lambda each: _arm_cell(each, each.now.treatment)))
    if any(each.now.control for each in comparisons):
        columns.append((words.control, lambda each: _arm_cell(each, each.now.control)))
    # With several treatments, the heading over each endpoint's arms names its measure.
    text_columns, notes, estimate = [0], list(_notes(analysis)), "Estimate"
    if one_treatment and len(set(map(_measure_cell, comparisons))) > 1:
        columns.append(("Measure", _measure_cell))
        text_columns.append(len(columns))
    elif one_treatment:
        notes.insert(0, f"{_measure_cell(analysis.first)}.")
        estimate = fmt.capitalised(words.measure)
    columns += [
        (f"{estimate} (95% interval)", lambda each: estimate_cell(each, analysis)),
        ("Nominal p", _p_cell),
        ("Standing", standing_cell),
    ]
    return Table(
        f"Every comparison with {words.control}.",
        ["Endpoint", *(name for name, _ in columns)],
        list(_rows_by_endpoint(comparisons, [cell for _, cell in columns])),
        notes,
        text_columns=[*text_columns, len(columns)],
        key="comparisons-table",
    )


def covariates_table(comparisons: Sequence[Comparison]) -> Table | None:
    """A row for each analysis, where the test takes no covariates and the model does."""
    rows = []
    for each in comparisons:
        words, look = words_of(each), each.now
        if not look.has_two_analyses:
            continue
        if not each.whole.is_one_comparison:
            rows.append(Row([f"{comparison_name(each)} ({words.measure})"], "heading"))
        model_p = f"{fmt.p_value(look.model_p_one_sided)}*" if words.has_margin else fmt.p_value(look.model_p)
        adjusted = (
            f"Adjusted for {fmt.listed(step.covariates)}" if (step := each.method.second_estimate) else "Adjusted"
        )
        rows.append(Row([f"Without covariates, as in the {look.fit.test}", _estimate(each), _p_cell(each)]))
        rows.append(Row([adjusted, words.effect_and_interval(look.estimate, look.model_interval), model_p]))
    if not rows:
        return None
    notes = ["The analysis without covariates decides; the adjusted one supports no claim."]
    if any(words_of(each).has_margin and each.now.has_two_analyses for each in comparisons):
        notes.append("* One-sided, against the margin.")
    columns = ["Analysis", "Estimate (95% interval)", "Nominal p"]
    return Table("The analyses without and with covariates.", columns, rows, notes, key="covariates-table")


@needs("more than one endpoint or treatment")
def all_comparisons(analysis: TrialAtLook) -> Block:
    """One table and one forest plot of every endpoint and arm. A trial with one comparison has neither."""
    if not analysis.has_several:
        return Group()
    return Group(_table(analysis), covariates_table(analysis.comparisons), *_figures(analysis))
