"""The trial against its stopping rule, and the path of its statistic through the boundaries."""

import math
from dataclasses import replace

import numpy as np

from reportgen.analysis import Comparison, Look, TrialAtLook
from reportgen.analysis.monitoring import CountMonitor, OpenEndedMonitor, ZMonitor
from reportgen.blocks import Block, Figure, Finding, Group, Note, Table, detail, for_notes
from reportgen.blocks import format as fmt
from reportgen.sections._boundary_figure import (
    KINDS,
    TALL,
    Boundary,
    Panel,
    Path,
    Result,
    SizeAxis,
    boundary_figure,
    finite_points,
    z_axis,
)
from reportgen.sections._comparisons import comparison_name, for_each_primary, subheading
from reportgen.sections._views import words_of
from reportgen.sections._words import a_chance, share_of_plan
from reportgen.sections.design._assumptions import error_rate, sidedness
from reportgen.sections.design._boundaries import kinds_of
from reportgen.sections.results import _counts
from reportgen.sections.results._harm_rule import harm_rules, harm_values, joins_the_others
from reportgen.sections.results._sentences import adjusted_sentence, attained_sentence, boundary_sentence, what_stopped
from reportgen.sections.results._verdicts import crosses_harm_rule, crossing, is_nominal
from reportgen.stats import Z_95
from reportgen.stats.sequential import Boundaries
from reportgen.trial import Plan, harm_z, size_reminder


def _look_values(monitoring: ZMonitor, look: Look) -> dict[str, object]:
    scale, interval = monitoring.plan.scale, monitoring.repeated_interval(look)
    values: dict[str, object] = {
        "look": look.number,
        "size": look.held_size,
        "fraction": None if monitoring.plan.is_open_ended else (look.held_at or 0) / (monitoring.plan.final_size or 1),
        "z": look.z,
        "unadjusted_estimate": None if look.unadjusted is None else scale.natural(look.unadjusted),
    }
    if look.held_information is not None:
        values["information"] = look.held_information
    if monitoring.plan.is_open_ended and look in monitoring.looks:
        values["alpha_spent"] = monitoring.alpha_spent[look.index]
    for kind in KINDS:
        effect = monitoring.effect_at(look, kind)
        values |= {
            f"{kind}_z": monitoring.bound(look, kind),
            f"{kind}_effect": None if effect is None else scale.natural(effect),
        }
    return values | {"repeated_ci": interval and scale.natural_range(interval), "crossed": monitoring.crossed(look)}


def _count_values(monitoring: CountMonitor, look: Look) -> dict[str, object]:
    values: dict[str, object] = {"look": look.number, "size": look.size, "crossed": monitoring.crossed(look)}
    values |= dict.fromkeys(("efficacy_z", "futility_z"))
    return values | {f"{kind}_events": monitoring.bound(look, kind) for kind in ("futility", "efficacy")}


def on_z(analysis: TrialAtLook) -> ZMonitor | None:
    """With or without alpha."""
    return analysis.monitoring if isinstance(analysis.monitoring, ZMonitor) else None


def _values_with_harm(analysis: TrialAtLook, look: Look) -> dict[str, object]:
    reading = analysis.harm.at(look) if analysis.harm else None
    if monitoring := on_z(analysis):
        values = _look_values(monitoring, look)
    elif analysis.count_monitoring:
        values = _count_values(analysis.count_monitoring, look)
    else:
        values = {"look": look.number, "size": look.held_size, "fraction": reading and reading.share, "z": look.z}
        values |= {f"{kind}_{scale}": None for kind in KINDS for scale in ("z", "effect")}
        values |= dict.fromkeys(("unadjusted_estimate", "repeated_ci", "crossed"))
    if reading is None:
        return values
    effect = None if reading.effect is None else look.scale.natural(reading.effect)
    values |= {"harm_z": reading.bound, "harm_effect": effect, "z_for_harm": reading.z}
    return values | {"crossed": "harm"} if reading.crossed else values


def count_values(analysis: TrialAtLook, monitoring: CountMonitor) -> dict[str, object]:
    looks = [_values_with_harm(analysis, look) for look in analysis.looks]
    values: dict[str, object] = {"boundaries": looks, "crossed": looks[-1]["crossed"], "repeated_ci": None}
    if monitoring.counts.is_split:
        values |= {"alpha_attained": monitoring.alpha_attained} | harm_values(analysis)
    return values


