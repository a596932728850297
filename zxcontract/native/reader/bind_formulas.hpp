// Angles and tables of formulas as Python sees them.
#pragma once

#include <nanobind/stl/tuple.h>

#include "common/python.hpp"
#include "reader/builder/tape.hpp"

namespace zx::reader {

void bind_formulas(nb::module_& module);

// Takes the tape's Unbound (circuits/parameters.py) out of it, or gives None.
nb::object take_unbound(Tape& tape);

}  // namespace zx::reader

// A number, or the tuple (number, scale, node). An object may stand for the tuple in its attribute `form`.
template <>
struct nanobind::detail::type_caster<zx::reader::Angle> {
    NB_TYPE_CASTER(zx::reader::Angle, const_name("Angle"))

    bool from_python(handle source, uint8_t flags, cleanup_list* cleanup) noexcept {
        if (make_caster<double> number; number.from_python(source, flags, cleanup)) {
            value = number.value;
            return true;
        }
        std::tuple<double, double, std::int32_t> form;
        if (!try_cast(getattr(source, "form", source), form) || std::get<2>(form) < 0) return false;
        value = {std::get<0>(form), {std::get<1>(form), std::get<2>(form)}};
        return true;
    }

    static handle from_cpp(const zx::reader::Angle& angle, rv_policy, cleanup_list*) noexcept {
        if (!angle.unknown) return PyFloat_FromDouble(angle.number);
        return Py_BuildValue("(ddi)", angle.number, angle.unknown.scale, angle.unknown.node);
    }
};
