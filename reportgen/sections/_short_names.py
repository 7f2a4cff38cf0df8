"""Names cut to fit page one, and still told apart."""

from collections.abc import Sequence
from itertools import takewhile

from reportgen.analysis._planned import PlannedComparison, PlannedTrial
from reportgen.blocks._plot import shortened, without_middle
from reportgen.sections._views import words_of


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
    names, control = [arm.name for arm in subject.whole._treatments.values()], words_of(subject).control
    short = dict(zip(names, short_names(names, length), strict=True))
    return short | {control: control if shortened(control, length) in short.values() else shortened(control, length)}


def short_endpoint(each: PlannedComparison, length: int) -> str:
    names = [each.whole.endpoint.name, *(spec.name for spec in each.whole.endpoints.values())]
    return short_names(names, length)[names.index(each.study.endpoint.name)]


def short_comparison(each: PlannedComparison) -> str:
    if len(each.whole._treatments) == 1:
        return short_endpoint(each, 80)
    return f"{short_endpoint(each, 40)}: {short_arms(each, 30)[words_of(each).treatment]}"
