"""Matrices, channels, controls and classical logic as primitive gates and events."""
