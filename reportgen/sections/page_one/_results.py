"""The Results on page one. Each part is cut to a number of rows, and says what it leaves out and where that is."""

from reportgen.analysis import TrialAtLook
from reportgen.analysis.safety import SafetyReview
from reportgen.blocks import Block, Group, Note, Panel, facts
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import short_arms, short_comparison
from reportgen.sections._views import words_of
from reportgen.sections.page_one._effects import HARMS, benefit_and_harm, by_label, effect_rows, safety_signals
from reportgen.sections.page_one._monitoring import standing
from reportgen.sections.results._sentences import what_changed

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
        said.append(f"{look.decision}.")
    elif not look.recommendation:
        said.append("no decision is recorded here.")
    if look.dropped:
        said.append(f"Dropped: {fmt.listed([arms[key].name for key in look.dropped])}.")
    if look.recommendation:
        said.append(f"“{' '.join(look.recommendation.split())}”")
    return " ".join(said)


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


def _count_moved(key: str, now: SafetyReview, then: SafetyReview, short: dict[str, str]) -> str:
    old, new = (review.overview.counts[review.overview.names.index(key)].tolist() for review in (then, now))
    arms = now.groups.names
    if old == new:
        return f"{HARMS[key]}: no change."
    if arms != then.groups.names or not 1 < len(arms) <= _MOST_ARMS:
        return f"{HARMS[key]}: from {sum(old):,} to {sum(new):,} patients in all."
    moves = [
        f"from {before:,} to {after:,} with {short.get(arm, arm)}"
        for arm, before, after in zip(arms, old, new, strict=True)
        if after != before
    ]
    return f"{HARMS[key]}: {', '.join(moves)}."


def _safety(analysis: TrialAtLook) -> list[tuple[str, str | None]]:
    now, then = analysis.review, analysis.previous_review
    if now is None or not (now.lines or now.measured):
        return []
    # Undated events from the same transfer would pass today's counts off as the earlier look's.
    same_transfer = len({look.folder for look in analysis.whole.looks[-2:]}) == 1
    if then is None or (same_transfer and now.events and now.events.onset is None):
        return [("Safety", "The figures at the last look are not known.")]
    dated = {"deaths": not same_transfer or now.cohort.death_date is not None, "serious": True}
    keys = [key for key, known in dated.items() if known and key in now.lines and key in then.lines]
    before = by_label(then)
    new = [label for label in by_label(now) if label not in before]
    signals = "; ".join(new[:_MOST_NEW_SIGNALS]) + "." if new else "None."
    if len(new) > _MOST_NEW_SIGNALS:
        signals = f"{len(new)}, among them: {signals}"
    return [
        ("Safety", " ".join(_count_moved(key, now, then, short_arms(analysis.first)) for key in keys)),
        ("New signals", signals if now.signals.compared else None),
    ]


def _what_moved(analysis: TrialAtLook) -> Block | None:
    if analysis.look_number > 1:
        return facts([("Last meeting", _meeting(analysis)), ("Outcome", _outcome(analysis)), *_safety(analysis)])
    if not analysis.kind.has_ended:
        return Note("This is the first look.")
    return facts([("Last meeting", _meeting(analysis))]) if analysis.whole.looks[-1].decision else None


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
