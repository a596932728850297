#include "cpu/einsum/tiling.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace zx::regroup {
namespace {

constexpr Index kLineBytes = 64;
constexpr Index kRunBytes = 1024;           // main memory reaches its bandwidth on runs of about this length
constexpr double kResidentBytes = 1 << 16;  // an operand this small stays in cache, so its layout hardly matters
constexpr Index kStreams = 8;               // runs read side by side; at power-of-two strides more evict each other

constexpr Index kRowBlockBytes = 192 << 10;      // packed rows stay in the second-level cache
constexpr Index kColumnBlockBytes = 1536 << 10;  // and packed columns in the third
constexpr Index kDepth = 256;                    // a panel of real columns stays in the first
constexpr Index kLeastDepth = 64;                // below this, writing the sums costs much beside making them
constexpr Index kMostLines = 1536, kMostLayers = 1024, kMostSharingALine = 16;  // these keep the offset tables small
constexpr Index kFewRows = 48;  // a block of fewer rows reads its columns too often

constexpr Index kLeastPackedRows = 4, kLeastPackedTerms = 32;  // in one matrix; fewer do not repay the packing
constexpr Index kUnpackedBlock = 256;

constexpr Index kMostSplits = 64, kSplitDepth = 512;  // a partial result needs this depth
constexpr double kSplitTerms = 1 << 17;               // and these terms to be worth adding up
constexpr Index kEnoughLines = 4096;                  // so many rows or entries keep the threads busy unsplit

constexpr std::size_t kRememberedBytes = 16 << 20;

enum Role { kRow, kColumn, kBatch, kSum };

Role role_of(const Axis& axis) {
    if (!axis.strides[kResult]) return kSum;
    if (axis.strides[kLeft] && !axis.strides[kRight]) return kRow;
    return axis.strides[kRight] && !axis.strides[kLeft] ? kColumn : kBatch;
}

double size_of(const Axes& axes, Role role) {
    double size = 1;
    for (const Axis& axis : axes) size *= role_of(axis) == role ? axis.size : 1;
    return size;
}

std::array<double, 3> operand_bytes(const Axes& axes, EntryType type) {
    std::array<double, 3> bytes;
    bytes.fill(type.bytes());
    for (const Axis& axis : axes)
        for (int operand = 0; operand < 3; ++operand) bytes[operand] *= axis.strides[operand] ? axis.size : 1;
    return bytes;
}

// The axes of more than one value. Those with a small stride in a large operand come first, so that a block of
// consecutive values covers whole cache lines of each large operand.
std::vector<std::size_t> nearest_first(const Axes& axes, const std::array<double, 3>& bytes, int operands) {
    std::vector<std::pair<double, std::size_t>> ranked;
    for (std::size_t at = 0; at < axes.size(); ++at) {
        double distance = INFINITY;
        for (int operand = 0; operand < operands; ++operand) {
            const double weight = std::sqrt(bytes[operand]) * (bytes[operand] > kResidentBytes ? kStreams : 1);
            if (const Index stride = std::abs(axes[at].strides[operand]))
                distance = std::min(distance, stride / weight);
        }
        if (axes[at].size > 1) ranked.emplace_back(distance, at);
    }
    std::sort(ranked.begin(), ranked.end());
    std::vector<std::size_t> order;
    for (const auto& [distance, at] : ranked) order.push_back(at);
    return order;
}

// The size of the fewest equal blocks, of at most `limit`, that cover `total`.
Index even_share(Index total, Index limit) {
    const Index blocks = (total + limit - 1) / limit;
    return (total + blocks - 1) / blocks;
}

LayerOrder order_layers(const Tiling& tiling, Operand operand) {
    std::vector<Index> batch(tiling.block_batch), sums(tiling.block_depth);
    std::array<Index*, 3> wanted = {};
    wanted[operand] = batch.data();
    tiling.batch.list(0, tiling.block_batch, wanted);
    wanted[operand] = sums.data();
    tiling.sums.list(0, tiling.block_depth, wanted);

    // The first block's order serves for all, since any order is right.
    std::vector<std::pair<double, std::size_t>> ranked;
    for (const Index outer : batch)
        for (const Index inner : sums) ranked.emplace_back(std::abs(outer + inner), ranked.size());
    std::sort(ranked.begin(), ranked.end());
    LayerOrder order;
    Index in_a_line = 0;
    for (const auto& [offset, at] : ranked) {
        order.places.push_back({std::uint16_t(at / sums.size()), std::uint16_t(at % sums.size())});
        in_a_line += offset * tiling.type.real_bytes < 2 * kLineBytes;
    }
    order.a_sweep = kStreams * in_a_line;
    return order;
}

void choose_packed_blocks(Tiling& tiling, const std::array<double, 3>& bytes) {
    const auto [real_bytes, parts] = tiling.type;
    const auto batches_within = [&, unit = real_bytes](Index distance) {
        Index count = 1;
        for (const Operand operand : {kLeft, kRight, kResult})
            if (bytes[operand] > kResidentBytes) count = std::max(count, tiling.batch.reach(operand, distance / unit));
        return count;
    };
    // Batches that share cache lines must be packed together, whatever that takes from the other sides.
    const Index sharing = std::min(batches_within(kLineBytes), kMostSharingALine);
    tiling.block_depth = even_share(tiling.sums.size(), std::max(kDepth / parts / sharing, kLeastDepth));
    const Index line_bytes = tiling.block_depth * real_bytes * (parts == 1 ? 1 : 3);
    const Index rows = kRowBlockBytes / line_bytes, columns = kColumnBlockBytes / line_bytes;

    // More batches lengthen the runs in memory, and spread the cost of a block over small matrices.
    const Index all_rows = std::max(tiling.rows.size(), kFewRows);
    const Index wanted = std::max(batches_within(kRunBytes), std::min(rows, kMostLines) / all_rows);
    const Index room = std::min({rows / kFewRows, columns / std::max<Index>(tiling.columns.size(), kPanelColumns),
                                 kMostLayers / tiling.block_depth});
    tiling.block_batch = std::min(std::max(std::min(wanted, room) / sharing, Index{1}) * sharing, tiling.batch.size());
    tiling.block_rows = std::min(rows / tiling.block_batch, kMostLines);
    tiling.block_columns = even_share(tiling.columns.size(), std::min(columns / tiling.block_batch, kMostLines));
    tiling.layers = {order_layers(tiling, kLeft), order_layers(tiling, kRight)};
}

void choose_unpacked_blocks(Tiling& tiling) {
    const Index line = kLineBytes / tiling.type.real_bytes;
    const Index sharing =
        std::min(std::max(tiling.sums.reach(kLeft, line), tiling.sums.reach(kRight, line)), kUnpackedBlock / kStreams);
    tiling.block_batch = std::min(tiling.batch.size(), kUnpackedBlock);
    tiling.block_depth =
        std::min(std::max(kStreams * sharing, kUnpackedBlock / tiling.block_batch), tiling.sums.size());
}

Index choose_splits(const Tiling& tiling) {
    if (tiling.batch.size() * tiling.rows.size() >= kEnoughLines) return 1;
    const Index most =
        std::min({kMostSplits, tiling.sums.size() / kSplitDepth, (Index{1} << kMaxPartialBits) / tiling.result_size});
    Index splits = 1;
    while (2 * splits <= most && 2 * splits * kSplitTerms <= tiling.terms) splits *= 2;
    return splits;
}

struct ContractionHash {
    std::size_t operator()(const Contraction& contraction) const {
        constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
        std::uint64_t hash = contraction.type.bytes();
        for (const auto& [size, strides] : contraction.axes)
            for (const Index word : {size, strides[0], strides[1], strides[2]}) hash = (hash + word) * kGoldenRatio;
        return hash ^ hash >> 32;
    }
};

}  // namespace

