"""The features that the sweep combines. A new one goes in these two tables, and is written in `trial_file.py`."""

import math
import random
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

HAZARDS = ("cox", "cause_specific", "fine_gray")
AT_HORIZON = ("rmst_difference", "survival_difference")
COUNTS = ("rate_ratio", "negative_binomial", "lwyy")
BINARY = ("odds_ratio", "risk_ratio", "risk_difference")
CONTINUOUS = ("mean_difference", "repeated_measures")
TWO_ARMS = (*HAZARDS, *AT_HORIZON, *COUNTS, *BINARY, "ordinal", *CONTINUOUS)

FEATURES = {
    "outcome": (*TWO_ARMS, "proportion"),
    "source": ("patients", "summaries", "estimate"),
    "test": ("usual", "fisher", "split_of_events"),
    "arms": (1, 2, 3, 4, 5),
    "direction": ("lower", "higher"),
    "margin": ("none", "non_inferiority", "beyond_margin"),
    "sides": (1, 2),
    "size": ("given", "solved", "none"),
    "endpoints": ("one", "own_size", "no_size", "same_as", "safety"),
    "procedure": ("none", "stated_none", "fixed_sequence", "holm", "graph", "dunnett"),
    "efficacy": ("none", "spending", "unified", "haybittle_peto", "posterior"),
    "futility": ("none", "spending", "conditional_power", "predictive"),
    "harm": ("none", "spending", "case_split"),
    "allocation": ("equal", "unequal", "unequal_not_robust"),
    "follow_up": ("whole", "censor_at"),
    "covariates": ("none", "strata", "adjusted", "sites_hold_one_arm"),  # the last withholds every verdict
    "subgroups": ("none", "two"),
    "safety": ("none", "adverse_events", "laboratory"),
    "priors": ("default", "normal", "mixture", "elicited", "earlier_trials", "beta"),
    "stage": ("design", "first_look", "second_look", "stopped", "final"),
    "life": ("as_planned", "no_test_seen", "amended"),  # each comes in kinds, which the cases take in turn
    "effect": ("none", "modest", "huge", "harmful", "no_events_in_one_arm", "no_events"),
}


def all_but(feature, *values):
    return tuple(value for value in FEATURES[feature] if value not in values)


# A feature, some of its values, and what those need of other features. Only what the manual rules out belongs here.
NEEDS = [
    ("outcome", TWO_ARMS, {"arms": all_but("arms", 1)}),
    ("outcome", ("proportion",), {"arms": (1,), "source": ("patients", "summaries"), "covariates": ("none",)}),
    ("outcome", ("proportion",), {"size": ("given", "solved"), "harm": ("none",), "margin": ("none",)}),
    ("outcome", ("proportion",), {"procedure": ("none",), "priors": ("default", "beta")}),
    ("outcome", ("cause_specific", "fine_gray", "negative_binomial", "lwyy"), {"source": ("patients",)}),
    ("outcome", ("repeated_measures",), {"source": ("patients",)}),
    # To keep the sample small, covariates at a horizon come with some of the cases that have strata.
    ("outcome", AT_HORIZON, {"source": ("patients", "estimate"), "covariates": all_but("covariates", "adjusted")}),
    ("test", ("fisher", "split_of_events"), {"source": ("patients", "summaries"), "covariates": ("none",)}),
    ("test", ("fisher",), {"outcome": BINARY, "margin": ("none",)}),
    ("test", ("split_of_events",), {"outcome": ("rate_ratio",), "sides": (1,), "procedure": ("none",)}),
    ("size", ("none",), {"efficacy": ("none", "haybittle_peto"), "futility": ("none",), "procedure": ("none",)}),
    ("size", ("none",), {"harm": ("none", "case_split")}),
    ("procedure", all_but("procedure", "none", "stated_none"), {"efficacy": all_but("efficacy", "posterior")}),
    ("procedure", ("dunnett",), {"arms": (3, 4, 5)}),
    ("harm", ("case_split",), {"outcome": (*HAZARDS, *COUNTS, *BINARY), "source": ("patients", "summaries")}),
    ("allocation", all_but("allocation", "equal"), {"arms": (2,)}),  # or an exchange would not mirror the trial
    ("follow_up", ("censor_at",), {"outcome": (*HAZARDS, *AT_HORIZON), "source": ("patients",)}),
    ("covariates", all_but("covariates", "none"), {"source": ("patients",)}),
    ("life", all_but("life", "as_planned"), {"stage": ("second_look", "final")}),  # it befalls the first look
    ("life", ("amended",), {"size": ("given",), "procedure": all_but("procedure", "dunnett")}),
    ("subgroups", ("two",), {"source": ("patients",)}),
    ("priors", ("beta",), {"outcome": (*BINARY, "proportion"), "source": ("patients", "summaries")}),
    ("effect", ("no_events_in_one_arm", "no_events"), {"outcome": all_but("outcome", *CONTINUOUS)}),
    ("effect", ("no_events_in_one_arm", "no_events"), {"source": ("patients", "summaries")}),
]


