"""The mixed-integer program of section 4."""
