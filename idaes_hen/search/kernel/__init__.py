"""The compiled part of the search: one structure's optimum, and annealing over structures."""
