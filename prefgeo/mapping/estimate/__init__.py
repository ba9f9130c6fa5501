"""From a `Model` to its posterior: the neighbour stage, and then the Laplace stage."""
