"""The ways in which one step of the search changes a plan."""
