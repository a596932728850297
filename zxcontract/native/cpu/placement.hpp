// Where in the arena each table lies.
//
// After the kept tables, one stack grows up and another grows down from the end. A product's operands are the top of
// one stack and its result goes on the other, so it is written where it stays. Only the newest table changes size.
// It does so at its upper end, so on the downward stack it lies as far down as its largest size needs, and is moved if
// that gap would otherwise enlarge the arena. The arena is thus exactly the most that is ever live at once.
#pragma once

#include "cpu/packed.hpp"

namespace zx {

// Sets every table's offset and the size of the arena, and adds those moves.
void place_tables(PackedProgram& packed, const std::vector<PlacedTable>& kept);

}  // namespace zx
