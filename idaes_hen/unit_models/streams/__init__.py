"""A stream between IDAES state blocks, whatever its property package."""
