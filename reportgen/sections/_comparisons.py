"""What the sections share when a trial has several comparisons: their names, groups and scope."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial, wraps
from itertools import takewhile
from typing import TypeVar

from reportgen._terms import column_title, sentence_case
from reportgen.analysis import Comparison, PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.blocks import Block, Captioned, Group, Heading
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import shortened, without_middle
from reportgen.sections._views import words_of
from reportgen.trial import Condition, Filter, Study, condition_words, lineage

Said = TypeVar("Said", bound=Hashable)
Each = TypeVar("Each", bound=PlannedComparison)

_MOST_NAMED = 4


def comparison_name(each: PlannedComparison) -> str:
    """The endpoint, with the arm if there are several."""
    name = each.study.endpoint.name
    return f"{name}: {words_of(each).treatment}" if len(each.whole.treatment_arms) > 1 else name


def quoted_names(comparisons: Sequence[PlannedComparison], joiner: str = "and") -> str:
    """Quoted, since a name may hold a comma or an "and" of its own."""
    quoted = [f"“{comparison_name(each)}”" for each in comparisons]
    if len(quoted) > _MOST_NAMED:
        named = quoted[: _MOST_NAMED - 1]
        quoted = [*named, f"{len(quoted) - len(named)} others"]
    return fmt.listed(quoted, joiner)


def subheading(text: str) -> Block:
    """Below the notebook's own headings."""
    return Heading(3, text)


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


def short_arms(each: PlannedComparison, length: int = 22) -> dict[str, str]:
    """By its full name, each of the trial's treatments and then control."""
    names = [arm.name for arm in each.whole.treatment_arms.values()]
    short = dict(zip(names, short_names(names, length), strict=True))
    control = words_of(each).control
    if shortened(control, length) in short.values():
        return short | {control: control}
    return short | {control: shortened(control, length)}


def short_endpoint(each: PlannedComparison, length: int) -> str:
    names = [each.whole.endpoint.name, *(spec.name for spec in each.whole.endpoints.values())]
    return short_names(names, length)[names.index(each.study.endpoint.name)]


def short_comparison(each: PlannedComparison) -> str:
    if len(each.whole.treatment_arms) == 1:
        return short_endpoint(each, 80)
    return f"{short_endpoint(each, 40)}: {short_arms(each, 30)[words_of(each).treatment]}"


def is_several(subject: PlannedTrial | PlannedComparison) -> bool:
    """Whether the trial file has several comparisons, even if this report shows only one."""
    return bool(subject.whole.endpoints) or len(subject.whole.treatment_arms) > 1


def grouped(comparisons: Iterable[Each], said: Callable[[Each], Iterable[Said]]) -> dict[Said, list[Each]]:
    """Each thing that is said, with the comparisons that it is said of."""
    groups: dict[Said, list[Each]] = {}
    for each in comparisons:
        for thing in said(each):
            groups.setdefault(thing, []).append(each)
    return groups


def by_endpoint(comparisons: Iterable[Each]) -> list[list[Each]]:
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


def standing_for(group: Sequence[PlannedComparison]) -> PlannedComparison:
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


def for_each_primary(section: Callable[[Comparison], Block]) -> Callable[[TrialAtLook], Block]:
    """Turn a section about one comparison into one about the trial, with each primary comparison under its name."""

    @wraps(section)
    def repeated(analysis: TrialAtLook) -> Block:
        if not analysis.has_several:
            return section(analysis.first)
        return Group(*(under_its_name(each, section(each)) for each in analysis.comparisons if each.role == "primary"))

    return repeated


def under_its_name(each: PlannedComparison, block: Block) -> Block:
    """A caption must stand alone, so it is named too."""
    name = comparison_name(each)
    blocks = [subheading(name)] if block.shows_anything() else []
    for leaf in block.leaves():
        if isinstance(leaf, Captioned) and not leaf.caption.startswith(each.study.endpoint.name):
            blocks.append(leaf.with_caption_prefix(f"{name}."))
        else:
            blocks.append(leaf)
    return Group(*blocks)


