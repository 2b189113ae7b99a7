"""Exact paths between poses. A new leg model goes here."""
