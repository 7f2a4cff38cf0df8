"""The charter's testing procedure as it stands, and its guideline for stopping."""

from collections.abc import Iterator, Sequence

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._graph_figure import alpha_text, graph_figure, hypothesis_labels
from reportgen.sections.results._verdicts import (
    deciding_look,
    has_procedure,
    is_nominal,
    is_over,
    looks_significant,
    may_claim,
)
from reportgen.trial import family_alpha, graph_of

_MOST_NAMED = 4


def names(comparisons: Sequence[Comparison], joiner: str = "and") -> str:
    """Quoted, since a name may hold a comma or an "and" of its own."""
    quoted = [f"“{comparison_name(each)}”" for each in comparisons]
    if len(quoted) > _MOST_NAMED:
        quoted[_MOST_NAMED - 1 :] = [f"{len(quoted) - _MOST_NAMED + 1} others"]
    return fmt.listed(quoted, joiner)


def _hypotheses(analysis: TrialAtLook) -> list[Comparison]:
    order = list(hypothesis_labels(analysis))
    tested = [each for each in analysis.comparisons if each.verdict]
    return sorted(tested, key=lambda each: order.index(str(each.question))) if order else tested


def _rejected(analysis: TrialAtLook) -> list[Comparison]:
    return [each for each in _hypotheses(analysis) if may_claim(each)]


def guideline(analysis: TrialAtLook) -> Finding | None:
    if analysis.kind.is_coded or not (needed := analysis.standing.needed_to_stop):
        return None
    short = [each for each, passes in needed if not passes]
    every = names([each for each, _ in needed])
    text = f"It needs {every} beyond {'their boundaries at the same look' if len(needed) > 1 else 'its boundary'}"
    if not short:
        return Finding(f"{text}, and that is so.", "The charter's guideline for stopping for benefit is met.")
    lacking = "none is" if len(short) == len(needed) > 1 else f"{names(short)} {'are' if short[1:] else 'is'} not"
    return Finding(f"{text}, and {lacking}.", "The charter's guideline for stopping for benefit is not met.")


def _why_not(analysis: TrialAtLook, each: Comparison) -> str:
    graph, verdict = graph_of(analysis.whole), each.verdict
    assert verdict is not None
    if not verdict.alpha and graph:
        passes = graph.without(*(str(other.question) for other in _rejected(analysis))).passes
        before = [
            other for other in _hypotheses(analysis) if passes.get(str(other.question), {}).get(str(each.question))
        ]
        if not before:
            return "it holds no alpha, and no hypothesis is left to pass it any"
        return f"it holds no alpha, which could come only from rejecting {names(before, 'or')}"
    held = f"a one-sided alpha of {alpha_text(verdict.alpha)}"
    if not each.can_be_tested:
        return f"it holds only {held}, which is less than its interim looks would spend"
    if not each.tested_looks:
        return "it has not been tested"
    last, monitoring = each.tested_looks[-1], each.z_monitoring
    bound = monitoring.bound(last, "efficacy") if monitoring else None
    if each.now.overrun:
        return f"it was not rejected at look {last.number}, its last test, and later data are not tested"
    if bound is None:
        return f"it holds only {held}" if last.spec.final else "it has no boundary before its final analysis"
    spread = " spread over its looks" if each.plan.stops_early else ""
    return f"with {held}{spread}, it needs z of {fmt.number(bound, 3)} and has {fmt.number(last.z, 3)}"


def unclaimed(analysis: TrialAtLook, *, briefly: bool = False) -> Iterator[Note]:
    """The results that a reader would take for significant, and why each is not."""
    tempting = [each for each in analysis.comparisons if looks_significant(each) and not may_claim(each)]
    tested, outside = [each for each in tempting if each.verdict], list(filter(is_nominal, tempting))
    if briefly and len(tested) > 2:
        yield Note(f"{names(tested)} have small nominal p-values, but the procedure does not reject them.", "No claim.")
    else:
        for each in tested:
            text = f"{names([each])} has a small nominal p-value, but cannot be claimed: {_why_not(analysis, each)}."
            yield Note(text, "No claim.")
    if outside := [each for each in outside if each.role == "primary" or not briefly]:
        has, it = ("have small nominal p-values", "them") if outside[1:] else ("has a small nominal p-value", "it")
        yield Note(f"{names(outside)} {has}, but cannot be claimed: the charter does not test {it}.", "No claim.")


