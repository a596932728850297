// What must come before what in a stretch of the list, and what each entry does to the table's width.
//
// An entry waits for earlier ones that it anticommutes with, and for the measurements that its sign mentions. After
// any set of entries that respects this, the table's width has risen by the rank of their `outward` vectors, and has
// fallen by one for each of them that `halves`. A fair coin does both.
#pragma once

#include "rotations/listing.hpp"

namespace zx {

struct Precedence {
    struct Entry {
        PauliString string;  // under the table's tableau as the stretch begins
        bool measures = false, halves = false;
        bool last = false;        // a measurement that nothing waits for, so that it may be exchanged for products
        std::vector<int> before;  // those that it waits for directly
        Bitset cone;              // itself, and all that it waits for
        Bitset clashes;           // for the last measurements, the entries that anticommute
        // The stabilisers that it anticommutes with: those of dormant slots, then of earlier measurements.
        Bitset outward;
        bool widens = false;  // false only if it never can, wherever it is placed
    };

    // Of the pending entries. With `wanted`, those that none of these forms needs are left out.
    Precedence(const Listing& listing, const Tableau& table_tableau, const std::vector<Form>* wanted, Team& team);

    std::vector<Entry> entries;
    std::vector<int> sources;  // where each entry is among the pending ones
    int coordinates = 0;       // of the outward vectors

    int size() const { return static_cast<int>(entries.size()); }
    // Sets `before` and `cone` of entry `at` from the earlier entries that it must follow.
    void link(int at, Bitset& earlier);
};

}  // namespace zx