def boundary_values(analysis: TrialAtLook) -> dict[str, object]:
    looks = [_values_with_harm(analysis, look) for look in analysis.looks] if on_z(analysis) or analysis.harm else []
    latest = {key: looks[-1][key] if looks else None for key in ("crossed", "repeated_ci")}
    return {"boundaries": looks} | latest | harm_values(analysis)


def with_harm_rule(analysis: TrialAtLook, boundaries: Boundaries) -> Boundaries:
    if analysis.harm is None or not joins_the_others(analysis):
        return boundaries
    harm = [reading.bound or -math.inf for reading in analysis.harm.readings]
    ahead, wanted = [z for _, z in analysis.harm.ahead], len(boundaries.fractions) - len(harm)
    return replace(boundaries, harm=np.array(harm + (ahead if len(ahead) == wanted else [-math.inf] * wanted)))


def _as_planned(analysis: TrialAtLook, monitoring: ZMonitor) -> Boundaries:
    if isinstance(monitoring, OpenEndedMonitor):
        return Boundaries(*np.empty((4, 0)))
    planned = monitoring.design.boundaries
    if joins_the_others(analysis):
        planned = replace(planned, harm=harm_z(analysis.plan))
    elif monitoring.first_design:
        planned = replace(planned, harm=monitoring.first_design.boundaries.harm)
    if not monitoring.holds_alpha:
        futility = np.append(planned.futility[:-1], -np.inf)
        planned = replace(planned, efficacy=np.full_like(futility, np.inf), futility=futility)
    return planned


def _size_at(monitoring: ZMonitor, look: Look) -> float:
    if isinstance(monitoring, OpenEndedMonitor):
        return monitoring.position(look)
    return look.held_at or 0


def _size_axis(analysis: TrialAtLook, monitoring: ZMonitor) -> SizeAxis:
    unit, size = words_of(analysis).unit, float(analysis.plan.final_size or 1)
    if isinstance(monitoring, OpenEndedMonitor):
        size = max(map(monitoring.position, monitoring.looks)) or 1
        if not monitoring.by_size:
            return SizeAxis("Information (one over the variance of the estimate)", size, whole=False)
    if analysis.plan.by_precision:
        return SizeAxis(f"Information, as the {unit} planned to give it", size)
    return SizeAxis(fmt.capitalised(unit), size)


def _boundary_lines(analysis: TrialAtLook, monitoring: ZMonitor, course: Boundaries, size: float) -> list[Boundary]:
    planned, held = _as_planned(analysis, monitoring), len(monitoring.looks)
    sizes = course.fractions * size
    if monitoring.timing.fractions:  # the fractions are then not this comparison's own
        sizes[:held] = [look.held_at or 0 for look in monitoring.looks]
    holds_from_start = isinstance(monitoring, OpenEndedMonitor) and not monitoring.looks[0].spec.final
    lines = []
    for kind in KINDS:
        if kind not in (*kinds_of(planned), *kinds_of(course)):
            continue
        z = getattr(course, kind)
        lines.append(
            Boundary(
                kind,
                fmt.capitalised(words_of(analysis).boundary(kind)),
                points=finite_points(sizes[:held], z[:held]),
                ahead=finite_points(sizes[held:], z[held:]),
                planned=finite_points(planned.fractions * size, getattr(planned, kind)),
                unmarked=finite_points([0], z[:1]) if holds_from_start else (),
            )
        )
    return lines


def _path(analysis: TrialAtLook, monitoring: ZMonitor) -> Path:
    results = []
    for look in analysis.looks:
        if look.z is not None:
            name = "Overrun" if look.overrun else look.name
            is_under = (monitoring.bound(look, "efficacy") or look.z) > look.z
            results.append(Result(_size_at(monitoring, look), look.z, name, is_under, look.overrun))
    return Path("Observed z", results)


def path_figure(analysis: TrialAtLook, monitoring: ZMonitor, alt: str) -> Figure:
    words, held = words_of(analysis), len(monitoring.looks)
    course = with_harm_rule(analysis, monitoring.boundaries if analysis.kind.has_ended else monitoring.whole_course)
    sizes = _size_axis(analysis, monitoring)
    panel = Panel(z_axis(), _boundary_lines(analysis, monitoring, course, sizes.reach), _path(analysis, monitoring))
    svg = boundary_figure([panel], sizes, TALL)
    ahead = " Open symbols are the boundaries still to come." if len(course.fractions) > held else ""
    caption = (
        f"The path of the result through the boundaries.{ahead} The statistic z is the result's distance from "
        f"{words.null_name}, in standard errors. {words.z_direction}"
    )
    return Figure(caption, alt, svg, "path-figure")


