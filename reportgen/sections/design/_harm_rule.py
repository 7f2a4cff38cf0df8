"""The rules for harm as planned."""

import math
from collections.abc import Sequence

from reportgen.analysis import PlannedComparison, PlannedTrial
from reportgen.blocks import Block, Finding, Group, Note, Table, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import by_endpoint, filed_under, standing_for, subheading
from reportgen.sections._views import words_of
from reportgen.sections._words import a_chance, level_name
from reportgen.sections.design._rules import look_name, rule_in_words
from reportgen.stats.sequential import chance_met_by, least_split, scales, split_p
from reportgen.trial import harm_effects, harm_z, lender_of, planned_share, planned_size, power_lost

_EVERY_CASE_UP_TO, _FURTHER_CASES, _MOST_CASES = 20, (25, 30, 40, 50, 75, 100), 5000


def watched_arm(each: PlannedComparison) -> str:
    """The arm in which an excess of cases means harm."""
    return words_of(each).treatment if each.plan.scale.sign < 0 else words_of(each).control


def harm_rule_in_words(each: PlannedComparison) -> str | None:
    if (harm := each.plan.spec.harm) is None:
        return None
    if (mirrored := harm.mirrored_rule) is None:
        text = (
            "the split of the cases, met when one as unfavourable to treatment has a chance of "
            f"{level_name(harm.probability or 0)} or less"
        )
    else:
        text = rule_in_words(each, mirrored).replace("z of", "z, on the side of harm, of")
        text += "" if harm.rule == "fixed" else f", with its own one-sided alpha of {level_name(harm.alpha or 0.025)}"
    text += ", against no effect and not the margin" * words_of(each).has_margin
    if each.plan.spec.sides == 2 and (each.plan.design or each.role == "primary"):
        text += ". It takes the place of the far side of the two-sided test, and benefit keeps its half of alpha"
    return text


def spends_by(each: PlannedComparison) -> str:
    if (lender := lender_of(each.whole, each.question.endpoint)) is None:
        return ""
    return f"The share of the plan is that of “{each.whole.endpoints.get(lender, each.whole.endpoint).name}”."


def _ruled(trial: PlannedTrial) -> list[list[PlannedComparison]]:
    return by_endpoint(each for each in trial.as_planned if each.plan.spec.harm)


def _size(trial: PlannedTrial, each: PlannedComparison) -> int | None:
    return planned_size(each.plan, [other.plan for other in trial.as_planned])


def _totals(each: PlannedComparison) -> list[int]:
    """The numbers of cases that the table shows, as far as any that are planned."""
    totals, plan = [*range(1, _EVERY_CASE_UP_TO + 1), *_FURTHER_CASES], each.plan
    if plan.scale.measure.size_counts_events and (size := plan.size or plan.spec.size):
        return [*(total for total in totals if total < size), min(size, _MOST_CASES)]
    return totals


def _splits(each: PlannedComparison) -> list[dict[str, float | None]]:
    probability = each.plan.spec.harm and each.plan.spec.harm.probability
    assert probability
    share, totals = planned_share(each.plan), _totals(each)
    doubled = share * 2 / (1 + share)
    alarms, found = (chance_met_by(totals[-1], share, probability, truth) for truth in (share, doubled))
    rows: list[dict[str, float | None]] = []
    for total in totals:
        needed = least_split(total, share, probability)
        chances = {"false_alarm": float(alarms[total - 1]), "met_if_doubled": float(found[total - 1])}
        rows.append({"cases": total, "needed": needed, "p": needed and split_p(needed, total, share)} | chances)
    return rows


def _has_any_looks(each: PlannedComparison) -> bool:
    return each.whole.design.is_open_ended and len(each.plan.spec.timing) == 1


def _false_alarm(arms: Sequence[PlannedComparison]) -> str:
    each = arms[0]
    lead = f"If the treatment has no effect on “{each.study.endpoint.name}”, its rule for harm has"
    per_arm = " That is for each treatment; the chance of at least one is higher." * (len(arms) > 1)
    if each.plan.harm_design and _has_any_looks(each):
        return (
            f"{lead} {a_chance(each.plan.harm_design.alpha)} of a false alarm at the final test. Each interim look "
            f"adds to that, and with no maximum size the total cannot be computed.{per_arm}"
        )
    if each.plan.harm_design:
        return f"{lead} {a_chance(each.plan.harm_design.alpha)} of a false alarm over the whole trial.{per_arm}"
    rows = _splits(each)
    shown = [row for row in rows[:-1] if row["cases"] == _EVERY_CASE_UP_TO] + rows[-1:]
    chances = [f"{a_chance(row['false_alarm'] or 0)} {{}}by case {fmt.number(row['cases'])}" for row in shown]
    told = ", and ".join([chances[0].format("of a false alarm "), *(text.format("") for text in chances[1:])])
    return f"{lead} {told}, when it is applied at every case.{per_arm}"


def false_alarms(trial: PlannedTrial) -> list[Note]:
    """For page one."""
    if len(ruled := _ruled(trial)) > 2:
        return [
            Note(f"{len(ruled)} endpoints have a rule for harm; the Design gives each one's false alarms.", "Harm.")
        ]
    return [Note(_false_alarm(arms), "Harm.") for arms in ruled]


