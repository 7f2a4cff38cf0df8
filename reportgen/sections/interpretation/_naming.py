"""Which comparison a piece of the Interpretation is about, when a trial has several. With one, these say nothing."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedComparison, PlannedTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Group
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Custom, Json
from reportgen.sections._comparisons import comparison_name
from reportgen.trial._procedure import graph_of, under_dunnett

Given = ParamSpec("Given")


def names_its_comparison(section: Callable[Given, Block]) -> Callable[Given, Block]:
    """Start each caption with the comparison, so that it stands alone."""

    @wraps(section)
    def named(*given: Given.args, **by_name: Given.kwargs) -> Block:
        block = section(*given, **by_name)
        subject = next(
            each for each in (*given, *by_name.values()) if isinstance(each, PlannedTrial | PlannedComparison)
        )
        return captioned(block, comparison_name(subject)) if subject.others else block

    return named


def captioned(block: Block, name: str) -> Block:
    def with_name(item: Json) -> Json:
        caption = item.get("caption")
        return item | {"caption": f"{name}. {caption}"} if caption else item

    return Group(*(Custom(**with_name(item)) for item in block._items()))


def as_at(subject: PlannedTrial) -> str | None:
    """Why a comparison's figures are not those of a look that is still under way."""
    if not isinstance(subject, TrialAtLook | Comparison) or not subject.now.analysed:
        return None
    look = subject.now
    if look.spec.dropped:
        return f"The arm was dropped after look {look.number}, and the figures are from that look."
    if look.spec.final and (not subject.kind.has_ended or not subject.is_current):
        return f"Its final analysis was at look {look.number}."
    return None if subject.is_current else f"It was not analysed at this look; the figures are from look {look.number}."


def _at_alpha(subject: PlannedTrial) -> str:
    if subject.question in under_dunnett(subject.whole):
        return "at Dunnett's boundary, which shares alpha among the arms"
    plan = subject.plan
    if plan.spec.efficacy and plan.spec.efficacy.probability is not None:
        return "by its design's own rule, which rests on a probability"
    alpha = f"at a {'two' if plan.sides == 2 else 'one'}-sided alpha of {fmt.as_given(float(f'{plan.alpha:.3g}'))}"
    graph = graph_of(subject.whole)
    if subject.whole.design.multiplicity and not (graph and str(subject.question) in graph.hypotheses):
        return f"{alpha}, outside the charter's testing procedure"
    return f"{alpha}, which it gets only if others are rejected first" if subject.awaits_alpha else alpha


def standard_of_success(subject: PlannedTrial) -> str:
    text = f"Success is judged {_at_alpha(subject)}."
    if isinstance(subject, TrialAtLook | Comparison) and subject.verdict and subject.verdict.rejected:
        text += f" The charter's test was already met at look {subject.verdict.rejected_at}."
    return text


def alpha_sentence(subject: PlannedTrial) -> str:
    """To follow a sentence on the chance of success."""
    return f" {standard_of_success(subject)}" if subject.others else ""


def no_alpha_sentence(analysis: TrialAtLook) -> str | None:
    if not analysis.kind.holds_predictions or not analysis.awaits_alpha or analysis.has_ended:
        return None
    return "It is not tested until another hypothesis succeeds, so no chance of success is given yet."
