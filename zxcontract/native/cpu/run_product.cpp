// Running a product whose rows fill the register tile.
//
// A task is a rectangle of rows and columns for a few members of the batch. For each stretch of terms it packs its
// columns once, and then takes the rows a strip at a time: pack the strip, and multiply it while the next is fetched.
#include <atomic>
#include <optional>
#include <utility>

#include "common/arena.hpp"
#include "cpu/gather.hpp"
#include "cpu/kernels/flush.hpp"
#include "cpu/scratch.hpp"

namespace zx {
namespace {

// Sizes are in bits.
constexpr int kMostColumnBits = 9;       // of a task: its packed columns stay in the second-level cache
constexpr int kLeastColumnBits = 5;      // with fewer, packing the rows again would cost more than multiplying them
constexpr int kRevisitedBits = 19;       // outputs of a task that adds to them again, which should stay in a cache
constexpr int kTaskBits = 22;            // multiply-adds that repay the start of a task, and end soon enough for Ctrl-C
constexpr int kRowsForColumnsBits = 10;  // rows that repay packing the columns
constexpr int kSharedRunBits = 7;        // of an address: members of the batch that share such a run are taken together
constexpr int kMostNearBits = 9;         // those members and the packed terms: a strip's source fits the cache twice
constexpr int kMostNearBatchBits = 4;
constexpr int kStreamedRank = 21;  // in doubles; a larger output would leave the caches before it is read

// How the indices are split between a task and the number of the task.
struct TaskSplit {
    int strip, near_batch = 0, near_depth, rows, columns, tasks;

    template <class Part>
    explicit TaskSplit(const ProductRun<Part>& run)
        : strip(std::min(run.rows, PackedMultiply::kLowRowBits)), near_depth(std::min(run.depth, kDepthBits)) {
        const PackedMultiply::Gathered& left = run.product.left;
        Span<Word> runs;
        for (int at = 0; at < strip; ++at) runs.add(left.own[at] >> kSharedRunBits);
        for (int at = 0; at < near_depth; ++at) runs.add(left.summed[at].x >> kSharedRunBits);
        while (near_batch < std::min(run.batch, kMostNearBatchBits) &&
               runs.add(left.batch[near_batch] >> kSharedRunBits))
            ++near_batch;
        near_depth = std::min(near_depth, kMostNearBits - near_batch);
        columns = std::min(run.columns, kMostColumnBits + kDepthBits - std::max(kDepthBits, near_depth + near_batch));
        rows = std::max(kRowsForColumnsBits, kTaskBits - columns - run.depth - near_batch);
        if (run.depth > near_depth) rows = std::min(rows, kRevisitedBits - columns - near_batch);
        rows = std::clamp(rows, strip, run.rows);
        tasks = run.batch - near_batch + run.rows - rows + run.columns - columns;
        // Large tasks gather each entry fewer times, but every thread needs some.
        for (; bit(tasks) < Word(run.team.size()) && (rows > strip || columns > kLeastColumnBits); ++tasks) {
            if (rows > strip && (rows >= columns || columns <= kLeastColumnBits)) --rows;
            else --columns;
        }
    }
};

template <class Part>
class BlockedProduct {
   public:
    explicit BlockedProduct(const ProductRun<Part>& run)
        : run_(run),
          product_(run.product),
          kernels_(*run.kernels.products),
          split_(run),
          panel_bits_(std::min(split_.columns, std::max(run.kernels.lane_bits, kernels_.column_bits))),
          left_(gather(product_.left, run.left_scale, split_.strip, run.kernels.lane_bits)),
          right_(gather(product_.right, run.right_scale, split_.columns, panel_bits_)) {
        if (is_prefetched(product_.left.table.rank, run.kernels.precision)) list_strip_blocks();
    }

    double operator()() const {
        const int threads = std::min<Word>(threads_with_room(run_.team, scratch_bytes()), bit(split_.tasks));
        const Reservation reservation = reserve_scratch(run_.team, threads * scratch_bytes());
        std::vector<ThreadState> workers(threads);
        for_each_on(run_.team, threads, bit(split_.tasks),
                    [&](std::size_t task, int worker) { run_task(task, workers[worker]); });
        Part peak = 0;
        for (const ThreadState& worker : workers) peak = std::max(peak, *std::ranges::max_element(worker.peaks));
        return peak;
    }

   private:
    struct ThreadState {
        alignas(64) std::array<Part, 1 << kMostLaneBits> peaks{};
        std::optional<Arena> scratch;
        Word packed = ~Word{0};  // the columns and batch that the scratch holds
    };

    // At most 1.25 MiB. An arena may fill its huge page, so that is what is counted.
    std::size_t packed_bytes() const {
        return sizeof(Part) * (left_.packed_parts() + (right_.packed_parts() << split_.near_batch));
    }
    std::size_t scratch_bytes() const { return Arena::most_bytes(packed_bytes()); }

    Gather gather(const PackedMultiply::Gathered& from, double scale, int row_bits, int panel_bits) const {
        return Gather(from.table, run_.table(from.table), scale, std::span(from.own).first(row_bits), panel_bits,
                      from.summed, split_.near_depth);
    }

