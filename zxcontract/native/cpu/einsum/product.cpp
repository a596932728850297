#include "cpu/einsum/product.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "cpu/kernel_set.hpp"

namespace zx::regroup {
namespace {

constexpr double kThreadedCycles = 60'000;  // less is done before another thread has joined in
constexpr Index kTasksAThread = 16;         // enough to even out threads of unequal speed
constexpr Index kRowsAPacking = 512;        // a task that packs its own columns needs these rows to repay that
constexpr Index kBlocksAPoll = 64;          // unpacked blocks are too short to read the clock after each
constexpr Index kWidestVector = 16;

// Gauss's trick adds a plane to pack and one to combine, which only pays from these sizes on.
constexpr Index kThreeProductsDepth = 16, kThreeProductsColumns = 8;
constexpr double kThreeProductsTerms = 1 << 16;
constexpr Index kBalanceSamples = 16;
constexpr double kBalance = 128;

Index blocks_in(Index total, Index block) { return (total + block - 1) / block; }
Index round_up(Index total, Index block) { return blocks_in(total, block) * block; }

template <class Real>
const TileCode<Real>& tile_code() {
    const TileCodes& codes = chosen_kernel_set().einsum;
    if constexpr (sizeof(Real) == 4) return codes.singles;
    else return codes.doubles;
}

// Memory that is aligned to a cache line, and only ever grows. Growing loses what it held.
class Scratch {
   public:
    template <class T>
    T* reserve(Index count) {
        if (const Index lines = blocks_in(count * sizeof(T), sizeof(Line)); lines > size_) {
            lines_.reset(new Line[lines]);
            size_ = lines;
        }
        return reinterpret_cast<T*>(lines_.get());
    }

   private:
    struct alignas(64) Line {
        std::byte bytes[64];
    };
    std::unique_ptr<Line[]> lines_;
    Index size_ = 0;
};

// The offsets of a block of a group, in the operands that have it.
struct Offsets {
    std::array<Index*, 3> in = {};
    Index count = 0;
    Scratch memory;

    // The last offset is repeated up to a multiple of `padding`.
    void list(const Group& group, Index start, Index end, std::initializer_list<Operand> operands, Index padding = 1) {
        count = end - start;
        const Index room = count + kWidestVector;
        Index* const all = memory.reserve<Index>(3 * room);
        in = {};
        for (const Operand operand : operands) in[operand] = all + operand * room;
        group.list(start, count, in);
        for (const Operand operand : operands)
            for (Index at = count; at & (padding - 1); ++at) in[operand][at] = in[operand][count - 1];
    }
};

struct alignas(64) Worker {
    Offsets batch, rows, columns, sums;
    std::array<Scratch, 2> layers, panels;
    std::array<Index, 3> packed_columns;  // the batch, column and sum at which they start
    std::int32_t peak;
};

template <class Real>
struct Product {
    const Tiling& tiling;
    const Real *left, *right;
    Real* result;  // or the first partial result
    bool measure;
    Team& team;
    std::vector<Worker>& workers;

    Index threads() const { return team.size() > 1 && tiling.cycles() >= kThreadedCycles ? team.size() : 1; }

    // A split's range of the sums, which is whole blocks but for the last.
    std::pair<Index, Index> sums_of(Index split) const {
        if (tiling.splits == 1) return {0, tiling.sums.size()};
        const Index blocks = blocks_in(tiling.sums.size(), tiling.block_depth);
        const auto start = [&](Index at) {
            const Index block = blocks / tiling.splits * at + std::min(at, blocks % tiling.splits);
            return std::min(block * tiling.block_depth, tiling.sums.size());
        };
        return {start(split), start(split + 1)};
    }

    Real* result_of(Index split) const { return result + split * tiling.result_size * tiling.type.parts; }

