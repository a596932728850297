// One way to write each state of the compiler, whatever history led to it.
//
// The two tableaux and the pending rotations hold the state only up to a Clifford gate that is controlled by dormant
// slots, since such a gate does nothing while they are |0>. Each round of a loop may leave another such gate behind,
// and slots that are active in the listing although they have been measured. This removes both.
#pragma once

#include <optional>

#include "rotations/listing.hpp"

namespace zx::shots {

// No measurement may be pending. The table's own basis stays as it is. Returns false, and changes nothing, if a row of
// the result would be long.
bool make_canonical(Listing& listing, std::optional<Tableau>& table_tableau, Team& team);

}  // namespace zx::shots
