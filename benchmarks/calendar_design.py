"""A survival design in patients and months, beside rpact. Needs R with rpact (Debian: r-cran-rpact).

Each side solves the boundaries, the events, the patients and the month of each look.
"""

import math
from functools import partial

from _timing import compare, from_r

# isort: split
from reportgen.stats import EventModel, Intake
from reportgen.stats.sequential import Spending, StoppingRule, solve_design

TIMING, HAZARD, RATIO = (0.4, 0.7, 1.0), math.log(2) / 12, 0.7


def design(*, by_rates: bool) -> list[float | None]:
    events = 4 * solve_design(StoppingRule(TIMING, Spending()), -math.log(RATIO)).information
    model = EventModel(((0.5, HAZARD), (0.5, RATIO * HAZARD)), -math.log(0.9) / 12)
    if by_rates:
        intake = Intake.at_rates(600, [(0, 5), (6, 10), (12, 20)])
    else:
        intake = Intake.even(model.patients_for(events, 24, 12), 24)
    return [events, intake.patients, *(model.month_of(intake, share * events) for share in TIMING)]


works = {"Patients from the months": False, "Months from the accrual rates": True}
for (name, by_rates), line in zip(works.items(), from_r("calendar_design.R"), strict=True):
    compare(name, partial(design, by_rates=by_rates), 20, "rpact", line)
