"""The types of data file, each read into columns of text; and numbers, dates and codes as people write them."""

from reportgen.data.formats._table import fold

__all__ = ["fold"]
