"""Reproducible reports for clinical trials: Results, and apart from them a Bayesian Interpretation."""

__version__ = "0.1.0"
