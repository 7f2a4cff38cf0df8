"""Whether the accrual that is planned can reach the size that is planned."""

from reportgen._query import Query
from reportgen.trial import Recruitment, Study


def accrual_below_size(study: Study, recruitment: Recruitment) -> tuple[Query, ...]:
    accrual, least = study.design.accrual, recruitment.least
    if accrual is None or accrual.patients >= least:
        return ()
    needed = f"the {recruitment.total:,} patients" if recruitment.total else f"the {least:,} events"
    text = f"Accrual is planned for {accrual.patients:,} patients, which cannot give {needed} that the design needs."
    remedy = "Raise design.accrual.patients, or plan a smaller trial."
    return (Query("accrual-below-size", text, remedy, answerable=False),)
