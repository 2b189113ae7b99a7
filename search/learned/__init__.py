"""The learned rule: each step draws a few ruins with their features, and a small network picks one."""
