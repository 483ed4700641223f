"""The tables and pictures of a rated network."""
