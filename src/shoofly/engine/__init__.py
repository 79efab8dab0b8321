"""Array graphs, compiled kernels, the solver, stopping rules and workers."""
