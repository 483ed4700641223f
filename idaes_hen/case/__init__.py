"""Streams, utilities and costs, and their readers."""
