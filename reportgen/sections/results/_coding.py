"""What only the coded report has."""

from reportgen.analysis import CodedComparison, CodedTrial
from reportgen.blocks import Block, Finding, Group, Note, Table, needs, omitted, panel
from reportgen.blocks import format as fmt
from reportgen.sections._views import words_of


def about_the_coding(analysis: CodedTrial) -> Block:
    """What the coding is, and what it cannot hide."""
    names = [*(arm.name for arm in analysis.whole.treatment_arms.values()), analysis.whole.trial.control]
    notes = [
        f"{fmt.listed(names)} mean the same in every table, for outcomes and for safety. The independent "
        "statistician holds the key."
    ]
    if len(names) > 2:
        notes.append(
            f"The arms are compared with {names[-1]} only because it is the last letter. Any of them may be the "
            "control, so none of these comparisons need be one that the charter tests."
        )
    notes.append(
        "Coding cannot hide a side effect that is known to belong to one treatment. Nor does it hide the size "
        "of a difference."
    )
    left_out = "The testing procedure, futility" if analysis.has_several else "Futility"
    notes.append(
        f"{left_out}, conditional power and the Interpretation depend on which arm is the "
        f"{'control' if len(names) > 2 else 'treatment'}, and so are only in the uncoded report."
    )
    ratios = [each for each in analysis.comparisons if each.plan.scale.measure.is_ratio]
    if any(look.spec.estimate for each in ratios for look in each.looks):
        notes.append(
            "A ratio that was supplied ready-made is rounded here, since its exact digits would tell the arms apart."
        )
    return panel("results", "The arms are coded", *map(Note, notes))


@needs("a rule for efficacy or for harm in the design")
def coded_boundaries(analysis: CodedTrial) -> Block:
    """The efficacy boundary and any rule for harm, applied in both directions."""
    return Group(_efficacy_boundaries(analysis), *map(_against_harm_rule, analysis.comparisons))


def coded_harm_sentence(each: CodedComparison) -> str | None:
    """Only if the rule is crossed on one reading of the key."""
    read = zip(each.looks, each.harm_either_way or (), strict=False)
    if not (crossed := [(look, either.crossed_by) for look, either in read if either.crossed_by]):
        return None
    look, letter = crossed[-1]
    does = "does" if look is each.now and each.is_current else f"at look {look.number} did"
    return (
        f"On “{each.study.endpoint.name}”, Arm {letter} {does} worse by "
        f"enough to cross the boundary for harm, if it is the treatment. The key is needed to tell whether it is."
    )


def _against_harm_rule(each: CodedComparison) -> Block | None:
    name, readings = each.study.endpoint.name, each.harm_either_way
    if readings is None or each.question.arm != next(iter(each.whole.treatment_arms)):
        return None
    if not readings:
        why = "cannot be read without the key; it is in the uncoded report" if each.now.analysed else "awaits its data"
        return Note(f"The rule for harm on “{name}” {why}.")
    on_z = any(either.bound for either in readings)
    rows = []
    for look, either in zip(each.looks, readings, strict=False):
        cells = [fmt.number(arm.events) for arm in look.arms] or [fmt.ABSENT] * 2
        if on_z:
            cells = [fmt.number(look.z, 3), f"±{fmt.number(either.bound, 3)}" if either.bound else fmt.ABSENT]
        rows.append([look.name, *cells, f"If Arm {either.crossed_by} is the treatment" if either.crossed_by else "No"])
    within = f"On “{name}”, the boundary for harm is not crossed at any look, whichever arm is the treatment."
    return Group(
        Finding(coded_harm_sentence(each) or within),
        Table(
            f"{name}. The rule for harm at each look, applied in both directions.",
            ["Look", *(["z", "Boundary"] if on_z else ["Cases in Arm A", "Cases in Arm B"]), "Crossed"],
            rows,
            [words_of(each).z_direction if on_z else "Only the uncoded report applies the rule between the looks."],
            text_columns=(0, 3),
        ),
    )


def _efficacy_boundaries(analysis: CodedTrial) -> Block:
    if not (ruled := [each for each in analysis.comparisons if each.bounds]):
        return omitted("Boundaries", "There is no efficacy rule that can be read without knowing the arms.")
    if not analysis.has_several:
        return _against_boundary(analysis.first, "", "")
    first_alpha = (
        "Each boundary is at the alpha that its hypothesis starts with. Any that was passed on since would tell the "
        "arms apart, so the uncoded report may show a crossing where this one does not."
    )
    names = [each.study.endpoint.name for each in analysis.comparisons if not (each.bounds or each.harm_either_way)]
    return Group(
        *(_against_boundary(each, f"{each.study.endpoint.name}. ", first_alpha) for each in ruled),
        Note(f"No boundary can be read without the key for {fmt.listed(names)}.") if names else None,
    )


def _against_boundary(each: CodedComparison, lead: str, note: str) -> Block:
    words, rows = words_of(each), []
    for look, bound in zip(each.looks, each.bounds, strict=True):
        ahead = "A" if (look.z or 0) > 0 else "B"
        beyond = f"Yes, in favour of Arm {ahead}" if each.beyond(look) else "No"
        limit = fmt.ABSENT if bound is None else f"±{fmt.number(bound, 3)}"
        rows.append([look.name, fmt.number(look.held_size), fmt.number(look.z, 3), limit, beyond])
    text = "The difference is within the efficacy boundary, whichever arm is the treatment."
    if each.beyond(each.now):
        text = (
            "The difference is beyond the efficacy boundary. The key is needed to tell whether that means efficacy "
            "or harm."
        )
    return Group(
        Finding(lead + text),
        Table(
            f"{lead}The test statistic against the efficacy boundary, applied in both directions.",
            ["Look", fmt.capitalised(words.unit), "z", "Boundary", "Beyond it"],
            rows,
            [words.z_direction, note],
        ),
    )
