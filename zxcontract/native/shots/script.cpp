#include "shots/script.hpp"

#include "rotations/listing.hpp"

namespace zx::shots {

Script::Script(Gates gates, std::span<const std::uint8_t> kinds, std::span<const std::int64_t> positions,
               std::span<const std::int64_t> offsets, std::span<const std::int32_t> operands, int bits,
               std::vector<Channel> channels)
    : gates(gates),
      bits(bits),
      channels(std::move(channels)),
      kinds_(kinds),
      positions_(positions),
      offsets_(offsets),
      operands_(operands) {
    require(bits >= 0 && positions.size() == size() && offsets.size() == size() + 1 && offsets[0] >= 0 &&
                std::ranges::is_sorted(offsets) && offsets.back() <= std::ssize(operands) &&
                std::ranges::is_sorted(positions) &&
                (positions.empty() || (positions[0] >= 0 && positions.back() <= std::ssize(gates))),
            "the arrays of events do not fit each other");
    for (std::size_t at = 0; at < gates.size(); ++at) most_operands = std::max(most_operands, gates[at].qubits.size());
    std::vector<std::size_t> open;
    for (std::size_t at = 0; at < size(); ++at) {
        const Entry entry = (*this)[at];
        check(entry);
        if (!open.empty()) {
            Body& body = bodies_[open.back()];
            body.changes_frame = body.changes_frame || entry.kind == Event::Measure || entry.kind == Event::Reset ||
                                 changes_frame(positions[at - 1], entry.position);
        }
        if (entry.kind == Event::If || entry.kind == Event::While) {
            bodies_[at].loops = entry.kind == Event::While;
            open.push_back(at);
        } else if (entry.kind == Event::End) {
            require(!open.empty(), "an event ends nothing");
            Body& inner = bodies_[open.back()];
            inner.end = at;
            open.pop_back();
            if (open.empty()) continue;
            Body& outer = bodies_[open.back()];
            outer.loops |= inner.loops, outer.changes_frame |= inner.changes_frame;
        }
    }
    require(open.empty(), "a condition or loop has no end");
}

void Script::check(const Entry& entry) const {
    const auto& operands = entry.operands;
    const std::size_t count = operands.size();
    const auto is_qubit = [&](int qubit) { return qubit >= 0 && qubit < gates.qubits(); };
    const auto is_bit = [&](int bit) { return bit >= 0 && bit < bits; };
    const auto holds = [&] {
        switch (entry.kind) {
            case Event::Measure:
                return count == 2 && is_qubit(operands[0]) && (operands[1] == -1 || is_bit(operands[1]));
            case Event::Reset: return count == 1 && is_qubit(operands[0]);
            case Event::Xor:
                return count >= 2 && is_bit(operands[0]) && std::ranges::all_of(operands.subspan(2), is_bit);
            case Event::And: return count == 3 && std::ranges::all_of(operands, is_bit);
            case Event::If: return count == 1 && is_bit(operands[0]);
            case Event::While: return count == 2 && is_bit(operands[0]);
            case Event::End: return count == 0;
            case Event::Noise:
                if (!count || operands[0] < 0 || operands[0] >= std::ssize(channels)) return false;
                const std::string& letters = channels[operands[0]].letters;
                return std::ranges::equal(letters, operands.subspan(1), [&](char letter, int target) {
                    return letter == '0' || letter == '1' ? is_bit(target) : is_qubit(target);
                });
        }
        return false;
    };
    require(holds(), "an event or its operands are invalid");
}

// A guess that only steers the cost. Y comes as X between two quarter turns, and other rotations between Hadamards.
bool Script::changes_frame(std::size_t first_gate, std::size_t last_gate) const {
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

bool Script::has_choice() const {
    return std::ranges::any_of(bodies_,
                               [](const auto& entry) { return entry.second.changes_frame && !entry.second.loops; });
}

std::size_t Question::outputs() const {
    return reported.size() + std::ranges::count(last, '?') + (last.find_first_of("XYZ") != last.npos);
}

void Question::check(const Script& script) const {
    require(std::ssize(input) <= script.gates.qubits() && input.find_first_not_of("01+-") == input.npos,
            "the input is invalid");
    require(std::ssize(last) <= script.gates.qubits() && last.find_first_not_of(".?XYZ01+-rl") == last.npos,
            "the output is invalid");
    for (const auto* listed : {&reported, &required})
        for (const std::int64_t bit : *listed) require(bit / 2 < script.bits, "there is no such bit");
}

}  // namespace zx::shots
