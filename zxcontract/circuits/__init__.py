"""Circuits and the ways to read them."""
