"""Hydra configs for the train and evaluate commands."""
