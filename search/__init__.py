"""The main solver: ruin and recreate with exact headings, annealed, within a population.

It is used by name, through `dubins_mtsp.methods.solve`.
"""

__all__: list[str] = []
