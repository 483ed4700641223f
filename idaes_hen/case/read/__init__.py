"""From the keys of a case to its types."""