def looking_back(analysis: TrialAtLook) -> Iterator[Note]:
    for each in _rejected(analysis):
        look, verdict = deciding_look(each), each.verdict
        if look and verdict and look.number != verdict.rejected_at:
            yield Note(
                f"{names([each])} passes its test at look {verdict.rejected_at} on its data of look {look.number}. "
                "Another hypothesis has since passed and handed on its share of the allowed error, which lowers the "
                f"earlier boundaries to those of a one-sided {alpha_text(verdict.alpha)}.",
                "An earlier look counts.",
            )


def _row(each: Comparison, label: str | None) -> list[str]:
    verdict, monitoring = each.verdict, each.z_monitoring
    assert verdict is not None
    look = deciding_look(each) or (each.tested_looks[-1] if each.tested_looks else None)
    bound = fmt.number(monitoring.bound(look, "efficacy"), 3) if look and monitoring else fmt.ABSENT
    if look and look.spec.final and each.can_be_tested and monitoring is None:
        bound = f"p ≤ {alpha_text(verdict.alpha)}"
    when = f", at look {verdict.rejected_at}" if each.look_number > 1 else ""
    return [
        f"{label}. {comparison_name(each)}" if label else comparison_name(each),
        alpha_text(verdict.alpha),
        str(look.number) if look else fmt.ABSENT,
        fmt.number(look.z if look else None, 3),
        bound,
        fmt.p_value(verdict.sequential_p) if look else fmt.ABSENT,
        fmt.p_value(verdict.adjusted_p) if look else fmt.ABSENT,
        f"Yes{when}" if verdict.rejected else "No" if is_over(each) else "Not so far",
    ]


def _finding(analysis: TrialAtLook) -> Finding:
    count, rejected = len(_hypotheses(analysis)), _rejected(analysis)
    level = f"With the one-sided chance of any false claim held to {alpha_text(family_alpha(analysis.whole))}"
    if not rejected:
        return Finding(f"{level}, no null hypothesis is rejected{'' if analysis.kind.has_ended else ' so far'}.")
    share = f"{len(rejected)} of the {count} null hypotheses {'are' if rejected[1:] else 'is'}"
    if len(rejected) == count:
        share = "every null hypothesis is" if count > 1 else "the null hypothesis is"
    return Finding(f"{level}, {share} rejected: {names(rejected)}.")


def testing_procedure(analysis: TrialAtLook) -> Block:
    """Each hypothesis with its alpha, boundary and p-values; the graph; and the charter's guideline for stopping."""
    if not has_procedure(analysis):
        return Group(guideline(analysis))
    labels, rejected = hypothesis_labels(analysis), [str(each.question) for each in _rejected(analysis)]
    level = alpha_text(family_alpha(analysis.whole))
    table = Table(
        "The hypotheses under the charter's testing procedure. Alpha and p-values are one-sided.",
        ["Hypothesis", "Alpha held", "Data of look", "z", "Boundary", "Sequential p", "Adjusted p", "Null rejected"],
        [_row(each, labels.get(str(each.question))) for each in _hypotheses(analysis)],
        [
            "To reject a null hypothesis is to show the benefit, or non-inferiority, that it denies.",
            "Alpha is its share of the chance of a false claim; one that is rejected shows what it held then."
            if labels
            else "Alpha is what each arm holds under Dunnett's boundary, which all the arms share.",
            "The sequential p allows for the looks, and is set against the alpha held.",
            f"The adjusted p allows for the other hypotheses too, and is set against {level}.",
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
