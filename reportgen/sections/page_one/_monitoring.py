"""Each tested hypothesis against its boundary, with a small picture of its path, and the trial against its plan."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from reportgen.analysis import CodedComparison, CodedTrial, Comparison, TrialAtLook, patients_entered, schedule_of
from reportgen.analysis.monitoring import CountMonitor, ZMonitor
from reportgen.blocks import Block, Custom, Figure, Finding, Note, Row, Table, pointing, tiles
from reportgen.blocks import format as fmt
from reportgen.sections._boundary_figure import (
    KINDS,
    Boundary,
    Panel,
    Path,
    Point,
    Result,
    ValueAxis,
    boundary_thumbnail,
    finite_points,
    z_axis,
)
from reportgen.sections._comparisons import comparison_name, population, short_comparison
from reportgen.sections._views import words_of
from reportgen.sections.design._boundaries import NOT_COMPUTED
from reportgen.sections.page_one._effects import by_label
from reportgen.sections.results import _sentences as sentences
from reportgen.sections.results._harm_rule import harm_alerts
from reportgen.sections.results._overview import NO_PROCEDURE, estimate_cell, standing_cell
from reportgen.sections.results._procedure import guideline, looking_back, unclaimed
from reportgen.sections.results._sentences import apart
from reportgen.sections.results._sequential import with_harm_rule
from reportgen.sections.results._verdicts import (
    aim,
    crossing,
    deciding_look,
    has_procedure,
    is_nominal,
    is_shown,
    is_watched,
    looks_significant,
    may_claim,
    status,
)

_GOOD_FOLLOW_UP, _FEW_MISSING = 0.9, 0.05
_WORSE, _HARM = 2, 3  # urgencies
_ROOM_FOR_NAMES = 130  # letters


def _on_z(analysis: TrialAtLook, monitoring: ZMonitor) -> Panel:
    course = with_harm_rule(analysis, monitoring.boundaries if analysis.kind.has_ended else monitoring.whole_course)
    shares = course.fractions.tolist()
    results = [Result(at, look.z) for at, look in zip(shares, monitoring.looks, strict=False) if look.z is not None]
    holds_from_start = analysis.plan.is_open_ended and not monitoring.looks[0].spec.final
    lines = []
    for kind in KINDS:
        if points := finite_points(shares, getattr(course, kind)):
            start = [(0.0, points[0][1])] if holds_from_start else []
            lines.append(Boundary(kind, fmt.capitalised(words_of(analysis).boundary(kind)), points, unmarked=start))
    return Panel(z_axis(), lines, Path("Observed", results))


def _on_counts(analysis: TrialAtLook, monitoring: CountMonitor) -> Panel | None:
    """As the share of patients doing well, so that higher is better here too."""
    plan = monitoring.counts
    course = monitoring.boundaries if analysis.kind.has_ended else monitoring.whole_course

    def shares(sizes: Sequence[int], counts: Sequence[int]) -> list[Point]:
        pairs = zip(sizes, counts, strict=True)
        return [(size / plan.size, count / size) for size, count in pairs if size and 0 <= count <= size]

    observed = shares(monitoring.sizes, [monitoring.successes(look) for look in monitoring.looks])
    if not observed:
        return None
    lines = []
    for kind in ("efficacy", "futility"):
        if points := shares(course.sizes, getattr(course, kind)):
            lines.append(Boundary(kind, fmt.capitalised(words_of(analysis).boundary(kind)), points))
    path = Path("Observed", [Result(*point) for point in observed], from_origin=False)
    return Panel(ValueAxis("Share doing well", null=plan.null), lines, path)


def small_path(analysis: TrialAtLook) -> Block | None:
    """Of the first comparison, if it has a rule."""
    monitoring, panel = analysis.monitoring, None
    if isinstance(monitoring, CountMonitor):
        panel = _on_counts(analysis, monitoring)
    elif isinstance(monitoring, ZMonitor) and analysis.plan.has_rule:
        panel = _on_z(analysis, monitoring)
    if panel is None or not panel.boundaries:
        return None
    title = f"Evidence on {comparison_name(analysis)}" if analysis.others else "The evidence so far, look by look"
    end = "Planned end"
    if analysis.plan.is_open_ended:
        end = "End" if analysis.kind.has_ended else "Now"
    kinds = fmt.listed([words_of(analysis).boundary(boundary.kind) for boundary in panel.boundaries])
    alt = f"The path of “{comparison_name(analysis)}” over the looks held, against the boundaries for {kinds}."
    return Custom(**Figure("", alt, boundary_thumbnail(panel, title, end)).items()[0], aside=True)


def _patients(analysis: TrialAtLook) -> tuple[str, str, str] | None:
    look, planned, cohort = analysis.now, analysis.planned_patients, analysis.cohort
    name = "Patients enrolled" if words_of(analysis).one_arm else "Patients randomised"
    repeats_the_size = (
        not cohort and words_of(analysis).unit == "patients" and not any(arm.pending for arm in look.arms)
    )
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


def _follow_up(analysis: TrialAtLook) -> tuple[tuple[str, str, str], Note | None]:
    """Its tile, and a warning if it is poor."""
    cohort = analysis.cohort
    if cohort is None or (outcomes := cohort.outcomes) is None or not analysis.now.spec.is_from_data:
        return ("Follow-up", "Not known", "no patient data"), None
    missing, due = int(outcomes.missing.sum()), int((~outcomes.awaited).sum())
    tile = "Outcome missing", fmt.number(missing), f"of {due:,} due" + f" ({fmt.share(missing, due)})" * bool(missing)
    faults = []
    if missing > _FEW_MISSING * due:
        faults.append(f"The primary outcome is missing for {missing:,} of {due:,} patients.")
    if outcomes.potential is not None:
        seen, possible = outcomes.followed(outcomes.known)
        tile = "Follow-up", fmt.share(seen, possible), "of that possible" + f"; {missing:,} missing" * bool(missing)
        if seen < _GOOD_FOLLOW_UP * possible:
            end = "the cut-off" if outcomes.recurs else "their event or the cut-off"
            faults.append(f"Patients were observed for {tile[1]} of the time to {end}.")
    elif analysis.plan.scale.measure.is_timed:
        tile = "Follow-up", "Not known", "no dates to judge it by" + f"; {missing:,} missing" * bool(missing)
    return tile, Note(" ".join(faults), "Follow-up is incomplete.") if faults else None


def _progress(analysis: TrialAtLook) -> Iterator[Block | None]:
    words, look, planned = words_of(analysis), analysis.now, analysis.plan.size
    entries = [_patients(analysis)]
    if not analysis.others and look.effective_size is not None and planned:
        size = "" if look.size is None or look.size_is_implied else f", from {words.counted(look.size)}"
        entries.append(("Information", fmt.share(look.effective_size, planned), f"of the precision planned{size}"))
    elif not analysis.others and look.size is not None and (planned or not look.size_is_implied):
        name = f"{words.unit}, implied" if look.size_is_implied else f"{words.unit} {words.counted_as}"
        entries.append((fmt.capitalised(name), fmt.number(look.size), _of_plan(look.size, planned)))
    tile, warning = _follow_up(analysis)
    yield tiles(*filter(None, entries), tile)
    yield warning
    if analysis.plan.is_open_ended and analysis.others and not analysis.kind.has_ended:
        yield Note(NOT_COMPUTED)
    elif analysis.plan.is_open_ended and not analysis.others and analysis.z_monitoring:
        yield Note(sentences.attained_sentence(analysis))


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


def _of_one(analysis: TrialAtLook) -> Finding:
    words = words_of(analysis)
    said = (
        _coded_standing(analysis)
        if isinstance(analysis, CodedTrial | CodedComparison)
        else sentences.boundary_sentence(analysis)
    )
    if said is None and analysis.now.spec.final:
        verdict = "No test is possible" if analysis.now.z is None else status(analysis)
        said = f"{verdict}.", "There was no stopping rule."
    elif said is None and analysis.plan.has_rule:
        said = "The stopping rule cannot be applied.", "The amount of information at each look is not known."
    lead, text = said or ("There is no stopping rule.", "No boundary was set, so none can be crossed.")
    if _urgency(analysis) == _WORSE:
        worse = f"is worse than {words.null_name if words.one_arm else words.control}"
        lead = f"{words.treatment} {worse}, by an unadjusted test. {lead}"
    return Finding(text, lead)


def _information(each: Comparison) -> str:
    look, planned = each.now, each.plan.size
    if look.effective_size is not None and planned:
        return f"{fmt.share(look.effective_size, planned)} of the precision planned"
    if look.size is None or (look.size_is_implied and not planned):
        return fmt.ABSENT
    return f"{fmt.number(look.size)} of {words_of(each).size(planned)}" if planned else words_of(each).size(look.size)


def _against_boundary(each: Comparison) -> str:
    """The statistic, and the boundary that its standing speaks of."""
    if not each.tested_looks:
        return fmt.ABSENT
    look = deciding_look(each) or each.tested_looks[-1]
    z, bound, kind = look.z, None, crossing(each, look) or "efficacy"
    if isinstance(each, CodedTrial | CodedComparison):
        bound = each.bounds[look.index] if each.bounds else None
        return fmt.ABSENT if z is None or bound is None else f"{apart(z, [bound, -bound])} (±{apart(bound, [abs(z)])})"
    if each.harm and (each.harm.last.crossed or is_nominal(each)):
        z, bound = each.harm.last.z, each.harm.last.bound
    elif each.z_monitoring:
        bound = each.z_monitoring.bound(look, kind)
    if z is None or bound is None:
        return fmt.ABSENT
    when = "" if look is each.tested_looks[-1] or each.harm else f" at look {look.number}"
    return f"{apart(z, [bound])} ({apart(bound, [z])}){when}"


def _standing(each: Comparison) -> str:
    if isinstance(each, CodedTrial | CodedComparison) and each.bounds and each.now.analysed:
        return _coded_standing(each)[0].rstrip(".")
    return standing_cell(each)


def _urgency(each: Comparison) -> int:
    if each.kind.is_coded or not each.tested_looks:
        return 0
    crossed = crossing(each, each.tested_looks[-1])
    if crossed == "harm" or (each.harm and each.harm.ever_crossed):
        return _HARM
    if looks_significant(each, for_harm=True):
        return _WORSE
    return int(bool(crossed or (each.verdict and may_claim(each))))


def _table(watched: list[Comparison], most: int) -> Iterator[Block]:
    kept = {each.question for each in sorted(watched, key=lambda each: -_urgency(each))[:most]}
    shown = [each for each in watched if each.question in kept]
    measures = list(dict.fromkeys(words_of(each).measure for each in shown))
    columns = {
        "Hypothesis": lambda each: short_comparison(each) + (f", among {who}" if (who := population(each)) else ""),
        "Information": _information,
        f"{'Estimate' if measures[1:] else fmt.capitalised(measures[0])} (95% interval)": lambda each: (
            f"{fmt.capitalised(words_of(each).measure)} " * bool(measures[1:] and each.now.analysed)
            + estimate_cell(each)
        ),
        "z (boundary)": _against_boundary,
        "Standing": _standing,
    }
    cells = {name: [cell(each) for each in shown] for name, cell in columns.items()}
    cells = {name: column for name, column in cells.items() if set(column) != {fmt.ABSENT}}
    rows = [Row(row, "strong" if _urgency(each) else "") for each, *row in zip(shown, *cells.values(), strict=True)]
    yield Table("", list(cells), rows, text_columns=(0, len(cells) - 1))
    if hidden := Counter(status(each) for each in watched if each.question not in kept):
        counts = "; ".join(f"{text[0].lower()}{text[1:]} ({count})" for text, count in hidden.items())
        lead = f"{hidden.total()} of the {len(watched)} {'is' if hidden.total() == 1 else 'are'} not on this page:"
        yield pointing(f"{counts}.", "comparisons-table", lead)


def _of_several(analysis: TrialAtLook, most: int) -> Iterator[Block | None]:
    watched = list(filter(is_watched, analysis.comparisons))
    yield from _table(watched, most)
    if analysis.kind.is_coded:
        return
    yield from unclaimed(analysis, briefly=True)
    yield from islice(looking_back(analysis), 2)
    tested = sum(not is_nominal(each) for each in watched)
    if tested > 1 and not (has_procedure(analysis) or analysis.whole.design.stop_needs):
        yield Note(NO_PROCEDURE)


def _named(comparisons: list[Comparison]) -> str:
    quoted = [f"“{short_comparison(each)}”" for each in comparisons]
    if len(quoted) == 1 or sum(map(len, quoted)) <= _ROOM_FOR_NAMES:
        return fmt.listed(quoted)
    return f"{len(quoted)} comparisons, the first being {quoted[0]}"


def _crossed_earlier(each: Comparison) -> bool:
    return any(crossing(each, look) for look in each.tested_looks[:-1])


def _rests_on_earlier_data(each: Comparison) -> bool:
    last = each.tested_looks[-1]
    return (deciding_look(each) or last) is not last and crossing(each, last) != "efficacy"


def _headline(analysis: TrialAtLook) -> Block | None:
    """The table in a sentence or two, with harm first. A crossed harm boundary has an alert of its own above it."""
    if analysis.kind.is_coded:
        return None
    every = analysis.comparisons
    watched = [each for each in every if is_watched(each) and each.tested_looks]
    crossed = {each.question: crossing(each, each.tested_looks[-1]) for each in watched}
    alarms = [each for each in watched if _urgency(each) == _HARM]
    said = []
    worse = [each for each in every if looks_significant(each, for_harm=True) and _urgency(each) != _HARM]
    if worse:
        said.append(f"Worse than control, by an unadjusted test: {_named(worse)}.")
    tested = [each for each in every if not is_nominal(each)]
    if shown := list(filter(is_shown, tested)):
        what = aim(shown[0]) if len(set(map(aim, shown))) == 1 else "The charter's aim"
        share = f" ({len(shown)} of {len(tested)} hypotheses)" * (len(tested) > len(shown))
        said.append(f"{what} is shown for {_named(shown)}{share}.")
    if faded := [each for each in shown if _rests_on_earlier_data(each)]:
        said.append(f"For {_named(faded)} that rests on an earlier look; the latest data alone do not show it.")
    claimed = {each.question for each in shown}
    for kind in ("efficacy", "futility"):
        found = [each for each in watched if crossed[each.question] == kind and each.question not in claimed]
        if found := [each for each in found if not each.tested_looks[-1].spec.final]:
            said.append(f"The {words_of(found[0]).boundary(kind)} boundary is crossed for {_named(found)}.")
    if analysis.kind.has_ended:
        if not (shown or "efficacy" in crossed.values()):
            said.append(f"{aim(analysis)} is not shown.")
    elif not any(each.plan.has_rule or each.harm for each in every):
        said.append("There is no stopping rule.")
    elif not (shown or any(kind in ("efficacy", "futility") for kind in crossed.values())):
        said.append(f"No {'other ' * bool(alarms)}boundary is crossed.")
    if earlier := [each for each in watched if each.question not in claimed and _crossed_earlier(each)]:
        said.append(f"At an earlier look, a boundary was crossed for {_named(earlier)}.")
    if not said:
        return None
    finding = Finding(" ".join(said[1:]), said[0])
    return _alarming(finding) if worse else finding


def _alarming(finding: Finding) -> Block:
    return Custom(**finding.items()[0], alert=True)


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
    alerts = [_alarming(alert) for alert in harm_alerts(analysis)]
    picture = None if alerts[1:] else small_path(analysis)
    if analysis.others:
        top = [*alerts, _headline(analysis), _safety_flag(analysis), *_progress(analysis), picture]
        return [*top, guideline(analysis), *_of_several(analysis, most)]
    finding, adjusted = _of_one(analysis), sentences.adjusted_sentence(analysis)
    lead = _alarming(finding) if _urgency(analysis) >= _WORSE else finding
    return [*alerts, lead, _safety_flag(analysis), *_progress(analysis), picture, Note(adjusted) if adjusted else None]
