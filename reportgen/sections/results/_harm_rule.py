"""Each rule for harm, against the looks held."""

import math
from collections.abc import Iterator

from reportgen.analysis import CodedTrial, Comparison, TrialAtLook
from reportgen.analysis.monitoring import HarmMonitor, Split
from reportgen.blocks import Block, Figure, Finding, Group, Table
from reportgen.blocks import format as fmt
from reportgen.sections._boundary_figure import (
    Boundary,
    Panel,
    Path,
    Point,
    Result,
    SizeAxis,
    ValueAxis,
    boundary_figure,
    z_axis,
)
from reportgen.sections._comparisons import comparison_name, subheading
from reportgen.sections._views import words_of
from reportgen.sections.design._harm_rule import watched_arm
from reportgen.sections.results._coding import coded_harm_sentence
from reportgen.sections.results._sentences import boundary_sentence, harm_sentence
from reportgen.sections.results._z_scale import SPENDING_TIME, harm_joins_the_others, spending_time_note
from reportgen.stats.sequential import least_split

_MOST_ALERTS = 3


def harm_alerts(analysis: TrialAtLook) -> Iterator[Finding]:
    """For the top of page one. A single comparison has this as its standing."""
    if isinstance(analysis, CodedTrial):
        for coded in analysis.comparisons:
            if text := coded_harm_sentence(coded):
                yield Finding(text, "A harm boundary may be crossed.")
        return
    if not analysis.has_several:
        return
    harmful = [each for each in analysis.comparisons if each.standing.is_harmful]
    harmful.sort(key=lambda each: each.standing.boundary != "harm")  # those crossed now come first
    yield from map(_alert, harmful[:_MOST_ALERTS])
    if rest := [f"“{comparison_name(each)}”" for each in harmful[_MOST_ALERTS:]]:
        yield Finding(f"{fmt.listed(rest)}.", "Also crossed for harm:")


def _alert(each: Comparison) -> Finding:
    by_own_rule = each.standing.harm_rule in ("crossed", "crossed_earlier")
    said = harm_sentence(each) if by_own_rule else boundary_sentence(each)
    lead, text = said or ("", "")
    if not by_own_rule:
        lead = f"The {words_of(each).boundary('harm')} boundary {'is' if each.is_current else 'was'} crossed."
    return Finding(text, f"{comparison_name(each)}. {lead}")


def _z_table(each: Comparison, harm: HarmMonitor) -> Table:
    words = words_of(each)
    rows = [
        [
            reading.look.name,
            fmt.number(reading.look.held_size),
            fmt.ABSENT if reading.share is None else fmt.share(reading.share, 1),
            words.effect(reading.look.centre),
            fmt.number(reading.z, 3),
            fmt.number(reading.bound, 3),
            words.effect(reading.effect),
            fmt.probability(reading.spent, 4) if reading.spent else "0",
            "Yes" if reading.crossed else "No",
        ]
        for reading in harm.readings
    ]
    measure, note = fmt.capitalised(words.measure), spending_time_note(each)
    share = SPENDING_TIME if note else "Share of plan"
    return Table(
        f"{comparison_name(each)}. The boundary for harm at each look held.",
        ["Look", fmt.capitalised(words.unit), share, measure, "z", "z", measure, "Alpha spent", "Crossed"],
        rows,
        [
            f"z is against no effect, and is negative when {words.treatment} does worse.",
            f"The test is on z; the boundary's {words.measure} is approximate.",
            "Alpha spent is the chance of a false alarm by that look.",
            note,
        ],
        spans=[("", 3), ("Observed", 2), ("Boundary", 2), ("", 2)],
    )


