"""Each tested hypothesis against its boundary, with a small picture of its path, and the trial against its plan."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from reportgen.analysis import FEW_MISSING, CodedComparison, Comparison, TrialAtLook, patients_entered, schedule_of
from reportgen.blocks import Block, Figure, Finding, Note, Row, Table, pointing, tiles
from reportgen.blocks import format as fmt
from reportgen.sections._boundary_figure import (
    boundary_thumbnail,
)
from reportgen.sections._comparisons import comparison_name, group_name, grouped, population, short_comparison
from reportgen.sections._views import words_of
from reportgen.sections._withheld import withheld_finding
from reportgen.sections.design._boundaries import NOT_COMPUTED
from reportgen.sections.page_one._effects import by_label, has_only_a_ratio
from reportgen.sections.results import _sentences as sentences
from reportgen.sections.results._harm_rule import harm_alerts
from reportgen.sections.results._overview import NO_PROCEDURE, estimate_cell, standing_cell
from reportgen.sections.results._procedure import guideline, has_procedure, looking_back, unclaimed
from reportgen.sections.results._reviews import review_finding
from reportgen.sections.results._rule_wording import wording_of
from reportgen.sections.results._sentences import apart
from reportgen.sections.results._verdicts import aim, is_worded_as_crossing, status, worse_than
from reportgen.trial import PRIMARY, lender_of

_GOOD_FOLLOW_UP = 0.9
_ROOM_FOR_NAMES = 130  # letters
_MOST_HARMS_STATED, _MOST_LOOKING_BACK = 4, 2

Tile = tuple[str, str, str]


def _small_path(analysis: TrialAtLook) -> Figure | None:
    """Of the first comparison, if it has a rule."""
    each = analysis.first
    wording = wording_of(each)
    panel = wording.thumbnail() if wording else None
    if panel is None or not panel.boundaries:
        return None
    title = f"Evidence on {comparison_name(each)}" if analysis.has_several else "The evidence so far, look by look"
    end = "Planned end"
    if each.plan.is_open_ended:
        end = "End" if analysis.kind.has_ended else "Now"
    kinds = fmt.listed([words_of(each).boundary(boundary.kind) for boundary in panel.boundaries])
    alt = f"The path of “{comparison_name(each)}” over the looks held, against the boundaries for {kinds}."
    return Figure("", alt, boundary_thumbnail(panel, title, end), aside=True)


def _patients(analysis: TrialAtLook) -> Tile | None:
    words, look = words_of(analysis.first), analysis.first.now
    planned, cohort = analysis.planned_patients, analysis.cohort
    name = "Patients enrolled" if words.one_arm else "Patients randomised"
    repeats_the_size = not cohort and words.unit == "patients" and not any(arm.pending for arm in look.arms)
    if repeats_the_size or (count := patients_entered(analysis)) is None:
        return None
    if cohort and count > cohort.count:
        return name, fmt.number(count), f"{cohort.count:,} in this report"
    schedule, cutoff = schedule_of(analysis), analysis.cutoff
    if planned and schedule and schedule.calendar and cutoff and (due := schedule.patients_by(cutoff)) < planned:
        return name, fmt.number(count), f"of {planned:,} planned; {fmt.number(due)} due by now"
    return name, fmt.number(count), _of_plan(count, planned)


def _of_plan(count: float, planned: int | None) -> str:
    return f"of {planned:,} planned ({fmt.share(count, planned)})" if planned else "in all"


def _follow_up(analysis: TrialAtLook) -> tuple[Tile, Note | None]:
    """Its tile, and a warning if it is poor."""
    cohort = analysis.cohort
    if cohort is None or (outcomes := cohort.outcomes) is None or not analysis.first.now.spec.is_from_data:
        return ("Follow-up", "Not known", "no patient data"), None
    missing, due = int(outcomes.missing.sum()), int((~outcomes.awaited).sum())
    also_missing, faults = f"; {missing:,} missing" if missing else "", []
    if missing > FEW_MISSING * due:
        faults.append(f"The primary outcome is missing for {missing:,} of {due:,} patients.")
    if outcomes.potential is not None:
        seen, possible = outcomes.followed(outcomes.known)
        tile = "Follow-up", fmt.share(seen, possible), f"of that possible{also_missing}"
        if seen < _GOOD_FOLLOW_UP * possible:
            end = "the cut-off" if outcomes.recurs else "their event or the cut-off"
            faults.append(f"Patients were observed for {fmt.share(seen, possible)} of the time to {end}.")
    elif analysis.first.plan.scale.measure.is_timed:
        tile = "Follow-up", "Not known", f"no dates to judge it by{also_missing}"
    else:
        share = f" ({fmt.share(missing, due, 1)})" if missing else ""
        tile = "Outcome missing", fmt.number(missing), f"of {due:,} due{share}"
    return tile, Note(" ".join(faults), "Follow-up is incomplete.") if faults else None


def _size(each: Comparison) -> Tile | None:
    words, look, planned = words_of(each), each.now, each.plan.size
    if look.effective_size is not None and planned:
        size = "" if look.size is None or look.size_is_implied else f", from {words.counted(look.size)}"
        return "Information", fmt.share(look.effective_size, planned), f"of the precision planned{size}"
    if look.size is None or (look.size_is_implied and not planned):
        return None
    name = f"{words.unit}, implied" if look.size_is_implied else f"{words.unit} {words.counted_as}"
    return fmt.capitalised(name), fmt.number(look.size), _of_plan(look.size, planned)


def _progress(analysis: TrialAtLook) -> Iterator[Block | None]:
    first = analysis.first
    if analysis.is_safety_review:
        yield tiles(patients) if (patients := _patients(analysis)) else None
        return
    follow_up, warning = _follow_up(analysis)
    size = None if analysis.has_several else _size(first)
    yield tiles(*filter(None, [_patients(analysis), size]), follow_up)
    yield warning
    if not first.plan.is_open_ended:
        return
    if analysis.has_several and not analysis.kind.has_ended:
        yield Note(NOT_COMPUTED)
    elif not analysis.has_several and first.monitoring:
        yield Note(sentences.attained_sentence(first))


def _coded_standing(each: CodedComparison) -> tuple[str, str]:
    if not each.bounds or not each.now.analysed or (bound := each.bounds[each.now.index]) is None:
        return "No efficacy boundary is read here.", "Either none applies, or it needs the key to the arms."
    z = each.now.z
    if z is None:
        return "No test is possible.", "The data do not yet allow the test statistic to be computed."
    said = f"The statistic is z = {apart(z, [bound, -bound])}, against ±{apart(bound, [abs(z)])}."
    if each.beyond(each.now):
        lead = f"Beyond the efficacy boundary, in favour of Arm {'A' if z > 0 else 'B'}."
        return lead, f"{said} The key is needed to tell whether that means efficacy or harm."
    return "Within the efficacy boundary.", f"{said} That holds whichever arm is the treatment."


def _without_a_rule(each: Comparison) -> tuple[str, str]:
    """Where there is no boundary to speak of."""
    if each.now.overrun and not each.tested_looks:
        return "No test was held.", "The trial stopped at a review, so its figures are nominal."
    if each.plan.has_rule:
        return "The stopping rule cannot be applied.", "The amount of information at each look is not known."
    if not each.standing.is_final:
        return "There is no stopping rule.", "No boundary was set, so none can be crossed."
    if each.now.z is None:
        return "No test is possible.", "There was no stopping rule."
    outcome = "shown" if each.standing.claim == "shown" else "not shown"
    return f"{aim(each)} {outcome}.", "There was no stopping rule."


def _verdict_on_one(each: Comparison) -> Finding:
    if each.is_withheld:
        return withheld_finding([each], named=False)
    standing, words = each.standing, words_of(each)
    lead, text = sentences.boundary_sentence(each) or _without_a_rule(each)
    if standing.worse and not standing.is_harmful:
        than = worse_than(each) if words.one_arm else words.control
        lead = f"{words.treatment} is worse than {than}, {_by_which_test([each])}. {lead}"
    return Finding(text, lead, alert=standing.worse or standing.is_harmful)


def _by_which_test(worse: Sequence[Comparison]) -> str:
    """A margin plays no part in being worse, so that a treatment can be worse and yet non-inferior."""
    if any(words_of(each).has_margin for each in worse):
        return "by an unadjusted test that takes no margin"
    return "by an unadjusted test"


def _information(each: Comparison) -> str:
    words, look, planned = words_of(each), each.now, each.plan.size
    if look.effective_size is not None and planned:
        return f"{fmt.share(look.effective_size, planned)} of the precision planned"
    if look.size is None or (look.size_is_implied and not planned):
        return fmt.ABSENT
    return f"{fmt.number(look.size)} of {words.size(planned)}" if planned else words.size(look.size)


def _spends_by(each: Comparison) -> list[str]:
    """The other endpoint's share of its plan, for a comparison that has no plan of its own."""
    lender, times = lender_of(each.whole, each.question.endpoint), each.timing.spending_times
    if each.plan.size or lender is None or not times or each.standing.is_final:
        return []
    share = fmt.share(min(times[-1], 1), 1)
    if lender == PRIMARY:
        return [f"the primary's {share}"]
    return [f"the {share} of “{each.whole.endpoints[lender].name}”"]


