// What the bindings of the search share with those of the compiler.
#pragma once

#include "common/bindings.hpp"
#include "trees/tree.hpp"

namespace zx {

// A tree, with its ranks on the network that it was made for.
struct Tree {
    Merges merges;
    std::vector<int> ranks;

    Tree(const ParityNetwork& network, Merges given, Team& team, int ceiling = kRankCeiling)
        : merges(std::move(given)), ranks(shape_of(network, merges, false, team, ceiling).ranks) {}
};

// Binds Tree and ParityNetwork, and returns the latter so that more methods can be added.
nb::class_<ParityNetwork> bind_search(nb::module_& module);
void bind_network_search(nb::module_& module);

}  // namespace zx
