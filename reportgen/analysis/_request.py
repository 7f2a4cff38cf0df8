"""A committee's own question: one more analysis at a look, with the safety of the same patients."""

from dataclasses import dataclass, replace
from typing import Self

from reportgen._text import suggestion
from reportgen.analysis._load import Analysis, analysis_at
from reportgen.analysis._variants import Variant, read_variants, variants_of
from reportgen.analysis.safety._review import SafetyReview
from reportgen.errors import InputError
from reportgen.stats import Mask
from reportgen.trial import RequestSpec, Trial, lineage, study_of_variants, variant_key


@dataclass(frozen=True, repr=False)
class Request:
    """`members` marks its patients among all who were enrolled. It has a variant for each arm analysed at the look."""

    key: str
    spec: RequestSpec
    analysis: Analysis
    variants: tuple[Variant, ...]
    members: Mask

    @classmethod
    def of(cls, trial: Trial, look: int, key: str) -> Self:
        """Raises `InputError` with the problems of its data."""
        analysis, place = analysis_at(trial, look), ("looks", look - 1, "requests", key)
        spec, whole = trial.looks[look - 1].requests[key], analysis.whole
        study = study_of_variants(whole, {place: spec}, whole.looks[-1])
        if analysis.enrolled is None or (patients := read_variants(study)) is None:
            raise InputError(trial.problem_at(place, "this look has no patient data to analyse again"))
        found = variants_of(analysis.comparisons, analysis.everyone, {place: spec})
        members = patients.cohort.in_populations(lineage(study, variant_key(place)))
        return cls(key, spec, analysis, tuple(variant for variant in found if variant.main.is_current), members)

    @property
    def review(self) -> SafetyReview | None:
        """Of its own patients."""
        review = self.analysis.review
        return review and replace(review, groups=review.groups.among(self.members))


def look_of_request(trial: Trial, key: str, look: int | None) -> int:
    """By default, the latest look that has it."""
    numbers = trial.interim_numbers() if look is None else [trial.interim_number(look)]
    if found := [number for number in numbers if key in trial.looks[number - 1].requests]:
        return found[-1]
    known = [name for number in numbers for name in trial.looks[number - 1].requests]
    advice = suggestion(key, known) if known else "write it under the look's 'requests'"
    where = "no look has a" if look is None else f"look {look} has no"
    raise InputError(trial.problem_at(("looks",), f"{where} request {key!r}; {advice}"))
