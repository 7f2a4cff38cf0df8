"""How another analysis differs from the main one, and its figures, in words."""

from collections.abc import Iterator
from typing import Any

from reportgen.analysis import Look, Variant
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import column_name, conditions_of
from reportgen.sections._imputation_words import strategy_clause
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.outcomes import words_for

_IMPUTED = {
    "failure": "every missing outcome counted as a failure",
    "worst_case": "missing outcomes counted as failures on treatment and as successes on control",
    "best_case": "missing outcomes counted as successes on treatment and as failures on control",
    "at_random": "missing values imputed as missing at random",
    "jump_to_reference": "missing values imputed by jump to reference",
    "copy_reference": "missing values imputed by copying the reference",
    "copy_increments": "missing values imputed by copying the reference's increments",
}
_MODELS = {
    "standardised": "standardised from a logistic model",
    "cause_specific": "a cause-specific model",
    "fine_gray": "Fine and Gray's model",
    "repeated_measures": "a mixed model for repeated measures",
    "negative_binomial": "a negative binomial model",
    "lwyy": "a model for recurrent events",
}


def variant_words(variant: Variant) -> Words:
    if variant.has_main_scale:
        return words_of(variant.main)
    return words_for(variant.study, variant.look.se if variant.look else None)


def differences(variant: Variant) -> str:
    spec, parts = variant.spec, []
    if conditions := conditions_of(variant.main.whole, spec.population):
        parts.append(f"only patients for whom {fmt.listed(conditions)}")
    if not variant.has_main_scale:
        parts.append(f"as the {variant_words(variant).measure_in_full}")
    if spec.outcome:
        given = spec.outcome.given_keys()
        for key in (key for key in type(spec.outcome).model_fields if key in given):
            parts += _of_outcome(variant, key, getattr(spec.outcome, key))
    return fmt.capitalised("; ".join(dict.fromkeys(parts))) or "As the main analysis"


def _of_outcome(variant: Variant, key: str, value: Any) -> Iterator[str]:
    def columns() -> str:
        return fmt.listed([column_name(variant.main.whole, column) for column in value])

    match key:
        case "adjust_for":
            yield f"adjusted for {columns()}" if value else "with no covariates"
        case "strata":
            yield f"stratified by {columns()}" if value else "with no strata"
        case "model":
            yield _MODELS.get(value, value)
        case "test":
            yield "by the model's own test" if value == "model" else "by the score test"
        case "robust":
            yield "with a robust variance" if value else "with the model's own variance"
        case "censor_at":
            yield f"follow-up ended at {value:g} {variant_words(variant).time_unit}"
        case "impute":
            yield _IMPUTED[value]
        case "shift":
            yield f"the treatment's imputed values shifted by {value:g}"
        case "intercurrent":
            yield from (f"{event.name or name} {strategy_clause(event.strategy)}" for name, event in value.items())
        case _:
            yield "the outcome is defined otherwise"


def patients_analysed(look: Look) -> str:
    sizes = [arm.n for arm in look.arms]
    if look.sample:
        return f"{len(look.sample.treated):,}"
    return f"{sum(filter(None, sizes)):,}" if sizes and None not in sizes else fmt.ABSENT


def why_no_estimate(variant: Variant) -> str | None:
    if variant.is_withheld:
        return "Withheld while a query is open"
    if (look := variant.look) is None:
        return "Not analysed: this look has no patient data"
    if look.estimate is None:
        return f"Could not be fitted: {look.fit.obstacle or 'the data give no estimate'}"
    return None


def selection_caution(variants: list[Variant]) -> str:
    selected = [variant for variant in variants if variant.selected_by]
    if not selected:
        return ""
    names = fmt.listed(list(dict.fromkeys(f"“{variant.name}”" for variant in selected)))
    columns = (column_name(each.main.whole, column) for each in selected for column in each.selected_by)
    return (
        f"The patients of {names} are chosen by {fmt.listed(list(dict.fromkeys(columns)))}, not declared as known at "
        "randomisation. Such an analysis is not by intention to treat, and its arms may no longer be alike."
    )
