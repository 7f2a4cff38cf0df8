"""The charter's testing procedure as it stands, and its guideline for stopping."""

from collections.abc import Iterator

from reportgen.analysis import Comparison, Look, TrialAtLook
from reportgen.blocks import Block, Finding, Group, Note, Table, needs
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, quoted_names
from reportgen.sections._graph_figure import alpha_text, graph_figure, hypothesis_labels
from reportgen.sections._withheld import withheld_finding
from reportgen.stats.multiplicity import Graph
from reportgen.trial import family_alpha, graph_of

_MOST_EXPLAINED = 2  # on page one


def has_procedure(analysis: TrialAtLook) -> bool:
    """Whether the report applies one. A coded report cannot."""
    return not analysis.kind.is_coded and analysis.whole.design.multiplicity is not None


def _hypotheses(analysis: TrialAtLook) -> list[Comparison]:
    order = list(hypothesis_labels(analysis))
    tested = [each for each in analysis.comparisons if each.verdict]
    return sorted(tested, key=lambda each: order.index(str(each.question))) if order else tested


def _rejected(analysis: TrialAtLook) -> list[Comparison]:
    return [each for each in _hypotheses(analysis) if each.standing.claim == "shown"]


def guideline(analysis: TrialAtLook) -> Finding | None:
    """Whether every hypothesis that the charter needs for stopping is beyond its boundary."""
    if analysis.kind.is_coded or not (needed := analysis.standing.needed_to_stop):
        return None
    if analysis.standing.guideline_met is None:
        return Finding(
            "It needs a verdict that is withheld.", "The charter's guideline for stopping cannot be applied."
        )
    short = [each for each, passes in needed if not passes]
    every = quoted_names([each for each, _ in needed])
    text = f"It needs {every} beyond {'their boundaries at the same look' if len(needed) > 1 else 'its boundary'}"
    if analysis.standing.guideline_met:
        return Finding(f"{text}, and that is so.", "The charter's guideline for stopping for benefit is met.")
    if len(short) == len(needed) > 1:
        lacking = "none is"
    else:
        lacking = f"{quoted_names(short)} {'are' if len(short) > 1 else 'is'} not"
    return Finding(f"{text}, and {lacking}.", "The charter's guideline for stopping for benefit is not met.")


def _why_no_alpha(analysis: TrialAtLook, each: Comparison, graph: Graph) -> str:
    passes = graph.without(*(str(other.question) for other in _rejected(analysis))).passes
    before = [other for other in _hypotheses(analysis) if passes.get(str(other.question), {}).get(str(each.question))]
    if not before:
        return "it holds no alpha, and no hypothesis is left to pass it any"
    return f"it holds no alpha, which could come only from rejecting {quoted_names(before, 'or')}"


def _efficacy_bound(each: Comparison, look: Look | None) -> float | None:
    return each.monitoring.z_bound(look, "efficacy") if each.monitoring and look else None


def _why_not(analysis: TrialAtLook, each: Comparison) -> str:
    assert each.verdict is not None
    if each.awaits_alpha and (graph := graph_of(analysis.whole)):
        return _why_no_alpha(analysis, each, graph)
    held, last = f"a one-sided alpha of {alpha_text(each.verdict.alpha)}", each.standing.latest
    if each.now.is_review:
        return "this is a review, with no test"
    if last is None:
        return "it has not been tested"
    if each.standing.claim == "not_tested":
        return f"it holds only {held}, which is less than its interim looks would spend"
    if each.now.overrun:
        return f"it was not rejected at look {last.number}, its last test, and later data are not tested"
    if (bound := _efficacy_bound(each, last)) is None:
        return f"it holds only {held}" if last.spec.final else "it has no boundary before its final analysis"
    spread = " spread over its looks" if each.plan.stops_early else ""
    return f"with {held}{spread}, it needs z of {fmt.number(bound, 3)} and has {fmt.number(last.z, 3)}"


def unclaimed(analysis: TrialAtLook, *, briefly: bool = False) -> Iterator[Note]:
    """The results that a reader would take for significant, and why each is not."""
    if analysis.is_safety_review:
        return
    tempting = [each for each in analysis.comparisons if each.standing.better and each.standing.claim != "shown"]
    tested = [each for each in tempting if each.verdict]
    if briefly and len(tested) > _MOST_EXPLAINED:
        text = f"{quoted_names(tested)} have small nominal p-values, but the procedure does not reject them."
        yield Note(text, "No claim.")
    else:
        for each in tested:
            name, why = quoted_names([each]), _why_not(analysis, each)
            yield Note(f"{name} has a small nominal p-value, but cannot be claimed: {why}.", "No claim.")
    outside = [each for each in tempting if not each.standing.is_covered and (each.role == "primary" or not briefly)]
    if outside:
        has, it = ("have small nominal p-values", "them") if len(outside) > 1 else ("has a small nominal p-value", "it")
        text = f"{quoted_names(outside)} {has}, but cannot be claimed: the charter does not test {it}."
        yield Note(text, "No claim.")


