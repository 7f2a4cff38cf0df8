"""The trial file, read into one validated, immutable `Trial`."""

from reportgen.trial._load import load_trial, trial_schema
from reportgen.trial._model import Trial

__all__ = ["Trial", "load_trial", "trial_schema"]
