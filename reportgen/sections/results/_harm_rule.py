"""Each rule for harm, against the looks held."""

import math
from collections.abc import Iterator

from reportgen.analysis import CodedComparison, CodedTrial, Comparison, TrialAtLook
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
from reportgen.sections.design._harm_rule import spends_by, watched_arm
from reportgen.sections.results._coding import coded_harm_sentence
from reportgen.sections.results._sentences import boundary_sentence, harm_sentence
from reportgen.sections.results._verdicts import crossing, is_watched
from reportgen.stats.sequential import least_split

_MOST_ALERTS = 3


def harm_alerts(analysis: TrialAtLook) -> Iterator[Finding]:
    """For the top of page one. A single comparison has this as its standing."""
    found = []
    for each in analysis.comparisons:
        if isinstance(each, CodedTrial | CodedComparison):
            if text := coded_harm_sentence(each):
                yield Finding(text, "A harm boundary may be crossed.")
        elif not analysis.others:
            return
        elif each.harm and each.harm.ever_crossed and (said := harm_sentence(each)):
            found.append((each, *said))
        elif is_watched(each) and each.tested_looks and crossing(each, each.tested_looks[-1]) == "harm":
            lead = f"The {words_of(each).boundary('harm')} boundary {'is' if each.is_current else 'was'} crossed."
            found.append((each, lead, (boundary_sentence(each) or ("", ""))[1]))
    found.sort(key=lambda alert: bool(alert[0].harm and not alert[0].harm.last.crossed))
    for each, lead, text in found[:_MOST_ALERTS]:
        yield Finding(text, f"{comparison_name(each)}. {lead}")
    if rest := [f"“{comparison_name(each)}”" for each, *_ in found[_MOST_ALERTS:]]:
        yield Finding(f"{fmt.listed(rest)}.", "Also crossed for harm:")


def joins_the_others(each: Comparison) -> bool:
    """Whether it is on the scale of the comparison's other boundaries, and so is drawn with them."""
    on_one_scale = each.plan.harm_design is not None and not words_of(each).has_margin
    return on_one_scale and each.role == "primary" and each.plan.has_rule and each.monitoring is not None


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
    measure = fmt.capitalised(words.measure)
    return Table(
        f"{comparison_name(each)}. The boundary for harm at each look held.",
        ["Look", fmt.capitalised(words.unit), "Share of plan", measure, "z", "z", measure, "Alpha spent", "Crossed"],
        rows,
        [
            f"z is against no effect, and is negative when {words.treatment} does worse.",
            f"The test is on z; the boundary's {words.measure} is approximate.",
            "Alpha spent is the chance of a false alarm by that look.",
            spends_by(each),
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
    by_share = bool(harm.last.share)
    held = [(100 * (one.share or 0) if by_share else one.look.number, one) for one in harm.readings]
    ahead = [(100 * share, z) for share, z in harm.ahead if math.isfinite(z) and not each.kind.has_ended]
    path = [(at, one.z) for at, one in held if one.z is not None]
    boundary = [(at, one.bound) for at, one in held if one.bound is not None] + ahead
    if not (path and boundary):
        return None
    caption = (
        f"{comparison_name(each)}. The test statistic against the boundary for harm"
        f"{', at the looks held and those to come' if ahead else ''}. The rule is met on or below the boundary."
    )
    svg = _drawn(path, boundary, "Share of the plan (%)" if by_share else "Look", z_axis("z (lower is worse)"))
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
    alt, finding = " ".join(said), None if each.role == "primary" else Finding(said[1], said[0])
    if each.plan.harm_design:
        shown = [None if joins_the_others(each) else _z_figure(each, harm, alt), _z_table(each, harm)]
    else:
        shown = [_split_figure(each, harm.cases, alt) if harm.cases else None, _split_table(each, harm)]
    return Group(
        subheading(f"The rule for harm: {comparison_name(each)}") if each.whole.endpoints else None, finding, *shown
    )


def harm_rules(analysis: TrialAtLook) -> Block:
    return Group(*map(_of_one, analysis.comparisons))


def harm_values(each: Comparison) -> dict[str, object]:
    """For a rule on the split of cases."""
    if each.harm is None or each.plan.harm_design:
        return {}

    def described(split: Split | None) -> dict[str, object] | None:
        if split is None:
            return None
        values = {"cases": split.total, "in_arm": split.count, "null_share": split.share, "p": split.p}
        return values | {"needed": split.needed, "date": split.day and split.day.isoformat()}

    dated = each.harm.cases is not None
    found = {"at_look": described(each.harm.last.split), "dated": dated, "first_met": described(each.harm.first_met)}
    return {"case_split": found}