def _spending_note(shown: Sequence[Comparison]) -> str:
    shares = [f"{share} for {group_name(group, quotes=True)}" for share, group in grouped(shown, _spends_by).items()]
    return f"With no planned size, alpha is spent by {'; by '.join(shares)}." if shares else ""


def _against_boundary(each: Comparison) -> str:
    """The statistic and the boundary that its standing speaks of, with their look if it is not the estimate's."""
    if (test := each.standing.test) is None:
        return fmt.ABSENT
    when = "" if test.look is each.now else f" at look {test.look.number}"
    return f"{apart(test.z, [test.bound])} ({apart(test.bound, [test.z])}){when}"


def _against_coded_boundary(each: CodedComparison) -> str:
    if not (each.tested_looks and each.bounds):
        return fmt.ABSENT
    look = each.tested_looks[-1]
    z, bound = look.z, each.bounds[look.index]
    if z is None or bound is None:
        return fmt.ABSENT
    return f"{apart(z, [bound, -bound])} (±{apart(bound, [abs(z)])})"


class _Verdicts:
    """What page one says of a comparison."""

    def __init__(self, each: Comparison) -> None:
        self.each = each

    def finding(self) -> Finding:
        return _verdict_on_one(self.each)

    def against_boundary(self) -> str:
        return _against_boundary(self.each)

    def standing(self) -> str:
        return standing_cell(self.each)


