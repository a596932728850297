// What every binding needs: arrays in and out, and long work without the GIL.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <span>
#include <stdexcept>
#include <vector>

#include "common/device.hpp"
#include "common/team.hpp"

namespace zx {

namespace nb = nanobind;

template <class T>
using InArray = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
template <class T>
using OutArray = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

template <class T>
std::span<const T> view(const InArray<T>& array) {
    return {array.data(), array.size()};
}

// Hands a vector to NumPy without copying it.
template <class T>
OutArray<T> to_numpy(std::vector<T> values) {
    auto* kept = new std::vector<T>(std::move(values));
    kept->reserve(1);  // NumPy wants a real address even for an empty array
    nb::capsule owner(kept, [](void* pointer) noexcept { delete static_cast<std::vector<T>*>(pointer); });
    return OutArray<T>(kept->data(), {kept->size()}, owner);
}

// Runs work(team) without the GIL. Ctrl-C stops it with KeyboardInterrupt, the device's deadline with TimeoutError, and
// its budget with OverBudget.
template <class Work>
auto without_gil(const Device& device, Work&& work) {
    const auto check = [&device] {
        nb::gil_scoped_acquire held;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
        if (device.seconds_left() < 0) {
            PyErr_SetString(PyExc_TimeoutError, "the time limit has passed");
            throw nb::python_error();
        }
    };
    nb::gil_scoped_release released;
    Team team(device.threads, check, device.allocator);
    return work(team);
}

// For work whose memory is too small to count.
template <class Work>
auto without_gil(int threads, double seconds, Work&& work) {
    return without_gil(Device(threads, kUnlimitedBytes, seconds), work);
}

}  // namespace zx
