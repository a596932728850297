#include "reader/builder/fragments.hpp"

namespace zx::reader {

void FragmentPlacer::place(const Fragment& fragment, Qubits qubits, SourcePlace place) {
    const auto& positions = fragment.events.positions;
    out_.spend(fragment.tape.size() + positions.size());
    qubits_ = qubits;
    bits_.clear();
    std::vector<Qubit> operands;
    std::size_t event = 0;
    for (std::size_t index = 0;; ++index) {
        while (event < positions.size() && std::cmp_equal(positions[event], index)) add_event(fragment, event++, place);
        if (index == fragment.tape.size()) return;
        Primitive operation = fragment.tape[index];
        operands.clear();
        for (const Qubit local : operation.qubits) operands.push_back(qubit(local));
        operation.qubits = operands;
        out_.emit(operation);
    }
}

Qubit FragmentPlacer::qubit(Qubit local) {
    if (local < Wires::kFirstAncilla) return qubits_[local];
    while (std::ssize(ancillas_) <= local - Wires::kFirstAncilla) ancillas_.push_back(wires_.new_ancilla());
    return ancillas_[local - Wires::kFirstAncilla];
}

Bit FragmentPlacer::bit(Bit local) {
    while (std::ssize(bits_) <= local) bits_.push_back(wires_.new_bit());
    return local < 0 ? local : bits_[local];
}

void FragmentPlacer::add_event(const Fragment& fragment, std::size_t index, SourcePlace place) {
    const EventList& events = fragment.events;
    std::vector<std::int32_t> operands(events.operands.begin() + events.offsets[index],
                                       events.operands.begin() + events.offsets[index + 1]);
    switch (static_cast<Event>(events.kinds[index])) {
        case Event::Measure: return wires_.measure(qubit(operands[0]), bit(operands[1]), place);
        case Event::Reset: return wires_.reset(qubit(operands[0]), place);
        case Event::And: return wires_.assign_and(bit(operands[0]), bit(operands[1]), bit(operands[2]));
        case Event::If: return wires_.begin_if(bit(operands[0]));
        case Event::While: return wires_.begin_while(bit(operands[0]));
        case Event::End: return wires_.end();
        case Event::Xor:
            for (auto& source : std::span(operands).subspan(2)) source = bit(source);
            return wires_.assign_xor(bit(operands[0]), Bits(operands).subspan(2), operands[1]);
        case Event::Noise:
            const NoiseChannel& channel = fragment.channels[operands[0]];
            const auto [number, is_new] = channels_.try_emplace(&channel);
            if (is_new) number->second = wires_.add_channel(channel);
            const auto targets = std::span(operands).subspan(1);
            for (std::size_t at = 0; at < targets.size(); ++at)
                targets[at] = channel.words[0][at] <= '1' ? bit(targets[at]) : qubit(targets[at]);
            return wires_.noise(number->second, targets);
    }
}

}  // namespace zx::reader
