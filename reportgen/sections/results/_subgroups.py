"""The primary endpoint within subgroups."""

import numpy as np
from scipy.special import chdtrc

from reportgen.analysis._look import on_internal_scale
from reportgen.blocks import Block, Figure, Finding, Group, Note
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.blocks._plot import TREATMENT
from reportgen.data._cohort import Variable
from reportgen.data._compare import analysed, compare, summarise
from reportgen.sections._forest import Entry, forest
from reportgen.sections._groups import levels_of
from reportgen.sections._views import Analysis
from reportgen.stats._numerics import Mask
from reportgen.stats.estimation import Arm, Comparison

_MOST_LEVELS = 20
_ROWS_IN_FIGURE = 28


def _split(variable: Variable) -> list[tuple[str, Mask]]:
    """A measurement is split at its median."""
    numbers = variable.numbers
    if numbers is None or len(np.unique(numbers[~variable.missing])) <= 5:
        return levels_of(variable)
    middle = float(np.nanmedian(numbers))
    return [(f"Up to {fmt.as_given(middle)}", numbers <= middle), (f"Over {fmt.as_given(middle)}", numbers > middle)]


def _interaction_p(fits: list[Comparison]) -> float | None:
    """The Wald test that the effects in the levels are equal."""
    usable = np.array([(fit.estimate, fit.se**-2) for fit in fits if fit.estimate is not None and fit.se])
    if len(usable) < 2:
        return None
    estimates, weights = usable.T
    return float(chdtrc(len(usable) - 1, weights @ (estimates - np.average(estimates, weights=weights)) ** 2))


def _tally(arm: Arm | None) -> str:
    return "" if arm is None else f"{arm.n}" if arm.events is None else f"{arm.events}/{arm.n}"


def _entries(analysis: Analysis, variable: Variable) -> tuple[list[Entry], dict[str, object], float | None]:
    patients, data, scale = analysis.now.patients, analysis.study.data, analysis.plan.scale
    assert (
        patients is not None and patients.cohort.outcomes is not None and data is not None and data.outcome is not None
    )
    entries, fits, levels = [], [], {}
    for name, members in _split(variable) + [("Not recorded", variable.missing)] * bool(variable.missing.any()):
        fit = compare(analysed(patients, data.outcome, members), scale.measure, scale.analysis_null)
        estimate, interval, _ = on_internal_scale(fit, scale)
        arms = [
            summarise(patients.cohort.outcomes, members & arm, scale.measure)
            for arm in (patients.treated, ~patients.treated)
        ]
        entries.append(Entry(f"\u2003{name}", estimate, interval, TREATMENT, [" v ".join(map(_tally, arms))]))
        fits += [] if (members & variable.missing).any() else [fit]
        levels[name] = {
            "estimate": None if estimate is None else scale.natural(estimate),
            "ci": interval and scale.natural_range(interval),
        }
    p = _interaction_p(fits)
    return (
        [Entry(variable.label, extra=["", fmt.p_value(p)], strong=True), *entries],
        {"interaction_p": p, "levels": levels},
        p,
    )


def subgroups(analysis: Analysis) -> Block:
    """A forest plot of the subgroups, with a test of interaction for each."""
    words, look, data = analysis.words, analysis.now, analysis.study.data
    if words.one_arm:
        return Group()
    if not (data and data.subjects.subgroups and look.patients and look.spec._from_data):
        return omitted("Subgroups", "They need patient data, with columns in data.subjects.subgroups.")
    overall = Entry(
        "All patients",
        look.estimate,
        look.interval,
        extra=[f"{_tally(look.treatment)} v {_tally(look.control)}"],
        strong=True,
    )
    figures, values, tests, notes = [[overall]], {}, dict[str, float](), []
    for name in data.subjects.subgroups:
        variable = look.patients.cohort.variables[name]
        if len(_split(variable)) > _MOST_LEVELS:
            notes.append(
                Note(f"{variable.label} has more than {_MOST_LEVELS} levels, which is too many for subgroups.")
            )
            continue
        entries, values[name], p = _entries(analysis, variable)
        tests |= {} if p is None else {variable.label: p}
        figures += [[overall]] * (len(figures[-1]) + len(entries) > _ROWS_IN_FIGURE)
        figures[-1] = figures[-1] + entries
    uneven = [f"{name} ({fmt.p_clause(p)})" for name, p in tests.items() if p < 0.05]
    text = (
        f"The effect may differ by {fmt.listed(uneven)}."
        if uneven
        else "No test of interaction suggests that the effect differs between subgroups."
    )
    text = (
        f"{text} Such tests have little power, and are not adjusted for their number."
        if tests
        else "There are too few data to compare the effect between subgroups."
    )
    counts = "Patients" if words.scale.measure.outcome == "continuous" else "Events/patients"
    caption = (
        f"The {words.measure} in subgroups, with nominal 95% intervals. {counts} are given for {words.treatment} "
        f"and then {words.control}. The test of interaction compares the levels that have an estimate."
    )
    headings = ["Estimate\n(95% interval)", counts.replace("/", "/\n"), "Inter-\naction p"]
    return Group(
        Finding(text),
        *(Figure(caption, text, forest(words, entries, headings), "subgroups-figure") for entries in figures),
        *notes,
        values={"results": {"subgroups": values}},
    )
