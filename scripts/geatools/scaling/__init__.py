"""Strong and weak scaling: sweeps over the number of ranks, and a model beyond them."""
