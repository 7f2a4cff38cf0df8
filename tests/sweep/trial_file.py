"""From a case and its simulated patients to a trial file with its data."""

import csv
import json
import math
from dataclasses import dataclass, replace
from datetime import date, timedelta

from ruamel.yaml import YAML

from sweep.features import AT_HORIZON, BINARY, CONTINUOUS, HAZARDS
from sweep.patients import HORIZON, LEVELS, PER_ARM, START, UNEQUAL, VISITS, arms_of, estimate, expit, summary, tables

NAMES = {"control": "Placebo", "first": "Alfamab", "second": "Betamab", "third": "Gammamab", "fourth": "Deltamab"}
CUTOFFS = (date(2022, 5, 31), date(2022, 8, 31), date(2023, 6, 30))
# What each look says besides its result.
STAGES = {
    "design": [],
    "first_look": [{"cutoff": CUTOFFS[0]}],
    "second_look": [{"cutoff": CUTOFFS[0], "decision": "continue"}, {"cutoff": CUTOFFS[1]}],
    "stopped": [{"cutoff": CUTOFFS[1], "decision": "stop"}],
    "final": [{"cutoff": CUTOFFS[1], "decision": "modify"}, {"cutoff": CUTOFFS[2], "final": True}],
}
MARGINS = {"none": 0, "non_inferiority": -0.3, "beyond_margin": 0.15}
RULES = {
    "efficacy": {
        "spending": {"rule": "spending", "function": "obrien_fleming"},
        "unified": {"rule": "unified", "shape": 0.75},
        "haybittle_peto": {"rule": "haybittle_peto", "z": 3},
        "posterior": {"rule": "posterior", "probability": 0.99, "prior": {"family": "reference"}},
    },
    "futility": {
        "spending": {"rule": "spending", "function": "hwang_shih_decani", "parameter": -2},
        "conditional_power": {"rule": "conditional_power", "probability": 0.2},
        "predictive": {"rule": "predictive", "probability": 0.05, "prior": {"family": "reference"}},
    },
    "harm": {
        "spending": {"rule": "spending", "function": "pocock", "alpha": 0.05},
        "case_split": {"rule": "case_split", "probability": 0.05},
    },
}
# The effect that a design hopes for, on the analysis scale: about what these few patients can show.
HOPED_FOR = {
    "hazard_ratio": 0.9,
    "rate_ratio": 0.8,
    "odds_ratio": 1.5,
    "risk_ratio": 0.85,
    "risk_difference": 0.34,
    "common_odds_ratio": 1.3,
    "mean_difference": 7,
    "rmst_difference": 13,
    "survival_difference": 0.34,
    "proportion": 0.24,
}
SIZES = {"hazard_ratio": 52, "rate_ratio": 80, "proportion": PER_ARM}


@dataclass(frozen=True)
class Endpoint:
    name: str
    measure: str
    column: str
    outcome: dict
    benefit: str = "lower"

    def effect(self, benefit):
        """On the natural scale, where a benefit of 1 is the one hoped for."""
        value = benefit * HOPED_FOR[self.measure] * (1 if self.benefit == "higher" else -1)
        if self.measure == "proportion":
            return 0.5 + value
        return math.exp(value) if self.measure.endswith("ratio") else value + 0.0

    @property
    def size(self):
        return SIZES.get(self.measure, 2 * PER_ARM)

    def keys(self):
        found = {"name": self.name, "measure": self.measure, "benefit": self.benefit}
        if self.measure in ("rmst_difference", "survival_difference"):
            found["horizon"] = HORIZON
        if self.measure == "common_odds_ratio":
            found["levels"] = LEVELS
        return found

    def planning(self):
        """The arms lie evenly about a middle value, so that the mirrored trial has the same plan."""
        hoped = self.effect(1)
        match self.measure:
            case "odds_ratio":
                return {"control_rate": expit(-0.4 - math.log(hoped) / 2)}
            case "risk_ratio":
                return {"control_rate": 0.4 / math.sqrt(hoped)}
            case "risk_difference" | "survival_difference":
                return {"control_rate": 0.5 - hoped / 2}
            case "common_odds_ratio":
                below = [0, *(expit(cut + math.log(hoped) / 2) for cut in (-1.5, 0, 1.5)), 1]
                return {"control_shares": [below[level + 1] - below[level] for level in LEVELS]}
            case "mean_difference":
                return {"sd": 10}
            case "rmst_difference":
                return {"sd": 18}
        return {}