def _crossed(analysis: TrialAtLook, monitoring: ZMonitor, look: Look) -> str:
    kind = crossing(analysis, look)
    if crosses_harm_rule(analysis, look):
        return f"harm and {words_of(analysis).boundary(kind)}" if kind else "harm"
    return "no claim" if monitoring.crossed(look) and not kind else words_of(analysis).boundary(kind or "none")


def _table(analysis: TrialAtLook, monitoring: ZMonitor) -> Table:
    words, plan, bounds = words_of(analysis), analysis.plan, with_harm_rule(analysis, monitoring.boundaries)
    kinds = kinds_of(bounds)
    unadjusted = any(look.unadjusted is not None for look in monitoring.looks)

    def repeated(look: Look) -> str:
        ends = monitoring.repeated_interval(look)
        if look.unadjusted is None or ends is None:
            return words.interval(ends)
        return words.effect_and_interval(look.unadjusted, ends)

    rows = [
        [
            look.name,
            fmt.number(look.held_size),
            *([] if plan.is_open_ended else [fmt.share(fraction, 1)]),
            fmt.number(look.z, 3),
            *(fmt.number(float(getattr(bounds, kind)[look.index]), 3) for kind in kinds),
            fmt.probability(spent, 4) if spent else "0",
            repeated(look),
            fmt.capitalised(_crossed(analysis, monitoring, look)),
        ]
        for look, fraction, spent in zip(monitoring.looks, monitoring.fractions, monitoring.alpha_spent, strict=True)
    ]
    level = error_rate(1 - 2 * plan.alpha / plan.sides)
    joint = "are the effects that each look's boundary would not reject" if plan.is_open_ended else ""
    joint = joint or f"allow for all the looks, at a nominal joint level of {level}"
    return Table(
        "The boundaries at each look held, with the repeated confidence interval.",
        [
            "Look",
            fmt.capitalised(words.unit),
            *([] if plan.is_open_ended else [share_of_plan(plan)]),
            "z",
            *(fmt.capitalised(words.boundary(kind)) for kind in kinds),
            "Alpha spent",
            "Repeated interval",
            "Crossed",
        ],
        rows,
        [
            f"Alpha spent is cumulative and {sidedness(plan) if monitoring.holds_alpha else 'on the side of harm'}.",
            f"The repeated intervals for the {words.measure} {joint}."
            if monitoring.holds_alpha
            else "With no alpha to spend, it has no efficacy boundary and no repeated interval. Its other boundaries "
            "are those of its first alpha or, if that is none, of the most that it could get.",
            "Like the test, they take no covariates, so each follows the unadjusted estimate." if unadjusted else "",
            "Every look's boundary is set at the alpha that the hypothesis holds now, or held when it was rejected."
            if analysis.verdict and monitoring.holds_alpha
            else "",
            "The side for harm does not move as alpha is passed on."
            if monitoring.first_design and plan.sides == 2
            else "",
        ],
        spans=[("", 3 if plan.is_open_ended else 4), ("Boundary, as z", len(kinds)), ("", 3)] if kinds else (),
        key="boundaries-table",
    )


def _target(plan: Plan) -> str:
    return "precision" if plan.by_precision else "size"


def _precision_notes(look: Look) -> list[str]:
    held, reached = look.held_information or 0.0, look.information or 0.0
    if look.stalled:
        why = "had no test statistic" if look.z is None else "was no more precise than an earlier look"
        so = "adds no information" if look.can_claim else "adds no information and has no efficacy boundary"
        return [f"{look.name} {why}, so it {so}."]
    if abs(reached / held - 1) < 0.005:
        return []
    return [
        f"The information that {look.name.lower()} was held at still governs its boundaries; the data for it now "
        f"have {fmt.share(abs(reached - held), held)} {'more' if reached > held else 'less'}."
    ]


