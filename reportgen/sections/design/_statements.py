"""What only the authors can say about how the looks were run."""

from reportgen.analysis._planned import PlannedTrial
from reportgen.blocks import Block, Group, Note

_LEADS = {
    "changes": "Unplanned changes.",
    "confidentiality": "Confidentiality of interim results.",
    "ending": "Why the trial ended.",
    "similarity": "The patients of each stage.",
    "documents": "The analysis plan and other documents.",
}


def statements(subject: PlannedTrial) -> Block:
    """The texts under report.statements."""
    given = vars(subject.study.report.statements)
    return Group(*(Note(given[key], lead) for key, lead in _LEADS.items() if given[key]))