def _binary(name, measure, column, days=28):
    return Endpoint(name, measure, column, {"status": column, "event": [1], "no_event": [0], "assessed_after": days})


def _time(measure, **keys):
    outcome = {"time": "days", "status": "status", "event": [1], "censored": [0]}
    return Endpoint("First episode", measure, "status", outcome | keys)


def _counts(**outcome):
    return Endpoint("Episodes", "rate_ratio", "count", {"exposure": "followed"} | outcome)


def _value(name, measure, column):
    return Endpoint(name, measure, column, {"value": column, "assessed_after": 28})


_VISITS = {"visit": "visit", "visits": list(VISITS), "visit_days": list(VISITS.values()), "baseline": "baseline"}
OUTCOMES = {
    "cox": _time("hazard_ratio"),
    "cause_specific": _time("hazard_ratio", model="cause_specific", competing=[2], competing_name="transplant"),
    "fine_gray": _time("hazard_ratio", model="fine_gray", competing=[2], competing_name="transplant"),
    "rmst_difference": _time("rmst_difference"),
    "survival_difference": _time("survival_difference"),
    "rate_ratio": _counts(count="count", assessed_after=28),
    "negative_binomial": _counts(model="negative_binomial", count="count", assessed_after=28),
    "lwyy": _counts(model="lwyy", recurrences={"file": "episodes.csv", "time": "day"}),
    "odds_ratio": _binary("Change of treatment", "odds_ratio", "responded"),
    "risk_ratio": _binary("Change of treatment", "risk_ratio", "responded"),
    "risk_difference": _binary("Change of treatment", "risk_difference", "responded"),
    "proportion": _binary("Change of treatment", "proportion", "responded"),
    "ordinal": _value("Grade", "common_odds_ratio", "grade"),
    "mean_difference": _value("Change in score", "mean_difference", "score"),
    "repeated_measures": Endpoint(
        "Change in score",
        "mean_difference",
        "score",
        {"file": "visits.csv", "model": "repeated_measures", "value": "score"} | _VISITS,
    ),
}


def _endpoints(case, mirrored):
    """Those with results of their own, by key."""
    found = {"primary": OUTCOMES[case["outcome"]]}
    binary = "proportion" if case["arms"] == 1 else "risk_ratio"
    if case["endpoints"] == "own_size" and case["arms"] > 1:
        found["further"] = _value("Quality of life", "mean_difference", "quality")
    elif case["endpoints"] in ("own_size", "no_size"):
        # Known later than the primary, so that a size made up from its share is not the primary's own.
        found["further"] = _binary("Admission", binary, "admitted", days=56)
    elif case["endpoints"] == "safety":
        found["further"] = _binary("Bleeding", binary, "bled")
    for key, endpoint in found.items():
        is_lower = case["direction"] == "lower" or endpoint.column == "bled"
        found[key] = replace(endpoint, benefit="lower" if is_lower != mirrored else "higher")
    return found


def _further(case, endpoints):
    if case["endpoints"] == "same_as":
        design = {"null_value": endpoints["primary"].effect(0)}
        return {"name": "The same, against no effect", "same_as": "primary", "design": design}
    endpoint, design = endpoints["further"], {}
    entry = endpoint.keys()
    if case["source"] == "patients":
        entry["outcome"] = endpoint.outcome
    if case["arms"] == 1:
        design["null_value"] = endpoint.effect(0)
    if case["endpoints"] == "own_size":
        design |= {"size": endpoint.size + 4, "alternative": endpoint.effect(1)} | endpoint.planning()
        if case["size"] == "none" and case["efficacy"] != "none":
            design["efficacy"] = RULES["efficacy"]["spending"]  # a rule for no maximum size cannot be shared
    if case["endpoints"] == "safety":
        entry["role"] = "safety"
        if case["harm"] != "none":
            design["harm"] = RULES["harm"][case["harm"]]
    return entry | {"design": design} if design else entry


def _procedure(case):
    if case["procedure"] == "stated_none":
        return {"procedure": "none"}
    tested = ["primary"]
    if case["endpoints"] not in ("one", "safety"):
        tested.append("further")
    if case["arms"] > 2:
        tested = [f"{endpoint}/{arm}" for endpoint in tested for arm in arms_of(case)[1:]]
    procedure = {"procedure": case["procedure"]}
    if case["procedure"] == "graph":
        procedure["weights"] = dict.fromkeys(tested[:2], 1 / len(tested[:2]))
        ring = zip(tested, [*tested[1:], tested[0]], strict=True)
        procedure["passes"] = {giver: {taker: 1} for giver, taker in ring if giver != taker}
    elif case["procedure"] != "dunnett":
        procedure["hypotheses"] = tested
    return procedure