def _size_notes(analysis: TrialAtLook, monitoring: ZMonitor) -> list[str]:
    words, notes = words_of(analysis), []
    if isinstance(monitoring, OpenEndedMonitor):
        measured = f"its number of {words.unit}" if monitoring.by_size else "the precision of its statistic"
        return [f"For the alpha spent, a look's information is {measured}."]
    for look in monitoring.looks:
        if look.held_information is not None:
            notes += _precision_notes(look)
        elif look.size is not None and look.held_at is not None and look.held_at != look.size:
            notes.append(
                f"{look.name} was held at {words.size(look.held_at)}, which still govern its boundaries; the "
                f"data for it now have {fmt.number(look.size)}."
            )
    plan, last = analysis.plan, monitoring.last
    by_number = any(rule and rule.goes_by_number for rule in (plan.spec.efficacy, plan.spec.futility))
    nearest = int(np.argmin(np.abs(np.array(plan.spec.timing) - monitoring.fractions[-1]))) + 1
    if by_number and not last.spec.final and nearest != last.index + 1:
        notes.append(
            f"The rule names its looks by number. This is look {last.number}, and has that look's boundaries, "
            f"though its information is nearest to that planned for look {nearest}."
        )
    if not monitoring.last.spec.final and monitoring.fractions[-1] >= 1:
        notes.append(
            f"The planned {_target(plan)} has been reached, but this look was not declared to be the final analysis."
        )
    as_planned = monitoring.holds_alpha and (plan.sides == 1 or (analysis.first_plan or plan) is plan)
    if last.spec.final and as_planned and error_rate(monitoring.alpha_spent[-1]) != error_rate(plan.alpha):
        notes.append(
            f"With the looks as held, the rule attains a type I error of {error_rate(monitoring.alpha_spent[-1])}."
        )
    return notes


def _reminder(analysis: TrialAtLook) -> Block:
    now, monitoring, texts = analysis.now, on_z(analysis), [size_reminder(analysis.plan)]
    if monitoring and analysis.plan.has_rule and analysis.kind.holds_predictions and not analysis.plan.is_open_ended:
        if analysis.whole.is_one_comparison and (record := now.to_record):
            texts.append(
                f"Record this look with “{': '.join(record)}”, so that late reports cannot move its boundaries."
            )
        if monitoring.fractions[-1] >= 1:
            reached = f"The planned {_target(analysis.plan)} has been reached"
            texts.append(f"{reached}; if this is the last analysis, mark it “final: true”.")
    return Group(*(for_notes("Sizes to record", text) for text in texts if text))


def boundaries(analysis: TrialAtLook) -> Block:
    """Where the statistic stands, its path through the boundaries, the repeated intervals, and any rule for harm."""
    return Group(_boundaries(analysis), *map(_without_alpha, analysis.comparisons), harm_rules(analysis))


def _without_alpha(each: Comparison) -> Block | None:
    """The table of the procedure has no place for the boundaries of a further hypothesis that holds no alpha."""
    monitoring = on_z(each)
    if each.role == "primary" or monitoring is None or monitoring.holds_alpha or not kinds_of(monitoring.boundaries):
        return None
    standing, table = boundary_sentence(each), _table(each, monitoring)
    return Group(
        subheading(comparison_name(each)),
        standing and Finding(standing[1], standing[0]),
        replace(
            table, caption=f"{comparison_name(each)}. The boundaries that apply while it cannot be tested.", key=""
        ),
    )


@for_each_primary
def _boundaries(analysis: TrialAtLook) -> Block:
    monitoring, standing = on_z(analysis), boundary_sentence(analysis)
    if analysis.count_monitoring and standing:
        counts = _counts.boundaries(analysis, analysis.count_monitoring, *standing)
        return Group(counts, _reminder(analysis), values={"results": count_values(analysis, analysis.count_monitoring)})
    values = {"results": boundary_values(analysis)}
    if standing is None or (
        not (monitoring or analysis.harm) and analysis.kind.has_ended and analysis.look_number == 1
    ):
        return Group(_reminder(analysis), values=values)
    finding = Finding(standing[1], standing[0])
    if monitoring is None or not analysis.plan.has_rule:
        return Group(finding, _reminder(analysis), values=values)
    figure, table = path_figure(analysis, monitoring, " ".join(standing)), _table(analysis, monitoring)
    return Group(
        finding,
        Note(attained_sentence(analysis)) if analysis.plan.is_open_ended else _repeated_interval(analysis, monitoring),
        figure,
        detail(replace(table, notes=[*table.notes, *_size_notes(analysis, monitoring)])),
        _reminder(analysis),
        values=values,
    )


def _repeated_interval(analysis: TrialAtLook, monitoring: ZMonitor) -> Note | None:
    words, plan, look = words_of(analysis), analysis.plan, monitoring.last
    if analysis.kind.has_ended or (ends := monitoring.repeated_interval(look)) is None:
        return None
    plain = ", without covariates," if look.unadjusted is not None else ""
    return Note(
        f"Widened to allow for all the looks, the {error_rate(1 - 2 * plan.alpha / plan.sides)} interval for the "
        f"{words.measure}{plain} at look {look.number} is {words.interval(ends)} (the repeated interval)."
    )


