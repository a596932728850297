#include "shots/dynamic_circuit.hpp"

#include "rotations/listing.hpp"

namespace zx::shots {

DynamicCircuit::DynamicCircuit(int qubits, const GateArrays& gate_arrays, const EventArrays& events, int bits,
                               std::vector<PauliChannel> channels)
    : gates(qubits, gate_arrays.kinds, gate_arrays.angles, gate_arrays.offsets, gate_arrays.operands),
      declared_qubits(qubits),
      bits(bits),
      channels(std::move(channels)),
      events_(events) {
    const auto& [kinds, positions, offsets, operands] = events;
    require(bits >= 0 && positions.size() == size() && offsets.size() == size() + 1 && offsets[0] >= 0 &&
                std::ranges::is_sorted(offsets) && offsets.back() <= std::ssize(operands) &&
                std::ranges::is_sorted(positions) &&
                (positions.empty() || (positions[0] >= 0 && positions.back() <= std::ssize(gates))),
            "the arrays of events do not fit each other");
    for (std::size_t at = 0; at < size(); ++at) require(is_valid((*this)[at]), "an event or its operands are invalid");
    for (std::size_t at = 0; at < gates.size(); ++at) most_operands = std::max(most_operands, gates[at].qubits.size());
    drop_idle_qubits(gate_arrays);
    find_bodies();
    find_last_reads();
}

bool DynamicCircuit::is_valid(const CircuitEvent& event) const {
    const auto& operands = event.operands;
    const std::size_t count = operands.size();
    const auto is_qubit = [&](int qubit) { return qubit >= 0 && qubit < gates.qubits(); };
    const auto is_bit = [&](int bit) { return bit >= 0 && bit < bits; };
    switch (event.kind) {
        case Event::Measure: return count == 2 && is_qubit(operands[0]) && (operands[1] == -1 || is_bit(operands[1]));
        case Event::Reset: return count == 1 && is_qubit(operands[0]);
        case Event::Xor: return count >= 2 && is_bit(operands[0]) && std::ranges::all_of(operands.subspan(2), is_bit);
        case Event::And: return count == 3 && std::ranges::all_of(operands, is_bit);
        case Event::If: return count == 1 && is_bit(operands[0]);
        case Event::While: return count == 2 && is_bit(operands[0]);
        case Event::End: return count == 0;
        case Event::Noise:
            if (!count || operands[0] < 0 || operands[0] >= std::ssize(channels)) return false;
            const std::string& letters = channels[operands[0]].letters;
            return std::ranges::equal(letters, operands.subspan(1), [&](char letter, int target) {
                return flips_a_bit(letter) ? is_bit(target) : is_qubit(target);
            });
    }
    return false;
}

OperandRole DynamicCircuit::role_of(const CircuitEvent& event, std::size_t place) const {
    switch (event.kind) {
        case Event::Measure:
            if (place == 0) return OperandRole::Qubit;
            return event.operands[1] < 0 ? OperandRole::Other : OperandRole::WrittenBit;
        case Event::Reset: return OperandRole::Qubit;
        case Event::Xor:
            if (place == 1) return OperandRole::Other;
            [[fallthrough]];
        case Event::And: return place == 0 ? OperandRole::WrittenBit : OperandRole::ReadBit;
        case Event::Noise:
            if (place == 0) return OperandRole::Other;
            return flips_a_bit(channels[event.operands[0]].letters[place - 1]) ? OperandRole::WrittenBit
                                                                               : OperandRole::Qubit;
        default: return place == 0 ? OperandRole::ReadBit : OperandRole::Other;
    }
}

void DynamicCircuit::drop_idle_qubits(const GateArrays& arrays) {
    const auto for_each_event_qubit = [&](auto&& visit) {
        for (std::size_t at = 0; at < size(); ++at) {
            const CircuitEvent event = (*this)[at];
            for (std::size_t place = 0; place < event.operands.size(); ++place)
                if (role_of(event, place) == OperandRole::Qubit) visit(events_.offsets[at] + place);
        }
    };
    std::vector<bool> used(declared_qubits);
    for (std::size_t at = 0; at < gates.size(); ++at)
        for (const int qubit : gates[at].qubits) used[qubit] = true;
    for_each_event_qubit([&](std::size_t operand) { used[events_.operands[operand]] = true; });
    for (int qubit = 0; qubit < declared_qubits; ++qubit)
        if (used[qubit]) declared_numbers.push_back(qubit);
    if (std::ssize(declared_numbers) == declared_qubits) return;

    for (const int qubit : arrays.operands) gate_operands_.push_back(number_of(qubit));
    gates = Gates(int(declared_numbers.size()), arrays.kinds, arrays.angles, arrays.offsets, gate_operands_);
    event_operands_.assign(events_.operands.begin(), events_.operands.end());
    for_each_event_qubit([&](std::size_t operand) { event_operands_[operand] = number_of(event_operands_[operand]); });
    events_.operands = event_operands_;
}

int DynamicCircuit::number_of(int declared) const {
    const auto found = std::ranges::lower_bound(declared_numbers, declared);
    return found != declared_numbers.end() && *found == declared ? int(found - declared_numbers.begin()) : -1;
}

void DynamicCircuit::find_bodies() {
    std::vector<std::size_t> open;
    for (std::size_t at = 0; at < size(); ++at) {
        const CircuitEvent event = (*this)[at];
        if (!open.empty()) {
            ControlBody& body = bodies_[open.back()];
            const bool measures = event.kind == Event::Measure || event.kind == Event::Reset;
            if (measures) ++body.measurements;
            if (measures || changes_tableau(events_.positions[at - 1], event.position)) body.changes_tableau = true;
            if (event.kind == Event::Noise) body.noisy = true;
        }
        if (event.kind == Event::If || event.kind == Event::While) {
            bodies_[at].loops = event.kind == Event::While;
            open.push_back(at);
        } else if (event.kind == Event::End) {
            require(!open.empty(), "an event ends nothing");
            ControlBody& inner = bodies_[open.back()];
            inner.end = at;
            open.pop_back();
            if (open.empty()) continue;
            ControlBody& outer = bodies_[open.back()];
            outer.measurements += inner.measurements;
            outer.loops |= inner.loops;
            outer.changes_tableau |= inner.changes_tableau;
            outer.noisy |= inner.noisy;
        }
    }
    require(open.empty(), "a condition or loop has no end");
}

void DynamicCircuit::find_last_reads() {
    if (bodies_.empty()) return;
    read_until_.resize(bits);
    std::size_t loop_end = 0;  // of the last outermost loop; a bit that it reads may be read again until then
    for (std::size_t at = 0; at < size(); ++at) {
        const CircuitEvent event = (*this)[at];
        if (event.kind == Event::While) loop_end = std::max(loop_end, body(at).end);
        for (std::size_t place = 0; place < event.operands.size(); ++place)
            if (role_of(event, place) == OperandRole::ReadBit)
                read_until_[event.operands[place]] = std::max(at, loop_end) + 1;
    }
}

// A guess that only steers the cost. Y comes as X between two quarter turns, and other rotations between Hadamards.
bool DynamicCircuit::changes_tableau(std::size_t first_gate, std::size_t last_gate) const {
    bool turned = false, exchanged = false;
    for (std::size_t at = first_gate; at < last_gate; ++at) {
        const Gate gate = gates[at];
        if (!is_clifford(gate) || gate.qubits.empty()) continue;
        if (gate.qubits.size() > 1) return true;
        exchanged ^= gate.kind == Op::H;
        turned ^= gate.kind >= Op::Phase && !is_clifford({gate.kind, gate.angle / 2, gate.qubits});
    }
    return turned || exchanged;
}

bool DynamicCircuit::has_choice() const {
    return std::ranges::any_of(bodies_,
                               [](const auto& entry) { return entry.second.changes_tableau && !entry.second.loops; });
}

std::size_t ShotReadout::outputs() const {
    const bool has_product = last.find_first_of("XYZ") != last.npos;
    return reported.size() + std::ranges::count(last, '?') + (has_product ? 1 : 0);
}

void ShotReadout::check(const DynamicCircuit& circuit) const {
    require(std::ssize(input) <= circuit.declared_qubits && input.find_first_not_of("01+-") == input.npos,
            "the input is invalid");
    require(std::ssize(last) <= circuit.declared_qubits && last.find_first_not_of(".?XYZ01+-rl") == last.npos,
            "the output is invalid");
    for (const auto* listed : {&reported, &required})
        for (const std::int64_t bit : *listed) require(bit / 2 < circuit.bits, "there is no such bit");
}

}  // namespace zx::shots
