"""What evaluate.py runs: every method on every instance with every seed, then tables and plots."""
