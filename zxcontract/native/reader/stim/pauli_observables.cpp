#include "reader/stim/pauli_observables.hpp"

#include <bit>

namespace zx::reader::stim {
namespace {

using ObservableSet = std::uint64_t;  // a set of traced observables

class ObservableTracer {
   public:
    ObservableTracer(Wires& wires, ChannelTable& channels, int& line)
        : wires_(wires), channels_(channels), line_(line), x_(wires.qubits()), z_(x_), bits_(wires.bits()) {}

    void run(std::span<const IncludedPauli> included, const Tape& tape) {
        for (const IncludedPauli& term : included) mask_of(term);
        const EventList& events = wires_.events;
        std::size_t gates = tape.size(), event = events.kinds.size();
        for (;;) {
            for (; !included.empty() && included.back().time == gates + event;
                 included = included.first(included.size() - 1))
                include(included.back());
            if (event && std::cmp_equal(events.positions[event - 1], gates)) undo_event(--event);
            else if (gates) undo_gate(tape[--gates]);
            else break;
        }
        for (Qubit qubit = 0; qubit < wires_.qubits(); ++qubit) {
            require_certain(x_[qubit]);
            if (z_[qubit])
                wires_.resets.emplace_back(qubit, SourcePlace{0, first_of(z_[qubit]).line});  // bars other inputs
        }
        rewrite_channels();
    }

   private:
    struct Change {
        std::size_t event;
        int channel;
        ObservableSet flipped;
    };

    ObservableSet mask_of(const IncludedPauli& term) {
        const std::size_t at =
            std::ranges::find(firsts_, term.observable, &IncludedPauli::observable) - firsts_.begin();
        if (at < firsts_.size()) return ObservableSet{1} << at;
        line_ = term.line;
        if (at == kMaxPauliObservables) refuse_over(kMaxPauliObservables, "observables with Pauli targets");
        firsts_.push_back(term);
        // Its measurements are traced too, and it gets a new bit for the errors to flip.
        Bit& bit = wires_.observables[term.observable];
        bits_[bit] = ObservableSet{1} << at;
        bit = wires_.new_bit();
        return ObservableSet{1} << at;
    }

    const IncludedPauli& first_of(ObservableSet mask) const { return firsts_[std::countr_zero(mask)]; }

    void include(const IncludedPauli& term) {
        if (term.pauli.kind != TargetKind::Z) x_[term.pauli.value] ^= mask_of(term);
        if (term.pauli.kind != TargetKind::X) z_[term.pauli.value] ^= mask_of(term);
    }

    void require(ObservableSet offenders, const char* what) {
        if (!offenders) return;
        line_ = first_of(offenders).line;
        refuse("observable " + std::to_string(first_of(offenders).observable) + " has Pauli targets, so it must " +
               what);
    }
    void require_certain(ObservableSet offenders) { require(offenders, "be certain without noise"); }
    void require_commuting(ObservableSet offenders) { require(offenders, "commute with the non-Clifford gates"); }

    void undo_gate(const Primitive& gate) {
        const Qubit first = gate.qubits.front(), last = gate.qubits.back();
        const std::size_t width = gate.qubits.size();
        if (gate.kind == Op::H) {
            std::swap(x_[first], z_[first]);
        } else if (gate.kind == Op::Swap) {
            std::swap(x_[first], x_[last]);
            std::swap(z_[first], z_[last]);
        } else if (gate.kind == Op::Not && width == 1) {
            by_paulis_ ^= z_[first];
        } else if (gate.kind == Op::Not && width == 2) {
            x_[last] ^= x_[first];
            z_[first] ^= z_[last];
        } else if (gate.kind == Op::Parity || width == 1) {
            undo_rotation(gate);
        } else if (width == 2) {  // CZ
            z_[first] ^= x_[last];
            z_[last] ^= x_[first];
        } else {
            for (const Qubit qubit : gate.qubits)
                require_commuting(gate.kind == Op::Not && qubit == last ? z_[qubit] : x_[qubit]);
        }
    }

