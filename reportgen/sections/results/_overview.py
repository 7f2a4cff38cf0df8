"""Every comparison in one table."""

from collections.abc import Callable, Iterator, Sequence

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.sections._comparisons import filed_under, values_only
from reportgen.sections._views import words_of
from reportgen.sections.results._boundary_values import boundary_values, count_values
from reportgen.sections.results._overview_figure import overview_figures
from reportgen.sections.results._primary import estimate_values
from reportgen.sections.results._scope import arm_sentence, as_of, population
from reportgen.sections.results._sequential import adjusted_inference, conditional_power
from reportgen.sections.results._verdicts import has_procedure, is_nominal, status
from reportgen.stats.estimation import Arm

NO_PROCEDURE = "No procedure was given to allow for the number of comparisons."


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
        if len(each.whole._treatments) == 1:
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
    if len(comparisons[0].whole._treatments) > 1:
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
    treatment = words.treatment if len(analysis.whole._treatments) == 1 else "Treatment"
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
    if analysis.whole._is_simple:
        return Group()
    shown = [_table(analysis), *overview_figures(analysis)] if analysis.others else []
    if analysis.kind.is_coded:
        return Group(*shown)
    values = {"results": {"guideline_met": analysis.standing.guideline_met}}
    return Group(*shown, *map(_values, analysis.comparisons), values=values)