def _can_stop_accrual(case):
    is_in_patients = case["outcome"] in (*BINARY, "ordinal", "mean_difference") and case["test"] == "usual"
    is_one_test = case["arms"] == 2 and case["procedure"] in ("none", "stated_none")
    has_rule = case["size"] != "none" and (case["efficacy"], case["futility"]) != ("none", "none")
    return is_in_patients and is_one_test and has_rule and case["life"] != "amended"


def _design(case, primary, mirrored):
    design = {"alpha": 0.025 * case["sides"], "sides": case["sides"]}
    if case["margin"] != "none" or case["arms"] == 1:
        design["null_value"] = primary.effect(MARGINS[case["margin"]])
    if case["size"] != "none":
        design |= {"alternative": primary.effect(1), "timing": [0.3, 0.6, 1]} | primary.planning()
        design["accrual"] = {"patients": PER_ARM * case["arms"], "start": START, "end": date(2022, 12, 31)}
    if case["size"] == "given":
        design["size"] = primary.size
    if case["allocation"] != "equal":
        design["allocation"] = f"1:{UNEQUAL}" if mirrored else f"{UNEQUAL}:1"
    if case["allocation"] == "unequal_not_robust" and case["source"] != "patients":
        design["robust"] = False
    if case["test"] != "usual":
        design["test"] = "exact"
    for kind, rules in RULES.items():
        if case[kind] != "none":
            design[kind] = rules[case[kind]]
    if case["efficacy"] == "posterior" and case["size"] != "none" and case.index % 2:
        design["efficacy"] = design["efficacy"] | {"beyond": primary.effect(0.2)}
    if _can_stop_accrual(case):
        design |= {"assessed_after": 28, "stop_accrual": {"probability": 0.8, "prior": {"family": "reference"}}}
    if case["procedure"] != "none":
        design["multiplicity"] = _procedure(case)
    if case["size"] != "none" and case["stage"] == "design":
        design |= _for_a_funder(case, primary)
    return design


def _for_a_funder(case, primary):
    """One scenario is on the wrong side of every null value."""
    keys = {
        "loss": 0.1,
        "scenarios": {"alternative": [primary.effect(each) for each in (-0.5, 1, 1.2)], "power": [0.8]},
    }
    keys["candidates"] = {"Bolder": {"alternative": primary.effect(1.2), "power": 0.8}}
    if case["arms"] > 1:
        keys["adherence"] = {"control": 0.97, "treatment": 0.9}
    return keys


def _by_arm(case, values):
    """The keys for what each arm has, which differ with the number of treatments."""
    found = {"control": values["control"]} if "control" in values else {}
    if case["arms"] > 2:
        return found | {"treatments": {arm: values[arm] for arm in arms_of(case)[1:]}}
    return found | {"treatment": values["first"]}


def _data(case, primary):
    subjects = {"file": "subjects.csv", "id": "id", "randomised": "randomised", "site": "site"}
    subjects["baseline"] = ["age", "sex"]
    if case["arms"] > 1:
        subjects |= {"arm": "arm", "arms": _by_arm(case, {arm: arm for arm in arms_of(case)})}
    if case["subgroups"] == "two":
        subjects["subgroups"] = ["sex", "age"]
        if case.index % 2:
            subjects["cuts"] = {"age": [50, 65, 99]}
    data = {"subjects": subjects}
    if case["source"] == "patients":
        covariates = {"strata": {"strata": ["site"]}, "adjusted": {"adjust_for": ["age", "sex"]}}
        data["outcome"] = primary.outcome | covariates.get(case["covariates"], {})
        if case["covariates"] == "adjusted" and "no_event" in primary.outcome and case.index % 2:
            data["outcome"]["model"] = "standardised"
        if case["covariates"] == "strata" and case["outcome"] in AT_HORIZON and case.index % 2:
            data["outcome"] |= covariates["adjusted"]
        if case["allocation"] == "unequal_not_robust":
            data["outcome"]["robust"] = False
        if case["follow_up"] == "censor_at":
            data["outcome"]["censor_at"] = HORIZON + 25
    if case["safety"] != "none":
        columns = {"term": "term", "body_system": "system", "onset": "onset", "serious": "serious"}
        data["adverse_events"] = {"file": "adverse_events.csv"} | columns
        data["deviations"] = {"file": "adverse_events.csv", "category": "system", "date": "onset", "major": "serious"}
    if case["safety"] == "laboratory":
        columns = {name: name for name in ("value", "date", "visit", "low", "high")}
        data["measurements"] = {"laboratory": {"file": "laboratory.csv", "parameter": "test"} | columns}
    return data


