"""The terms of art that a plan uses, in plain words."""

from collections.abc import Iterator

from reportgen.analysis._planned import PlannedTrial
from reportgen.blocks import Note


def _explained(subject: PlannedTrial) -> Iterator[str]:
    specs = [each.plan.spec for each in subject.as_planned]
    rules = [
        rule for spec in specs for rule in (spec.efficacy, spec.futility, spec.harm and spec.harm._mirrored) if rule
    ]
    yield (
        "The null value is the effect that the trial sets out to rule out, and the alternative is the one hoped for. "
        "The type I error, or alpha, is the chance of a false claim if the null value is true. Power is the chance of "
        "success if the alternative is true."
    )
    if any(len(spec.timing) > 1 for spec in specs):
        yield "Information is how much of the planned evidence is in."
    if any(rule.function for rule in rules):
        yield "Spending shares a chance of error among the looks: alpha for a false claim, beta for a missed effect."
    if any(rule.shape is not None and not rule.function for rule in rules):
        yield "In the unified family of boundaries, the larger the shape, the harder it is to stop early."
    bindings = {spec.futility.binding for spec in specs if spec.futility}
    if True in bindings:
        yield (
            "A futility rule is binding if the type I error was worked out on the footing that the trial stops when "
            "it is met. The committee may still go on, but the chance of a false claim is then higher than stated."
        )
    if False in bindings:
        yield "If a futility rule is not binding, the trial may go on past it without raising the stated type I error."


def terms_note(subject: PlannedTrial) -> Note:
    return Note(" ".join(_explained(subject)), "Terms.")
