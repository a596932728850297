// Finishing a block: from parities to the bits of a row, and the effects on them.
#pragma once

#include "shots/lowering.hpp"

namespace zx::shots {

// What a block takes in and gives out.
struct BlockBoundary {
    std::span<const Form> imports, outputs, required;
    std::span<const PauliChannel> channels;
    std::span<const ErrorLocation> locations;
};

// A block that is `exhaustive` can have every branch followed.
BasicBlock link(UnlinkedBlock unlinked, const Parities& forms, const BlockBoundary& boundary, bool exhaustive,
                Team& team);

// The outputs that some coin, outcome or conjunction can flip. Without noise the others keep their initial values.
std::vector<Word> varying_outputs(const BasicBlock& block);

}  // namespace zx::shots