@for_each_primary
def conditional_power(analysis: TrialAtLook) -> Block:
    """The chance of success if the rest of the trial follows the null, the alternative or the trend."""
    if analysis.count_monitoring:
        return _counts.conditional_power(analysis, analysis.count_monitoring)
    monitoring, words = analysis.z_monitoring, words_of(analysis)
    if monitoring is None or monitoring.full_information is None:
        return Group(values={"results": {"conditional_power": dict.fromkeys(("null", "alternative", "trend"))}})
    effects, powers = monitoring.assumed_effects, monitoring.powers()
    if is_nominal(analysis) or (analysis.verdict and analysis.verdict.rejected):
        return Group(values={"results": {"conditional_power": powers}})  # there is nothing left for it to show
    found = {name: power for name, power in powers.items() if power is not None}
    names = {
        "null": f"The null value ({words.null_name})",
        "alternative": "The design's alternative",
        "trend": "The current trend",
    }
    text = (
        f"If the trial goes on and the current trend is the truth, it has {a_chance(found['trend'])} of "
        f"showing that {words.success}."
    )
    if "alternative" in found:
        hoped = words.an_effect(effects["alternative"] or 0)
        text += f" With {hoped}, as the design hoped, the chance is {fmt.percent(found['alternative'])}."
    notes = ["Each row takes one effect as certain, and allows for the boundaries still to come."]
    if analysis.verdict:
        notes.append("It takes the alpha that the hypothesis holds now, with no more from any other.")
    if words.effect(effects["trend"]) != words.effect(analysis.now.centre):
        notes.append("The trend is that of the monitored statistic.")
    return Group(
        Finding(text),
        detail(
            Table(
                "Conditional power: the chance of success at a later analysis, given the data so far.",
                ["If the rest of the data follow", fmt.capitalised(words.measure), "Conditional power"],
                [[names[name], words.effect(effects[name]), fmt.percent(power)] for name, power in found.items()],
                notes,
                key="conditional-power-table",
            )
        ),
        values={"results": {"conditional_power": powers}},
    )


@for_each_primary
def adjusted_inference(analysis: TrialAtLook) -> Block:
    """The p-value, estimate and interval that allow for the stopping rule, beside the nominal ones."""
    monitoring, words, scale = analysis.monitoring, words_of(analysis), analysis.plan.scale
    if monitoring is None or (adjusted := monitoring.adjusted) is None:
        return Group(values={"results": {"adjusted": None}})
    ended = monitoring.last
    values = {
        "look": ended.number,
        "p_one_sided": adjusted.p_one_sided,
        "median_unbiased": scale.natural(adjusted.median_unbiased),
        "ci": scale.natural_range(adjusted.interval),
        "crossed": monitoring.crossed(ended),
        "overruled": [{"look": look.number, "boundary": kind} for look, kind in monitoring.overruled],
    }
    if (sentence := adjusted_sentence(analysis)) is None:
        return Group(values={"results": {"adjusted": values}})

    def row(
        name: str, look: Look, estimate: float | None, ends: tuple[float, float] | None, p: float | None
    ) -> list[str]:
        return [name, fmt.number(look.size), words.effect_and_interval(estimate, ends), fmt.p_value(words.design_p(p))]

    where = "The final analysis" if ended.spec.final else f"Look {ended.number}, where {what_stopped(ended)}"
    nominal = {"All the data, overrun included": analysis.now, where: ended} if analysis.now.overrun else {where: ended}
    rows = [
        row(f"{name}: nominal", look, look.centre, look.interval, look.p_one_sided) for name, look in nominal.items()
    ]
    if ended.unadjusted is not None and not ended.interval_is_unadjusted:
        ends = ended.effects_between(Z_95, -Z_95)
        rows.append(row(f"{where}: nominal, without covariates", ended, ended.unadjusted, ends, ended.p_one_sided))
    rows.append(row(f"{where}: adjusted", ended, adjusted.median_unbiased, adjusted.interval, adjusted.p_one_sided))
    note = "The adjusted estimate is median-unbiased, by the stage-wise ordering."
    if ended.fit.by_score:
        note += f" It inverts the {ended.fit.test}, so it can differ from the nominal one even with no earlier look."
    columns = [
        "Analysis",
        fmt.capitalised(words.unit),
        f"{fmt.capitalised(words.measure)} (95% interval)",
        f"p, {words.p_heading}",
    ]
    caption = "The primary analysis, nominal and adjusted for the stopping rule."
    table = Table(caption, columns, rows, [note], key="adjusted-table")
    return Group(Finding(sentence), table, values={"results": {"adjusted": values}})
