"""Cutting a diagram into segments at a few of its vertices."""