    // The blocks that a strip reads, from its first, in the order of their addresses.
    void list_strip_blocks() {
        const PackedMultiply::Gathered& left = product_.left;
        std::vector<Word> directions;
        const auto add = [&](Word direction) { include(directions, direction & ~low_bits(left.table.lane_bits)); };
        for (int at = 0; at < split_.strip; ++at) add(left.own[at]);
        for (int at = 0; at < split_.near_batch; ++at) add(left.batch[at]);
        for (int at = 0; at < split_.near_depth; ++at) add(left.summed[at].x);
        std::ranges::sort(directions);
        strip_blocks_ = {0};
        for (const Word direction : directions) double_with(strip_blocks_, direction);
    }

    static Word base(const PackedMultiply::Gathered& of, Word batch, Word row) {
        return of.origin ^ image(of.batch, batch) ^ image(of.own, row);
    }

    Ahead ahead_of(Word batch, Word row, Word term) const {
        if (strip_blocks_.empty() || row >> run_.rows) return {};
        const PackedMultiply::Gathered& left = product_.left;
        const Word first = base(left, batch, row) ^ power(left.summed, term).x;
        const int tiles =
            split_.near_batch + split_.strip - kernels_.row_bits + std::max(split_.columns - kernels_.column_bits, 0);
        return {run_.table(left.table), first & ~low_bits(left.table.lane_bits), strip_blocks_.data(),
                strip_blocks_.data() + strip_blocks_.size(), std::max(int(strip_blocks_.size() >> tiles), 1)};
    }

    void run_task(Word task, ThreadState& worker) const {
        [[maybe_unused]] const FlushToZero<Part> flush;
        const auto take = [&](int count) {
            const Word taken = task & low_bits(count);
            task >>= count;
            return taken;
        };
        const Word first_row = take(run_.rows - split_.rows) << split_.rows, last_row = first_row + bit(split_.rows);
        const bool one_stretch = run_.depth == split_.near_depth, packed = one_stretch && worker.packed == task;
        worker.packed = task;
        const Word first_column = take(run_.columns - split_.columns) << split_.columns,
                   first_batch = task << split_.near_batch;
        const bool streams = one_stretch && product_.out.rank > kStreamedRank + spare_bits(run_.kernels.precision);
        const Store first_store = streams ? Store::Stream : Store::Set;

        if (!worker.scratch) worker.scratch.emplace(packed_bytes());
        Part* const rows = static_cast<Part*>(worker.scratch->data());
        const auto columns = [&](Word member) { return rows + left_.packed_parts() + member * right_.packed_parts(); };
        Gather::Shifts shifts;
        for (Word term = 0, stretch = bit(split_.near_depth); term < bit(run_.depth); term += stretch) {
            if (!packed) {
                const PackView right = right_.from_term(term, shifts);
                for (Word member = 0; member < bit(split_.near_batch); ++member)
                    kernels_.pack(right, base(product_.right, first_batch | member, first_column), columns(member));
            }
            const PackView left = left_.from_term(term, shifts);
            for (Word row = first_row, next; row < last_row; row = next) {
                next = row + bit(split_.strip);
                const bool wraps = next == last_row && term + stretch < bit(run_.depth);
                Ahead ahead = ahead_of(first_batch, wraps ? first_row : next, wraps ? term + stretch : term);
                const Word strip = base(product_.left, first_batch, row);
                for (Word member = 0; member < bit(split_.near_batch); ++member) {
                    kernels_.pack(left, strip ^ image(product_.left.batch, member), rows);
                    const Word index =
                        (((first_batch | member) << run_.rows | row) << run_.columns) + (first_column << split_.strip);
                    kernels_.multiply({rows, columns(member), run_.table(product_.out) + 2 * index, 1 << split_.strip,
                                       1 << split_.columns, panel_bits_, int(stretch), term ? Store::Add : first_store},
                                      ahead, worker.peaks.data());
                }
            }
            if (!one_stretch) run_.team.poll();
        }
        if (streams) std::atomic_thread_fence(std::memory_order_seq_cst);  // nothing weaker orders streamed stores
    }

    const ProductRun<Part>& run_;
    const PackedMultiply& product_;
    const ProductKernels& kernels_;
    const TaskSplit split_;
    const int panel_bits_;  // of the columns
    const Gather left_, right_;
    std::vector<Word> strip_blocks_;  // none if the operand is in a cache already
};

}  // namespace

double run_product(const PackedMultiply& product, const Kernels& kernels, void* arena, double left_scale,
                   double right_scale, Team& team) {
    const auto run_in = [&]<class Part>(Part* parts) {
        const ProductRun<Part> run{product, kernels, parts, left_scale, right_scale, team};
        return run.rows < kernels.products->row_bits ? thin_product(run) : BlockedProduct<Part>(run)();
    };
    return kernels.precision == Precision::Single ? run_in(static_cast<float*>(arena))
                                                  : run_in(static_cast<double*>(arena));
}

}  // namespace zx
