"""Readers of circuits that are written as text."""