    template <class Task>
    void share(Index count, Task&& task) const {
        if (threads() == 1) {
            for (Index index = 0; index < count; ++index) task(index, workers[0]);
            return;
        }
        std::atomic<bool> underflowed = take_underflow();
        team.for_each(count, [&](std::size_t index, int worker) {
            take_underflow();  // of this thread's earlier work
            task(index, workers[worker]);
            if (take_underflow()) underflowed = true;
        });
        if (underflowed) std::feraiseexcept(FE_UNDERFLOW);
    }
};

// Three products round both parts of an entry relative to its modulus. Four do the same unless both operands are
// nearly real or imaginary, as in complex-step differentiation, where the small part must keep its own precision.
template <class Real>
bool has_balanced_parts(const Tiling& tiling, const Real* values, Operand operand) {
    constexpr double kGoldenRatio = 0.6180339887498949;
    double real = 0, imaginary = 0, fraction = 0;
    for (Index sample = 0; sample < kBalanceSamples; ++sample) {
        const Real* entry = values;
        for (const Group* group : {&tiling.batch, operand == kLeft ? &tiling.rows : &tiling.columns, &tiling.sums}) {
            fraction = std::fmod(fraction + kGoldenRatio, 1.0);
            Index offset;
            std::array<Index*, 3> wanted = {};
            wanted[operand] = &offset;
            group->list(std::min(Index(fraction * group->size()), group->size() - 1), 1, wanted);
            entry += offset;
        }
        real += std::abs(entry[0]);
        imaginary += std::abs(entry[1]);
    }
    return real < kBalance * imaginary && imaginary < kBalance * real;
}

template <class Real>
Arithmetic arithmetic_for(const Product<Real>& product) {
    const Tiling& tiling = product.tiling;
    if (tiling.type.parts == 1) return Arithmetic::Real;
    const bool pays = tiling.sums.size() >= kThreeProductsDepth && tiling.columns.size() >= kThreeProductsColumns &&
                      tiling.terms >= kThreeProductsTerms;
    return pays && (has_balanced_parts(tiling, product.right, kRight) ||
                    has_balanced_parts(tiling, product.left, kLeft))
               ? Arithmetic::ThreeProducts
               : Arithmetic::FourProducts;
}

// Goto's loops: a block of columns is packed once for many blocks of rows.
template <class Real>
class PackedProduct : Product<Real> {
    using Product<Real>::tiling;

   public:
    explicit PackedProduct(const Product<Real>& product)
        : Product<Real>(product),
          block_rows_(
              std::max<Index>(std::min(tiling.block_rows, tiling.rows.size() + panel_rows_ - 1) / panel_rows_, 1) *
              panel_rows_),
          block_columns_(round_up(tiling.block_columns, kPanelColumns)) {}

    void run() const {
        const Index batch_blocks = blocks_in(tiling.batch.size(), tiling.block_batch);
        const Index column_blocks = blocks_in(tiling.columns.size(), block_columns_);
        const Index others = batch_blocks * column_blocks * tiling.splits;
        const Index vectors = blocks_in(tiling.rows.size(), code_.lanes), shares = row_shares(others);
        const auto first_row = [&](Index share) {
            return std::min((vectors / shares * share + std::min(share, vectors % shares)) * code_.lanes,
                            tiling.rows.size());
        };
        this->share(others * shares, [&](Index task, Worker& worker) {
            const Index share = task % shares, rest = task / shares, outer = rest / column_blocks;
            run_task(worker, outer % batch_blocks * tiling.block_batch, rest % column_blocks * block_columns_,
                     first_row(share), first_row(share + 1), outer / batch_blocks);
        });
    }

   private:
    // Into how many tasks the rows are cut, where there are `others` along the other sides.
    Index row_shares(Index others) const {
        const Index threads = this->threads();
        if (threads == 1) return 1;
        // With one block of sums, a worker keeps its packed columns from task to task.
        const Index least_rows = tiling.sums.size() > tiling.block_depth ? kRowsAPacking : block_rows_;
        const Index enough = blocks_in(kTasksAThread * threads, others);
        Index shares = std::clamp<Index>(tiling.rows.size() / least_rows, 1, enough);
        while (shares < enough && others * shares % threads) ++shares;
        return std::min(shares, blocks_in(tiling.rows.size(), code_.lanes));
    }

    Index planes(Operand operand) const {
        return arithmetic_ == Arithmetic::Real                               ? 1
               : operand == kLeft && arithmetic_ == Arithmetic::FourProducts ? 2
                                                                             : 3;
    }

    // The reals that one batch takes when it is packed.
    Index packed_size(Operand operand, Index depth) const {
        return planes(operand) * depth * (operand == kLeft ? block_rows_ : block_columns_);
    }

