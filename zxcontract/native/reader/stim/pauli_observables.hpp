// Pauli targets of OBSERVABLE_INCLUDE, which measure nothing: in Stim they report whether noise has flipped that Pauli.
// Such an observable is carried back through the finished circuit, and becomes the parity of the errors that flip it.
#pragma once

#include "reader/stim/channels.hpp"

namespace zx::reader::stim {

inline constexpr std::size_t kMaxPauliObservables = 64;  // one to a bit of a word

struct IncludedPauli {
    std::size_t time;  // how many gates and events come before it
    int observable, line;
    Target pauli;
};

// Gives each observable with Pauli targets a new bit, which the channels flip. Refuses one that is not certain without
// noise.
void resolve_pauli_observables(std::span<const IncludedPauli> included, const Tape& tape, Wires& wires,
                               ChannelTable& channels, int& line);

}  // namespace zx::reader::stim
