import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import cotengra
import numpy as np
import opt_einsum
import pytest

from tests.networks.expressions import DTYPES, assert_same, random_expression
from zxcontract import BudgetError, InputError
from zxcontract.plugins.opt_einsum import Search


@pytest.mark.parametrize("contract", [opt_einsum.contract, cotengra.einsum])
def test_random_expressions(contract):
    rng = np.random.default_rng(0)
    for optimize in ["zxcontract", Search(minimize="size")] * 40:
        equation, arrays = random_expression(rng, DTYPES[3:], broadcast=False)
        assert_same(contract(equation, *arrays, optimize=optimize, backend="zxcontract"), np.einsum(equation, *arrays))


def test_the_memory_limit_is_met_or_slices_are_asked_for():
    def largest(limit):
        shapes = (2, 30), (30, 30), (30, 7), (2, 7, 5)
        options = {"shapes": True, "optimize": Search(minimize="flops"), "memory_limit": limit}
        return max(opt_einsum.contract_path("ab,bc,cd,ade->e", *shapes, **options)[1].size_list)

    assert largest(None) == largest(60) == 60
    with pytest.raises(BudgetError, match=r"60 entries.*slices are needed"):
        largest(59)


def test_a_memory_limit_changes_the_order_and_does_not_hold_for_the_output():
    def sizes(limit):
        options = {"shapes": True, "optimize": Search(minimize="flops"), "memory_limit": limit}
        return opt_einsum.contract_path("ab,bc,cd->ad", (10, 2), (2, 3), (3, 4), **options)[1].size_list

    assert sizes(8) == [8, 40]
    inputs, output, _, lengths = cotengra.utils.rand_equation(10, 4, d_max=6, seed=0)
    trees = [
        cotengra.ContractionTree.from_path(inputs, output, lengths, path=Search(minimize=goal)(inputs, output, lengths))
        for goal in ("flops", "size")
    ]
    limit = trees[1].max_size()
    path = Search(minimize="flops")(inputs, output, lengths, limit)
    assert (
        cotengra.ContractionTree.from_path(inputs, output, lengths, path=path).max_size() == limit < trees[0].max_size()
    )


def test_bad_settings_are_refused_at_once():
    with pytest.raises(InputError, match="minimize"):
        Search(minimize="write")


def test_both_methods_run_on_workers_that_were_not_forked():
    inputs, output, _, sizes = cotengra.utils.rand_equation(8, 3, seed=1)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for method in ("zxcontract", "minpair"):
            options = {"max_repeats": 2, "parallel": pool, "optlib": "random", "on_trial_error": "raise"}
            assert cotengra.HyperOptimizer(methods=[method], **options).search(inputs, output, sizes).is_complete()


@pytest.mark.parametrize("imports", ["zxcontract, cotengra, opt_einsum", "cotengra, opt_einsum, zxcontract"])
def test_a_plain_import_registers_the_names_in_either_order(imports):
    program = f"""
import {imports}, numpy
a = numpy.ones((2, 2))
for name in ("zxcontract", "minpair"):
    print(opt_einsum.contract("ab,bc,ca", a, a, a, optimize=name), cotengra.einsum("ab,bc,ca", a, a, a, optimize=name))
print(type(cotengra.__loader__).__name__)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["8.0"] * 4 + ["SourceFileLoader"]
