"""A training run: its folder, checkpoints, logging and signals. There is no mathematics here."""