class _CodedVerdicts(_Verdicts):
    """Without the key, a boundary is read in both directions."""

    each: CodedComparison

    def finding(self) -> Finding:
        lead, text = _coded_standing(self.each)
        return Finding(text, lead)

    def against_boundary(self) -> str:
        return _against_coded_boundary(self.each)

    def standing(self) -> str:
        if self.each.bounds and self.each.now.analysed:
            return _coded_standing(self.each)[0].rstrip(".")
        return super().standing()


def _verdicts(each: Comparison) -> _Verdicts:
    return _CodedVerdicts(each) if each.kind.is_coded else _Verdicts(each)


def _urgency(each: Comparison) -> tuple[bool, bool, bool]:
    """Sorts the most pressing last."""
    standing = each.standing
    is_settled = standing.crossed is not None or standing.claim in ("shown", "withheld")
    return standing.is_harmful, standing.worse and not standing.is_harmful, is_settled and not standing.worse


def _hypothesis(each: Comparison) -> str:
    who = population(each)
    return f"{short_comparison(each)}, among {who}" if who else short_comparison(each)


def _estimate(each: Comparison, analysis: TrialAtLook, *, with_measure: bool) -> str:
    text = estimate_cell(each, analysis)
    if with_measure and each.now.analysed and not each.is_withheld:
        text = f"{fmt.capitalised(words_of(each).measure)} {text}"
    return f"{text}, with overrun" if each.now.overrun else text


