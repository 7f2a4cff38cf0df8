"""What only the coded report has."""

from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted, panel
from reportgen.sections._views import Coded


def about_the_coding(analysis: Coded) -> Block:
    """What the coding is, and what it cannot hide."""
    return panel(
        "results",
        "The arms are coded",
        Note(
            "Arm A and Arm B mean the same in every table, for outcomes and for safety. The independent "
            "statistician holds the key."
        ),
        Note(
            "Coding cannot hide an unequal allocation, or a side effect that is known to belong to one "
            "treatment. Nor does it hide the size of a difference."
        ),
        Note(
            "Futility, conditional power and the Interpretation depend on which arm is the treatment, and so "
            "are only in the uncoded report."
        ),
        Note("A ratio that was supplied ready-made is rounded here, since its exact digits would tell the arms apart.")
        if analysis.words.scale.measure.is_ratio and any(look.spec.estimate for look in analysis.looks)
        else None,
    )


def coded_boundaries(analysis: Coded) -> Block:
    """The efficacy boundary, applied in both directions."""
    if not analysis.bounds:
        return omitted("Boundaries", "There is no efficacy rule that can be read without knowing the arms.")
    rows = []
    for look, bound in zip(analysis.looks, analysis.bounds, strict=True):
        beyond = f"Yes, in favour of Arm {'A' if (look.z or 0) > 0 else 'B'}" if analysis.beyond(look) else "No"
        limit = fmt.ABSENT if bound is None else f"±{fmt.number(bound, 3)}"
        rows.append([look.name, fmt.number(look.held_at), fmt.number(look.z, 3), limit, beyond])
    crossed = analysis.beyond(analysis.now)
    text = (
        "The difference is beyond the efficacy boundary. The key is needed to tell whether that means efficacy or harm."
    )
    return Group(
        Finding(text if crossed else "The difference is within the efficacy boundary, whichever arm is the treatment."),
        Table(
            "The test statistic against the efficacy boundary, applied in both directions.",
            ["Look", fmt.capitalised(analysis.words.unit), "z", "Boundary", "Beyond it"],
            rows,
            [analysis.words.z_direction],
        ),
    )
