"""Elements at known places in a plane: a lattice, or a list of positions."""