def looking_back(analysis: TrialAtLook) -> Iterator[Note]:
    """A note for each hypothesis that passed its test only once alpha came to it."""
    for each in _rejected(analysis):
        look, shown_at = each.standing.look, each.standing.shown_at
        if look and each.verdict and look.number != shown_at:
            yield Note(
                f"{quoted_names([each])} passes its test at look {shown_at} on its data of look {look.number}. "
                "Another hypothesis has since passed and handed on its share of the allowed error, which lowers the "
                f"earlier boundaries to those of a one-sided {alpha_text(each.verdict.alpha)}.",
                "An earlier look counts.",
            )


def _is_rejected_cell(each: Comparison) -> str:
    standing = each.standing
    if standing.claim != "shown":
        return "No" if standing.is_over else "Not so far"
    return f"Yes, at look {standing.shown_at}" if each.look_number > 1 else "Yes"


def _row(each: Comparison, label: str | None, *, has_p_values: bool) -> list[str]:
    verdict, standing = each.verdict, each.standing
    assert verdict is not None
    name = f"{label}. {comparison_name(each)}" if label else comparison_name(each)
    look = standing.look if standing.claim == "shown" else standing.latest
    if look is None:
        return [name, alpha_text(verdict.alpha), *[fmt.ABSENT] * 5, _is_rejected_cell(each)]
    bound = fmt.number(_efficacy_bound(each, look), 3)
    is_by_p_value = each.monitoring is None or each.plan.counts is not None
    if look.spec.final and standing.claim != "not_tested" and is_by_p_value:
        bound = "In counts" if each.plan.counts else f"p ≤ {alpha_text(verdict.alpha)}"
    return [
        name,
        alpha_text(verdict.alpha),
        str(look.number),
        fmt.number(look.z, 3),
        bound,
        *(fmt.p_value(p) if has_p_values else fmt.ABSENT for p in (verdict.sequential_p, verdict.adjusted_p)),
        _is_rejected_cell(each),
    ]


def _finding(analysis: TrialAtLook) -> Finding:
    count, rejected = len(_hypotheses(analysis)), _rejected(analysis)
    level = f"With the one-sided chance of any false claim held to {alpha_text(family_alpha(analysis.whole))}"
    if not analysis.procedure_has_p_values:  # a rule that is written out need not have just that level
        level = "With each rule as written, in the charter's order"
    if not rejected:
        return Finding(f"{level}, no null hypothesis is rejected{'' if analysis.kind.has_ended else ' so far'}.")
    share = f"{len(rejected)} of the {count} null hypotheses {'are' if len(rejected) > 1 else 'is'}"
    if len(rejected) == count:
        share = "every null hypothesis is" if count > 1 else "the null hypothesis is"
    return Finding(f"{level}, {share} rejected: {quoted_names(rejected)}.")


@needs("a procedure for several hypotheses, under design.multiplicity")
def testing_procedure(analysis: TrialAtLook) -> Block:
    """Each hypothesis with its alpha, boundary and p-values; the graph; and the charter's guideline for stopping."""
    if analysis.is_safety_review or not has_procedure(analysis):
        return Group(guideline(analysis))
    labels, rejected = hypothesis_labels(analysis), [str(each.question) for each in _rejected(analysis)]
    level = alpha_text(family_alpha(analysis.whole))
    if withheld := [each for each in _hypotheses(analysis) if each.is_withheld]:
        # The alpha held, and the adjusted p-values, would tell how those fared.
        return Group(withheld_finding(withheld, named=True), guideline(analysis), graph_figure(analysis))
    has_p_values = analysis.procedure_has_p_values
    on_p_values = [
        "The sequential p allows for the looks, and is set against the alpha held.",
        f"The adjusted p allows for the other hypotheses too, and is set against {level}.",
    ]
    if not has_p_values:
        on_p_values = ["The whole alpha passes on, so each rule stands as written. Such a rule gives no p-value."]
    table = Table(
        "The hypotheses under the charter's testing procedure. Alpha and p-values are one-sided.",
        ["Hypothesis", "Alpha held", "Data of look", "z", "Boundary", "Sequential p", "Adjusted p", "Null rejected"],
        [_row(each, labels.get(str(each.question)), has_p_values=has_p_values) for each in _hypotheses(analysis)],
        [
            "To reject a null hypothesis is to show the benefit, or non-inferiority, that it denies.",
            "Alpha is its share of the chance of a false claim; one that is rejected shows what it held then."
            if labels
            else "Alpha is what each arm holds under Dunnett's boundary, which all the arms share.",
            *on_p_values,
        ],
        text_columns=(0, 7),
        key="procedure-table",
    )
    planned = graph_figure(analysis)
    stands = graph_figure(analysis, rejected) if 0 < len(rejected) < len(labels) else None
    unchanged = (
        Note("No alpha has passed on, so the procedure stands as planned.") if planned and not rejected else None
    )
    return Group(
        _finding(analysis),
        guideline(analysis),
        *unclaimed(analysis),
        *looking_back(analysis),
        table,
        planned,
        stands or unchanged,
    )
