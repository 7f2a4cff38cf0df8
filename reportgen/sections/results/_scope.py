"""Which patients and which looks a comparison rests on, where that is not all of them."""

from reportgen._terms import column_title, sentence_case
from reportgen.analysis._comparison import Comparison
from reportgen.blocks import _format as fmt
from reportgen.sections._views import words_of
from reportgen.trial._narrowing import lineage


def population(each: Comparison) -> str | None:
    whole, cohort = each.whole, each.now.cohort
    variables = cohort.variables if cohort else {}
    conditions = [
        f"{variables[column].title if column in variables else column_title(column)} is "
        + fmt.listed([sentence_case(str(value)) for value in values], "or")
        for key in lineage(whole, each.question.endpoint)
        if key in whole.endpoints
        for column, values in whole.endpoints[key].population.items()
    ]
    return f"patients for whom {fmt.listed(conditions)}" if conditions else None


def dropped_after(each: Comparison) -> int | None:
    return next((number for number, look in enumerate(each.whole.looks, 1) if each.question.arm in look.dropped), None)


def as_of(each: Comparison) -> str | None:
    """Why the figures are not those of the report's look."""
    if each.is_current or not each.now.analysed:
        return None
    if each.now.spec.final:
        return f"finished at look {each.now.number}"
    return f"as at look {each.now.number}{'; arm dropped' if dropped_after(each) else ''}"


def arm_sentence(each: Comparison) -> str | None:
    arm, dropped = each.whole._treatments[each.question.arm], dropped_after(each)
    events = [f"opened on {fmt.date(arm.opened)}"] if arm.opened else []
    events += [f"closed on {fmt.date(arm.closed)}"] if arm.closed else []
    events += [f"was dropped after look {dropped}"] if dropped else []
    if not events:
        return None
    text = f"The arm {words_of(each).treatment} {fmt.listed(events)}."
    if each.now.cohort and each.now.cohort.randomised is not None:
        text += " It is compared only with the controls who were randomised while it was open."
    return text


def scope_sentences(each: Comparison) -> str:
    among = population(each)
    when = as_of(each) and f"look {each.now.number}, its {'last' if each.now.spec.final else 'latest'} analysis"
    parts = [among and f"This is among {among}.", when and f"These figures are from {when}.", arm_sentence(each)]
    return " ".join(filter(None, parts))
