"""What a plug-in needs beside the questions. Ours use nothing else; docs/plugins.md has an example."""

from zxcontract.planning.plan_cache import PlanCache
from zxcontract.toolkit.builder import CircuitBuilder
from zxcontract.toolkit.marginals import marginal_probabilities
from zxcontract.toolkit.options import check_options, fits_in_memory, memory_for_tables
from zxcontract.toolkit.orders import minpair_order, searched_order
from zxcontract.toolkit.reading import ReadCircuit, read_circuit
from zxcontract.toolkit.terms import expand_terms, multiply_terms, observable_from_terms

__all__ = [
    "CircuitBuilder",
    "PlanCache",
    "ReadCircuit",
    "check_options",
    "expand_terms",
    "fits_in_memory",
    "marginal_probabilities",
    "memory_for_tables",
    "minpair_order",
    "multiply_terms",
    "observable_from_terms",
    "read_circuit",
    "searched_order",
]
