"""The check of proportional hazards: a table for the statistician, and a warning where it fails."""

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Note, Table
from reportgen.blocks import _format as fmt
from reportgen.sections._comparisons import comparison_name
from reportgen.sections._views import words_of


def hazards_warning(each: Comparison) -> Note | None:
    if (check := each.now.proportionality) is None or not check.fails:
        return None
    words = words_of(each)
    early, late = (words.treatment, words.control)[:: 1 if check.rises == (words.scale.sign < 0) else -1]
    text = (
        f"For “{each.study.endpoint.name}”, the comparison is more favourable to {early} early in follow-up, and moves "
        f"towards {late} later (test of proportional hazards, {fmt.p_clause(check.p)}). The hazard ratio is then an "
        "average, which depends on how long patients have been followed, so read it with the curves."
    )
    return Note(text, "The effect appears to change with time.")


def hazards_table(analysis: TrialAtLook) -> Table | None:
    rows = [
        [
            comparison_name(each) if analysis.others else each.study.endpoint.name,
            fmt.number(check.chi_square, 2),
            fmt.p_value(check.p),
        ]
        for each in analysis.comparisons
        if (check := each.now.proportionality)
    ]
    caption = "Proportional hazards: a test of whether each hazard ratio stays the same over time."
    note = (
        "Grambsch and Therneau's score test, on one degree of freedom, with time on the scale of the pooled "
        "Kaplan-Meier curve. A large p-value does not show that the ratio is constant."
    )
    return Table(caption, ["", "Chi-square", "p"], rows, [note], key="hazards-table") if rows else None
