"""Data files to clean, typed tables; the cut at a look's date; the pooled view that has no arm."""

__all__: list[str] = []
