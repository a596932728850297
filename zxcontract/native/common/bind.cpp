// The bindings of a device and its budget. bindings.pyi documents them.
#include "common/bindings.hpp"

namespace zx {

void bind_device(nb::module_& module) {
    using namespace nb::literals;
    static const nb::handle over_budget =
        PyErr_NewException("zxcontract.native._core.OverBudget", PyExc_MemoryError, nullptr);
    module.attr("OverBudget") = over_budget;
    nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
        try {
            std::rethrow_exception(thrown);
        } catch (const OverBudget& error) {
            PyErr_SetObject(over_budget.ptr(), nb::make_tuple(error.wanted, error.limit).ptr());
        }
    });

    nb::class_<Reservation>(module, "Reservation").def("release", [](Reservation& self) { self.resize(0); });
    nb::class_<Device>(module, "Device")
        .def(nb::init<int, std::size_t, double>(), "threads"_a, "memory"_a, "seconds"_a)
        .def_ro("threads", &Device::threads)
        .def_prop_ro("memory", [](const Device& self) { return self.allocator->limit(); })
        .def_prop_ro("room", [](const Device& self) { return self.allocator->room(); })
        .def_prop_ro("peak", [](const Device& self) { return self.allocator->peak(); })
        .def("seconds_left", &Device::seconds_left)
        .def(
            "reserve", [](const Device& self, std::size_t bytes) { return Reservation(self.allocator, bytes); },
            "bytes"_a);
}

}  // namespace zx