def _table(analysis: TrialAtLook, shown: list[Comparison]) -> Table:
    measures = {words_of(each).measure for each in shown}
    is_mixed = len(measures) > 1
    heading = "Estimate" if is_mixed else fmt.capitalised(measures.pop())
    columns: dict[str, Callable[[Comparison], str]] = {
        "Hypothesis": _hypothesis,
        "Information": _information,
        f"{heading} (95% interval)": lambda each: _estimate(each, analysis, with_measure=is_mixed),
        "z (boundary)": lambda each: _verdicts(each).against_boundary(),
        "Standing": lambda each: _verdicts(each).standing(),
    }
    filled = {name: cell for name, cell in columns.items() if any(cell(each) != fmt.ABSENT for each in shown)}
    rows = [Row([cell(each) for cell in filled.values()], "strong" if any(_urgency(each)) else "") for each in shown]
    return Table("", list(filled), rows, [_spending_note(shown)], text_columns=(0, len(filled) - 1))


def _hypotheses(analysis: TrialAtLook, most: int) -> Iterator[Block]:
    """A row for each of the most pressing, and a count of the rest."""
    watched = [each for each in analysis.comparisons if each.standing.is_watched]
    kept = {each.question for each in sorted(watched, key=_urgency, reverse=True)[:most]}
    yield _table(analysis, [each for each in watched if each.question in kept])
    if hidden := Counter(status(each) for each in watched if each.question not in kept):
        counts = "; ".join(f"{text[0].lower()}{text[1:]} ({count})" for text, count in hidden.items())
        lead = f"{hidden.total()} of the {len(watched)} {'is' if hidden.total() == 1 else 'are'} not on this page:"
        yield pointing(f"{counts}.", "comparisons-table", lead)


def _notes_on_claims(analysis: TrialAtLook) -> Iterator[Note]:
    yield from unclaimed(analysis, briefly=True)
    yield from islice(looking_back(analysis), _MOST_LOOKING_BACK)
    tested = sum(each.standing.is_covered for each in analysis.comparisons)
    if tested > 1 and not (has_procedure(analysis) or analysis.whole.design.stop_needs):
        yield Note(NO_PROCEDURE)


def _named(comparisons: Sequence[Comparison]) -> str:
    quoted = [f"“{short_comparison(each)}”" for each in comparisons]
    if len(quoted) == 1 or sum(map(len, quoted)) <= _ROOM_FOR_NAMES:
        return fmt.listed(quoted)
    return f"{len(quoted)} comparisons, the first being {quoted[0]}"


def _aims(comparisons: Sequence[Comparison]) -> str:
    aims = {aim(each) for each in comparisons}
    return aims.pop() if len(aims) == 1 else "The charter's aim"


def _on_worse(worse: Sequence[Comparison]) -> Iterator[str]:
    """The figure below gives the size of each, unless it has only a ratio."""
    if not worse:
        return
    yield f"Worse than {worse_than(worse[0])}, {_by_which_test(worse)}: {_named(worse)}."
    for each in islice(filter(has_only_a_ratio, worse), _MOST_HARMS_STATED):
        words, look = words_of(each), each.now
        assert look.centre is not None
        estimate = f"{words.measure} {words.effect(look.centre)}, 95% interval {words.interval(look.centre_interval)}"
        yield f"For {_named([each])}, {words.in_plain_words(look.centre)} ({estimate})."


def _on_what_is_settled(analysis: TrialAtLook) -> Iterator[str]:
    standing = analysis.standing
    if shown := [each for each in standing.shown if not is_worded_as_crossing(each)]:
        tested = sum(each.standing.is_covered for each in analysis.comparisons)
        share = f" ({len(shown)} of {tested} hypotheses)" if tested > len(shown) else ""
        yield f"{_aims(shown)} is shown for {_named(shown)}{share}."
    if faded := [each for each in shown if each.standing.rests_on_earlier_data]:
        yield f"For {_named(faded)} that rests on an earlier look; the latest data alone do not show it."
    if crossing := [each for each in standing.shown if is_worded_as_crossing(each)]:
        yield f"The {words_of(crossing[0]).efficacy} boundary is crossed for {_named(crossing)}."
    if standing.futile:
        yield f"The futility boundary is crossed for {_named(standing.futile)}."


