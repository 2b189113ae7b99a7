"""Baselines for the problem in flight. Each is a rule that plays `DubinsDispatch-v0`."""
