"""The search with ranges, off the grid: a target needs no stop of its own where a leg crosses its disc."""
