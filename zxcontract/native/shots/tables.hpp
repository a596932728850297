// The tables of shots under way, and what is done to one of them.
#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "common/arena.hpp"
#include "shots/block.hpp"
#include "shots/counted.hpp"

namespace zx::shots {

class TableWorkspace;

inline constexpr std::size_t kTableOverhead = 256;  // a ShotTable, and what aligning its memory wastes

std::size_t table_bytes(int rank, Precision precision);

// A state up to a factor, which no draw depends on. It may be changed only while it has one holder.
struct ShotTable {
    std::optional<Arena> memory;
    TableWorkspace* owner = nullptr;
    int room = 0;     // the rank that its memory holds
    double peak = 1;  // about its largest part
    std::atomic<int> holders = 0;

    void* data() const { return memory->data(); }
};

// Each thread has one. A table may be released to another's, so they must all be destroyed together.
class TableWorkspace {
   public:
    // It keeps up to `spare_bytes` of wide tables that are done with, since fresh pages cost more than a pass. The team
    // has the budget, and shares the work on a large table.
    TableWorkspace(const Kernels& kernels, double spare_bytes, Team& team)
        : kernels_(kernels), spare_bytes_(spare_bytes), team_(team), overhead_(team.allocator()) {}

    ShotTable* unit();
    static ShotTable* share(ShotTable* table) {
        ++table->holders;
        return table;
    }
    void release(ShotTable* table);
    // Gives other workspaces their tables that were released here. None of them may be in use meanwhile.
    void return_borrowed();

    // Each replaces a table by what it becomes.
    // The first takes as many of the tables as can go together, and returns their number.
    std::size_t evolve(const Evolution& step, std::span<ShotTable*> tables, const std::uint32_t* signs);
    void evolve_in_lanes(const Evolution& step, std::span<ShotTable*> tables, const std::uint32_t* signs);
    void keep_half(const TableMeasurement& step, ShotTable*& table, bool odd, double norm);

    // The squared norms of the even and the odd half.
    std::array<double, 2> weigh(const TableMeasurement& step, const ShotTable& table) const;
    // The running sums of squares over runs of 2^run_bits entries, from a first sum of 0.
    void accumulate(const Storage& storage, const ShotTable& table, Word first, Word count, int run_bits,
                    CountedVector<double>& sums) const;

    // Equal for tables that are equal up to a factor and rounding, with few exceptions.
    Word fingerprint(const Storage& storage, const ShotTable& table) const;
    // Between the second and the nearest multiple of the first, relative to that multiple.
    double squared_distance(const Storage& storage, const ShotTable& first, const ShotTable& second) const;

   private:
    const HalvesKernels& halving(const TableMeasurement& step) const;
    ShotTable* fresh(int room);
    void free_spare_tables();
    ShotTable* own(ShotTable* table, const Storage& storage, int room);
    template <class CoefficientOf>
    double run(const Evolution& step, const TableSet& set, double peak, CoefficientOf&& coefficient_of) const;

    const Kernels& kernels_;
    double spare_bytes_;
    Team& team_;
    Reservation overhead_;
    std::vector<void*> together_;
    std::array<std::array<Complex, 16>, kMostTileOps> matrices_;
    std::deque<ShotTable> tables_;
    std::array<std::vector<ShotTable*>, 64> spare_;  // by room
    std::vector<ShotTable*> without_memory_, borrowed_;
};

}  // namespace zx::shots
