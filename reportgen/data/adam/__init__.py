"""CDISC ADaM: what its standard variables say, and a draft trial file from its data sets."""

from reportgen.data.adam._draft import draft_trial, find_data_set

__all__ = ["draft_trial", "find_data_set"]
