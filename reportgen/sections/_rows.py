"""What became of the rows of the data files, in words."""

from reportgen.analysis import PlannedTrial
from reportgen.blocks import Table
from reportgen.blocks import format as fmt
from reportgen.data import REASONS, file_words


def rows_table(trial: PlannedTrial) -> Table | None:
    lines = [
        [
            fmt.capitalised(file_words(file)),
            fmt.number(rows.read),
            fmt.number(rows.used),
            "; ".join(f"{count:,} {REASONS[reason]}" for reason, count in rows.left_out.items()) or "No row",
        ]
        for file, rows in trial.rows.items()
    ]
    caption = "The rows of each data file, in all arms together: those used, and why the rest were left out."
    columns = ["File", "Read", "Used", "Left out"]
    return Table(caption, columns, lines, key="rows-table", text_columns=(0, 3)) if lines else None


def withheld_tables_sentence(trial: PlannedTrial) -> str:
    if not trial.withheld_files:
        return ""
    return (
        f"The tables of {fmt.listed([file_words(file) for file in trial.withheld_files])} are withheld, since an open "
        "query could change them. That is not evidence that nothing happened."
    )
