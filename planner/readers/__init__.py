"""One module per file format. Each gives the points as `Sites`."""
