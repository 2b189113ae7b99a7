"""Lanes for the ground that is to be mapped. A line is an array of corners (x, y).

The lanes are laid for an instance that has the vehicles, the airspace and the run-in. Its targets are unused.
"""
