"""Exact paths between poses: in still air, in wind, and around zones."""
