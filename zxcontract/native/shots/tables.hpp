// The tables of shots under way, and what is done to one of them.
#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "common/arena.hpp"
#include "shots/block.hpp"

namespace zx::shots {

// Up to a factor, which no draw depends on. It may be changed only by its one holder.
struct State {
    std::optional<Arena> memory;
    int room = 0;
    double peak = 1;  // about its largest part
    std::atomic<int> holders = 0;

    void* data() const { return memory->data(); }
};

// Each thread has one. A state may be given back to another's, so they must all be destroyed together.
class Tables {
   public:
    // It keeps up to `spare_bytes` of wide tables that are done with, since fresh pages cost more than a pass.
    Tables(const Kernels& kernels, double spare_bytes) : kernels_(kernels), spare_bytes_(spare_bytes) {}

    std::size_t bytes(int rank) const { return Storage{rank}.parts() * part_bytes(kernels_.precision); }
    State* unit();
    static State* share(State* state) { return ++state->holders, state; }
    void release(State* state);

    // Each replaces a state by what it becomes. A team is for large tables, and its `poll` for all.
    // The first takes as many of the states as can go together, and returns their number.
    std::size_t evolve(const Evolve& step, std::span<State*> states, const std::uint32_t* signs, Team& team);
    void evolve_in_lanes(const Evolve& step, std::span<State*> states, const std::uint32_t* signs, Team& team);
    void keep_half(const Measure& step, State*& state, bool odd, double weight, Team& team);

    // The squared norms of the even and the odd half.
    std::array<double, 2> weigh(const Measure& step, const State& state, Team& team) const;
    // The running sums of squares over runs of 2^run_bits entries, from a first sum of 0.
    void accumulate(const Storage& storage, const State& state, Word first, Word count, int run_bits,
                    std::vector<double>& sums, Team& team) const;

    // Equal for tables that are equal up to a factor and rounding, with few exceptions.
    Word fingerprint(const Storage& storage, const State& state) const;
    bool proportional(const Storage& storage, const State& first, const State& second) const;

   private:
    const HalvesKernels& halving(const Measure& step) const;
    State* fresh(int room);
    State* own(State* state, const Storage& storage, int room);
    template <class CoefficientOf>
    double run(const Evolve& step, const TableSet& set, double peak, Team& team, CoefficientOf&& coefficient_of) const;

    const Kernels& kernels_;
    double spare_bytes_;
    std::vector<void*> together_;
    std::array<std::array<Complex, 16>, kMostTileOps> matrices_;
    std::deque<State> states_;
    std::array<std::vector<State*>, 64> unused_;  // by room
};

}  // namespace zx::shots