def _split_table(each: Comparison, harm: HarmMonitor) -> Table | None:
    splits = [(reading.look, reading.split) for reading in harm.readings if reading.split]
    rows = [
        [
            look.name,
            *(fmt.number(arm.events) for arm in look.arms),
            fmt.share(split.share, 1, 1),
            fmt.p_value(split.p) if split.total else fmt.ABSENT,
            f"{split.needed:,} of {split.total:,}" if split.needed else "Too few cases",
            "Yes" if split.met else "No",
        ]
        for look, split in splits
    ]
    if not rows:
        return None
    basis = "its share of the time at risk" if splits[-1][1].by_exposure else "set by the allocation"
    return Table(
        f"{comparison_name(each)}. The split of the cases against the rule for harm, at each look held.",
        [
            "Look",
            words_of(each).treatment,
            words_of(each).control,
            "Share expected",
            "One-sided p",
            "Rule met at",
            "Crossed",
        ],
        rows,
        [f"With no effect, the share of the cases expected with {watched_arm(each)} is {basis}."],
        spans=[("", 1), ("Cases", 2), ("", 4)],
    )


def _drawn(path: list[Point], boundary: list[Point], size_label: str, axis: ValueAxis) -> str:
    observed = Path("Observed", [Result(*point) for point in path])
    return boundary_figure([Panel(axis, [Boundary("harm", "Harm boundary", boundary)], observed)], SizeAxis(size_label))


def _z_figure(each: Comparison, harm: HarmMonitor, alt: str) -> Figure | None:
    if harm.last.share:
        label = f"{SPENDING_TIME} (%)" if spending_time_note(each) else "Share of the plan (%)"
        held = [(100 * (reading.share or 0), reading) for reading in harm.readings]
    else:
        label = "Look"
        held = [(reading.look.number, reading) for reading in harm.readings]
    ahead = [(100 * share, z) for share, z in harm.ahead if math.isfinite(z) and not each.kind.has_ended]
    path = [(at, reading.z) for at, reading in held if reading.z is not None]
    boundary = [(at, reading.bound) for at, reading in held if reading.bound is not None] + ahead
    if not (path and boundary):
        return None
    caption = (
        f"{comparison_name(each)}. The test statistic against the boundary for harm"
        f"{', at the looks held and those to come' if ahead else ''}. The rule is met on or below the boundary."
    )
    svg = _drawn(path, boundary, label, z_axis("z (lower is worse)"))
    return Figure(caption, alt, svg)


def _split_figure(each: Comparison, cases: tuple[Split, ...], alt: str) -> Figure | None:
    last = cases[-1]
    limits = [(split.total, split.needed) for split in cases]
    if not each.kind.has_ended:
        to_come = range(last.total + 1, last.total + 6)
        limits += [(total, least_split(total, last.share, last.probability)) for total in to_come]
    if not (boundary := [(float(total), float(needed)) for total, needed in limits if needed]):
        return None
    caption = (
        f"{comparison_name(each)}. The cases with {watched_arm(each)}, in the order in which they came. The rule for "
        "harm is met on or above the boundary."
    )
    path = [(float(split.total), float(split.count)) for split in cases]
    svg = _drawn(path, boundary, "Cases in both arms", ValueAxis("Cases in that arm", whole=True))
    return Figure(caption, alt, svg)


def _of_one(each: Comparison) -> Block | None:
    if (harm := each.harm) is None or (said := harm_sentence(each)) is None:
        return None
    lead, text = said
    blocks: list[Block | None] = []
    if each.whole.endpoints:
        blocks.append(subheading(f"The rule for harm: {comparison_name(each)}"))
    if each.role != "primary":  # a primary comparison has said it with its other boundaries
        blocks.append(Finding(text, lead))
    if each.plan.harm_design:
        if not harm_joins_the_others(each):
            blocks.append(_z_figure(each, harm, f"{lead} {text}"))
        blocks.append(_z_table(each, harm))
    else:
        if harm.cases:
            blocks.append(_split_figure(each, harm.cases, f"{lead} {text}"))
        blocks.append(_split_table(each, harm))
    return Group(*blocks)


def harm_rules(analysis: TrialAtLook) -> Block:
    return Group(*(_of_one(each) for each in analysis.comparisons if not each.is_withheld))
