"""Two paragraphs to paste: the size, for a protocol, and the monitoring plan, for a charter."""

import math
from collections.abc import Iterator

from reportgen.analysis import PlannedComparison, PlannedTrial, planned_events
from reportgen.blocks import Block, Group, Note, needs
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of
from reportgen.sections.design._approximation import approximation, planned_spread, shortfall
from reportgen.sections.design._assumed import adherence_sentence, assumed_sentence, margin_warning, per_cent
from reportgen.sections.design._assumptions import error_rate, sidedness, size_sentence
from reportgen.sections.design._calendar import calendar_facts, calendar_sentence
from reportgen.sections.design._counts import count_phrase
from reportgen.sections.design._harm_rule import harm_rule_in_words
from reportgen.sections.design._procedure import procedure_sentence, stopping_sentence
from reportgen.sections.design._recruitment import dates_sentence, randomise_sentence
from reportgen.sections.design._rules import accrual_rule_in_words, rule_in_words
from reportgen.sections.design._stop_accrual import accrual_error_sentence
from reportgen.trial import Plan, article

_MOST_LOOKS_LISTED = 10


def _hypotheses(each: PlannedComparison) -> Iterator[str | None]:
    plan, words, spec = each.plan, words_of(each), each.plan.stated
    against = "the historical rate" if words.one_arm else words.null_name
    test = "an exact test" if plan.counts or plan.scale.measure.is_exact else "a test"
    yield (
        f"The primary endpoint is “{each.study.endpoint.name}”, measured by the {words.measure_in_full} "
        f"({words.direction}). The trial sets out to show that {words.success}, by {test} against {words.null} "
        f"({against}) at a {sidedness(plan)} level of {error_rate(plan.alpha)}."
    )
    if not words.one_arm:
        yield f"Patients are allocated {fmt.as_given(spec.allocation)}:1, {words.treatment} to {words.control}."
    if spec.alternative is not None and plan.scale.measure.is_ratio:
        yield f"The effect to be detected is {article(words.measure)} of {words.given(spec.alternative)}."
    yield assumed_sentence(each)
    if spec.control_shares:
        yield f"The controls are taken to be {words.by_level(spec.control_shares)}."
    if spread := planned_spread(each):
        yield f"The spread of the counts is {spread}."


def _sum(each: PlannedComparison) -> Iterator[str | None]:
    plan, words, power = each.plan, words_of(each), each.plan.attained[1]
    size = f"{words.size(plan.size or 0)}{'' if plan.scale.measure.size_counts_events else ' with a known outcome'}"
    if power is None or (method := approximation(each)) is None:
        yield f"The size is set at {size}."
        return
    name = method.name.replace("The ", "the ", 1).replace("A ", "a ", 1)
    if plan.spec.size is None:
        yield f"By {name} ({method.source}), a power of {per_cent(plan.spec.power or 0.9)} needs {size}."
    else:
        yield f"By {name} ({method.source}), {size} give a power of {fmt.percent(power)}."
    if plan.stops_early:
        kinds = (words.efficacy, plan.spec.efficacy), ("futility", plan.spec.futility)
        rules = [f"for {kind} by {rule_in_words(each, rule)}" for kind, rule in kinds if rule]
        text = f"That allows for analyses at {_shares(plan)}, with stopping {'; and '.join(rules)}"
        if plan.design and plan.design.inflation:
            text += f". The size is {fmt.number(plan.design.inflation, 3)} times that of a trial with one analysis"
        yield text + "."
    yield shortfall(each)


def _shares(plan: Plan) -> str:
    timing = plan.spec.timing
    if len(timing) > _MOST_LOOKS_LISTED:
        return f"{len(timing)} points from {fmt.share(timing[0], 1)} of the information to its end"
    return f"{fmt.listed([fmt.share(share, 1, 1).replace('.0%', '%') for share in timing])} of the information"


