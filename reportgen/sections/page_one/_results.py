"""The Results on page one. Each part is cut to a number of rows, and says what it leaves out and where that is."""

from reportgen.analysis import TrialAtLook
from reportgen.analysis.safety import ReviewAsSeen, SafetyReview, signal_label
from reportgen.blocks import Block, Group, Note, Panel, facts
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import short_arms, short_comparison
from reportgen.sections._views import words_of
from reportgen.sections.page_one._effects import HARMS, benefit_and_harm, by_label, effect_rows, safety_signals
from reportgen.sections.page_one._monitoring import standing
from reportgen.sections.results._sentences import what_changed
from reportgen.sections.results._timeline import DECISIONS, amendment_line

_MOST_MOVES, _MOST_NEW_SIGNALS, _MOST_ARMS = 3, 4, 4
_ROWS = 21  # that the page holds, over its two tables and its figure
_MOST_HYPOTHESES, _MOST_EFFECTS, _FEWEST_SIGNALS = 8, 10, 4
_ROWS_FOR_QUERIES, _ROWS_FOR_TEXT = 3, 8


def _meeting(analysis: TrialAtLook) -> str:
    """Of a trial that stopped at its last look, the final report has that look's."""
    looks, arms = analysis.whole.looks, analysis.whole.treatment_arms
    number = len(looks) if looks[-1].decision and not looks[-1].final else len(looks) - 1
    look = looks[number - 1]
    said = [f"After look {number}, on {fmt.date(look.meeting)}:" if look.meeting else f"After look {number}:"]
    if look.decision:
        said.append(f"{DECISIONS[look.decision]}.")
    elif not look.recommendation:
        said.append("no decision is recorded here.")
    if look.dropped:
        said.append(f"Dropped: {fmt.listed([arms[key].name for key in look.dropped])}.")
    if look.recommendation:
        said.append(f"“{' '.join(look.recommendation.split())}”")
    return " ".join(said)


def _amended(analysis: TrialAtLook) -> str:
    """The reasons may be long, and are in the timeline."""
    return " ".join(
        amendment_line(analysis, place, each, with_reason=False)
        for place, each in enumerate(analysis.whole.amendments, 1)
        if each.after_look == analysis.look_number - 1
    )


def _outcome(analysis: TrialAtLook) -> str:
    if not analysis.has_several:
        return "" if analysis.first.is_withheld else what_changed(analysis.first)
    moves = [
        f"{short_comparison(each)}, {words_of(each).measure} from {words_of(each).effect(each.previous.centre)} to "
        f"{words_of(each).effect(each.now.centre)}."
        for each in analysis.comparisons
        if each.role == "primary" and each.is_current and each.previous and not each.is_withheld
        if each.previous.centre is not None and each.now.centre is not None
    ]
    rest = f" The Results have all {len(moves)} primary comparisons." if len(moves) > _MOST_MOVES else ""
    return " ".join(moves[:_MOST_MOVES]) + rest


def _counts(key: str, review: SafetyReview | ReviewAsSeen) -> list[int] | None:
    if isinstance(review, ReviewAsSeen):
        return review.counts(key)
    return review.overview.counts[review.overview.names.index(key)].tolist() if key in review.lines else None


def _count_moved(key: str, analysis: TrialAtLook, now: SafetyReview, then: SafetyReview | ReviewAsSeen) -> str:
    old, new, arms, short = _counts(key, then), _counts(key, now), now.groups.names, short_arms(analysis.first)
    if old is None or new is None:
        return ""
    if old == new:
        if analysis.is_cut_again(analysis.look_number - 1):
            return f"{HARMS[key]}: {fmt.counted(sum(new), 'patients')} in all, at both cut-offs."
        return f"{HARMS[key]}: no change."
    if arms != then.groups.names or not 1 < len(arms) <= _MOST_ARMS:
        return f"{HARMS[key]}: from {sum(old):,} to {sum(new):,} patients in all."
    moves = [
        f"from {before:,} to {after:,} with {short.get(arm, arm)}"
        for arm, before, after in zip(arms, old, new, strict=True)
        if after != before
    ]
    return f"{HARMS[key]}: {', '.join(moves)}."


