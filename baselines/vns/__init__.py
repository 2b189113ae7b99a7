"""The heuristics of section 5: insertion, and variable neighbourhood search."""
