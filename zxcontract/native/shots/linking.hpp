// Finishing a block: from parities to the bits of a row, and the effects on them.
#pragma once

#include "shots/lowering.hpp"

namespace zx::shots {

struct Ends {
    std::span<const Form> imports, outputs, required;
    std::span<const Channel> channels;
    std::span<const Site> sites;
};

Block link(Draft draft, const Parities& forms, const Ends& ends);

}  // namespace zx::shots
