"""Other designs beside the trial's own: what each assumes, what it costs, and how soon it ends."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from reportgen.analysis import PlannedComparison, PlannedTrial
from reportgen.blocks import Block, Figure, Group, Note, Row, Table, detail, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import canvas, legend_height, series
from reportgen.sections._axes import axis_name, effect_axis, favours, number_axis, padded, swatch
from reportgen.sections._comparisons import comparison_name, subheading
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.design import _counts
from reportgen.sections.design._assumptions import error_rate
from reportgen.sections.design._boundaries import boundary_cells
from reportgen.sections.design._operating import effect_grid
from reportgen.sections.design._rules import look_name, rule_in_words
from reportgen.sections.design._scenarios import assumption_name, assumption_value
from reportgen.trial import SCENARIO_KEYS, Plan, Recruitment

OWN_NAME = "This design"
_MOST_LOOKS_IN_TABLE = 6
NamedPlans = Sequence[tuple[str, Plan]]


def _note(own: PlannedComparison, name: str, plan: Plan) -> Note:
    each, words, spec = replace(own, plan=plan), words_of(own), plan.stated
    rules = [
        f"{kind} by {rule_in_words(each, rule)}"
        for kind, rule in ((words.efficacy, spec.efficacy), ("futility", spec.futility))
        if rule
    ]
    text = fmt.capitalised("; ".join(rules) or "no early stopping") + "."
    changes = [
        f"{assumption_name(words, key)} {assumption_value(words, key, getattr(spec, key))}"
        for key in SCENARIO_KEYS
        if getattr(spec, key) != getattr(own.plan.stated, key)
    ]
    if spec.allocation != own.plan.stated.allocation:
        changes.append(f"allocation {fmt.as_given(spec.allocation)}:1")
    return Note(f"{text} It has its own assumptions: {fmt.listed(changes)}." if changes else text, f"{name}.")


def _figure(words: Words, plans: NamedPlans) -> Figure | None:
    own = plans[0][1]
    if own.effect_design:
        effects = effect_grid(words, own.effect_design)
    elif own.counts:
        effects = _counts.effect_grid(own.counts)
    else:
        return None
    crossings = [plan.crossing(effects) for _, plan in plans]
    gains = [100 * (crossing.power - crossings[0].power) for crossing in crossings]
    sizes = [each.expected_fraction * (plan.exact_size or 0) for each, (_, plan) in zip(crossings, plans, strict=True)]
    top = legend_height([name for name, _ in plans]) + 0.12
    with canvas(top + 2.45) as page:
        left, right = page.axes(0.6, top, 2.58, 1.8), page.axes(3.9, top, 2.58, 1.8)
        for axes, curves, least, label in (
            (left, gains, (-1.0, 1.0), "Power gained (points)"),
            (right, sizes, (), f"Expected {words.unit} analysed"),
        ):
            for index, curve in enumerate(curves):
                axes.plot(effects, curve, **series(index).line)
            ends = [float(end) for curve in curves for end in (curve.min(), curve.max())]
            number_axis(axes, "y", padded([*ends, *least]), label)
            axes.grid(axis="y")
            effect_axis(axes, words, (effects[0], effects[-1]), label=axis_name(words, "true "), most=6)
            favours(axes, words)
        page.legend([(swatch(**series(index).line), name) for index, (name, _) in enumerate(plans)])
        svg = page.svg()
    caption = (
        f"Each candidate's power less that of this design, and its expected size, against the true {words.measure}."
    )
    return Figure(caption, caption, svg, "candidates-figure")


def _stopping_rows(plans: Sequence[Plan], effects: Sequence[float], heading: str) -> Iterator[Row]:
    chances = [plan.crossing(effect).stopping[0, :-1] for plan, effect in zip(plans, effects, strict=True)]
    if not any(each.any() for each in chances):
        return
    yield Row([heading], "heading")
    if (most := max(map(len, chances))) > _MOST_LOOKS_IN_TABLE:
        yield Row(["Any interim look", *(fmt.percent(each.sum(), exact=True) for each in chances)], "indented")
        return
    for at in range(most):
        cells = [fmt.percent(each[at]) if at < len(each) and each[at] else fmt.ABSENT for each in chances]
        yield Row([f"Look {at + 1}", *cells], "indented")


def _expected(plan: Plan, hypothesis: int) -> float | None:
    """A trial that cannot stop early has its whole size, as rounded up."""
    expected = plan.expected_sizes[hypothesis]
    return expected if expected is None or plan.stops_early else plan.size


def _table(words: Words, named: NamedPlans, recruitments: Sequence[Recruitment]) -> Table:
    plans = [plan for _, plan in named]

    def row(label: str, values: Sequence[float | None], shown: Callable[[float], str] = fmt.number) -> list[Row]:
        cells = [fmt.ABSENT if value is None else shown(value) for value in values]
        return [Row([label, *cells])] if any(value is not None for value in values) else []

    rows = [
        *row("Analyses", [len(plan.spec.timing) for plan in plans]),
        *row("Type I error", [plan.attained[0] for plan in plans], error_rate),
        *row("Power", [plan.attained[1] for plan in plans], fmt.percent),
        *row(f"Most {words.unit} analysed", [plan.size for plan in plans]),
        *row("Most patients recruited", [each.total or None for each in recruitments]),
        *row("Months to the final analysis", [each.months for each in recruitments], lambda at: fmt.number(at, 1)),
        *row(f"Expected {words.unit} analysed, null", [_expected(plan, 0) for plan in plans]),
        *row(f"Expected {words.unit} analysed, alternative", [_expected(plan, 1) for plan in plans]),
        *row("Expected patients recruited, null", [each.expected_null for each in recruitments]),
        *row("Expected patients recruited, alternative", [each.expected_alternative for each in recruitments]),
        *_stopping_rows(plans, [0.0] * len(plans), "Chance of stopping early, under the null"),
    ]
    if all(plan.attained[1] is not None for plan in plans):
        effects = [plan.alternative or 0.0 for plan in plans]
        rows += _stopping_rows(plans, effects, "Chance of stopping early, under the alternative")
    note = "Each design is judged under its own assumptions, and at its own looks, with any futility rule obeyed."
    return Table("The designs side by side.", ["", *(name for name, _ in named)], rows, [note], key="candidates-table")


def _boundaries(words: Words, plans: NamedPlans) -> Table:
    rows = []
    for name, plan in plans:
        rows.append(Row([name], "heading"))
        for index, fraction in enumerate(plan.spec.timing):
            look, size = look_name(index, len(plan.spec.timing)), fmt.number(fraction * (plan.size or 0))
            rows.append(Row([look, size, *boundary_cells(words, plan, index)]))
    observed = "Events" if plans[0][1].counts else fmt.capitalised(words.measure)
    return Table(
        "The boundaries of each candidate.",
        ["Analysis", fmt.capitalised(words.unit), "z", observed, "z", observed],
        rows,
        [words.z_direction],
        spans=[("", 2), (fmt.capitalised(words.efficacy), 2), ("Futility", 2)],
    )


@needs("other designs to compare, under design.candidates")
def candidates(subject: PlannedTrial) -> Block:
    """Other designs for the first comparison, side by side with its own."""
    first = subject.first
    words, others = words_of(first), first.plan.candidates()
    if not others:
        return Group()
    plans = [(OWN_NAME, first.plan), *others.items()]
    return Group(
        subheading(comparison_name(first)) if subject.has_several else None,
        *(_note(first, name, plan) for name, plan in plans),
        _table(words, plans, [subject.recruitment, *subject.candidate_recruitments.values()]),
        _figure(words, plans),
        detail(_boundaries(words, plans)),
    )
