// A TreeProgram with its operands and its arena.
#pragma once

#include "common/arena.hpp"
#include "common/device.hpp"
#include "cpu/einsum/pool.hpp"
#include "cpu/einsum/scaled_step.hpp"

namespace zx::regroup {

class TreeRun {
   public:
    // Throws OverBudget. The operands must outlive it. A `pooled` arena is kept for a later run when this ends.
    TreeRun(std::shared_ptr<const TreeProgram> program, const std::vector<const void*>& operands, const Device& device,
            bool pooled);

    // The bytes that it takes if so many slices run side by side.
    static double bytes(const TreeProgram& program, int side_by_side = 1);

    // Writes the sum of some slices, whose bits do not depend on the threads, and returns its exponent. The total is
    // in double precision. With nothing sliced it is the whole result, in the program's own precision.
    std::int64_t sum(std::uint64_t first, std::uint64_t count, void* total, Team& team);

    // log2 of the error that underflow may have left in an entry of the last sum.
    double log_loss() const { return log_loss_; }

    const std::shared_ptr<const TreeProgram> program;

   private:
    template <class Real>
    std::int64_t sum_as(std::uint64_t first, std::uint64_t count, void* total, Team& team);
    template <class Real>
    ScaledTensor run_slice(std::uint64_t number, int worker, Real* root, Team& team);

    const int side_by_side_;
    const Reservation reservation_;
    std::optional<Arena> own_arena_;
    std::optional<PooledBlock> pooled_arena_;
    void* arena_;
    std::vector<ScaledTensor> constants_;
    bool has_constants_ = false;
    double log_loss_ = -INFINITY;
    std::vector<std::vector<ScaledTensor>> workers_;
};

}  // namespace zx::regroup
