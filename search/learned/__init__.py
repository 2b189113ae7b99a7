"""The learned rule: each step offers a few ruins with their features, and a small network picks one."""
