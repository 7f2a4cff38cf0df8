"""What each imputation takes a missing outcome to be, and what each strategy makes of an intercurrent event."""

from reportgen.blocks import format as fmt
from reportgen.sections._words import Words

_MODELLED = "a missing outcome is imputed"
_ASSUMED = {
    "failure": "a missing outcome is counted as the worst",
    "worst_case": "a missing outcome is counted as the worst on {treatment} and the best on {control}",
    "best_case": "a missing outcome is counted as the best on {treatment} and the worst on {control}",
    "at_random": f"{_MODELLED} as missing at random",
    "jump_to_reference": f"{_MODELLED} as if any effect of {{treatment}} ended on leaving (jump to reference)",
    "copy_reference": f"{_MODELLED} as if the patient had always been on {{control}} (copy reference)",
    "copy_increments": f"{_MODELLED} as if the patient changed as on {{control}} after leaving (copy increments)",
}
CONDITIONAL_MEANS = (
    "Each missing value is replaced by its mean, given the patient's other values, in a mixed model with one "
    "unstructured covariance, fitted by restricted maximum likelihood. A gap before a patient's last value is missing "
    "at random. The jackknife repeats the whole analysis without each patient. No random numbers are used.",
    "Wolbers 2022",
)
_STRATEGIES = {
    "treatment_policy": "disregarded (treatment policy)",
    "hypothetical": "taken as not having happened (hypothetical)",
    "composite": "counted as a bad outcome (composite)",
    "while_on_treatment": "ends follow-up (while on treatment)",
}


def strategy_clause(strategy: str) -> str:
    return _STRATEGIES[strategy]


def imputation_clause(words: Words) -> str:
    """Empty if nothing is imputed."""
    measure = words.scale.measure
    if not measure.impute:
        return ""
    assumed = measure.impute
    if words.one_arm and assumed != "failure":
        return f"a missing outcome is counted as the {assumed.removesuffix('_case')}"
    clause = _ASSUMED[assumed].format(treatment=words.treatment, control=words.control)
    return f"{clause}, with {fmt.as_given(measure.shift)} added on {words.treatment}" if measure.shift else clause