    void undo_rotation(const Primitive& gate) {
        ObservableSet anticommuting = 0;
        for (const Qubit qubit : gate.qubits) anticommuting ^= x_[qubit];
        const int turn = eighths(gate.angle).value_or(1);
        if (turn % 2) require_commuting(anticommuting);
        else if (turn == 4) by_paulis_ ^= anticommuting;
        else
            for (const Qubit qubit : gate.qubits) z_[qubit] ^= anticommuting;
    }

    std::span<const std::int32_t> operands_of(std::size_t event) const {
        const auto& offsets = wires_.events.offsets;
        return std::span(wires_.events.operands).subspan(offsets[event], offsets[event + 1] - offsets[event]);
    }

    void undo_event(std::size_t event) {
        const auto operands = operands_of(event);
        switch (static_cast<Event>(wires_.events.kinds[event])) {
            case Event::Measure:
                z_[operands[0]] ^= std::exchange(bits_[operands[1]], 0);
                return require_certain(x_[operands[0]]);
            case Event::Reset: z_[operands[0]] = 0; return require_certain(x_[operands[0]]);
            case Event::Xor: {
                const ObservableSet mask = std::exchange(bits_[operands[0]], 0);
                for (const Bit source : operands.subspan(2)) bits_[source] ^= mask;
                return;
            }
            case Event::And:
                return require(bits_[operands[0]],
                               "not depend on an ELSE_CORRELATED_ERROR that is apart from its chain, "
                               "nor on a READOUT_NOISE with two probabilities");
            case Event::End: by_paulis_ = 0; return;
            case Event::If: bits_[operands[0]] ^= by_paulis_; return;
            default: return note_flips(event, operands[0], operands.subspan(1));
        }
    }

    void note_flips(std::size_t event, int original, std::span<const std::int32_t> targets) {
        std::vector<ObservableSet> flips;
        ObservableSet any = 0;
        for (const std::string& word : wires_.channels[original].words) {
            ObservableSet& mask = flips.emplace_back();
            for (std::size_t at = 0; at < word.size(); ++at) {
                if (word[at] == '1') mask ^= bits_[targets[at]];
                if (word[at] == 'X' || word[at] == 'Y') mask ^= z_[targets[at]];
                if (word[at] == 'Z' || word[at] == 'Y') mask ^= x_[targets[at]];
            }
            any |= mask;
        }
        if (!any) return;
        NoiseChannel channel = wires_.channels[original];
        for (std::size_t at = 0; at < flips.size(); ++at)
            for (ObservableSet rest = any; rest; rest &= rest - 1)
                channel.words[at] += flips[at] & rest & -rest ? '1' : '0';
        changes_.push_back({event, channels_.shared(channel), any});
    }

    void rewrite_channels() {
        EventList& events = wires_.events;
        std::vector<std::int32_t> operands;
        std::vector<std::int64_t> offsets{0};
        for (std::size_t event = 0; event < events.kinds.size(); ++event) {
            const auto own = operands_of(event);
            operands.insert(operands.end(), own.begin(), own.end());
            if (!changes_.empty() && changes_.back().event == event) {
                operands[offsets.back()] = changes_.back().channel;
                for (ObservableSet rest = changes_.back().flipped; rest; rest &= rest - 1)
                    operands.push_back(wires_.observables[first_of(rest).observable]);
                changes_.pop_back();
            }
            if (operands.size() > kMaxOperands) refuse_over(kMaxOperands, "operands of channels");
            offsets.push_back(std::ssize(operands));
        }
        events.operands = std::move(operands);
        events.offsets = std::move(offsets);
    }

    Wires& wires_;
    ChannelTable& channels_;
    int& line_;
    std::vector<IncludedPauli> firsts_;  // of each traced observable, by its place in a mask
    // The observables that have, at this time, an X or a Z on each qubit, and that depend on each bit.
    std::vector<ObservableSet> x_, z_, bits_;
    ObservableSet by_paulis_ = 0;  // those that the Pauli gates since the last END flip
    std::vector<Change> changes_;
};

}  // namespace

void resolve_pauli_observables(std::span<const IncludedPauli> included, const Tape& tape, Wires& wires,
                               ChannelTable& channels, int& line) {
    if (!included.empty()) ObservableTracer(wires, channels, line).run(included, tape);
}

}  // namespace zx::reader::stim
