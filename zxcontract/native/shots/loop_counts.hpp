// The limits on loops. One block may serve for any round of a loop, so rounds are added up as shots run.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace zx::shots {

// A loop is stopped after this many rounds, and all loops of a shot together after this many gates and events.
inline constexpr std::int64_t kMostRounds = 100'000, kMostLoopedSteps = 50'000'000;

// Becomes InputError, at the place of the loop with this number.
struct EndlessLoop {
    int loop;
};

// Of one block, or of all that some shots have run.
struct LoopCounts {
    struct OpenLoop {
        int number;
        std::int64_t rounds;
        bool continued;  // whether it was already open before the block
    };
    std::vector<OpenLoop> open;  // the outermost first
    std::int64_t steps = 0;

    // Throws EndlessLoop.
    void add(const LoopCounts& block) {
        open.resize(block.open.size());
        for (std::size_t depth = 0; depth < open.size(); ++depth) {
            const std::int64_t before = block.open[depth].continued ? open[depth].rounds : 0;
            open[depth] = block.open[depth];
            open[depth].rounds += before;
            if (open[depth].rounds > kMostRounds) throw EndlessLoop{open[depth].number};
        }
        steps += block.steps;
        if (steps > kMostLoopedSteps && !open.empty()) throw EndlessLoop{open[0].number};
    }

    // Shots that rejoin go on with the lesser counts, so that none is stopped before its limit.
    void keep_least(const LoopCounts& other) {
        steps = std::min(steps, other.steps);
        for (std::size_t depth = 0; depth < std::min(open.size(), other.open.size()); ++depth)
            open[depth].rounds = std::min(open[depth].rounds, other.open[depth].rounds);
    }
};

}  // namespace zx::shots
