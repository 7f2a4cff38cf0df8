"""`results.safety` and `results.measurements`."""

from collections.abc import Sequence

from reportgen.analysis import Groups
from reportgen.analysis.safety import SIDES, Parameter, SafetyReview, Signal, Tally, signal_label, time_on_treatment

Values = dict[str, object]


def safety_values(review: SafetyReview | None) -> Values:
    """The keys of `results` that there are data for."""
    if review is None:
        return {}
    safety = _event_values(review)
    if review.lines or review.cohort.dosed is not None:
        safety |= _exposure_values(review)
    if review.signals.compared:
        safety["signals"] = {
            "found": [_signal_values(review, signal) for signal in review.signals.found],
            "compared": review.signals.compared,
            "expected": review.signals.expected,
        }
    if review.liver:
        safety["liver"] = {key: _row_values(tally, 0) for key, tally in review.liver.tallies.items()}
    values: Values = {"safety": safety} if safety else {}
    return values | measurements_values(review)


def measurements_values(review: SafetyReview | None) -> Values:
    if review is None or not review.measured:
        return {}
    files = {
        file.name: {parameter.name: _parameter_values(parameter) for parameter in file.parameters}
        for file in review.measured
    }
    return {"measurements": files}


def _by_arm(groups: Groups, numbers: Sequence[float | None]) -> Values:
    keys = groups.keys if len(groups.names) > 1 else ("patients",)
    return dict(zip(keys, numbers, strict=True))


def _row_values(tally: Tally, row: int) -> Values:
    counts = _by_arm(tally.groups, tally.counts[row].tolist())
    if len(counts) == 1:
        return counts
    if not tally.against_control:
        return counts | {"difference_ci": None if tally.limits is None else tally.limits[row].tolist()}
    pairs = {pair.groups.keys[0]: _row_values(pair, row) for pair in tally.against_control}
    first = next(iter(pairs.values()))
    return counts | {"difference_ci": first["difference_ci"], "against_control": pairs}


def _event_values(review: SafetyReview) -> Values:
    if not review.lines:
        return {}
    overview = review.overview
    # The rows by severity are numbered, and are left out.
    values: Values = {key: _row_values(overview, row) for row, key in enumerate(overview.names) if isinstance(key, str)}
    if terms := review.terms:
        values["terms"] = {terms.names[row]: _row_values(terms, row) for row in terms.commonest()}
    if (causes := review.causes) and causes.names:
        values["death_causes"] = {
            causes.names[row] or "(not recorded)": _row_values(causes, row) for row in causes.commonest()
        }
    if review.special.names:
        values["groups"] = {name: _row_values(review.special, row) for row, name in enumerate(review.special.names)}
    return values


def _exposure_values(review: SafetyReview) -> Values:
    groups = review.groups
    values: Values = {"population": _by_arm(groups, groups.sizes)}
    if time := time_on_treatment(review.cohort, review.cutoff):
        values["years_on_treatment"] = _by_arm(groups, time.years(groups))
    if review.exposure:
        values["rates"] = {
            key: _by_arm(groups, review.rates(key) or []) for key in review.lines if isinstance(key, str)
        }
    return values


def _signal_values(review: SafetyReview, signal: Signal) -> Values:
    arms = (signal.arm, "control")
    return {
        "name": signal_label(review, signal, str),
        "kind": signal.kind,
        "gravity": signal.gravity.name.lower(),
        "arm": signal.arm,
        "patients": dict(zip(arms, signal.counts, strict=True)),
        "of": dict(zip(arms, signal.sizes, strict=True)),
        "difference_ci": signal.interval,
    }


def _parameter_values(parameter: Parameter) -> Values:
    values: Values = {"measured": _by_arm(parameter.measured, parameter.measured.sizes)}
    for side in SIDES:
        for key, tallies in ((f"{side}_range", parameter.outside), (f"newly_{side}", parameter.newly)):
            values[key] = _row_values(tallies[side], 0) if side in tallies else None
    return values
