"""DubinsDispatch-v0: the problem in flight, where targets appear, move, and outlast vehicles."""
