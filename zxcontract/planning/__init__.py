"""Deciding how a diagram is evaluated, and what that will cost."""
