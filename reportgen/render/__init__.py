"""An executed notebook to a report. The exporters are what `jupyter nbconvert --to` finds."""

__all__: list[str] = []
