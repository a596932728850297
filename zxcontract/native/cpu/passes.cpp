// Deciding which of a table's operations share a pass.
#include "cpu/passes.hpp"

namespace zx {
namespace {

// Cosets include the lowest bits, so that memory is read in runs. Larger tables come from further away and want
// longer runs: 128 bytes from the second-level cache, 256 from the third, and 512 past 32 MiB.
constexpr int kNearRunBits = 3, kLastCachedBits = 21;

// Indices, with the bits that they gain during a pass and the one that an address adds, must fit in a word.
constexpr int kMostIndexBits = 62;

int run_bits(const Storage& storage, int spare) {
    const int size = storage.rank - spare, wanted = kNearRunBits + (size > kCachedBits) + (size > kLastCachedBits);
    return std::min(storage.rank, std::max(storage.lane_bits, wanted + spare));
}

// The first operations, up to the fold that undoes the first one's growth, if one pass could hold so many.
std::span<const TableOperation> until_rank_returns(std::span<const TableOperation> operations) {
    int growth = 0;
    for (std::size_t at = 0; at < std::min<std::size_t>(operations.size(), kMostTileOps); ++at) {
        growth += operations[at].growth();
        if (growth <= 0) return operations.first(at + 1);
    }
    return {};
}

}  // namespace

PassBuilder::PassBuilder(const Kernels& kernels, Storage storage, bool fixed_lanes, IndexMap map)
    : kernels_(&kernels), fixed_lanes_(fixed_lanes), open_{storage, std::move(map)} {
    begin_pass();
}

void PassBuilder::add(const TableOperation& operation) {
    const Word x = operation.pauli.x, second_x = operation.second_x;
    if ((x | second_x) >> rank()) throw std::logic_error("an operation shifts a bit that the table lacks");
    if (operation.kind == TableOperation::Fold && !x) throw std::logic_error("a fold shifts no bit");
    if (operation.kind == TableOperation::Gate && (!x || !second_x || x == second_x))
        throw std::logic_error("the shifts of a dense gate are not independent");
    fit_layout();
    // An empty pass of scalars has room for anything.
    while (!try_add(operation)) {
        if (folds_a_lane(operation)) use_lanes(0);
        else end_pass();
    }
}

void PassBuilder::add(std::span<const TableOperation> operations) {
    int widest = rank();  // of the ranks that must be stored anyway
    for (const TableOperation& operation : operations) widest += operation.growth();
    for (std::size_t at = 0; at < operations.size(); ++at) {
        widest = std::max(widest, storage().rank);
        if (operations[at].kind == TableOperation::Grow && rank() >= widest &&
            !has_room_for(until_rank_returns(operations.subspan(at))))
            end_pass();
        add(operations[at]);
    }
}

bool PassBuilder::has_room_for(std::span<const TableOperation> operations) {
    if (operations.empty()) return true;
    OpenPass before = open_;
    const bool fits = std::ranges::all_of(operations, [&](const TableOperation& each) { return try_add(each); });
    open_ = std::move(before);
    return fits;
}

// A fold of vectors keeps or drops each vector whole.
bool PassBuilder::folds_a_lane(const TableOperation& operation) const {
    if (operation.kind != TableOperation::Fold) return false;
    return open_.map[highest(operation.pauli.x)].mask & low_bits(storage().lane_bits);
}

bool PassBuilder::try_add(const TableOperation& operation) {
    IndexMap& map = open_.map;
    const Word live = low_bits(rank());
    const Pauli pauli = map.stored({operation.pauli.x, operation.pauli.z & live, operation.pauli.quarters});
    const Pauli second = map.stored(Pauli{operation.second_x, operation.second_z & live});
    if (folds_a_lane(operation) || !reserve(pauli.x, second.x, operation.growth())) return false;
    Word mask = 0;
    if (operation.kind == TableOperation::Grow) {
        const IndexAxis fresh = IndexAxis::unit(storage().rank + open_.grown++);
        mask = fresh.mask;
        map.set(rank(), fresh);
    } else if (operation.kind == TableOperation::Fold) {
        const int pivot = highest(operation.pauli.x), top = rank() - 1;
        mask = map[pivot].mask;
        map.set(pivot, map[top]);
        map.keep(top);
    }
    open_.growth += operation.growth();
    open_.operations.push_back({operation.kind, operation.tag, pauli, second, mask});
    return true;
}

// Widens the pass for an operation with these shifts, unless its cosets would then not fit a tile.
bool PassBuilder::reserve(Word first, Word second, int growth) {
    const int stored_rank = storage().rank;
    if (std::ssize(open_.operations) == kMostTileOps || stored_rank + open_.grown >= kMostIndexBits) return false;
    static thread_local std::vector<Word> widened;
    widened = open_.directions;
    for (Word shift : {first, second})
        if (shift) include(widened, shift & low_bits(stored_rank));
    // To shrink in place, each coset must reach into the lower half of the table.
    const int top = rank() + growth;
    if (top < stored_rank && !(pivots_of(widened) & bit(top))) include(widened, bit(top));
    const int most = std::max(open_.most_growth, open_.growth + growth);
    if (std::ssize(widened) + most > tile_bits()) return false;
    open_.directions.swap(widened);
    open_.most_growth = most;
    return true;
}

void PassBuilder::begin_pass() {
    open_.storage.rank = rank();
    open_.grown = open_.growth = open_.most_growth = 0;
    if (rank() >= kMostIndexBits) throw std::length_error("a table is too wide to index");
    open_.operations.clear();
    open_.directions.resize(run_bits(storage(), spare_bits(kernels_->precision)));
    for (int at = 0; at < std::ssize(open_.directions); ++at) open_.directions[at] = bit(at);
}

void PassBuilder::end_pass() {
    if (open_.operations.empty()) return;
    // Room that the shifts left in the tile goes to longer runs.
    std::vector<Word>& directions = open_.directions;
    for (int at = 0; at < storage().rank && std::ssize(directions) + open_.most_growth < tile_bits(); ++at)
        if (!(pivots_of(directions) & bit(at))) include(directions, bit(at));
    std::ranges::sort(directions);
    Pass pass = open_.finish(kernels_->precision);
    begin_pass();
    emit(std::move(pass));
}

// A table of several cosets leaves half of the first-level cache to the lines that come and go.
int PassBuilder::tile_bits() const {
    const int whole = kPassTileBits + spare_bits(kernels_->precision);
    return storage().rank <= whole ? whole : whole - 1;
}

// A vector table keeps a bit outside its lanes, for a fold. The rank between the two rules keeps either layout, so
// that a table which grows and folds in turn does not change at every step.
void PassBuilder::fit_layout() {
    if (fixed_lanes_) return;
    if (rank() >= kernels_->lane_bits + 2) use_lanes(kernels_->lane_bits);
    else if (rank() <= kernels_->lane_bits) use_lanes(0);
}

void PassBuilder::use_lanes(int lane_bits) {
    if (lane_bits == storage().lane_bits) return;
    if (fixed_lanes_) throw std::logic_error("a fold drops a fixed lane");
    end_pass();
    const Storage before = storage();
    open_.storage.lane_bits = lane_bits;
    emit(Relayout{before, storage()});
    begin_pass();
}

}  // namespace zx