def population(each: PlannedComparison) -> str | None:
    """The patients whom its endpoint is confined to."""
    whole = each.whole
    keys = [key for key in lineage(whole, each.question.endpoint) if key in whole.endpoints]
    conditions = [text for key in keys for text in conditions_of(whole, whole.endpoints[key].population)]
    return f"patients for whom {fmt.listed(conditions)}" if conditions else None


def column_name(whole: Study, column: str) -> str:
    labels = {name.casefold(): label for name, label in whole.data.subjects.labels.items()} if whole.data else {}
    return labels.get(column.casefold()) or column_title(column)


def conditions_of(whole: Study, kept: Filter) -> list[str]:
    """By the trial file's labels for columns and their values."""
    codes = {name.casefold(): words for name, words in whole.data.subjects.values.items()} if whole.data else {}

    def level(column: str, value: str) -> str:
        return sentence_case(codes.get(column.casefold(), {}).get(value, value)) or "blank"

    conditions = []
    for column, chosen in kept.items():
        if isinstance(chosen, Condition):
            wanted = condition_words(chosen, partial(level, column), fmt.date)
        else:
            wanted = fmt.listed([level(column, value) for value in chosen], "or")
        conditions.append(f"{column_name(whole, column)} is {wanted}")
    return conditions


def covariates_label(each: Comparison, comparisons: Iterable[Comparison]) -> str | None:
    """What tells its estimate from an adjusted one, or from another of the same outcome."""
    if each.now.has_two_analyses:
        return "without covariates"

    def outcome(one: Comparison) -> tuple[str, str]:
        return lineage(one.whole, one.question.endpoint)[-1], one.question.arm

    others = [one for one in comparisons if outcome(one) == outcome(each) and one.now.has_two_analyses]
    is_adjusted = each.now.centre is not None and "covariates" in each.now.fit.allows_for
    return "with covariates" if others and is_adjusted else None


def dropped_after(each: Comparison) -> int | None:
    return next((number for number, look in enumerate(each.whole.looks, 1) if each.question.arm in look.dropped), None)


def as_of(each: Comparison) -> str | None:
    """Why the figures are not those of the report's look."""
    if each.is_current or not each.now.analysed:
        return None
    if each.now.spec.final:
        return f"finished at look {each.now.number}"
    if dropped_after(each):
        return f"as at look {each.now.number}; arm dropped"
    return f"as at look {each.now.number}"


def arm_sentence(each: Comparison) -> str | None:
    """When its arm joined or left the trial, if it was not there throughout."""
    arm, events = each.whole.treatment_arms[each.question.arm], []
    if arm.opened:
        events.append(f"opened on {fmt.date(arm.opened)}")
    if arm.closed:
        events.append(f"closed on {fmt.date(arm.closed)}")
    if dropped := dropped_after(each):
        events.append(f"was dropped after look {dropped}")
    if not events:
        return None
    text = f"The arm {words_of(each).treatment} {fmt.listed(events)}."
    if each.now.cohort and each.now.cohort.randomised is not None:
        text += " It is compared only with the controls who were randomised while it was open."
    return text


def scope_sentences(each: Comparison) -> str:
    """Whose figures these are, and from when."""
    sentences = []
    if among := population(each):
        sentences.append(f"This is among {among}.")
    if (outcome := each.study.outcome_spec) and outcome.censor_at and each.now.sample:
        sentences.append(f"Follow-up ends at {outcome.censor_at:g} {outcome.unit}, and no later event is counted.")
    if as_of(each):
        which = "last" if each.now.spec.final else "latest"
        sentences.append(f"These figures are from look {each.now.number}, its {which} analysis.")
    if arm := arm_sentence(each):
        sentences.append(arm)
    return " ".join(sentences)
