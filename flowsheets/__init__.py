"""Flowsheets in which the process and its heat recovery are optimised together."""
