// The bindings of the OpenQASM and Stim readers and the circuit builder. _reader.pyi documents them.
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include "common/python.hpp"
#include "reader/bind_formulas.hpp"
#include "reader/builder/builder.hpp"
#include "reader/qasm/parser.hpp"
#include "reader/stim/instructions.hpp"
#include "reader/stim/read.hpp"

namespace zx::reader {
namespace {

using namespace nb::literals;

// Messages quote the source, which need not be valid UTF-8.
nb::str decoded(std::string_view text) {
    PyObject* result = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace");
    if (!result) throw nb::python_error();
    return nb::steal<nb::str>(result);
}

nb::object input_error() { return nb::module_::import_("zxcontract.errors").attr("InputError"); }

// Takes the events out of the wires.
nb::object take_events(Wires& wires) {
    nb::list channels, loop_places;
    for (const NoiseChannel& channel : wires.channels)
        channels.append(nb::make_tuple(channel.probabilities, channel.words));
    for (const std::string& place : wires.loop_places) loop_places.append(decoded(place));
    EventList events = std::exchange(wires.events, {});
    return nb::module_::import_("zxcontract.circuits.events")
        .attr("Events")(to_numpy(std::move(events.kinds)), to_numpy(std::move(events.positions)),
                        to_numpy(std::move(events.offsets)), to_numpy(std::move(events.operands)), wires.bits(),
                        wires.ancillas(), channels, loop_places, to_numpy(wires.record()), to_numpy(wires.detectors),
                        to_numpy(wires.observables));
}

// The fields of a Circuit, in order.
nb::tuple circuit_fields(Tape tape, int qubits, Wires& wires) {
    wires.number_ancillas(tape);
    nb::dict resets;
    for (const auto& [qubit, place] : wires.resets) resets[nb::int_(qubit)] = decoded(wires.describe(place));
    return nb::make_tuple(qubits, to_numpy(std::move(tape.kinds)), to_numpy(std::move(tape.angles)),
                          to_numpy(std::move(tape.offsets)), to_numpy(std::move(tape.operands)),
                          nb::tuple(nb::cast(wires.measured())), resets, take_events(wires),
                          wires.dynamic ? nb::object(decoded(*wires.dynamic)) : nb::none(), take_unbound(tape));
}

Tape finish_builder(Builder& builder) { return builder.exclusively<&Builder::finish>(); }

Hooks make_hooks(nb::callable dense_power) {
    return {
        [dense_power](const Tape& tape, int qubits, double exponent) {
            Wires none(tape);
            const nb::object builder = dense_power(circuit_fields(tape, qubits, none), exponent);
            return finish_builder(nb::cast<Builder&>(builder));
        },
        [] {
            if (PyErr_CheckSignals() != 0) throw nb::python_error();
        },
    };
}

// Calls Python, whose InputError becomes a refusal so that it gets its place.
nb::object refusing(const nb::callable& function, auto... arguments) {
    try {
        return function(arguments...);
    } catch (const nb::python_error& error) {
        if (!error.matches(input_error())) throw;
        refuse(nb::cast<std::string>(nb::str(error.value())));
    }
}

nb::tuple read_qasm(nb::bytes text, std::string label, nb::callable load_include, nb::callable dense_power,
                    nb::callable build_pragma) {
    Emitter out(make_hooks(dense_power));
    Wires wires(out.tape);
    const auto include = [&](std::string_view name, int includer) -> SourceFile {
        const nb::object found = refusing(load_include, decoded(name), includer);
        const auto content = nb::cast<nb::bytes>(found[1]);
        return {nb::cast<std::string>(found[0]), {content.c_str(), content.size()}};
    };
    const auto pragma = [&](std::string_view name, std::string_view arguments, int qubits) -> Fragment {
        const nb::object built = refusing(build_pragma, decoded(name), decoded(arguments), qubits);
        Builder& builder = nb::cast<Builder&>(built);
        return {finish_builder(builder), builder.wires.events, builder.wires.channels};
    };
    QasmParser parser(out, wires, include, pragma);
    parser.read(std::move(label), {text.c_str(), text.size()});
    return circuit_fields(out.finish(), wires.qubits(), wires);
}

nb::tuple read_stim(nb::bytes text, std::string label) {
    Emitter out(make_hooks({}));
    Wires wires(out.tape);
    stim::read({text.c_str(), text.size()}, std::move(label), out, wires);
    return circuit_fields(out.finish(), wires.qubits(), wires);
}

template <auto method, class... Arguments>
constexpr auto bound(void (Builder::*)(Arguments...)) {
    return &Builder::exclusively<method, Arguments...>;
}
template <auto method>
constexpr auto kBound = bound<method>(method);

}  // namespace
}  // namespace zx::reader