def _for_the_protocol(trial: PlannedTrial) -> Iterator[str | None]:
    each = trial.first
    if trial.has_several:
        yield f"The trial has several comparisons, and this is the sum for “{comparison_name(each)}”."
    yield from _hypotheses(each)
    yield adherence_sentence(each)
    yield from _sum(each)
    if trial.has_several:
        yield procedure_sentence(trial.whole)
        yield size_sentence(trial)
    if trial.calendar:
        yield "Survival and dropout are taken as exponential."
        yield from (
            f"{name}: {text[0].lower()}{text[1:]}." for name, text in calendar_facts(trial, trial.calendar)[1:4]
        )
    yield randomise_sentence(trial)
    yield margin_warning(each)


def _boundary(each: PlannedComparison, kind: str) -> str | None:
    plan, words, looks = each.plan, words_of(each), range(len(each.plan.spec.timing))
    if len(looks) > _MOST_LOOKS_LISTED:
        return None
    if kind == "futility":
        looks = looks[:-1]
    if counts := plan.counts:
        values = [planned_events(counts, look, kind) for look in looks]
        cells = ["none" if count is None else count_phrase(words, count, kind) for count in values]
        return f"In turn, the boundary is met by these events with {words.treatment}: {'; '.join(cells)}."
    assert plan.design is not None
    bounds = getattr(plan.design.boundaries, kind)
    cells = [fmt.number(bounds[look], 3) if math.isfinite(bounds[look]) else "none" for look in looks]
    side, turn = "above" if kind == "efficacy" else "below", " in turn" if len(cells) > 1 else ""
    return f"As planned, it is met by a z at or {side} {fmt.listed(cells)}{turn}."


def _for_the_charter(trial: PlannedTrial) -> Iterator[str | None]:
    each = trial.first
    plan, words, spec = each.plan, words_of(each), each.plan.spec
    name, size = comparison_name(each) if trial.has_several else each.study.endpoint.name, plan.size or 0
    harm = harm_rule_in_words(each)
    if not plan.stops_early:
        yield f"“{name}” will be tested once, after {words.size(size)}."
        yield f"No rule allows an early stop for {words.efficacy} or futility."
    else:
        sizes = [fmt.number(share * size) for share in spec.timing]
        at = f" ({fmt.listed(sizes)} {words.unit})" if len(sizes) <= _MOST_LOOKS_LISTED else ""
        yield f"“{name}” will be analysed up to {len(sizes)} times, at {_shares(plan)}{at}."
        for kind, rule in (("efficacy", spec.efficacy), ("futility", spec.futility)):
            if rule:
                yield f"Stopping for {words.boundary(kind)} is guided by {rule_in_words(each, rule)}."
                yield _boundary(each, kind)
        if not plan.counts:
            yield words.z_direction
        if plan.sides == 2 and spec.efficacy:
            yield f"The boundary for {words.boundary('harm')} is the mirror image of that for {words.efficacy}."
        if spec.efficacy and spec.efficacy.function:
            yield "The boundaries will be worked out afresh from the information reached at each look."
    if raising := spec.reestimation:
        low, high = map(per_cent, raising.promising)
        yield (
            f"If the conditional power at the trend is from {low} to {high} at look {raising.at}, the size will be "
            f"raised to restore {per_cent(raising.power)}, up to {words.size(raising.max_size)}, and a weighted test "
            "will decide. The power and dates that follow are without that rule."
        )
    if harm:
        yield f"The rule for harm is {harm}."
    alpha, power = plan.attained
    text = f"The type I error is {error_rate(alpha or plan.alpha)}, {sidedness(plan)}"
    if power is not None:
        text += f", and the power is {fmt.percent(power)} at {words.an_effect(plan.alternative or 0)}"
    yield text + "."
    yield accrual_rule_in_words(each)
    yield accrual_error_sentence(each)
    yield stopping_sentence(trial)
    yield calendar_sentence(trial) or dates_sentence(trial)
    if plan.stops_early or harm:
        yield "The boundaries are guidelines: the committee's recommendation will rest on all the evidence."


@needs("a planned size")
def text_to_paste(subject: PlannedTrial) -> Block:
    """A paragraph that justifies the size, for the protocol; and one with the monitoring plan, for the charter."""
    if subject.first.plan.size is None:
        return Group()
    return Group(
        Note(" ".join(filter(None, _for_the_protocol(subject))), "Sample size, for the protocol."),
        Note(" ".join(filter(None, _for_the_charter(subject))), "Monitoring, for the charter."),
    )
