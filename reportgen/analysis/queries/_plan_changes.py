"""A plan that was changed with no amendment to say so."""

import json
import os
from collections.abc import Iterator

from reportgen._query import OWN_VERDICT, Query
from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look

# Only a command knows of the stored reports. It gives the `endpoints` whose plan was edited, and the `remedy`, as JSON.
EDITED_VARIABLE = "REPORTGEN_DESIGN_EDITED"
_PLAINLY_RAISED = 1.1


def plan_changed(each: Comparison, look: Look) -> Iterator[Query]:
    edited = json.loads(os.environ.get(EDITED_VARIABLE) or "{}")
    if each.question.endpoint in edited.get("endpoints", ()):
        yield Query(
            "design-edited",
            "The design is not the one under which a look was held, and no amendment accounts for the change.",
            edited["remedy"],
            gravity=3,
            withholds=OWN_VERDICT,
            answerable=False,
        )
    plan = each.plan
    is_raised = plan.size and (look.held_at or 0) > _PLAINLY_RAISED * plan.size and not look.overrun
    if plan.spec.reestimation and is_raised and not plan.first_by_arm:
        yield Query(
            "size-raised",
            "The trial has gone well past its planned size, under a charter that may raise it on an interim result. "
            "If it was raised so, the weighted test must decide.",
            "Record the new size under 'amendments', with 'knowledge: by_arm'.",
            gravity=3,
            withholds=OWN_VERDICT,
        )
