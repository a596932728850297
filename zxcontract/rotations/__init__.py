"""Circuits as lists of Pauli rotations, compiled to programs of shots and of energies."""