bool is_worth_packing(double rows, double matrix_terms) {
    return rows >= kLeastPackedRows && matrix_terms >= kLeastPackedTerms;
}

Tiling choose_tiling(const Contraction& contraction) {
    Tiling tiling;
    tiling.type = contraction.type;
    Axes axes = contraction.axes;
    tiling.swapped = size_of(axes, kColumn) > size_of(axes, kRow);
    if (tiling.swapped)
        for (Axis& axis : axes) std::swap(axis.strides[kLeft], axis.strides[kRight]);
    const double matrix_terms = size_of(axes, kRow) * size_of(axes, kColumn) * size_of(axes, kSum);
    tiling.terms = matrix_terms * size_of(axes, kBatch);
    tiling.packed = is_worth_packing(size_of(axes, kRow), matrix_terms);

    std::array<double, 3> bytes = operand_bytes(axes, tiling.type);
    if (contraction.free_result) bytes[kResult] = 0;
    const std::vector<std::size_t> order = nearest_first(axes, bytes, contraction.free_result ? 2 : 3);
    // A free result is [batch][column][row], so that vectors of rows are written whole.
    Group* const groups[] = {&tiling.rows, &tiling.columns, &tiling.batch, &tiling.sums};
    for (const Role role : {kRow, kColumn, kBatch, kSum}) {
        Axes members;
        for (const std::size_t at : order) {
            Axis& axis = axes[at];
            const Role own = role_of(axis);
            if ((tiling.packed || own == kSum ? own : kBatch) != role) continue;
            if (role != kSum) {
                if (contraction.free_result) axis.strides[kResult] = tiling.result_size * tiling.type.parts;
                tiling.result_size *= axis.size;
            }
            members.push_back(axis);
        }
        *groups[role] = Group(members);
    }
    for (const Axis& axis : axes) tiling.result_strides.push_back(axis.strides[kResult]);
    if (tiling.packed) choose_packed_blocks(tiling, bytes);
    else choose_unpacked_blocks(tiling);
    tiling.splits = choose_splits(tiling);
    return tiling;
}

std::size_t Tiling::bytes() const {
    return sizeof(Tiling) + result_strides.size() * sizeof(Index) + batch.bytes() + rows.bytes() + columns.bytes() +
           sums.bytes() + 2 * layers[kLeft].places.size() * sizeof(LayerOrder::Place);
}

double Tiling::cycles() const {
    // A core makes about one vector of products a cycle, and takes a few cycles to move an entry.
    constexpr double kProductBytes = 32, kMoveCycles = 3;
    if (!packed) return kMoveCycles * terms;
    const double moved = terms / columns.size() + terms / rows.size() + result_size;
    return terms * type.bytes() * type.parts / kProductBytes + kMoveCycles * moved;
}

std::shared_ptr<const Tiling> tiling_for(const Contraction& contraction) {
    static std::unordered_map<Contraction, std::shared_ptr<const Tiling>, ContractionHash> remembered;
    static std::size_t bytes = 0;
    if (const auto found = remembered.find(contraction); found != remembered.end()) return found->second;
    if (bytes > kRememberedBytes) {
        remembered.clear();
        bytes = 0;
    }
    auto tiling = std::make_shared<const Tiling>(choose_tiling(contraction));
    bytes += tiling->bytes() + contraction.axes.size() * sizeof(Axis);
    return remembered[contraction] = std::move(tiling);
}

}  // namespace zx::regroup
