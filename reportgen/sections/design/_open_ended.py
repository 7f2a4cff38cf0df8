"""A rule with no maximum size: what it is, and what cannot be worked out."""

from reportgen.analysis._planned import PlannedTrial
from reportgen.blocks import Block, Figure, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.sections._boundary_figure import SHORT, Boundary, Panel, SizeAxis, ValueAxis, boundary_figure
from reportgen.sections._views import words_of
from reportgen.stats.sequential import _scales as scales

NOT_COMPUTED = (
    "With no maximum size, the share of the plan, conditional power, the chance of success and the overall chance of "
    "a false claim cannot be computed."
)
_LOOKS = (1, 2, 3, 5, 10, 20)


def _lines(subject: PlannedTrial) -> dict[str, float]:
    z = subject.plan.spec._z_for_all
    return {"efficacy": z, "harm": -z} if subject.plan.sides == 2 else {"efficacy": z}


def rule_sentence(subject: PlannedTrial) -> str:
    met = [
        f"for {words_of(subject).boundary(kind)} at z of {fmt.as_given(z)} or {'more' if z > 0 else 'less'}"
        for kind, z in _lines(subject).items()
    ]
    return (
        f"The trial has no maximum size, and may have any number of looks. At each, the boundary is crossed "
        f"{', and '.join(met)}."
    )


def _level(kind: str, name: str, z: float) -> Boundary:
    return Boundary(kind, name, unmarked=[(0, z), (1, z)])


def figure(subject: PlannedTrial) -> Block:
    words, levels, design = words_of(subject), _lines(subject), subject.plan.open_ended
    assert design is not None
    lines = [_level(kind, f"{fmt.capitalised(words.boundary(kind))} boundary", z) for kind, z in levels.items()]
    if not subject.plan.spec._adjusts_final:
        final = float(design.boundaries.efficacy[-1])
        lines += [_level("final test", "Final test", final if z > 0 else -final) for z in levels.values()]
    svg = boundary_figure([Panel(ValueAxis("z"), lines)], SizeAxis("Any look, at any size", numbered=False), SHORT)
    text = (
        f"The statistic z is the result's distance from {words.null_name}, in standard errors. Results higher on the "
        f"page favour {words.treatment}."
    )
    return Group(Figure("", f"{rule_sentence(subject)} {text}", svg, "small-boundaries-figure"), Note(text))


def error_table(subject: PlannedTrial) -> Table | None:
    if (design := subject.plan.open_ended) is None:
        return None
    rows = []
    for looks in _LOOKS:
        bounds = design.at_looks([look / (looks + 1) for look in range(1, looks + 2)], final=True)
        before, after = scales.cumulative_alpha(design, bounds)[-2:]
        final = fmt.number(float(bounds.efficacy[-1]), 3)
        rows.append([str(looks), fmt.probability(before, 4), final, fmt.probability(after, 4)])
    return Table(
        "An illustration: the chance of a false claim, if the analyses were evenly spaced.",
        ["Interim looks", "At those looks", "Critical z of the final test", "With the final test"],
        rows,
        [
            f"The chances are {'two' if subject.plan.sides == 2 else 'one'}-sided. The trial's own depend on the "
            "number and the spacing of the looks that it holds."
        ],
        key="open-ended-errors",
    )
