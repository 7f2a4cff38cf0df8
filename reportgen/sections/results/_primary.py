"""The primary endpoint, the check of proportional hazards, and the pictures of the further endpoints."""

from collections.abc import Callable, Sequence

from reportgen.analysis import Comparison, TrialAtLook
from reportgen.blocks import Block, Figure, Finding, Group, Note, Table, detail, needs
from reportgen.blocks import format as fmt
from reportgen.outcomes import DAYS_IN
from reportgen.sections._comparisons import comparison_name, for_each_primary, scope_sentences
from reportgen.sections._forest import Entry, forest
from reportgen.sections._views import words_of
from reportgen.sections._withheld import withheld_finding
from reportgen.sections._words import Words
from reportgen.sections.outcomes._absolute import absolute_sentence
from reportgen.sections.results._overview import covariates_table
from reportgen.sections.results._sentences import estimate_sentence
from reportgen.sections.results._verdicts import status
from reportgen.stats.estimation import Arm

_MOST_LOOKS = 12  # in the figure of the estimates


def _hazards_warning(each: Comparison) -> Note | None:
    if (check := each.now.proportionality) is None or not check.fails:
        return None
    words = words_of(each)
    early, late = words.control, words.treatment
    if check.rises == (words.scale.sign < 0):
        early, late = late, early
    text = (
        f"For “{each.study.endpoint.name}”, the comparison is more favourable to {early} early in follow-up, and moves "
        f"towards {late} later (test of proportional hazards, {fmt.p_clause(check.p)}). The hazard ratio is then an "
        "average, which depends on how long patients have been followed, so read it with the curves."
    )
    return Note(text, "The effect appears to change with time.")


def _hazards_table(analysis: TrialAtLook) -> Table | None:
    rows = [
        [
            comparison_name(each),
            fmt.number(check.chi_square, 2),
            fmt.p_value(check.p),
        ]
        for each in analysis.comparisons
        if not each.is_withheld and (check := each.now.proportionality)
    ]
    caption = "Proportional hazards: a test of whether each hazard ratio stays the same over time."
    note = (
        "Grambsch and Therneau's score test, on one degree of freedom, with time on the scale of the pooled "
        "Kaplan-Meier curve. A large p-value does not show that the ratio is constant."
    )
    return Table(caption, ["", "Chi-square", "p"], rows, [note], key="hazards-table") if rows else None


def _event_rate(arm: Arm, per: float) -> str | None:
    if not arm.exposure or arm.events is None:
        return None
    return fmt.significant(per * arm.events / arm.exposure) if arm.events else "0"


def outcome_rows(words: Words, arms: Sequence[Arm], time_unit: str = "") -> list[list[str]]:
    """A row for each summary that all of these arms have."""
    exposure = f"Exposure, patient-{time_unit}" if time_unit else "Exposure"
    lines: list[tuple[str, Callable[[Arm], str | None]]] = [
        (f"Patients {words.counted_as}", lambda arm: None if arm.n is None else fmt.number(arm.n)),
        (words.events_heading, words.events_cell),
        ("Mean", lambda arm: None if arm.mean is None else words.natural(arm.mean)),
        ("Standard deviation", lambda arm: None if arm.sd is None else words.natural(arm.sd)),
    ]
    if words.scale.measure.events_recur or not time_unit:
        lines.append((exposure, lambda arm: fmt.significant(arm.exposure, 4) if arm.exposure else None))
        rate, per = "Events for each unit of exposure", 1.0
        if time_unit:
            rate, per = "Events per 100 patient-years", 100 * DAYS_IN["years"] / DAYS_IN[time_unit]
        lines.append((rate, lambda arm: _event_rate(arm, per)))
    if any(arm.pending for arm in arms):
        lines.append(("Enrolled, outcome pending", lambda arm: fmt.number(arm.pending)))
    cells = [(name, [cell(arm) for arm in arms]) for name, cell in lines]
    return [[name, *(text or fmt.ABSENT for text in row)] for name, row in cells if any(row)] + words.summary_rows(arms)


