// Reads Stim's format. docs/stim.md says what each part means here.
#pragma once

#include "reader/builder/emitter.hpp"
#include "reader/builder/wires.hpp"

namespace zx::reader::stim {

// The label precedes a line number in messages.
void read(std::string_view text, std::string label, Emitter& out, Wires& wires);

}  // namespace zx::reader::stim
