"""The safety figures that a committee saw at an earlier look, from its stored closed report."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from reportgen.analysis._groups import Groups
from reportgen.analysis.safety._adverse_events import Tally, tally_patients
from reportgen.analysis.safety._review import SafetyReview

_ROWS = ("any_event", "related", "serious", "fatal", "ended_treatment", "left_for_event", "deaths")


@dataclass(frozen=True, repr=False)
class ReviewAsSeen:
    """`stored` is the report's `results.safety`, and `today` the same look, cut from today's data."""

    stored: Mapping[str, Any]
    today: SafetyReview

    def _by_arm(self, values: Mapping[str, Any], absent: int | None = 0) -> list[Any]:
        groups = self.today.groups
        return [values.get(key, absent) for key in (groups.keys if len(groups.names) > 1 else ("patients",))]

    def counts(self, key: str) -> list[int] | None:
        """The patients in a row of the overview."""
        return self._by_arm(self.stored[key]) if key in self.stored else None

    def rates(self, key: str | int) -> list[float | None]:
        return self._by_arm(self.stored.get("rates", {}).get(key, {}), None)

    @cached_property
    def overview(self) -> Tally:
        """Over stand-ins for the patients. The first release did not store how many they were, so it has none."""
        sizes = self._by_arm(self.stored.get("population", {}))
        arm = np.repeat(np.arange(len(sizes)), sizes)
        place_in_arm = np.concatenate([np.arange(size) for size in sizes])
        lines = {key: place_in_arm < np.array(counts)[arm] for key in _ROWS if (counts := self.counts(key))}
        groups = self.today.groups
        return tally_patients(lines, Groups(groups.names, tuple(arm == at for at in range(len(sizes))), groups.keys))

    @property
    def groups(self) -> Groups:
        return self.overview.groups

    @property
    def signal_names(self) -> list[str] | None:
        """None if the report screened for none."""
        return [signal["name"] for signal in self.stored["signals"]["found"]] if "signals" in self.stored else None