def _on_what_is_not_shown(analysis: TrialAtLook) -> Iterator[str]:
    standing, first = analysis.standing, analysis.first
    if not analysis.kind.has_ended:
        if failed := [each for each in standing.not_shown if each.standing.is_final]:
            yield f"{_aims(failed)} is not shown for {_named(failed)}."
    elif standing.not_shown and not standing.shown:
        if first.standing.claim == "nominal" or standing.withheld:
            yield f"{_aims(standing.not_shown)} is not shown for {_named(standing.not_shown)}."
        else:
            yield f"{aim(first)} is not shown."


def _on_the_rules(analysis: TrialAtLook) -> Iterator[str]:
    """Where no test has been passed, and none failed for good."""
    standing, every = analysis.standing, analysis.comparisons
    if any(each.standing.is_watched for each in standing.withheld):
        return
    if standing.shown or standing.futile or (analysis.kind.has_ended and standing.not_shown):
        return
    if any(each.standing.is_monitored or each.harm for each in every):
        yield "No other boundary is crossed." if standing.harmful else "No boundary is crossed."
    elif any(each.plan.has_rule for each in every):
        yield "The stopping rule cannot be applied."
    else:
        yield "There is no stopping rule."


def _headline(analysis: TrialAtLook) -> Finding | None:
    """The trial's standing in a sentence or two. A crossed harm boundary has an alert of its own above it."""
    standing = analysis.standing
    said = list(_on_worse(standing.worse))
    if analysis.is_review:
        return Finding(" ".join(said[1:]), said[0], alert=True) if said else None
    said += [*_on_what_is_settled(analysis), *_on_what_is_not_shown(analysis), *_on_the_rules(analysis)]
    first = analysis.first.standing
    if first.claim == "nominal" and first.is_covered and first.is_monitored:
        said.append(f"{_named([analysis.first])} ended before any test of {aim(analysis.first).lower()}.")
    unsettled = (each for each in analysis.comparisons if each.standing.claim != "shown" or is_worded_as_crossing(each))
    if earlier := [each for each in unsettled if each.standing.crossed_earlier]:
        said.append(f"At an earlier look, a boundary was crossed for {_named(earlier)}.")
    if not said:
        return None
    lead, *rest = said
    return Finding(" ".join(rest), lead, alert=bool(standing.worse))


def _safety_flag(analysis: TrialAtLook) -> Note | None:
    """So that a calm headline about efficacy is not taken for the whole story."""
    review, said = analysis.review, []
    if review is None or analysis.kind.is_coded:
        return None
    if excess := sum(any(signal.z > 0 for signal in found) for found in by_label(review).values()):
        said.append(f"{fmt.counted(excess, 'findings')} {'are' if excess > 1 else 'is'} commoner with treatment")
    if review.liver and (cases := int(review.liver.tallies["both"].counts.sum())):
        said.append(f"liver tests suggest injury in {fmt.counted(cases, 'patients')}")
    return Note(f"{fmt.capitalised(', and '.join(said))}; see below.", "Safety.") if said else None


def standing(analysis: TrialAtLook, most: int) -> list[Block | None]:
    """What comes before the small picture is set beside it."""
    alerts = [replace(alert, alert=True) for alert in harm_alerts(analysis)]
    picture = None if len(alerts) > 1 else _small_path(analysis)
    progress = [_safety_flag(analysis), *_progress(analysis), picture]
    if analysis.is_review and (analysis.has_several or analysis.is_safety_review or analysis.kind.is_coded):
        alerts.append(review_finding(analysis))
        if not analysis.has_several:
            return [*alerts, *progress]
    if not analysis.has_several:
        adjusted = sentences.adjusted_sentence(analysis.first)
        return [*alerts, _verdicts(analysis.first).finding(), *progress, Note(adjusted) if adjusted else None]
    if not analysis.kind.holds_verdicts:
        return [*alerts, *progress, *_hypotheses(analysis, most)]
    withheld = analysis.standing.withheld
    top = [
        *alerts,
        withheld_finding(withheld, named=True) if withheld else None,
        _headline(analysis),
        *progress,
        guideline(analysis),
    ]
    return [*top, *_hypotheses(analysis, most), *_notes_on_claims(analysis)]
