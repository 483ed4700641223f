"""Whether a network as built copes with streams that stray from their stated figures."""
