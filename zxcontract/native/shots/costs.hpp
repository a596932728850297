// The projected time and memory of shots, from one likely path: every condition holds, and every loop runs once.
//
// They choose batches and threads. What keeps a run within its budget is the allocator, on any path.
#pragma once

#include "shots/control_flow.hpp"

namespace zx::shots {

inline constexpr std::size_t kCachedBytes = 128 << 10;  // of an ensemble's tables, to stay in the second-level cache
// Only a program with few histories takes a larger batch, which is then one trajectory.
inline constexpr std::int64_t kLargestBatch = 1 << 20;

// A bound on the tables that one thread holds within a block.
class TableBound {
   public:
    TableBound(const BasicBlock& block, Precision precision);
    double bytes(double shots) const;

   private:
    double running_;
    std::vector<double> waiting_;  // by step that can make an ensemble wait, the most first
};

struct ShotCosts {
    // Compiles the blocks of the path.
    ShotCosts(const ControlFlowGraph& graph, Team& team);

    // That one thread needs for a batch apart from tables, if it simulates the batch in the smallest parts.
    double batch_bytes(double shots) const;
    // The same without the trajectories: the rows that the shots start from, and their outputs.
    double row_bytes(double shots) const;

    TableBound tables;              // of the block that needs the most
    std::array<double, 64> work{};  // as a block's
    double steps = 0, hits = 0, coins = 0, imports = 0;
    double history_bits = 0;           // the logarithm of a bound on the number of ways that a shot can go
    double trajectory_bytes = 0;       // with its copies, its leaf, and a tiny table if it can wait with one
    std::int64_t most_shots_together;  // that start as one trajectory, since each may come to have its own
    std::size_t program_bytes = 0;
    int blocks = 0, width = 0, measurements = 0;
    bool few_histories = false;  // whether a batch of any size can be counted without drawing each shot

   private:
    void add(const CompiledBlock& compiled, Precision precision);

    double shot_bytes_ = 0, start_bytes_ = 0;  // for every shot, and for each distinct row that shots start from
    double distinct_share_ = 1;                // of the shots, that may start from a row of their own
};

}  // namespace zx::shots
