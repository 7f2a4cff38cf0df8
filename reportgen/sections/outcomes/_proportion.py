"""The words for a single arm's rate."""

from reportgen.blocks import format as fmt
from reportgen.outcomes.proportion import Proportion
from reportgen.sections._words import Words


class ProportionWords(Words):
    outcome = Proportion
    share_noun = "rate"
    null_name = "the null rate"

    @property
    def success(self) -> str:
        return f"the true rate is {self.better} {self.null}"

    @property
    def failure(self) -> str:
        return f"the true rate is {self.worse} {self.null}"

    @property
    def success_noun(self) -> str:
        return f"a rate {self.better} {self.null}"

    def given(self, natural: float) -> str:
        return f"{fmt.as_given(100 * natural)}%"

    def natural(self, value: float) -> str:
        return f"{fmt.number(100 * value, 1)}%"
