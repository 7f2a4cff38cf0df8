"""The Results on page one. Each part is cut to a number of rows, and says what it leaves out and where that is."""

from reportgen.analysis import TrialAtLook
from reportgen.analysis.safety import SafetyReview
from reportgen.blocks import Block, Custom, Group, Note, facts
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import short_arms, short_comparison
from reportgen.sections._views import words_of
from reportgen.sections.page_one._effects import HARMS, benefit_and_harm, by_label, effect_rows, safety_signals
from reportgen.sections.page_one._monitoring import standing
from reportgen.sections.results._sentences import change_sentence
from reportgen.sections.results._verdicts import is_watched

_MOST_NAMED, _MOST_ARMS = 3, 4
_ROWS = 21  # that the page holds, over its two tables and its figure
_MOST_HYPOTHESES, _MOST_EFFECTS, _FEWEST_SIGNALS = 8, 10, 4


def _meeting(analysis: TrialAtLook) -> str:
    """Of a trial that stopped at its last look, the final report has that look's."""
    looks, arms = analysis.whole.looks, analysis.whole.treatment_arms
    number = len(looks) - (not looks[-1].decision or looks[-1].final)
    look = looks[number - 1]
    said = [
        f"After look {number}{f', on {fmt.date(look.meeting)}' if look.meeting else ''}: "
        + (f"{look.decision}." if look.decision else "" if look.recommendation else "no decision is recorded here."),
        look.dropped and f"Dropped: {fmt.listed([arms[key].name for key in look.dropped])}.",
        look.recommendation and f"“{' '.join(look.recommendation.split())}”",
    ]
    return " ".join(part.strip() for part in said if part)


def _outcome(analysis: TrialAtLook) -> str:
    if not analysis.others:
        said = change_sentence(analysis) or ""
        return fmt.capitalised(said.removeprefix(f"Since look {analysis.look_number - 1}, "))
    moves = [
        f"{short_comparison(each)}, {words_of(each).measure} from {words_of(each).effect(each.previous.centre)} to "
        f"{words_of(each).effect(each.now.centre)}."
        for each in analysis.comparisons
        if each.role == "primary" and each.is_current and each.previous
        if each.previous.centre is not None and each.now.centre is not None
    ]
    rest = f" The Results have all {len(moves)} primary comparisons." if moves[_MOST_NAMED:] else ""
    return " ".join(moves[:_MOST_NAMED]) + rest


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
    signals = "; ".join(new[: _MOST_NAMED + 1]) + "." if new else "None."
    if new[_MOST_NAMED + 1 :]:
        signals = f"{len(new)}, among them: {signals}"
    return [
        ("Safety", " ".join(_count_moved(key, now, then, short_arms(analysis)) for key in keys)),
        ("New signals", signals if now.signals.compared else None),
    ]


def what_moved(analysis: TrialAtLook) -> Block | None:
    if analysis.look_number < 2:
        if not analysis.kind.has_ended:
            return Note("This is the first look.")
        return facts([("Last meeting", _meeting(analysis))]) if analysis.whole.looks[-1].decision else None
    return facts([("Last meeting", _meeting(analysis)), ("Outcome", _outcome(analysis)), *_safety(analysis)])


def _part(title: str, *blocks: Block | None) -> Block | None:
    items = Group(*blocks).items()
    return Custom("panel", part="results", brief=True, title=title, blocks=items) if items else None


def summary(analysis: TrialAtLook) -> Block:
    """Where the trial stands, benefit and harm, the safety signals, and what has changed."""
    effects = effect_rows(analysis)
    most = _MOST_HYPOTHESES - 3 * bool(analysis.open_queries and analysis.review)
    hypotheses = min(sum(map(is_watched, analysis.comparisons)), most) if analysis.others else 0
    room = _ROWS - hypotheses - min(len(effects), _MOST_EFFECTS) - 3 * bool(analysis.open_queries)
    effects_title = "The arms compared" if words_of(analysis).non_inferiority else "Benefit and harm"
    return Group(
        _part(
            f"Results: {'how the trial ended' if analysis.kind.has_ended else 'where the trial stands'}",
            *standing(analysis, most),
        ),
        _part(effects_title, *benefit_and_harm(analysis, effects, _MOST_EFFECTS)),
        _part("Safety signals", *safety_signals(analysis, max(room - 8, _FEWEST_SIGNALS))),
        _part("Since the last look", what_moved(analysis)),
    )
