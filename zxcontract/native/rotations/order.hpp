// Searching for an order of the list that keeps the table narrow: measure early, and rotate late.
//
// An order is given by its goals, which are measurements. Each goal opens a window, which holds what that goal still
// waits for. The last measurements may be exchanged for their products, which are then extra entries.
#pragma once

#include "common/team.hpp"
#include "rotations/precedence.hpp"

namespace zx {

// Whether the last measurements are left to one draw, which needs no copies of the table.
enum class Draws { Never, WhereCheaper, Always };

struct OrderSettings {
    int width = 0;        // of the table as the stretch begins
    int widest = 0;       // that the memory holds
    int shot_bits = 0;    // the logarithm of the number of shots
    int shared_bits = 0;  // how many times the shots can still split before each has a table of its own
    Draws draws = Draws::Never;
    double entry_work = 0;   // nanoseconds of the reference machine, for a step on one entry
    double most_effort = 0;  // in the same unit
    Word seed = 0;
};

struct Order {
    std::vector<int> sequence;               // entries, of which those past the listed ones are products
    std::vector<std::vector<int>> products;  // the entries that each multiplies
    std::size_t drawn_from = 0;              // the measurements from here on are best drawn together
    int width = 0;
    double work = 0, effort = 0;  // of running all shots, and of the search
};

// Rotations that no measurement waits for are left out, apart from the first `forced` entries. An order that is wider
// than the memory holds has no sequence.
Order search_order(Precedence& precedence, int forced, const OrderSettings& settings, Team& team);

}  // namespace zx