@dataclass(frozen=True)
class Case:
    """One trial of a sweep: a value of each feature, and what seeds its patients."""

    seed: int
    index: int
    features: dict

    def __getitem__(self, feature):
        return self.features[feature]

    @property
    def name(self):
        return f"{self.seed}-{self.index}"

    def __str__(self):
        return f"{self.name}: " + ", ".join(f"{feature} {value}" for feature, value in self.features.items())


def pairs_in(features):
    return {frozenset(pair) for pair in combinations(features.items(), 2)}


def all_pairs():
    """In a fixed order, and whether or not they can go together."""
    return [
        frozenset({(first, one), (second, other)})
        for first, second in combinations(FEATURES, 2)
        for one, other in product(FEATURES[first], FEATURES[second])
    ]


@cache
def _clashes():
    found = set()
    for feature, values, needs in NEEDS:
        for other, allowed in needs.items():
            for value, refused in product(values, all_but(other, *allowed)):
                found.add(frozenset({(feature, value), (other, refused)}))
    return found


def _pairs_added(chosen, feature, value):
    return {frozenset({(feature, value), earlier}) for earlier in chosen.items()}


def _rarity(pair):
    """Pairs of features with many values are the hardest to fit in, so they are served first."""
    return math.prod(len(FEATURES[feature]) for feature, _ in pair) ** 2


def completed(chosen, rng, wanted=frozenset()):
    """These features and a value of every other, with many of the `wanted` pairs. None if they cannot go together."""
    if pairs_in(chosen) & _clashes():
        return None
    choices = {
        feature: [value for value in values if not _pairs_added(chosen, feature, value) & _clashes()]
        for feature, values in FEATURES.items()
        if feature not in chosen
    }
    if not choices:
        return {feature: chosen[feature] for feature in FEATURES}
    # The feature with the least choice goes first, so that a dead end shows at once.
    feature = min(choices, key=lambda feature: len(choices[feature]))
    values = rng.sample(choices[feature], len(choices[feature]))
    values.sort(key=lambda value: -sum(map(_rarity, _pairs_added(chosen, feature, value) & wanted)))
    for value in values:
        if found := completed(chosen | {feature: value}, rng, wanted):
            return found
    return None


def _covering(rng):
    """Enough sets of features to hold every pair that can go together."""
    pairs = all_pairs()
    rng.shuffle(pairs)
    pairs.sort(key=_rarity, reverse=True)
    wanted, found = set(pairs), []
    for pair in pairs:
        if pair in wanted and (features := completed(dict(pair), rng, wanted)):
            found.append(features)
            wanted -= pairs_in(features)
    return found


def cases(seed, count=None):
    """By default, as many as cover the pairs once. A case is the same whatever the count."""
    rng = random.Random(seed)
    found = _covering(rng)
    while count and len(found) < count:
        found += _covering(rng)
    return [Case(seed, index, features) for index, features in enumerate(found[:count])]
