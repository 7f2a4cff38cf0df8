"""How far the treatments are compared with the same controls, which sets the correlation in Dunnett's boundary."""

import math
from collections.abc import Sequence
from itertools import combinations

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look


def least_overlaps(arms: Sequence[Comparison], looks: int) -> list[float]:
    """At each look, that of the two arms that share least. A boundary for the least correlation is safe for all."""
    return [
        min((_overlap_by(number, first, second) for first, second in combinations(arms, 2)), default=1.0)
        for number in range(1, looks + 1)
    ]


def _overlap_by(number: int, first: Comparison, second: Comparison) -> float:
    """When they were last tested together, if ever: what one gains after the other has left is no loss of overlap."""
    ours, theirs = (
        {look.number: look for look in arm.tested_looks if look.number <= number} for arm in (first, second)
    )
    if not (ours and theirs):
        return 1.0
    together = max(ours.keys() & theirs.keys(), default=None)
    one, other = ours[together or max(ours)], theirs[together or max(theirs)]
    if one.spec.is_from_data and other.spec.is_from_data:
        return _by_patients(one, other)
    dates = [first.whole.treatment_arms[arm.question.arm] for arm in (first, second)]
    # Typed results do not say who the controls were. Arms that opened together share the first of them.
    if dates[0].opened != dates[1].opened:
        return 0.0
    counts = sorted(look.control.n or 0 if look.control else 0 for look in (one, other))
    return math.sqrt(counts[0] / counts[1]) if counts[0] else 1.0


def _by_patients(one: Look, other: Look) -> float:
    """The controls in common, over the geometric mean of each arm's own."""
    ours, theirs = _controls(one), _controls(other)
    return len(ours & theirs) / math.sqrt(len(ours) * len(theirs)) if ours and theirs else 1.0


def _controls(look: Look) -> set[object]:
    patients = look.patients
    assert patients is not None and patients.cohort.outcomes is not None
    is_analysed = look.scale.measure.analysable(patients.cohort.outcomes)
    return set(patients.ids[is_analysed & ~patients.treated].tolist())