    Packing list_layers(Worker& worker, Operand operand) const {
        const LayerOrder& order = tiling.layers[operand];
        const Index depth = worker.sums.count, width = operand == kLeft ? panel_rows_ : kPanelColumns;
        const Index batches = worker.batch.count, batch_size = packed_size(operand, depth);
        const Index *batch_at = worker.batch.in[operand], *sum_at = worker.sums.in[operand];
        Layer* const layers = worker.layers[operand].reserve<Layer>(order.places.size());
        Index count = 0;
        for (const auto [batch, sum] : order.places)
            if (batch < batches && sum < depth)
                layers[count++] = {batch_at[batch] + sum_at[sum], batch * batch_size + sum * width};
        return {nullptr, 0, false, layers, count, order.a_sweep, depth};
    }

    void run_task(Worker& worker, Index batch, Index column, Index first_row, Index last_row, Index split) const {
        Offsets &rows = worker.rows, &columns = worker.columns;
        worker.batch.list(tiling.batch, batch, std::min(batch + tiling.block_batch, tiling.batch.size()),
                          {kLeft, kRight, kResult});
        columns.list(tiling.columns, column, std::min(column + block_columns_, tiling.columns.size()),
                     {kRight, kResult}, kPanelColumns);
        const auto panels = [&](Operand operand) {
            return worker.panels[operand].reserve<Real>(tiling.block_batch * packed_size(operand, tiling.block_depth));
        };
        Real *const row_panels = panels(kLeft), *const column_panels = panels(kRight);
        const auto [first_sum, last_sum] = this->sums_of(split);
        for (Index sum = first_sum; sum < last_sum; sum += tiling.block_depth) {
            worker.sums.list(tiling.sums, sum, std::min(sum + tiling.block_depth, last_sum), {kLeft, kRight});
            const Index depth = worker.sums.count;
            if (const std::array start{batch, column, sum}; std::exchange(worker.packed_columns, start) != start) {
                Packing packing = list_layers(worker, kRight);
                packing.lines = columns.in[kRight];
                packing.line_count = columns.count;
                code_.pack_columns(arithmetic_, packing, this->right, column_panels);
            }
            Packing packing = list_layers(worker, kLeft);
            packing.dense = dense_left_;
            for (Index row = first_row; row < last_row; row += block_rows_) {
                if (row != first_row || sum != first_sum || batch || column) this->team.poll();
                rows.list(tiling.rows, row, std::min(row + block_rows_, last_row), {kLeft, kResult}, code_.lanes);
                packing.lines = rows.in[kLeft];
                packing.line_count = rows.count;
                code_.pack_rows(arithmetic_, packing, this->left, row_panels);
                const ResultBlock block{.rows = rows.in[kResult],
                                        .columns = columns.in[kResult],
                                        .row_count = rows.count,
                                        .column_count = columns.count,
                                        .depth = depth,
                                        .dense = dense_result_,
                                        .add = sum != first_sum,
                                        .measure = this->measure && sum + depth == last_sum};
                for (Index at = 0; at < worker.batch.count; ++at) {
                    const std::int32_t peak =
                        code_.multiply(arithmetic_, block, row_panels + at * packed_size(kLeft, depth),
                                       column_panels + at * packed_size(kRight, depth),
                                       this->result_of(split) + worker.batch.in[kResult][at]);
                    worker.peak = std::max(worker.peak, peak);
                }
            }
        }
    }

