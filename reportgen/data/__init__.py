"""Data files to clean, typed tables, cut at a look's date."""

__all__: list[str] = []