def _typed_result(case, endpoint, patients, cutoff):
    wait = timedelta(endpoint.outcome.get("assessed_after", 28))
    known = [patient for patient in patients if patient["randomised"] + wait <= cutoff]
    arms = {arm: [patient for patient in known if patient["arm"] == arm] for arm in arms_of(case)}
    what = endpoint.measure, endpoint.column
    if case["source"] == "summaries":
        return _by_arm(case, {arm: summary(own, *what) for arm, own in arms.items()})
    estimates = {arm: estimate(arms[arm], arms["control"], *what) for arm in arms_of(case)[1:]}
    return {"treatments": estimates} if case["arms"] > 2 else estimates["first"]


def _look(case, endpoints, patients, look):
    if case.index % 3 == 0:
        randomised = sum(patient["randomised"] <= look["cutoff"] for patient in patients)
        look = look | {"flow": {"screened": randomised + 30, "excluded": {"Not eligible": 21, "Declined": 9}}}
    if case["source"] == "patients":
        return look
    look = look | _typed_result(case, endpoints["primary"], patients, look["cutoff"])
    if case["arms"] == 2 and case["stage"] in ("stopped", "final"):
        sexes = sorted({patient["sex"] for patient in patients})
        levels = {sex: [patient for patient in patients if patient["sex"] == sex] for sex in sexes}
        typed = {sex: _typed_result(case, endpoints["primary"], own, look["cutoff"]) for sex, own in levels.items()}
        look["subgroups"] = {"Sex": typed}
    if "further" in endpoints:
        look["endpoints"] = {"further": _typed_result(case, endpoints["further"], patients, look["cutoff"])}
    return look


