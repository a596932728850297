"""Compiled kernels: one extension module for each folder of C++ here."""
