"""Methods and provenance."""

from reportgen.analysis import PlannedTrial, TrialAtLook
from reportgen.analysis.beliefs import Beliefs
from reportgen.blocks import Block, DetailsSlot, Group, Note, OmissionsSlot, References, facts, needs, prose
from reportgen.results_json import fingerprint_of
from reportgen.sections._notes import for_the_operator, in_the_appendix
from reportgen.sections._paper import (
    bayesian_checklist,
    interim_checklist,
    interpretation_words,
    results_words,
    trial_checklist,
)
from reportgen.sections._rows import rows_table
from reportgen.sections._withheld import unless_withheld
from reportgen.sections.interpretation._methods import interpretation_methods
from reportgen.sections.methods import REFERENCES, Method, results_methods, software

__all__ = ["checklists", "for_the_paper", "left_out", "methods", "provenance", "references", "statistical_detail"]


def _all_methods(subject: PlannedTrial, beliefs: Beliefs | None) -> tuple[list[Method], list[Method]]:
    interpreted = interpretation_methods(subject, beliefs) if beliefs and subject.is_interpreted else ()
    return list(results_methods(subject)), list(interpreted)


def _paragraphs(heading: str, used: list[Method]) -> Block | None:
    if not used:
        return None
    return Group(
        prose(f"### {heading}"),
        *(Group(Note(method.cited, method.lead), prose(method.formula) if method.formula else None) for method in used),
    )


def methods(subject: PlannedTrial, beliefs: Beliefs | None = None) -> Block:
    """Any queries that the first page could not hold, and the methods that this report used."""
    first, second = _all_methods(subject, beliefs)
    heading = "For the design and the Results" if subject.kind.has_looks else "For the design"
    return Group(in_the_appendix(subject), _paragraphs(heading, first), _paragraphs("For the Interpretation", second))


@unless_withheld
def for_the_paper(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """A methods paragraph and a short summary for the Results, and apart from them for the Interpretation."""
    formulas = [prose(method.formula) for method in interpretation_methods(analysis, beliefs) if method.formula]
    return Group(results_words(analysis), interpretation_words(analysis, beliefs), *formulas)


@unless_withheld
def checklists(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Where the report meets each item of ROBUST and of the two CONSORT lists, or that it was not supplied."""
    return Group(
        bayesian_checklist(analysis, beliefs),
        trial_checklist(analysis),
        interim_checklist(analysis),
        References([REFERENCES[key] for key in ("Dimairo 2020", "Hopewell 2025", "Sung 2005")]),
    )


@needs("a method that cites a source")
def references(subject: PlannedTrial, beliefs: Beliefs | None = None) -> Block:
    """The sources of the methods that this report used."""
    keys = {key for group in _all_methods(subject, beliefs) for method in group for key in method.sources}
    return References(sorted(REFERENCES[key] for key in keys)) if keys else Group()


def statistical_detail() -> Block:
    """The tables that the other cells mark as being for the statistician."""
    return DetailsSlot()


def left_out() -> Block:
    """Everything that the other cells left out for want of input, each with its reason."""
    return OmissionsSlot()


def provenance(subject: PlannedTrial, beliefs: Beliefs | None = None) -> Block:
    """The record of the rows, the fingerprint of the inputs, the software, and the notes for whoever ran it."""
    fingerprint = fingerprint_of(subject, beliefs.inputs(subject.look_number) if beliefs else None)
    shown = " ".join(fingerprint[start : start + 4] for start in range(0, 24, 4))
    pairs = [
        ("Fingerprint", f"{shown} (SHA-256 of the validated inputs that this report used)"),
        ("Software", software()),
    ]
    if not subject.kind.is_coded:
        pairs.append(
            ("Beside this report", "results.json has its numbers at full precision, and manifest.json its checksums.")
        )
    return Group(rows_table(subject), facts(pairs), for_the_operator(subject), values={"fingerprint": fingerprint})
