"""What the sections share when a trial has several comparisons: their names, groups and scope."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import wraps
from itertools import takewhile
from typing import TypeVar

from reportgen._terms import column_title, sentence_case
from reportgen.analysis import Comparison, PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.blocks import Block, Custom, Group, Json
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import shortened, without_middle
from reportgen.sections._views import words_of
from reportgen.trial import PRIMARY, Question, lineage

Said = TypeVar("Said", bound=Hashable)
Section = Callable[[TrialAtLook], Block]


def comparison_name(subject: PlannedTrial) -> str:
    """The endpoint, with the arm if there are several."""
    name = subject.study.endpoint.name
    return f"{name}: {words_of(subject).treatment}" if len(subject.whole.treatment_arms) > 1 else name


def subheading(text: str) -> Block:
    """Below the notebook's own headings. It may hold a user's words, so it is not Markdown."""
    return Custom("heading", level=3, text=text, tags=())


def values_only(block: Block) -> Block:
    return Group(*(Custom(**item) for item in block.items() if item["kind"] == "values"))


def filed_under(subject: PlannedTrial, *blocks: Block | None) -> Block:
    """These blocks with their values at `comparisons.<endpoint>.<arm>`, and not over the first comparison's."""
    endpoint, arm = subject.question

    def moved(item: Json) -> Json:
        if item["kind"] == "values":
            parts = {part: {"comparisons": {endpoint: {arm: values}}} for part, values in item["values"].items()}
            return item | {"values": parts}
        return item | {"blocks": list(map(moved, item["blocks"]))} if "blocks" in item else item

    return Group(*(Custom(**moved(item)) for item in Group(*blocks).items()))


def short_names(names: Sequence[str], length: int) -> list[str]:
    """Without their ends, or else their shared start, or else their middles; and whole if they would be confused."""
    places = zip(*(name.split(" ")[:-1] for name in names), strict=False)
    shared = sum(len(words[0]) + 1 for words in takewhile(lambda words: len(set(words)) == 1, places))
    elided = "…" if shared else ""
    for attempt in (
        [shortened(name, length) for name in names],
        [shortened(elided + name[shared:], length) for name in names],
        [without_middle(name, length) for name in names],
    ):
        if len(set(attempt)) == len(set(names)):
            return attempt
    return list(names)


def short_arms(subject: PlannedTrial, length: int = 22) -> dict[str, str]:
    """By its full name, each treatment's and then control's."""
    names, control = [arm.name for arm in subject.whole.treatment_arms.values()], words_of(subject).control
    short = dict(zip(names, short_names(names, length), strict=True))
    return short | {control: control if shortened(control, length) in short.values() else shortened(control, length)}


def short_endpoint(each: PlannedComparison, length: int) -> str:
    names = [each.whole.endpoint.name, *(spec.name for spec in each.whole.endpoints.values())]
    return short_names(names, length)[names.index(each.study.endpoint.name)]


def short_comparison(each: PlannedComparison) -> str:
    if len(each.whole.treatment_arms) == 1:
        return short_endpoint(each, 80)
    return f"{short_endpoint(each, 40)}: {short_arms(each, 30)[words_of(each).treatment]}"


def is_several(subject: PlannedTrial) -> bool:
    return bool(subject.whole.endpoints) or len(subject.whole.treatment_arms) > 1


def grouped(
    comparisons: Iterable[PlannedComparison], said: Callable[[PlannedTrial], Iterable[Said]]
) -> dict[Said, list[PlannedComparison]]:
    """Each thing that is said, with the comparisons that it is said of."""
    groups: dict[Said, list[PlannedComparison]] = {}
    for each in comparisons:
        for thing in said(each):
            groups.setdefault(thing, []).append(each)
    return groups


def by_endpoint(comparisons: Iterable[PlannedComparison]) -> list[list[PlannedComparison]]:
    return list(grouped(comparisons, lambda each: [each.question.endpoint]).values())


def group_name(group: Sequence[PlannedComparison], quotes: bool = False) -> str:
    """The endpoints, each with its arms unless it has them all."""
    names = []
    for arms in by_endpoint(group):
        name = arms[0].study.endpoint.name
        name = f"“{name}”" if quotes else name
        if len(arms) < len(arms[0].whole.treatment_arms):
            treatments = fmt.listed([words_of(each).treatment for each in arms])
            name += f" with {treatments}" if quotes else f": {treatments}"
        names.append(name)
    return fmt.listed(names)


def standing_for(group: Sequence[PlannedComparison]) -> PlannedTrial:
    """One of several arms that have the same plan, worded so as to be any of them."""
    first = group[0]
    if len(group) == 1:
        return first
    identity = first.study.trial.model_copy(update={"treatment": "the treatment"})
    return PlannedComparison(first.kind, replace(first.plan, study=first.study.model_copy(update={"trial": identity})))


def primary_groups(subject: PlannedTrial) -> list[list[PlannedComparison]]:
    """The primary comparisons; those of one endpoint that have the same plan are together."""
    primary = (each for each in subject.as_planned if each.role == "primary")
    return list(grouped(primary, lambda each: [(each.question.endpoint, each.plan.alpha)]).values())


def _named(item: Json, each: Comparison) -> Json:
    """A caption must stand alone."""
    if item.get("caption") and not item["caption"].startswith(each.study.endpoint.name):
        return item | {"caption": f"{comparison_name(each)}. {item['caption']}"}
    return item


def _filed(each: Comparison, block: Block) -> Block:
    is_first = each.question == Question(PRIMARY, next(iter(each.whole.treatment_arms)))
    return block if is_first or each.whole.is_one_comparison else filed_under(each, block)


def for_each_primary(section: Section) -> Section:
    @wraps(section)
    def repeated(analysis: TrialAtLook) -> Block:
        if not analysis.others:
            return _filed(analysis, section(analysis))
        blocks = []
        for each in analysis.comparisons:
            if each.role != "primary":
                continue
            items = section(each).items()
            if any(item["kind"] not in ("values", "omitted") for item in items):
                blocks.append(subheading(comparison_name(each)))
            blocks.append(_filed(each, Group(*(Custom(**_named(item, each)) for item in items))))
        return Group(*blocks)

    return repeated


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
    arm, dropped = each.whole.treatment_arms[each.question.arm], dropped_after(each)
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
