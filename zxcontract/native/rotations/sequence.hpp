// From windows to the sequence of entries itself.
#pragma once

#include "rotations/windows.hpp"

namespace zx {

// On tables from this width on, rotations are arranged to share passes and dense gates.
inline constexpr int kArrangedWidth = 13;

// The windows' entries, each rotation where the table is narrow. The measurements of the windows from `postponed` on
// are left out.
std::vector<int> lay_out(const Precedence& precedence, const Levels& levels, std::span<const Windows::Window> windows,
                         std::size_t postponed, Team& team);

}  // namespace zx
