"""A case in, a result object out."""
