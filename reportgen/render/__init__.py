"""An executed notebook to a report. The exporters are what `jupyter nbconvert --to` finds."""
