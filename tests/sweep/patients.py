"""Simulated patients, each with an outcome of every type, and the files and totals that are made from them."""

import math
import random
from datetime import date, timedelta
from itertools import groupby
from statistics import fmean, stdev

from sweep.features import AT_HORIZON

PER_ARM = 40
START = date(2022, 1, 1)
ARMS = ("control", "first", "second", "third", "fourth")
LEVELS = [0, 1, 2, 3]
VISITS = {"Week 1": 7, "Week 2": 14, "Week 4": 28}
HORIZON = 60
UNEQUAL = 3  # on treatment, for each control
TERMS = {"Headache": "Nervous system", "Dizziness": "Nervous system", "Nausea": "Digestive system"}

# The first treatment's benefit, where the design hopes for about 1. The other treatments get a share of it.
BENEFITS = {"none": 0, "modest": 0.6, "huge": 2.5, "harmful": -1.8, "no_events_in_one_arm": 0, "no_events": 0}
SHARES = {"control": 0, "first": 1, "second": 0.5, "third": 0, "fourth": -0.3}


def arms_of(case):
    return ("first",) if case["arms"] == 1 else ARMS[: case["arms"]]


def expit(x):
    return 1 / (1 + math.exp(-x))


def _outcomes(rng, case, shift, frequency):
    """`shift` raises every measure, and `frequency` scales the chance of an event."""
    hazard = math.exp(0.8 * (-shift if case["outcome"] in AT_HORIZON else shift)) / 110
    followed = rng.randint(90, 130)
    ends = {0: followed}
    if rng.random() < frequency:
        ends[1] = math.ceil(rng.expovariate(hazard))
    if case["outcome"] in ("cause_specific", "fine_gray"):
        ends[2] = math.ceil(rng.expovariate(1 / 500))
    status = min(ends, key=ends.get)
    daily = frequency * rng.gammavariate(4, 0.25) * math.exp(0.8 * shift) / 150
    episodes = [day for day in range(1, followed + 1) if rng.random() < daily]
    grade = sum(rng.random() < frequency * expit(0.8 * shift) for _ in LEVELS[1:])
    return {
        "days": ends[status],
        "status": status,
        "followed": followed,
        "episodes": episodes,
        "count": len(episodes),
        "responded": int(rng.random() < frequency * expit(1.4 * shift - 0.4)),
        "grade": grade,
        "score": round(rng.gauss(7 * shift, 10), 1),
        "quality": round(rng.gauss(60 + 5 * shift, 10), 1),
        "admitted": int(rng.random() < expit(shift - 0.8)),
    }


def _safety(rng, is_control):
    return {
        "bled": int(rng.random() < (0.04 if is_control else 0.12)),
        "events": [
            {"term": term, "system": system, "day": rng.randint(1, 80), "serious": rng.choice("NNNNY")}
            for term, system in TERMS.items()
            if rng.random() < (0.1 if is_control else 0.2)
        ],
        "alt": [round(rng.lognormvariate(3.2, 0.5)) for _ in range(3)],
    }


