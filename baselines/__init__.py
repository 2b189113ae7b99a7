"""Methods that do not learn. They are used by name, through `dubins_mtsp.methods.solve`."""

__all__: list[str] = []
