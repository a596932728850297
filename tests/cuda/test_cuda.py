import cmath
import ctypes
import importlib.util
import itertools
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tests.cuda.host_cupy import host_cupy  # noqa: F401
from tests.regroup.networks import (
    assert_close,
    expected,
    plain,
    random_complex,
    random_network,
    random_pair,
    random_tensor,
)
from zxcontract import InputError
from zxcontract.cuda import device, evaluate_terms, require_device
from zxcontract.cuda.pairs import suits_einsum
from zxcontract.execution.regrouping import regroup, regroup_pair
from zxcontract.regroup.order import order_regrouping
from zxcontract.regroup.tensors import SegmentTensor

ON_DEVICE = {"device": "cuda", "device_threshold": 0}


@pytest.fixture
def stand_in(request):
    return request.getfixturevalue("host_cupy")


@pytest.fixture(params=["host", "gpu"])
def cupy(request):
    if request.param == "host":
        return request.getfixturevalue("host_cupy")
    try:
        return device.load_cupy()
    except InputError:
        pytest.skip("needs CuPy and a GPU")


def random_terms(rng, total, count):
    offsets = np.concatenate([[0], np.cumsum(rng.integers(4, size=total))]).astype(np.int64)
    return SimpleNamespace(
        coefficients=random_complex(rng, total),
        eighths=np.asfortranarray(rng.integers(8, size=(total, count), dtype=np.uint8)),
        couplings=rng.integers(1 << np.arange(count), size=(total, count)).astype(np.uint64),
        factor_offsets=offsets,
        factor_masks=rng.integers(1 << count, size=offsets[-1], dtype=np.uint64),
        factor_values=random_complex(rng, (offsets[-1], 2)),
    )


def entry(terms, p):
    total = 0j
    for t, value in enumerate(terms.coefficients):
        for j in range(p.bit_length()):
            if p >> j & 1:
                value *= cmath.exp(1j * cmath.pi / 4 * int(terms.eighths[t, j]))
                value *= (-1) ** (int(terms.couplings[t, j]) & p).bit_count()
        for f in range(terms.factor_offsets[t], terms.factor_offsets[t + 1]):
            value *= terms.factor_values[f, (int(terms.factor_masks[f]) & p).bit_count() & 1]
        total += value
    return total


@pytest.mark.parametrize("name", ["regroup_pair", "evaluate_terms"])
def test_kernels_compile_with_nvrtc(name):
    wheels = importlib.util.find_spec("nvidia")
    folders = wheels.submodule_search_locations if wheels else []
    libraries = [path for folder in folders for path in Path(folder).glob("*/lib/libnvrtc.so.*")]
    if not libraries:
        pytest.skip("needs the nvidia-cuda-nvrtc wheel")
    for builtins in libraries[0].parent.glob("libnvrtc-builtins.so.*"):
        ctypes.CDLL(str(builtins))
    nvrtc, program = ctypes.CDLL(str(libraries[0])), ctypes.c_void_p()

    def read(what):
        size = ctypes.c_size_t()
        assert getattr(nvrtc, f"nvrtcGet{what}Size")(program, ctypes.byref(size)) == 0
        text = ctypes.create_string_buffer(size.value)
        assert getattr(nvrtc, f"nvrtcGet{what}")(program, text) == 0
        return text.value.decode()

    assert (
        nvrtc.nvrtcCreateProgram(ctypes.byref(program), device.kernel_source(name).encode(), None, 0, None, None) == 0
    )
    status = nvrtc.nvrtcCompileProgram(program, 1, (ctypes.c_char_p * 1)(b"-arch=sm_75"))
    assert (status, read("ProgramLog")) == (0, "")
    assert f".entry {name}(" in read("PTX")
    assert ".add.f64" in read("PTX")
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))


def test_pairs(cupy):
    rng = np.random.default_rng(0)
    for shape in itertools.product((0, 2), (0, 1, 4), (0, 3), (0, 1, 3, 5), (0, 1)):
        left, right, keep = random_pair(rng, *shape)
        result = regroup_pair(left, right, keep, **ON_DEVICE)
        assert isinstance(result.values, cupy.ndarray)
        assert_close(plain(result), expected([left, right], keep))


@pytest.mark.parametrize("threshold", [0, 64])
def test_networks(cupy, threshold):
    rng = np.random.default_rng(1)
    for _ in range(40):
        inputs, output = random_network(rng, rng.integers(1, 7), 10, rank=7)
        tensors = [random_tensor(rng, indices, 2) for indices in inputs]
        result = regroup(tensors, order_regrouping(inputs, output), device="cuda", device_threshold=threshold)
        assert isinstance(result.values, np.ndarray)
        assert_close(plain(result), expected(tensors, output))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("power", [-1000, -100, 100, 1000])
@pytest.mark.parametrize("summed", [1, 5])
def test_operands_far_from_one(cupy, power, summed):
    left, right, keep = random_pair(np.random.default_rng(2), 1, 2, 2, summed)
    far = [SegmentTensor(t.indices, t.values * 2.0**power, t.exponent - power) for t in (left, right)]
    result = regroup_pair(*far, keep, **ON_DEVICE).on_host()
    assert 2.0**-65 < np.abs(result.values).max() < 2.0**65
    assert_close(plain(result), expected([left, right], keep))