def _cost(each: PlannedComparison) -> str:
    text = "The other boundaries, the size and the power are worked out without this rule."
    if (lost := power_lost(each.plan)) is not None:
        amount = "less than 0.1" if lost < 0.001 else fmt.number(100 * lost, 1)
        text += f" Always stopping when it is crossed would lower this endpoint's power by {amount} percentage points."
        if each.role == "primary" and not each.whole.endpoints:
            return text
    return text + (
        " A stop on a false alarm can lower the trial's power by no more than the chance of that alarm, and cannot "
        "raise the chance of a false claim of benefit."
    )


def _planned_looks(trial: PlannedTrial, each: PlannedComparison) -> list[dict[str, float | None]]:
    plan, size = each.plan, _size(trial, each)
    assert plan.harm_design is not None
    effects = harm_effects(plan, size)
    spent = scales.cumulative_alpha(plan.harm_design, plan.harm_design.boundaries)
    return [
        {
            "size": size and fraction * size,
            "fraction": fraction,
            "harm_z": z if math.isfinite(z) else None,
            "harm_effect": plan.scale.natural(effects[at]) if effects is not None and math.isfinite(z) else None,
            "false_alarm": spent[at],
        }
        for at, (fraction, z) in enumerate(zip(plan.spec.timing, harm_z(plan).tolist(), strict=True))
    ]


def with_harm_values(
    trial: PlannedTrial, each: PlannedComparison, entries: list[dict[str, float | None]]
) -> list[dict[str, float | None]]:
    """The planned boundaries of results.json, with those of the rule for harm."""
    if each.plan.harm_design is None:
        return entries
    looks = _planned_looks(trial, each)
    blank = dict.fromkeys(("efficacy_z", "efficacy_effect", "futility_z", "futility_effect", "alpha_spent"))
    return [entry | look for entry, look in zip(entries or [blank] * len(looks), looks, strict=True)]


def _z_table(trial: PlannedTrial, each: PlannedComparison, shown: PlannedTrial) -> Block:
    words, looks, name = words_of(shown), _planned_looks(trial, each), each.study.endpoint.name
    with_effects = any(look["harm_effect"] is not None for look in looks)
    rows = [
        [
            look_name(at, len(looks)),
            words.size(look["size"]) if look["size"] else fmt.share(look["fraction"] or 0, 1),
            fmt.number(z, 3),
            fmt.probability(scales.nominal_p(z, "harm"), 4),
            *([words.natural(look["harm_effect"] or 0)] if with_effects else []),
            fmt.percent(look["false_alarm"]),
        ]
        for at, look in enumerate(looks)
        if (z := look["harm_z"]) is not None
    ]
    effect = [fmt.capitalised(words.measure)] * with_effects
    notes = [
        f"The rule is met at or below z, which is against no effect and is negative when {words.treatment} does worse.",
        f"The {words.measure} is about the estimate that would just cross."
        if with_effects
        else "The plan does not say how precise this endpoint will be, so no effect is given for the boundary.",
        spends_by(each),
    ]
    key = each.plan.scale.measure.planning_key
    needs = f"that endpoint's size{f' and {key}' if key else ''}, under its design"
    return Group(
        Table(
            f"{name}. The boundary for harm as planned.",
            ["Analysis", "Information", "z", "Nominal p, one-sided", *effect, "False alarm by then"],
            rows,
            notes,
        ),
        None
        if with_effects or trial.kind.has_looks
        else omitted(
            f"Effects at the harm boundary of “{name}”", "The plan does not say how precise it will be.", needs
        ),
    )


def _split_table(each: PlannedComparison) -> Table:
    splits, arm = _splits(each), watched_arm(each)
    rows = [
        [
            fmt.number(row["cases"]),
            f"{row['needed']:,} to {(row['cases'] or 0) - row['needed']:,}",
            fmt.p_value(row["p"]),
            fmt.percent(row["false_alarm"]),
            fmt.percent(row["met_if_doubled"]),
        ]
        for row in splits
        if row["needed"]
    ]
    other = "the risk is doubled" if each.plan.scale.sign < 0 else "the rate is halved"
    return Table(
        f"{each.study.endpoint.name}. The splits of the cases that meet the rule for harm, with those on {arm} first.",
        ["Cases in all", "Least split", "One-sided p", "there is no effect", other],
        rows or [[fmt.number(splits[-1]["cases"]), "None", *[fmt.ABSENT] * 3]],
        [
            "Fewer cases than in the first row cannot meet the rule.",
            "The chances are exact, and count every case up to that one, each taken to be independent.",
            "The table follows the allocation; at a look, the time at risk in each arm is used where it is known.",
        ],
        spans=[("", 3), ("Chance that it has been met, if", 2)],
    )


def harm_rules(trial: PlannedTrial, *, full: bool) -> Block:
    """Each rule, its chance of a false alarm and its boundaries. Only the `full` account has the table of splits."""
    blocks: list[Block | None] = []
    for arms in _ruled(trial):
        each, shown = arms[0], standing_for(arms)
        if full:
            blocks += [subheading(f"The rule for harm: {each.study.endpoint.name}"), Finding(_false_alarm(arms))]
            blocks += [
                Note(_cost(each)),
                _z_table(trial, each, shown) if each.plan.harm_design else _split_table(shown),
            ]
        else:
            blocks.append(Note(_false_alarm(arms)))
        design = each.plan.harm_design
        harm = (
            {
                "false_alarm": None if _has_any_looks(each) else design.alpha,
                "power_lost": power_lost(each.plan),
            }
            if design
            else {"splits": _splits(each)}
        )
        values = Group(values={"design": {"harm": harm}})
        blocks += [filed_under(arm, values) for arm in arms if not trial.whole.is_one_comparison]
        blocks.append(values if each.question == trial.question else None)
    return Group(*blocks)
