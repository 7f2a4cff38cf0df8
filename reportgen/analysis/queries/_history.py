"""A look's figures against those of the look before."""

import math
from collections.abc import Iterator

from reportgen._query import Query
from reportgen.analysis._look import Look
from reportgen.analysis.queries._figures import REVERSED, far_apart

_REMEDY = "A look's figures are totals since the trial began. Check both looks, and which arm is which."


def against_the_look_before(earlier: Look, look: Look) -> Iterator[Query]:
    if earlier.spec._from_data and look.spec._from_data:
        return  # Their patients are compared one by one.
    yield from _counts(earlier, look)
    yield from _result(earlier, look)


def _counts(earlier: Look, look: Look) -> Iterator[Query]:
    measure = look.scale.measure
    for old, new in zip(earlier.arms, look.arms, strict=False):
        for key, noun in (("n", "number of patients"), ("events", "number of events"), ("exposure", "time at risk")):
            before, now = getattr(old, key), getattr(new, key)
            if before is not None and now is not None and now < before:
                text = f"The {noun} in an arm has fallen since look {earlier.number}."
                yield Query("counts-fell", text, _REMEDY, gravity=3)
        if old.counts and new.counts and any(now < before for before, now in zip(old.counts, new.counts, strict=True)):
            text = f"The number of patients at one level in an arm has fallen since look {earlier.number}."
            yield Query("level-fell", text, _REMEDY, gravity=3)
        if measure.size_counts_events or measure.is_timed:
            continue
        if old.n is None or new.n is None or old.events is None or new.events is None:
            continue
        if new.events - old.events > new.n - old.n >= 0:
            text = f"Since look {earlier.number}, an arm has gained more events than patients with a known outcome."
            yield Query("counts-rose", text, _REMEDY, gravity=3)


def _result(earlier: Look, look: Look) -> Iterator[Query]:
    measure, before, now = look.scale.measure, earlier.fit.estimate, look.fit.estimate
    if before is None or now is None or not earlier.se or not look.se:
        return
    fewest = measure.fewest_events(*earlier.arms)
    if (fewest is not None and fewest < 5) or (earlier.size is not None and earlier.size < 20):
        return  # Too few for a standard error to be trusted.
    if earlier.size and look.size and measure.arms == 2 and not measure.spends_by_precision:
        spreads = earlier.se * math.sqrt(earlier.size), look.se * math.sqrt(look.size)
        if far_apart(*spreads, min(earlier.size, look.size)):
            text = f"The precision of the result has changed since look {earlier.number} far more than its size has."
            yield Query("precision-changed", text, "Check both looks' se, ci, sd and size.", gravity=3)
            return
    # The looks share their early patients. The floor allows for rounding, and for corrections to the data.
    spread = math.sqrt(max(earlier.se**2 - look.se**2, earlier.se**2 / 4))
    moved, mirrored = abs(now - before) / spread, abs(now + before) / spread
    if measure.arms == 2 and moved > 3.5 and mirrored < 1.5:
        yield REVERSED
    elif moved > 4.5 and measure.arms == 2:
        text = f"The result has moved further since look {earlier.number} than the new data are likely to explain."
        yield Query("result-jumped", text, _REMEDY, gravity=3)
