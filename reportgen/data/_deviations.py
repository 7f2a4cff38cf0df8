"""Reading protocol deviations."""

import numpy as np

from reportgen.data._adverse_events import UNCODED
from reportgen.data._cohort import Deviations
from reportgen.data._columns import Columns
from reportgen.data._records import Records, Roster, is_blank, is_redcap, quietly, read_flag
from reportgen.trial import DeviationsSpec, flag_columns


def deviation_columns(spec: DeviationsSpec) -> list[str | None]:
    return [spec.category, spec.date, *flag_columns(spec.major)]


def read_deviations(
    columns: Columns, spec: DeviationsSpec, id_column: str, roster: Roster, *, shared: bool
) -> Deviations:
    """`shared` says that the file is also the subjects'. There, as in a REDCap export, many rows hold no deviation."""
    records = Records(columns)
    patient = roster.join(records, id_column)
    if shared or is_redcap(columns):
        empty = np.all([is_blank(quietly(columns), name) for name in (spec.category, spec.date) if name], axis=0)
        records.leave_out(empty, "other_form")
        patient = patient[~empty]
    category = columns.categories(spec.category)
    return Deviations(
        patient=patient,
        category=np.where(category == "", UNCODED, category),
        date=columns.date_ranges(spec.date)[0] if spec.date else None,
        major=read_flag(records, spec.major, "major", "a major deviation") if spec.major else None,
    ).in_order()
