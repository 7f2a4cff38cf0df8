"""What results.json holds, built from the analysis, and the schema that describes it.

Nothing that is imported here knows a prior. The `interpretation` module stands apart, and adds its own key.
"""

from reportgen.results_json._report import fingerprint_of, report_values, request_values
from reportgen.results_json._schema import results_schema

__all__ = [
    "fingerprint_of",
    "report_values",
    "request_values",
    "results_schema",
]
