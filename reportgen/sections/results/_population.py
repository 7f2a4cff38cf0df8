"""The patients as the conduct and safety sections see them: by arm in a closed report, together in an open one."""

from reportgen.data._cohort import Cohort
from reportgen.sections._groups import Groups, arms_of
from reportgen.sections._pooled import Pooled
from reportgen.sections._views import Analysis

AnyView = Analysis | Pooled


def population(view: AnyView) -> tuple[Cohort | None, Groups]:
    if isinstance(view, Pooled):
        return view.now.cohort, Groups.pooled(view.now.cohort)
    return view.now.cohort, arms_of(view)
