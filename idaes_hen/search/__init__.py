"""The compiled network search."""
