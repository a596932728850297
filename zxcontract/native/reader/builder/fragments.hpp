// Small circuits that Python builds from matrices, and that are then placed on any qubits.
#pragma once

#include "reader/builder/emitter.hpp"
#include "reader/builder/wires.hpp"

namespace zx::reader {

// Its bits are scratch, and it leaves its ancillas in state 0.
struct Fragment {
    Tape tape;
    EventList events;
    std::vector<NoiseChannel> channels;
};

class FragmentPlacer {
   public:
    FragmentPlacer(Emitter& out, Wires& wires) : out_(out), wires_(wires) {}

    void place(const Fragment& fragment, Qubits qubits, SourcePlace place);

   private:
    Qubit qubit(Qubit local);
    Bit bit(Bit local);
    void add_event(const Fragment& fragment, std::size_t index, SourcePlace place);

    Emitter& out_;
    Wires& wires_;
    Qubits qubits_;
    std::vector<Qubit> ancillas_;
    std::vector<Bit> bits_;
    std::map<const NoiseChannel*, int> channels_;
};

}  // namespace zx::reader
