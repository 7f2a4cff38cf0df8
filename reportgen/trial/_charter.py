"""A trial's design as plain values with every default written out, so that two versions of it can be compared."""

from collections.abc import Iterator
from typing import Any, TypeVar

from reportgen.trial._design_spec import DesignSpec, FutilitySpec, HarmSpec, RuleSpec
from reportgen.trial._model import DEFINING_KEYS, PRIMARY, Study
from reportgen.trial._narrowing import design_of, endpoint_keys, endpoint_of, lender_of, scale_of
from reportgen.trial._plan import wants_precision

Charter = dict[str, dict[str, Any]]
"""For each endpoint, its settings by their dotted keys."""

_Rule = TypeVar("_Rule", RuleSpec, FutilitySpec, HarmSpec)


def _plain_rule(rule: _Rule | None, looks: int) -> _Rule | None:
    if rule is None:
        return None
    interims = tuple(look for look in rule.at or () if look not in ("final", looks))
    changes: dict[str, Any] = {"at": None if rule.at is None or len(interims) == looks - 1 else rule.at}
    z = rule.z[0] if isinstance(rule.z, tuple) and len(rule.z) == 1 else rule.z
    if isinstance(rule, HarmSpec):
        if z is not None:
            z = tuple(map(abs, z)) if isinstance(z, tuple) else abs(z)
        changes["alpha"] = None if rule.alpha == 0.025 else rule.alpha
    if rule.rule == "haybittle_peto" and not z:
        z = 3.0
    return rule.model_copy(update=changes | {"z": z})


def _plain_design(design: DesignSpec) -> DesignSpec:
    """With one way of writing each rule."""
    rules = {key: _plain_rule(getattr(design, key), len(design.timing)) for key in ("efficacy", "futility", "harm")}
    return design.model_copy(update=rules)


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None and key not in ("source", "label"):
            yield f"{prefix}{key}", value


def _settings(study: Study, endpoint: str) -> dict[str, Any]:
    design, scale = _plain_design(design_of(study, endpoint)), scale_of(study, endpoint)
    values: dict[str, Any] = design.model_dump(
        mode="json", exclude={"candidates", "scenarios", "sizes"}, exclude_defaults=True
    ) | {
        "alpha": design.alpha or 0.025,
        "sides": design.sides or 1,
        "null_value": scale.null_value,
        "power": design.power or 0.9,
        "allocation": design.allocation,
        "timing": list(design.timing),
        "information": "statistical" if wants_precision(design, scale) else "size",
        "dispersion": None if design.dispersion == 1 else design.dispersion,
        "robust": design.robust or None,  # `false` keeps the test of a charter that was recorded without the key
        "spend_with": lender_of(study, endpoint),
    }
    if futility := design.futility:
        values["futility"]["binding"] = futility.binding
        if futility.rule in ("spending", "unified"):
            values["futility"]["beta"] = futility.beta or round(1 - values["power"], 12)
    if endpoint == PRIMARY:
        values |= study.design.model_dump(mode="json", include={"multiplicity"}, exclude_defaults=True)
        values["stop_needs"] = sorted(study.design.stop_needs) or None
    defined = endpoint_of(study, endpoint).model_dump(mode="json", include={"measure", "benefit", *DEFINING_KEYS})
    return dict(_flat({"design": values, "endpoint": defined}))


def charter_of(study: Study) -> Charter:
    return {endpoint: _settings(study, endpoint) for endpoint in endpoint_keys(study)}