def simulate(case):
    """The patients, in the order of randomisation."""
    rng, arms, patients = random.Random(case.name), arms_of(case), []
    benefit = BENEFITS[case["effect"]] * (1 if case["direction"] == "higher" else -1)
    frequencies = dict.fromkeys(arms, 1)
    if case["effect"] == "no_events":
        frequencies = dict.fromkeys(arms, 0)
    elif case["effect"] == "no_events_in_one_arm":
        frequencies = dict.fromkeys(arms, rng.choice([1, 0.1])) | {rng.choice(arms[:2]): 0}
    places = arms if case["allocation"] == "equal" else ("control", *["first"] * UNEQUAL)
    days = 9 * len(places) // len(arms)
    for block in range(PER_ARM * len(arms) // len(places)):
        for arm in rng.sample(places, len(places)):
            sites = [f"Site {3 * arms.index(arm) + number}" for number in (1, 2, 3)]
            # Control moves as far one way as the first treatment the other, to keep the events near the plan.
            shift = benefit * (SHARES[arm] - 0.5)
            patient = {
                "id": f"P{len(patients) + 1:03}",
                "arm": arm,
                "randomised": START + timedelta(days * block + rng.randrange(days)),
                "block": block,
                "site": rng.choice(sites if case["covariates"] == "sites_hold_one_arm" else ["North", "South"]),
                "sex": rng.choice(["Female", "Male"]),
                "age": rng.randint(40, 80),
                "baseline": round(rng.gauss(50, 8), 1),
                "noise": [round(rng.gauss(0, 5), 1) for _ in VISITS],
                "visits": rng.choice([2, *[len(VISITS)] * 9]),
            }
            is_rescued = patient["age"] % 6 == 0
            patient["rescued"] = patient["randomised"] + timedelta(patient["age"] // 3) if is_rescued else None
            patients.append(patient | _outcomes(rng, case, shift, frequencies[arm]) | _safety(rng, arm == "control"))
    return patients


def shuffled(case, patients):
    """The arms dealt afresh within each block, so that none is empty at a look. A site that holds one arm goes too."""
    dealt = ("arm", "site") if case["covariates"] == "sites_hold_one_arm" else ("arm",)
    rng, found = random.Random(0), []
    for _, members in groupby(patients, lambda patient: patient["block"]):
        block = list(members)
        hands = rng.sample([{key: patient[key] for key in dealt} for patient in block], len(block))
        found += [patient | hand for patient, hand in zip(block, hands, strict=True)]
    return found


def exchanged(patients):
    """Control and the first treatment change places."""
    other = {"control": "first", "first": "control"}
    return [patient | {"arm": other.get(patient["arm"], patient["arm"])} for patient in patients]


def with_events_reversed(patients):
    """What stands for an exchange where there is one arm."""
    return [patient | {key: 1 - patient[key] for key in ("responded", "admitted", "bled")} for patient in patients]


def tables(patients):
    """The rows of each data file, by its name."""
    found = {name: [] for name in ("subjects", "episodes", "visits", "adverse_events", "laboratory")}
    for patient in patients:
        who, start = {"id": patient["id"]}, patient["randomised"]
        found["subjects"].append({key: value for key, value in patient.items() if not isinstance(value, list)})
        found["episodes"] += [who | {"day": day} for day in patient["episodes"]]
        for (visit, day), noise in list(zip(VISITS.items(), patient["noise"], strict=True))[: patient["visits"]]:
            score = round(patient["score"] * day / 28 + noise, 1)
            found["visits"].append(who | {"visit": visit, "score": score, "baseline": patient["baseline"]})
        for event in patient["events"]:
            found["adverse_events"].append(who | event | {"onset": start + timedelta(event["day"])})
        for day, value in zip((0, 14, 28), patient["alt"], strict=True):
            result = {"test": "ALT", "value": value, "low": 7, "high": 45}
            found["laboratory"].append(who | result | {"date": start + timedelta(day), "visit": f"Day {day}"})
    return found


def summary(patients, measure, column):
    """One arm's totals, as a look gives them."""
    values = [patient[column] for patient in patients]
    if measure == "hazard_ratio":
        return {"events": sum(values), "exposure": sum(patient["days"] for patient in patients)}
    if measure == "rate_ratio":
        return {"events": sum(values), "exposure": sum(patient["followed"] for patient in patients)}
    if measure == "common_odds_ratio":
        return {"counts": [values.count(level) for level in LEVELS]}
    if measure == "mean_difference":
        return {"mean": fmean(values), "sd": stdev(values), "n": len(values)}
    return {"events": sum(values), "n": len(values)}


def _crude(patients, measure, column):
    """One arm's value on the analysis scale, its variance and its size. It need only be plausible."""
    n = len(patients)
    if measure in ("hazard_ratio", "rate_ratio"):
        totals = summary(patients, measure, column)
        return math.log((totals["events"] + 0.5) / totals["exposure"]), 1 / (totals["events"] + 0.5), totals["events"]
    if measure == "mean_difference":
        values = [patient[column] for patient in patients]
        return fmean(values), stdev(values) ** 2 / n, n
    if measure == "rmst_difference":
        return fmean(min(patient["days"], HORIZON) for patient in patients), 18**2 / n, n
    if measure == "survival_difference":
        count = sum(patient["days"] > HORIZON for patient in patients)
    elif measure == "common_odds_ratio":
        count = sum(patient[column] > 1 for patient in patients)
    else:
        count = sum(patient[column] for patient in patients)
    share = (count + 0.5) / (n + 1)
    if measure == "risk_ratio":
        return math.log(share), (1 - share) / (n * share), n
    if measure.endswith("odds_ratio"):
        return math.log(share / (1 - share)), 1 / (n * share * (1 - share)), n
    return share, share * (1 - share) / n, n


def estimate(treated, controls, measure, column):
    """A comparison, as a look gives it with no summaries."""
    one, other = _crude(treated, measure, column), _crude(controls, measure, column)
    difference = one[0] - other[0]
    return {
        "estimate": math.exp(difference) if measure.endswith("ratio") else difference,
        "se": math.sqrt(one[1] + other[1]),
        "size": max(one[2] + other[2], 1),
    }
