"""Improving a network that is already built."""
