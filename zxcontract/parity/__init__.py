"""The engine that contracts a diagram along a tree of parity cuts."""