def _by_arm(each: Comparison) -> Table | None:
    words, look = words_of(each), each.now
    if not look.arms:
        return None
    rows = outcome_rows(words, look.arms, words.time_unit if look.sample else "")
    if look.sample and look.cohort and (outcomes := look.cohort.outcomes):
        measure = words.scale.measure
        if measure.impute and any(missing := each.arms.counts(outcomes.missing)):
            label = "Outcome missing, imputed besides" if measure.imputes_means else "Of these, outcome imputed"
            rows.append([label, *map(fmt.number, missing)])
        elif any(missing := each.arms.counts(outcomes.missing & ~measure.analysable(outcomes))):
            rows.append(["Outcome missing, not analysed", *map(fmt.number, missing)])
        rows += words.patient_rows(look)
    caption = f"{each.study.endpoint.name}{', by arm' if len(look.arms) > 1 else ''}."
    return Table(caption, ["", *(words.treatment, words.control)[: len(look.arms)]], rows, key="primary-table")


def _estimate_figure(each: Comparison) -> Figure | None:
    words, looks = words_of(each), each.looks
    if each.now.centre_interval is None or len(looks) == 1:
        return None
    entries = [Entry(look.name, look.centre, look.centre_interval, words.pen) for look in looks[-_MOST_LOOKS:]]
    margin = " The dashed line is the margin." if words.has_margin else ""
    caption = f"The {words.measure} at each look, with its nominal 95% confidence interval.{margin}"
    svg = forest(words, entries, ["Estimate (95% interval)"])
    return Figure(caption, estimate_sentence(words, each.now), svg, "estimate-figure")


def _test_table(each: Comparison) -> Table | None:
    words, look, rows = words_of(each), each.now, []
    if words.one_arm:
        return None
    if look.z is not None:
        rows.append([f"{fmt.capitalised(look.fit.test)}: z", fmt.number(look.z, 2)])
    if look.fit.textbook:
        name, z = look.fit.textbook
        rows.append([f"{fmt.capitalised(name)}, which does not decide: z", fmt.number(words.scale.sign * z, 3)])
    if look.estimate is not None and look.se:
        value = words.scale.measure.to_analysis(words.scale.natural(look.estimate))
        decimals = fmt.decimals_for(look.se, 4)
        name = fmt.capitalised(words.analysed_measure) + (", with covariates" if look.has_two_analyses else "")
        rows += [[name, fmt.number(value, decimals)], ["Its standard error", fmt.number(look.se, decimals)]]
    caption = "The test and the estimate, for a reader who would work from them."
    notes = [words.z_direction if look.z is not None else ""]
    return Table(caption, ["", "Value"], rows, notes, key="test-table") if rows else None


def primary_endpoint(analysis: TrialAtLook) -> Block:
    """The estimate, relative and absolute, its picture, and the summaries by arm."""
    return Group(_each_primary(analysis), detail(_hazards_table(analysis)))


@for_each_primary
def _each_primary(each: Comparison) -> Block:
    words, look = words_of(each), each.now
    scope = Note(text) if (text := scope_sentences(each)) else None
    if not look.analysed:
        return Group(Note(f"{status(each)}."), scope)
    if each.is_withheld:
        return Group(withheld_finding([each], named=False), scope, _by_arm(each))
    standing = None
    if not each.whole.is_one_comparison and not each.kind.is_coded:
        standing = Note(f"{status(each)}. The interval makes no allowance for the other comparisons.", "Standing.")
    return Group(
        Finding(estimate_sentence(words, look)),
        Note(absolute) if (absolute := absolute_sentence(words, look, coded=each.kind.is_coded)) else None,
        Note(beside) if (beside := words.beside_the_effect(look)) else None,
        scope,
        standing,
        _hazards_warning(each),
        words.patient_figure(look) or _estimate_figure(each),
        covariates_table([each]) if each.whole.is_one_comparison else None,
        _by_arm(each),
        words.assumption(look),
        detail(_test_table(each)),
    )


@needs("a further endpoint that has a figure of its own")
def further_curves(analysis: TrialAtLook) -> Block:
    """Each outcome's own figure, with all the arms, and the check of its assumption."""

    def is_new(each: Comparison) -> bool:
        spec = analysis.whole.endpoints.get(each.question.endpoint)
        return spec is not None and spec.role != "primary" and bool(spec.population or not spec.same_as)

    blocks: list[Block | None] = []
    for each in (each for each in analysis.comparisons if is_new(each) and not each.is_withheld):
        words = words_of(each)
        blocks += [words.patient_figure(each.now), words.assumption(each.now), _hazards_warning(each)]
    return Group(*blocks)
