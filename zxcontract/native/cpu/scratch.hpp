// Memory that each thread needs for itself. It decides how many threads work, so no plan is refused for its threads.
#pragma once

#include <algorithm>

#include "common/team.hpp"

namespace zx {

// Counts as much of it as the budget has room for. This is for scratch with a small fixed bound, which the margin of a
// budget covers as it does a thread's stack.
inline Reservation reserve_scratch(const Team& team, std::size_t bytes) {
    for (;;) {
        try {
            return Reservation(team.allocator(), std::min(bytes, team.room()));
        } catch (const OverBudget&) {
            // Another thread took some of the room meanwhile.
        }
    }
}

// One always works. The others get half of the room that it leaves, since the caller may need some too.
inline int threads_with_room(const Team& team, std::size_t bytes_each) {
    const std::size_t room = team.room(), spare = room - std::min(room, bytes_each);
    return 1 + static_cast<int>(std::min<std::size_t>(team.size() - 1, spare / 2 / bytes_each));
}

// As Team::for_each, with worker < threads.
template <class Task>
void for_each_on(Team& team, int threads, std::size_t count, Task&& task) {
    std::atomic<std::size_t> next = 0;
    team.for_each(std::min<std::size_t>(threads, count), [&](std::size_t worker, int) {
        for (std::size_t index = next++; index < count; index = next++) {
            task(index, static_cast<int>(worker));
            if (index + 1 < count) team.poll();
        }
    });
}

}  // namespace zx
