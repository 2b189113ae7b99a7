"""What kernels stand on: compilation and its cache, vector lanes, threads and random streams."""