def _with_its_life(case, trial, primary):
    """What befalls the trial at its first look."""
    first, *later = trial["looks"]
    is_one_comparison, is_odd = (case["arms"], case["endpoints"]) == (2, "one"), case.index % 2
    if case["life"] == "amended":
        is_plain = (case["procedure"], case["harm"], case["test"]) == ("none", "none", "usual")
        can_be_weighted = is_plain and is_one_comparison and case["stage"] == "final"
        knowledge = "by_arm" if can_be_weighted and case["effect"] in ("none", "modest", "harmful") else "outside"
        amendment = {"after_look": 1, "reason": "A larger trial was wanted.", "knowledge": knowledge}
        return trial | {"amendments": [amendment | {"design": {"size": primary.size + 6}}]}
    if case["life"] == "as_planned":
        return trial
    if case["source"] == "patients":
        first = first | {"review": "safety" if is_odd else "full"}
    elif is_one_comparison and is_odd:
        first = {"cutoff": first["cutoff"], "decision": "continue", "result": "unknown", "size": primary.size // 4}
    else:
        first = first | {"review": "full"}
    return trial | {"looks": [first, *later]}


def _prior(family, primary):
    spread = HOPED_FOR[primary.measure] / 2
    normal = {"family": "normal", "centre": primary.effect(0.5), "sd": spread}
    match family:
        case "normal":
            return normal
        case "mixture":
            lump = {"family": "lump", "centre": primary.effect(0), "weight": 0.3}
            return {"family": "mixture", "components": [lump, normal | {"weight": 0.7}]}
        case "elicited":
            edges = sorted(primary.effect(benefit) for benefit in (-1, 0, 1, 2))
            return {"family": "elicited", "edges": edges, "experts": {"one": [20, 60, 20], "two": [30, 40, 30]}}
        case "earlier_trials":
            trials = {"pilot": 0.9, "registry": 0.3}
            found = {name: {"estimate": primary.effect(benefit), "se": spread} for name, benefit in trials.items()}
            return {
                "family": "earlier_trials",
                "trials": found,
                "heterogeneity": spread if primary.measure != "odds_ratio" else 0,
            }
        case "beta":
            return {"family": "beta", "a": 2, "b": 2}


def _after_rescue(case, primary):
    """Analyses with a strategy that suits the outcome. What `hypothetical` leaves missing is imputed and tipped."""

    def analysis(strategy, **keys):
        rescue = {"name": "Rescue treatment", "date": "rescued", "strategy": strategy}
        return {"outcome": {"intercurrent": {"rescue": rescue}} | keys}

    def in_turn(*choices):
        return choices[case.index % len(choices)]

    if case["outcome"] in CONTINUOUS:
        impute = in_turn("copy_increments", "jump_to_reference", "copy_reference", "at_random")
    elif case["outcome"] in (*BINARY, "ordinal"):
        impute = in_turn("failure", "worst_case", "best_case", "failure")
    elif case["outcome"] in (*HAZARDS, *AT_HORIZON):
        can_fail = (primary.benefit == "lower") == (case["outcome"] in HAZARDS)
        return {"rescue": analysis(in_turn("composite" if can_fail else "while_on_treatment", "hypothetical"))}
    else:
        return {"rescue": analysis("while_on_treatment" if case["outcome"] == "lwyy" else "treatment_policy")}
    found = {"imputed": analysis("hypothetical", impute=impute) | {"tipping": True}}
    return found if case["outcome"] in CONTINUOUS else found | {"rescue": analysis("composite")}


def trial_of(case, patients, mirrored=False):
    """The trial file's content. If `mirrored`, the other direction is the better one, on every endpoint."""
    endpoints = _endpoints(case, mirrored)
    primary = endpoints["primary"]
    about = {"id": f"sweep-{case.name}", "title": "A simulated trial", "source": "Simulated. No real patient is in it."}
    trial = {
        "format": 1,
        "trial": about | _by_arm(case, {arm: NAMES[arm] for arm in arms_of(case)}),
        "endpoint": primary.keys(),
        "design": _design(case, primary, mirrored),
    }
    if case["endpoints"] != "one":
        trial["endpoints"] = {"further": _further(case, endpoints)}
    if case["source"] == "patients" or case["safety"] != "none":
        trial["data"] = _data(case, primary)
    if case["subgroups"] == "two" and case["safety"] == "none":  # a part of the sample, which then grows no larger
        analyses = trial.setdefault("analyses", {})
        analyses["older"] = {"population": {"age": {"from": 50}}, "prespecified": False}
        if case["arms"] > 1:
            analyses["by_sex"] = {"name": "Within each sex", "outcome": {"strata": ["sex"]}}
            analyses |= _after_rescue(case, primary)
    if looks := STAGES[case["stage"]]:
        trial["looks"] = [_look(case, endpoints, patients, look) for look in looks]
        trial = _with_its_life(case, trial, primary)
    if case["priors"] != "default":
        priors = {"reference": {"family": "reference"}, "panel": _prior(case["priors"], primary)}
        trial["interpretation"] = {"priors": priors}
        if case["priors"] == "normal":
            priors["typical"] = {"family": "typical_trial"}
            if "alternative" in trial["design"]:
                priors["pessimistic"] = {"family": "pessimistic"}
        if case["priors"] in ("normal", "mixture") and case["outcome"] in ("cox", "odds_ratio", "risk_ratio"):
            trial["interpretation"]["absolute"] = {"control_risk": 0.3, "gains": [0.05, 0.5, -0.05]}
        spread = HOPED_FOR[primary.measure] / 2
        if case["arms"] > 1 and case["subgroups"] == "two" and case.index % 2:
            trial["interpretation"]["subgroup_spread"] = spread / 2
        if case["arms"] > 1 and case["priors"] == "normal":
            registry = {"estimate": primary.effect(0.5), "se": spread, "bias_sd": spread, "from_look": 1}
            trial["interpretation"]["external"] = {"registry": registry}
    return trial


def write(folder, case, patients, mirrored=False):
    """Write the trial file and the data that it names, and return its path."""
    folder.mkdir(parents=True, exist_ok=True)
    # By way of JSON, so that the YAML has no aliases.
    content = json.dumps(trial_of(case, patients, mirrored), default=str)
    yaml = YAML()
    yaml.default_flow_style = None
    with (folder / "trial.yaml").open("w", encoding="utf-8") as file:
        file.write(f"# {case}\n")
        yaml.dump(json.loads(content), file)
    for name, rows in tables(patients).items():
        if f"{name}.csv" in content:
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(rows[0]) if rows else ["id", "day"])
                writer.writeheader()
                writer.writerows(rows)
    return folder / "trial.yaml"
