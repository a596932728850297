"""Peers side by side, the paper's figures and circuit generators. Not installed."""