NB_MODULE(_reader, module) {
    using namespace zx::reader;
    namespace nb = nanobind;

    nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
        try {
            std::rethrow_exception(thrown);
        } catch (const Refusal& refusal) {
            PyErr_SetObject(input_error().ptr(), decoded(refusal.what()).ptr());
        }
    });

    module.attr("MAX_BYTES") = kMaxBytes;
    module.attr("MAX_GATES") = kMaxGates;
    module.def("read_qasm", read_qasm, "text"_a, "label"_a, "load_include"_a, "dense_power"_a, "build_pragma"_a);
    module.def("read_stim", read_stim, "text"_a, "label"_a);
    module.def(
        "is_stim_instruction",
        [](std::string_view name) { return stim::find_instruction(name) || stim::is_leakage_instruction(name); },
        "name"_a);
    module.def("standard_gates", [] {
        nb::dict signatures;
        for (const auto& gate : standard_gates())
            signatures[decoded(gate.name)] = nb::make_tuple(gate.parameters, gate.qubits);
        return signatures;
    });

    bind_formulas(module);
    nb::class_<Builder>(module, "Builder")
        .def(
            "__init__",
            [](Builder* self, std::int64_t qubits, std::int64_t bits, std::string label, nb::callable dense_power) {
                new (self) Builder(qubits, bits, std::move(label), make_hooks(dense_power));
            },
            "qubits"_a, "bits"_a, "label"_a, "dense_power"_a)
        .def_rw("position", &Builder::position)
        .def(
            "parameter", [](Builder& self, std::string name) { return self.out.formulas.parameter(std::move(name)); },
            "name"_a)
        .def(
            "formula",
            [](Builder& self, std::string_view operation, Angle left, Angle right) {
                return self.out.formulas.apply(operation, left, right);
            },
            "operation"_a, "left"_a, "right"_a = 0.0)
        .def("gate", kBound<&Builder::gate>, "name"_a, "qubits"_a, "angles"_a = nb::tuple())
        .def("pauli_rotation", kBound<&Builder::pauli_rotation>, "letters"_a, "qubits"_a, "angle"_a)
        .def("measure", kBound<&Builder::measure>, "qubit"_a, "bit"_a)
        .def("reset", kBound<&Builder::reset>, "qubit"_a)
        .def(
            "make_dynamic", [](Builder& self, std::string_view cause) { self.wires.make_dynamic(cause); }, "cause"_a)
        .def("new_bit", [](Builder& self) { return self.wires.new_bit(); })
        .def("new_ancilla", [](Builder& self) { return self.wires.new_ancilla(); })
        .def(
            "xor",
            [](Builder& self, Bit target, const std::vector<Bit>& sources, bool constant) {
                self.events().assign_xor(target, sources, constant);
            },
            "target"_a, "sources"_a, "constant"_a = false)
        .def(
            "conjoin",
            [](Builder& self, Bit target, Bit first, Bit second) { self.events().assign_and(target, first, second); },
            "target"_a, "first"_a, "second"_a)
        .def(
            "begin_if", [](Builder& self, Bit bit) { self.events().begin_if(bit); }, "bit"_a)
        .def(
            "begin_while", [](Builder& self, Bit bit) { self.events().begin_while(bit); }, "bit"_a)
        .def("end", [](Builder& self) { self.events().end(); })
        .def(
            "channel",
            [](Builder& self, std::vector<double> probabilities, std::vector<std::string> words) {
                return self.wires.add_channel({std::move(probabilities), std::move(words)});
            },
            "probabilities"_a, "words"_a)
        .def(
            "noise",
            [](Builder& self, int channel, const std::vector<std::int32_t>& targets) {
                self.events().noise(channel, targets);
            },
            "channel"_a, "targets"_a)
        .def(
            "report", [](Builder& self, Bit bit) { self.wires.report(bit); }, "bit"_a)
        .def(
            "detector", [](Builder& self, Bit bit) { self.wires.detector(bit); }, "bit"_a)
        .def(
            "observable", [](Builder& self, Bit bit) { self.wires.observable(bit); }, "bit"_a)
        .def("open", kBound<&Builder::open>)
        .def("close", kBound<&Builder::close>)
        .def("invert", kBound<&Builder::invert>)
        .def("power", kBound<&Builder::power>, "exponent"_a)
        .def("control", kBound<&Builder::control>, "on"_a, "off"_a = nb::tuple())
        .def("finish",
             [](Builder& self) { return circuit_fields(finish_builder(self), self.wires.qubits(), self.wires); });
}