def _new_signals(now: SafetyReview, then: SafetyReview | ReviewAsSeen, *, is_cut_again: bool) -> str | None:
    before = then.signal_names if isinstance(then, ReviewAsSeen) else list(by_label(then))
    if not now.signals.compared:
        return None
    if before is None:
        return "Not known: the last report did not screen for them."
    known = {name.casefold() for name in before}
    new = [
        label
        for label, (signal, *_) in by_label(now).items()
        if known.isdisjoint((label.casefold(), signal_label(now, signal, str).casefold()))
    ]
    if not new:
        return "None that today's data do not also show at the last cut-off." if is_cut_again else "None."
    named = "; ".join(new[:_MOST_NEW_SIGNALS]) + "."
    return f"{len(new)}, among them: {named}" if len(new) > _MOST_NEW_SIGNALS else named


def _safety(analysis: TrialAtLook) -> list[tuple[str, str | None]]:
    now, then = analysis.review, analysis.previous_review
    if now is None or not (now.lines or now.measured):
        return []
    # Undated events from the same transfer would pass today's counts off as the earlier look's.
    is_cut_again = analysis.is_cut_again(analysis.look_number - 1)
    if then is None or (is_cut_again and now.events and now.events.onset is None):
        return [("Safety", "The figures at the last look are not known.")]
    deaths_dated = now.cohort.death_date is not None or now.cohort.disposition_date is not None
    dated = {"deaths": not is_cut_again or deaths_dated, "serious": True}
    moves = [_count_moved(key, analysis, now, then) for key, known in dated.items() if known]
    return [
        ("Safety", " ".join(filter(None, moves))),
        ("New signals", _new_signals(now, then, is_cut_again=is_cut_again)),
    ]


def _source(analysis: TrialAtLook) -> str | None:
    """Of the figures that the changes are measured from, unless it is the look's own transfer."""
    last = analysis.look_number - 1
    if analysis.look_number in analysis.held:
        return "This look's test is as its closed report gave it. Safety and conduct are from a later transfer."
    if last in analysis.held:
        return f"Look {last} is as its closed report gave it."
    if last and analysis.is_cut_again(last):
        return f"Look {last} is cut from today's data, so it may count what the committee never saw."
    return None


def _what_moved(analysis: TrialAtLook) -> Block | None:
    if analysis.look_number > 1:
        meeting, outcome = ("Last meeting", _meeting(analysis)), ("Outcome", _outcome(analysis))
        return facts(
            [meeting, ("Plan", _amended(analysis)), outcome, *_safety(analysis), ("Source", _source(analysis))]
        )
    if not analysis.kind.has_ended:
        return Note("This is the first look.")
    if not analysis.whole.looks[-1].decision:
        return None
    return facts([("Last meeting", _meeting(analysis)), ("Source", _source(analysis))])


def _part(title: str, *blocks: Block | None) -> Panel | None:
    return Panel("results", title, blocks, brief=True) if Group(*blocks).leaves() else None


def _room(analysis: TrialAtLook, effects: int) -> tuple[int, int]:
    """The most hypotheses, and the most safety signals, that the page has room for."""
    rows = _ROWS - _ROWS_FOR_TEXT - min(effects, _MOST_EFFECTS)
    hypotheses = _MOST_HYPOTHESES
    if analysis.open_queries:
        rows -= _ROWS_FOR_QUERIES
        if analysis.review:
            hypotheses -= _ROWS_FOR_QUERIES
    if analysis.has_several:
        rows -= min(sum(each.standing.is_watched for each in analysis.comparisons), hypotheses)
    return hypotheses, max(rows, _FEWEST_SIGNALS)


def summary(analysis: TrialAtLook) -> Block:
    """Where the trial stands, benefit and harm, the safety signals, and what has changed."""
    effects = effect_rows(analysis)
    most_hypotheses, most_signals = _room(analysis, len(effects))
    effects_title = "The arms compared" if words_of(analysis.first).non_inferiority else "Benefit and harm"
    return Group(
        _part(
            f"Results: {'how the trial ended' if analysis.kind.has_ended else 'where the trial stands'}",
            *standing(analysis, most_hypotheses),
        ),
        _part(effects_title, *benefit_and_harm(analysis, effects, _MOST_EFFECTS)),
        _part("Safety signals", *safety_signals(analysis, most_signals)),
        _part("Since the last look", _what_moved(analysis)),
    )
