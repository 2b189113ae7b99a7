"""One module per command of `dubins-mtsp`."""
