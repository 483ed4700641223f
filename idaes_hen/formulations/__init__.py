"""Each paper's equations as plain Pyomo, shared by blocks and studies."""
