"""The rules for harm as planned."""

from collections.abc import Sequence

from reportgen.analysis import EVERY_CASE_UP_TO, PlannedComparison, PlannedTrial
from reportgen.blocks import Block, Finding, Group, Note, Table, omitted
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import by_endpoint, standing_for, subheading
from reportgen.sections._views import words_of
from reportgen.sections._words import a_chance, level_name
from reportgen.sections.design._rules import look_name, rule_in_words
from reportgen.stats.sequential import scales
from reportgen.trial import lender_of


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
        if harm.rule != "fixed":
            text += f", with its own one-sided alpha of {level_name(harm.alpha or 0.025)}"
    if words_of(each).has_margin:
        text += ", against no effect and not the margin"
    if each.plan.spec.sides == 2 and (each.plan.design or each.role == "primary"):
        text += ". It takes the place of the far side of the two-sided test, and benefit keeps its half of alpha"
    return text


def spends_by(each: PlannedComparison) -> str:
    if (lender := lender_of(each.whole, each.question.endpoint)) is None:
        return ""
    return f"The share of the plan is that of “{each.whole.endpoints.get(lender, each.whole.endpoint).name}”."


def _ruled(trial: PlannedTrial) -> list[list[PlannedComparison]]:
    """The comparisons of each endpoint that has a rule for harm."""
    return by_endpoint(each for each in trial.as_planned if each.plan.spec.harm)


def _chance_of_false_alarm(each: PlannedComparison) -> str:
    if design := each.plan.harm_design:
        if each.harm_false_alarm is None:
            return (
                f"{a_chance(design.alpha)} of a false alarm at the final test. Each interim look adds to that, and "
                "with no maximum size the total cannot be computed."
            )
        return f"{a_chance(each.harm_false_alarm)} of a false alarm over the whole trial."
    last = each.harm_splits[-1]
    first = next((split for split in each.harm_splits if split.cases == EVERY_CASE_UP_TO), last)
    text = f"{a_chance(first.false_alarm)} of a false alarm by case {fmt.number(first.cases)}"
    if last.cases > first.cases:
        text += f", and {a_chance(last.false_alarm)} by case {fmt.number(last.cases)}"
    return f"{text}, when it is applied at every case."


def _false_alarm(arms: Sequence[PlannedComparison]) -> str:
    name = arms[0].study.endpoint.name
    text = f"If the treatment has no effect on “{name}”, its rule for harm has {_chance_of_false_alarm(arms[0])}"
    if len(arms) > 1:
        text += " That is for each treatment; the chance of at least one is higher."
    return text


def false_alarms(trial: PlannedTrial) -> list[Note]:
    """For page one."""
    if len(ruled := _ruled(trial)) > 2:
        return [
            Note(f"{len(ruled)} endpoints have a rule for harm; the Design gives each one's false alarms.", "Harm.")
        ]
    return [Note(_false_alarm(arms), "Harm.") for arms in ruled]


def _cost(each: PlannedComparison) -> str:
    text = "The other boundaries, the size and the power are worked out without this rule."
    if (lost := each.power_lost_to_harm) is not None:
        amount = "less than 0.1" if lost < 0.001 else fmt.number(100 * lost, 1)
        text += f" Always stopping when it is crossed would lower this endpoint's power by {amount} percentage points."
        if each.role == "primary" and not each.whole.endpoints:
            return text
    return text + (
        " A stop on a false alarm can lower the trial's power by no more than the chance of that alarm, and cannot "
        "raise the chance of a false claim of benefit."
    )


def _z_table(trial: PlannedTrial, arms: Sequence[PlannedComparison]) -> Block:
    each, words = arms[0], words_of(standing_for(arms))
    looks, name = trial.harm_looks(each), each.study.endpoint.name
    with_effects = any(look.effect is not None for look in looks)
    rows = []
    for index, look in enumerate(looks):
        if look.z is None:
            continue
        held = words.size(look.size) if look.size else fmt.share(look.fraction, 1)
        cells = [look_name(index, len(looks)), held, fmt.number(look.z, 3)]
        cells.append(fmt.probability(scales.nominal_p(look.z, "harm"), 4))
        if look.effect is not None:
            cells.append(words.natural(look.effect))
        rows.append([*cells, fmt.percent(look.false_alarm)])
    columns = ["Analysis", "Information", "z", "Nominal p, one-sided"]
    notes = [
        f"The rule is met at or below z, which is against no effect and is negative when {words.treatment} does worse."
    ]
    if with_effects:
        columns.append(fmt.capitalised(words.measure))
        notes.append(f"The {words.measure} is about the estimate that would just cross.")
    else:
        notes.append("The plan does not say how precise this endpoint will be, so no effect is given for the boundary.")
    caption = f"{name}. The boundary for harm as planned."
    table = Table(caption, [*columns, "False alarm by then"], rows, [*notes, spends_by(each)])
    if with_effects or trial.kind.has_looks:
        return table
    key = each.plan.scale.measure.planning_key
    needs = f"that endpoint's size and {key}" if key else "that endpoint's size"
    why = "The plan does not say how precise it will be."
    return Group(table, omitted(f"Effects at the harm boundary of “{name}”", why, f"{needs}, under its design"))


def _split_table(each: PlannedComparison) -> Table:
    splits, arm = each.harm_splits, watched_arm(each)
    rows = [
        [
            fmt.number(split.cases),
            f"{split.needed:,} to {split.cases - split.needed:,}",
            fmt.p_value(split.p),
            fmt.percent(split.false_alarm),
            fmt.percent(split.met_if_doubled),
        ]
        for split in splits
        if split.needed
    ]
    other = "the risk is doubled" if each.plan.scale.sign < 0 else "the rate is halved"
    return Table(
        f"{each.study.endpoint.name}. The splits of the cases that meet the rule for harm, with those on {arm} first.",
        ["Cases in all", "Least split", "One-sided p", "there is no effect", other],
        rows or [[fmt.number(splits[-1].cases), "None", *[fmt.ABSENT] * 3]],
        [
            "Fewer cases than in the first row cannot meet the rule.",
            "The chances are exact, and count every case up to that one, each taken to be independent.",
            "The table follows the allocation; at a look, the time at risk in each arm is used where it is known.",
        ],
        spans=[("", 3), ("Chance that it has been met, if", 2)],
    )


def harm_rules_in_full(trial: PlannedTrial) -> Block:
    """Each rule's chance of a false alarm, its cost in power and its boundaries."""
    blocks = []
    for arms in _ruled(trial):
        each = arms[0]
        blocks += [
            subheading(f"The rule for harm: {each.study.endpoint.name}"),
            Finding(_false_alarm(arms)),
            Note(_cost(each)),
            _z_table(trial, arms) if each.plan.harm_design else _split_table(standing_for(arms)),
        ]
    return Group(*blocks)


def harm_rules_in_brief(trial: PlannedTrial) -> Block:
    return Group(*(Note(_false_alarm(arms)) for arms in _ruled(trial)))
