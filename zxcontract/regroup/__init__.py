"""Tensors over cut parameters, the order in which they are regrouped, and the executors."""