    const TileCode<Real>& code_ = tile_code<Real>();
    const Arithmetic arithmetic_ = arithmetic_for<Real>(*this);
    const Index panel_rows_ = kPanelVectors * code_.lanes;
    const Index block_rows_, block_columns_;
    const bool dense_left_ = tiling.rows.dense(kLeft, tiling.type.parts, code_.lanes);
    const bool dense_result_ = tiling.rows.dense(kResult, tiling.type.parts, code_.lanes);
};

// Adds the worker's block of sums to the total of each entry in its block of the batch.
template <class Real, int Parts>
void add_terms(const Worker& worker, const Real* left, const Real* right, double* totals) {
    const Index *const in_left = worker.sums.in[kLeft], *const in_right = worker.sums.in[kRight];
    for (Index entry = 0; entry < worker.batch.count; ++entry, totals += Parts) {
        const Real *const a = left + worker.batch.in[kLeft][entry], *const b = right + worker.batch.in[kRight][entry];
        Real real = 0, imaginary = 0;
        for (Index term = 0; term < worker.sums.count; ++term) {
            const Real *const x = a + in_left[term], *const y = b + in_right[term];
            if constexpr (Parts == 1) {
                real += x[0] * y[0];
            } else {
                real += x[0] * y[0] - x[1] * y[1];
                imaginary += x[0] * y[1] + x[1] * y[0];
            }
        }
        totals[0] += real;
        if constexpr (Parts == 2) totals[1] += imaginary;
    }
}

// Entrywise products, dot products and batches of tiny matrices use each entry too few times to pack it.
template <class Real, int Parts>
void multiply_unpacked(const Product<Real>& product) {
    const Tiling& tiling = product.tiling;
    const Index blocks = blocks_in(tiling.batch.size(), tiling.block_batch), threads = product.threads();
    const Index blocks_a_task = blocks_in(blocks, threads == 1 ? 1 : kTasksAThread * threads);
    const Index entries_a_task = blocks_a_task * tiling.block_batch;
    product.share(blocks_in(blocks, blocks_a_task) * tiling.splits, [&](Index task, Worker& worker) {
        const Index split = task % tiling.splits, first = task / tiling.splits * entries_a_task;
        const Index last = std::min(first + entries_a_task, tiling.batch.size());
        const auto [first_sum, last_sum] = product.sums_of(split);
        double* const totals = worker.panels[kLeft].reserve<double>(Parts * tiling.block_batch);
        Real* const result = product.result_of(split);
        std::int32_t peak = worker.peak;
        for (Index entry = first, done = 0; entry < last; entry += tiling.block_batch) {
            worker.batch.list(tiling.batch, entry, std::min(entry + tiling.block_batch, last),
                              {kLeft, kRight, kResult});
            std::fill_n(totals, Parts * worker.batch.count, 0.0);
            for (Index sum = first_sum; sum < last_sum; sum += tiling.block_depth) {
                worker.sums.list(tiling.sums, sum, std::min(sum + tiling.block_depth, last_sum), {kLeft, kRight});
                add_terms<Real, Parts>(worker, product.left, product.right, totals);
                if (++done % kBlocksAPoll == 0) product.team.poll();
            }
            for (Index at = 0; at < worker.batch.count; ++at)
                for (int part = 0; part < Parts; ++part)
                    peak = std::max(peak,
                                    peak_of(result[worker.batch.in[kResult][at] + part] = totals[Parts * at + part]));
        }
        worker.peak = peak;
    });
}

template <class Real>
std::int32_t add_partials(const Real* partials, Index splits, Index size, Real* result) {
    std::vector<double> totals(size);
    for (Index split = 0; split < splits; ++split)
        for (Index at = 0; at < size; ++at) totals[at] += partials[split * size + at];
    std::int32_t peak = 0;
    for (Index at = 0; at < size; ++at) peak = std::max(peak, peak_of(result[at] = totals[at]));
    return peak;
}

// Kept from call to call, since fresh memory costs page faults.
thread_local std::vector<Worker> spare_workers;

}  // namespace

template <class Real>
Real multiply(const Tiling& tiling, const Real* left, const Real* right, Real* result, bool measure, Team& team) {
    if (tiling.swapped) std::swap(left, right);
    // They are taken, not borrowed: a signal's handler may start another product on this thread.
    std::vector<Worker> workers = std::exchange(spare_workers, {});
    if (std::ssize(workers) < team.size()) workers.resize(team.size());
    for (Worker& worker : workers) {
        worker.packed_columns.fill(-1);
        worker.peak = 0;
    }
    const Index size = tiling.result_size * tiling.type.parts;
    const std::unique_ptr<Real[]> partials(tiling.splits > 1 ? new Real[tiling.splits * size] : nullptr);
    const Product<Real> product{tiling, left, right, partials ? partials.get() : result, measure, team, workers};
    if (tiling.packed) PackedProduct<Real>(product).run();
    else if (tiling.type.parts == 1) multiply_unpacked<Real, 1>(product);
    else multiply_unpacked<Real, 2>(product);

    std::int32_t peak = 0;
    for (const Worker& worker : workers) peak = std::max(peak, worker.peak);
    spare_workers = std::move(workers);
    return magnitude_of<Real>(partials ? add_partials(partials.get(), tiling.splits, size, result) : peak);
}

template float multiply(const Tiling&, const float*, const float*, float*, bool, Team&);
template double multiply(const Tiling&, const double*, const double*, double*, bool, Team&);

bool has_wide_vectors() { return chosen_kernel_set().vector_bytes > 16; }

}  // namespace zx::regroup
