"""What must hold of an ordered scale, and of the lists that have an entry for each of its levels."""

from reportgen.trial._fields import Fault, Faults
from reportgen.trial._model import Study

# Shares rounded to whole percentages need not add up exactly.
_ROUNDING = 0.0201


def _value(level: str) -> str | float:
    try:
        return float(level)
    except ValueError:
        return level.casefold()


def check_levels(study: Study) -> Faults:
    levels, shares = study.endpoint.levels, study.design.control_shares
    if len(levels) < 2:
        if "levels" in study.endpoint._given():
            yield Fault(("endpoint", "levels"), "expected a list of at least two levels, in order")
        return
    values = list(map(_value, levels))
    for place, level in enumerate(levels):
        if values[place] in values[:place]:
            yield Fault(("endpoint", "levels"), f"the level {level!r} is given twice")
    each = f"expected one for each of the endpoint's {len(levels)} levels"
    if shares:
        at = ("design", "control_shares")
        if len(shares) != len(levels):
            yield Fault(at, f"{each}; found {len(shares)}")
        elif abs(sum(shares) - 1) > _ROUNDING:
            yield Fault(at, f"expected shares that add up to 1; these come to {sum(shares):g}")
        elif sum(share > 0 for share in shares) < 2:
            yield Fault(at, "expected patients at two levels or more")
    for index, look in enumerate(study.looks):
        for name, arm in (("control", look.control), ("treatment", look.treatment)):
            if arm is None or arm.counts is None:
                continue
            if len(arm.counts) != len(levels):
                yield Fault(("looks", index, name, "counts"), f"{each}, with 0 for an empty one")
            elif arm.n != sum(arm.counts):
                yield Fault(("looks", index, name, "n"), "expected the sum of 'counts'; correct it, or leave it out")
