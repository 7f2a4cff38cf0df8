"""Simulated trials that try every pair of features together. CONTRIBUTING.md says how to run and extend them."""
