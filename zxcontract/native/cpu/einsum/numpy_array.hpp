// NumPy's arrays through the buffer protocol, which costs less than any conversion.
#pragma once

#include <nanobind/nanobind.h>

#include <bit>
#include <optional>
#include <string_view>

#include "cpu/einsum/tiling.hpp"

namespace zx::regroup {

// It is set when the module is imported, and lives as long as the process, since arrays may outlive the module.
inline nanobind::handle ndarray_type;

// `type` is set only for an exact NumPy array of one of the four types, aligned and in the machine's byte order.
class Array {
   public:
    explicit Array(nanobind::handle object) {
        if (!object.type().is(ndarray_type)) return;
        if (PyObject_GetBuffer(object.ptr(), &view_, PyBUF_RECORDS_RO)) {
            PyErr_Clear();
            return;
        }
        const std::string_view format = view_.format;
        const int parts = format.starts_with('Z') ? 2 : 1;
        if (const std::string_view real = format.substr(parts - 1); real == "f" || real == "d")
            type = EntryType{real == "f" ? 4 : 8, parts};
    }
    Array(const Array&) = delete;
    ~Array() { PyBuffer_Release(&view_); }

    int rank() const { return view_.ndim; }
    void* data() const { return view_.buf; }
    bool contiguous() const { return PyBuffer_IsContiguous(&view_, 'C'); }
    bool writable() const { return !view_.readonly; }
    Index size(Index axis) const { return view_.shape[axis]; }
    // In reals.
    Index stride(Index axis) const { return view_.strides[axis] >> std::countr_zero(unsigned(type->real_bytes)); }

    std::optional<EntryType> type;

   private:
    Py_buffer view_ = {};
};

}  // namespace zx::regroup
