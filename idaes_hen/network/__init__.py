"""Networks as data, and their rating."""
