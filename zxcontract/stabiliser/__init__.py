"""The engine that decomposes a diagram into stabiliser terms."""
