"""Solvers: a strategy, termination criteria and a restart strategy, driven by one loop."""
