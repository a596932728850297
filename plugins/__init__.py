"""Plug-ins for opt_einsum, cotengra, quimb and Qiskit, installed as `zxcontract.plugins`."""