@pytest.mark.parametrize(("total", "count"), [(0, 2), (1, 0), (5, 1), (3, 9), (64, 3), (150, 5)])
def test_terms(cupy, total, count):
    terms = random_terms(np.random.default_rng(3), total, count)
    tensor = SegmentTensor(tuple(range(count)), evaluate_terms(terms, count))
    assert_close(plain(tensor), np.array([entry(terms, p) for p in range(1 << count)]))


def test_long_work_is_cut_into_launches(stand_in, monkeypatch):
    monkeypatch.setattr(device, "LAUNCH_OPERATIONS", 300)
    left, right, keep = random_pair(np.random.default_rng(4), 1, 4, 3, 2)
    assert_close(plain(regroup_pair(left, right, keep, **ON_DEVICE)), expected([left, right], keep))
    assert stand_in.launches == ["regroup_pair"] * 4
    terms = random_terms(np.random.default_rng(5), 130, 7)
    assert_close(evaluate_terms(terms, 7).get(), np.array([entry(terms, p) for p in range(128)]))
    assert stand_in.launches[4:] == ["evaluate_terms"] * 2
    with pytest.raises(TimeoutError):
        evaluate_terms(terms, 7, seconds=-1)


def test_positions_beyond_32_bits(stand_in):
    # The last four threads of a step with 40 parameters, of which the top two are left's and right's.
    left, right = np.array([2, 3j]), np.array([5, 7 + 1j])
    strides = np.zeros((40, 2), np.uint64)
    strides[38, 0] = strides[39, 1] = 1
    result = stand_in.zeros(2, complex)
    strides, *tables = (device.upload(stand_in, array) for array in (strides, left, right))
    arguments = strides, np.uint64(1), *tables, result
    kernel = stand_in.RawKernel(device.kernel_source("regroup_pair"), "regroup_pair")
    kernel((1,), (256,), (np.uint64(2**40 - 4), np.uint64(2**40), *arguments))
    assert result.get().tolist() == [2 * left[1] * right[1]] * 2


def test_tensors_stay_on_the_device_and_small_steps_on_the_host(stand_in):
    inputs = [(0,), (0, 1), tuple(range(1, 9)), tuple(range(2, 12)), tuple(range(9, 13))]
    tensors = [random_tensor(np.random.default_rng(6), indices) for indices in inputs]
    regrouping = order_regrouping(inputs, (12,))
    require_device("cuda")
    stand_in.einsums.clear()
    result = regroup(tensors, regrouping, device="cuda", device_threshold=16)
    assert_close(plain(result), expected(tensors, (12,)))
    assert stand_in.launches and stand_in.einsums
    assert len(stand_in.launches) + len(stand_in.einsums) == len(regrouping.steps) - 1
    assert stand_in.downloads == [2]


def test_the_default_device_is_the_cpu(stand_in):
    regroup_pair(*random_pair(np.random.default_rng(7), 0, 2, 2, 2), device_threshold=0)
    assert not stand_in.uploads


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("eighths", np.zeros((2, 3), np.int64)),
        ("couplings", np.zeros((2, 2), np.uint64)),
        ("factor_offsets", np.array([0, 1, 99])),
        ("factor_offsets", np.array([0, 99, 0])),
        ("factor_offsets", np.array([-1, 0, 0])),
    ],
)
def test_bad_terms(stand_in, name, value):
    terms = random_terms(np.random.default_rng(8), 2, 3)
    setattr(terms, name, value)
    with pytest.raises(InputError, match=name):
        evaluate_terms(terms, 3)


def test_without_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    require_device("cpu")
    with pytest.raises(InputError, match="cuda extra"):
        regroup([], order_regrouping([]), device="cuda")


def test_without_a_gpu(stand_in):
    def no_driver():
        raise RuntimeError("cudaErrorInsufficientDriver")

    for count in (no_driver, lambda: 0):
        stand_in.cuda.runtime.getDeviceCount = count
        with pytest.raises(InputError, match="needs a GPU"):
            require_device("cuda")


@pytest.mark.parametrize("error", [ImportError("libcublas.so.13"), RuntimeError("CuPy failed to load libnvrtc")])
def test_without_the_libraries(stand_in, error):
    def missing(*_):
        raise error

    stand_in.einsum = missing
    with pytest.raises(InputError, match=f"libraries.*{error}"):
        require_device("cuda")


@pytest.mark.parametrize(("bits", "suits"), [(30, True), (31, False)])
def test_cublas_gets_only_sizes_below_two_to_the_31(bits, suits):
    many = tuple(range(bits))
    assert suits_einsum(many, many, ()) == suits


def test_single_precision_tensors_are_widened(cupy):
    left, right, keep = random_pair(np.random.default_rng(9), 1, 2, 2, 2)
    left = left.converted(np.dtype(np.complex64))
    assert_close(plain(regroup_pair(left, right, keep, precision="single", **ON_DEVICE)), expected([left, right], keep))
