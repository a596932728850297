// Builds a circuit from calls, for the adapters of other libraries. Every argument is checked.
#pragma once

#include "reader/builder/gates.hpp"
#include "reader/builder/modifiers.hpp"
#include "reader/builder/wires.hpp"

namespace zx::reader {

class Builder {
   public:
    using Indices = std::vector<std::int64_t>;

    Builder(std::int64_t qubits, std::int64_t bits, std::string label, Hooks hooks) : out(std::move(hooks)) {
        if (qubits < 0 || bits < 0) refuse("the number of qubits or bits is negative");
        wires.add_qubits(qubits);
        wires.add_bits(bits);
        wires.labels.push_back(std::move(label));
        wires.locate = [this] { return wires.describe({0, position}); };
    }
    Builder(const Builder&) = delete;

    Emitter out;
    Wires wires{out.tape};
    int position = 0;  // the instruction being read, for messages

    void gate(std::string_view name, const Indices& indices, const std::vector<Angle>& angles) {
        const StandardGate* gate = find_standard_gate(name);
        if (!gate) refuse("unknown gate " + quote(name));
        check_signature(name, gate->parameters, gate->qubits, angles.size(), indices.size());
        for (const Angle& angle : angles) {
            if (!std::isfinite(angle.number)) refuse("an angle of " + quote(name) + " is not a finite number");
            if (angle.unknown) out.formulas.check(angle);
        }
        gate->lower(out, angles, touch(indices, name));
    }

    void pauli_rotation(std::string_view letters, const Indices& indices, Angle angle) {
        if (angle.unknown) out.formulas.check(angle);
        if (letters.size() != indices.size() || letters.find_first_not_of("XYZ") != letters.npos)
            refuse("a Pauli rotation needs one of X, Y and Z for each qubit");
        reader::pauli_rotation(out, letters, touch(indices, "Pauli rotation"), angle);
    }

    void measure(std::int64_t qubit, std::int64_t bit) {
        require_no_block("measure");
        wires.measure(checked(qubit), bit == -1 ? -1 : wires.checked_bit(bit), {0, position});
    }

    void reset(std::int64_t qubit) {
        require_no_block("reset");
        wires.reset(checked(qubit), {0, position});
    }

    // The wires, for an event, which no modifier could act on.
    Wires& events() {
        require_no_block("noise or classical control");
        if (calls_running_) refuse("the builder is in the middle of another call");
        return wires;
    }

    void open() { out.open_block(); }
    void close() { block().close_block(); }
    void invert() { invert_block(block()); }
    void power(Angle exponent) {
        if (exponent.unknown) out.formulas.check(exponent);
        raise_block(block(), exponent);
    }

    void control(const Indices& on, const Indices& off) {
        Indices all = on;
        all.insert(all.end(), off.begin(), off.end());
        const Qubits controls = touch(all, "a controlled gate");
        std::vector<Qubit> sorted(controls.begin(), controls.end());
        std::ranges::sort(sorted);
        for (const Qubit qubit : block().block_operands())
            if (std::ranges::binary_search(sorted, qubit)) refuse("a control is also a qubit of the controlled gate");
        control_block(out, controls.first(on.size()), controls.last(off.size()));
    }

    // Runs one call. Hooks run Python in the middle of a call, which must not start another on the same builder.
    template <auto method, class... Arguments>
    auto exclusively(Arguments... arguments) {
        const Nested nested(calls_running_, 1);
        return (this->*method)(arguments...);
    }

    Tape finish() {
        require_no_block("the end of the circuit");
        if (wires.in_branch()) refuse("a condition or loop is still open");
        return out.finish();
    }

   private:
    void require_no_block(std::string_view what) const {
        if (out.in_block()) refuse(quote(what) + " cannot be controlled, inverted or raised to a power");
    }

    Emitter& block() {
        if (!out.in_block()) refuse("no block is open");
        return out;
    }

    Qubit checked(std::int64_t index) const {
        if (!wires.has_qubit(index))
            refuse("there is no qubit " + std::to_string(index) + " among " + counted(wires.qubits(), "qubit"));
        return static_cast<Qubit>(index);
    }

    Qubits touch(const Indices& indices, std::string_view name) {
        qubits_.clear();
        for (const auto index : indices) qubits_.push_back(checked(index));
        wires.apply_gate(qubits_, name);
        return qubits_;
    }

    std::vector<Qubit> qubits_;
    int calls_running_ = 0;
};

}  // namespace zx::reader
