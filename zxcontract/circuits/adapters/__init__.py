"""Readers of other libraries' circuit objects."""
