"""The `amendments` block of a trial file."""

from typing import Annotated, Literal, Self

from pydantic import Field

from reportgen.trial._design_spec import TestSpec
from reportgen.trial._schema import Count, Date, Section, Text

Knowledge = Literal["outside", "pooled", "by_arm"]


class AmendmentSpec(Section):
    """A change of plan on the way. The file's own `design` stays the plan at the outset."""

    after_look: Count
    """The last look that was held before it; 0 if there was none."""
    reason: Annotated[Text, Field(max_length=600)]
    knowledge: Knowledge
    """What those who decided knew: nothing from the trial, its pooled data, or its results by arm."""
    date: Date | None = None
    design: TestSpec = TestSpec()
    """The keys that changed. `sizes` and `timing` list the tests already held too."""

    def without_design(self) -> Self:
        return self.model_copy(update={"design": TestSpec()})

    @property
    def is_by_arm(self) -> bool:
        return self.knowledge == "by_arm"
