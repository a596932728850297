// Packing a table's operations into passes.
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

Word pivots_of(const std::vector<Word>& echelon) {
    Word pivots = 0;
    for (Word direction : echelon) pivots |= bit(highest(direction));
    return pivots;
}

// Appends the byte offset of each subset of `bits`, those of even parity with `z` first. Returns the three bounds.
std::array<std::uint32_t, 3> list_blocks(unsigned bits, unsigned z, int block_shift,
                                         std::vector<std::uint16_t>& offsets) {
    const std::size_t first = offsets.size();
    const unsigned odd = bits & z & -(bits & z);
    offsets.resize(first + bit(ones(bits)));
    std::uint16_t* listed = offsets.data() + first;
    std::size_t count = 1;
    const auto append = [&](unsigned direction) {
        for (std::size_t at = 0; at < count; ++at) listed[count + at] = listed[at] ^ (direction << block_shift);
        count *= 2;
    };
    for_each_bit(bits ^ odd, [&](int at) { append(1u << at | (z >> at & 1 ? odd : 0)); });
    const std::size_t middle = first + count;
    if (odd) append(odd);
    return {std::uint32_t(first), std::uint32_t(middle), std::uint32_t(first + count)};
}

// A Pauli on the number of a block in a tile. `held` has the direction that each bit of that number stands for, or
// zero while the bit is dead.
struct OnBlocks {
    unsigned live = 0, x = 0, z = 0;

    OnBlocks(const Pauli& pauli, const std::vector<Word>& held) {
        for (int at = 0; at < std::ssize(held); ++at) {
            if (!held[at]) continue;
            live |= 1u << at;
            x |= unsigned(pauli.x >> highest(held[at]) & 1) << at;
            z |= unsigned(parity(pauli.z & held[at])) << at;
        }
    }
};

// Joins consecutive steps into chains of `bits` directions. `live` has the tile's live blocks at each op.
void link_chains(std::vector<TileOp>& ops, const std::vector<unsigned>& live, int bits, int block_shift) {
    std::vector<Word> span, widened;
    for (std::size_t first = 0, end; first < ops.size(); first = std::max(end, first + 1)) {
        span.clear();
        for (end = first; end < ops.size() && ops[end].kind == TileOp::Step; ++end, span.swap(widened)) {
            include(widened = span, ops[end].x_offset);
            if (std::ssize(widened) > bits) break;
        }
        if (end - first < 2 || ones(live[first]) < bits) continue;
        const Word all = Word{live[first]} << block_shift;
        while (std::ssize(span) < bits) include(span, bit(lowest(all & ~pivots_of(span))));
        for (std::size_t at = first; at < end; ++at) {
            Link& link = ops[at].link;
            unsigned z = 0;
            for (int held = 0; held < bits; ++held) {
                link.directions[held] = std::uint16_t(span[held]);
                link.x |= (ops[at].x_offset >> highest(span[held]) & 1) << held;
                z |= parity(link.z_offset & span[held]) << held;
            }
            for (Word block = 0; block < bit(bits); ++block) link.signs |= parity(block & z) << block;
            link.others = std::uint16_t(all & ~pivots_of(span));
        }
        ops[first].link.length = std::uint8_t(end - first);
    }
}

}  // namespace

Repacking::Repacking(int rank, std::vector<std::pair<Word, Word>> moves)
    : moves_(std::move(moves)), cleared_(~low_bits(rank)) {
    for (const auto& [from, to] : moves_) cleared_ |= bit(highest(to));
}

Pauli Repacking::operator()(const Pauli& pauli) const {
    Pauli moved{pauli.x, pauli.z & ~cleared_, pauli.quarters};
    for (const auto& [from, to] : moves_) {
        if (pauli.x >> highest(from) & 1) moved.x ^= from ^ to;
        if (parity(pauli.z & from) != parity(moved.z & to)) moved.z |= bit(highest(to));
    }
    return moved;
}

PassBuilder::PassBuilder(const Kernels& kernels, Storage storage, bool fixed_lanes)
    : kernels_(&kernels), storage_(storage), fixed_lanes_(fixed_lanes) {
    begin_pass();
}

void PassBuilder::step(const Pauli& pauli, int tag) { add(TileOp::Step, pauli, tag, 0); }
int PassBuilder::grow(int tag) { return add(TileOp::Grow, {}, tag, 1); }
int PassBuilder::fold(const Pauli& pauli, int tag) { return add(TileOp::Fold, pauli, tag, -1); }

void PassBuilder::mix(Word x1, Word x2, Word z1, Word z2, int tag) {
    if (!x1 || !x2 || x1 == x2) throw std::logic_error("the shifts of a dense gate are not independent");
    add(TileOp::Mix, {x1, z1}, tag, 0, {x2, z2});
    pending_.back().second = arriving_[1];
}

int PassBuilder::add(TileOp::Kind kind, const Pauli& pauli, int tag, int growth, const Pauli& second) {
    if ((pauli.x | second.x) & ~live_) throw std::logic_error("an operation shifts a bit that the table lacks");
    arriving_[0] = pauli, arriving_[1] = second;
    fit_layout();
    if (kind == TileOp::Fold && !can_fold(arriving_[0])) throw std::logic_error("a fold shifts only lanes");
    while (!reserve(arriving_[0].x, arriving_[1].x, growth)) end_pass();
    return push(kind, arriving_[0], tag);
}

int PassBuilder::push(TileOp::Kind kind, const Pauli& pauli, int tag) {
    int pivot = -1;
    if (kind == TileOp::Grow) pivot = storage_.rank + grown_++, ++growth_;
    if (kind == TileOp::Fold) pivot = highest(pauli.x), --growth_;
    if (pivot >= 0) live_ ^= bit(pivot);
    pending_.push_back({kind, pauli, pivot, tag, {}});
    return pivot;
}

void PassBuilder::begin_pass() {
    storage_.rank += growth_;
    if (storage_.rank >= kMostIndexBits) throw std::length_error("a table is too wide to index");
    grown_ = growth_ = most_growth_ = 0;
    live_ = low_bits(storage_.rank);
    pending_.clear();
    directions_.clear();
    for (int at = 0; at < run_bits(storage_, spare_bits(kernels_->precision)); ++at) directions_.push_back(bit(at));
}

// A table of several cosets leaves half of the first-level cache to the lines that come and go.
int PassBuilder::tile_bits() const {
    const int whole = kTileBits + spare_bits(kernels_->precision);
    return storage_.rank <= whole ? whole : whole - 1;
}

bool PassBuilder::reserve(Word first, Word second, int growth) {
    if (std::ssize(pending_) + 2 > kMostTileOps || storage_.rank + grown_ >= kMostIndexBits) return false;
    static thread_local std::vector<Word> widened;
    widened = directions_;
    for (Word shift : {first, second}) include(widened, shift & low_bits(storage_.rank));
    // To shrink in place, each coset must reach into the lower half of the table.
    const int top = rank() + growth;
    if (top < storage_.rank && !(pivots_of(widened) & bit(top))) include(widened, bit(top));
    const int most = std::max(most_growth_, growth_ + growth);
    if (std::ssize(widened) + most > tile_bits()) return false;
    directions_.swap(widened);
    most_growth_ = most;
    return true;
}

// A vector table keeps a bit outside its lanes, for a fold. The rank between the two rules keeps either layout, so
// that a table which grows and folds in turn does not change at every step.
void PassBuilder::fit_layout() {
    const int lanes = kernels_->lane_bits;
    const int wanted = rank() >= lanes + 2 ? lanes : rank() <= lanes ? 0 : storage_.lane_bits;
    if (fixed_lanes_ || wanted == storage_.lane_bits) return;
    end_pass();
    const Storage before = storage_;
    storage_.lane_bits = wanted;
    emit(Relayout{before, storage_});
    begin_pass();
}

void PassBuilder::list_mix(const Pending& op, const std::vector<Word>& held, Word base_bits, Pass& pass) const {
    const Pauli &one = op.pauli, &two = op.second;
    const Word lanes = low_bits(storage_.lane_bits);
    const auto member = [&](int s) {
        const Word x = (s & 1 ? one.x : 0) ^ (s & 2 ? two.x : 0);
        return MixShape::Member{OnBlocks({x}, held).x << block_shift(), std::uint8_t(x & lanes), std::uint8_t(s),
                                std::uint8_t(parity(one.z & x) + 2 * parity(two.z & x))};
    };
    const auto parity_of = [&](const Pauli& pauli) {
        return MixShape::Parity{storage_.address(pauli.z & base_bits), OnBlocks(pauli, held).z << block_shift(),
                                std::uint32_t(pauli.z & lanes)};
    };
    // Member 1 leaves the block if any shift does.
    const int s = member(1).x_offset ? 1 : 2;
    MixShape shape{{member(0), member(s), member(3 - s), member(3)}, {parity_of(one), parity_of(two)}, 1};
    std::vector<Word> shifts;
    for (int m : {1, 2}) include(shifts, shape.members[m].x_offset >> block_shift());
    shape.blocks <<= shifts.size();
    const auto [first, middle, last] =
        list_blocks(OnBlocks(one, held).live & ~pivots_of(shifts), 0, block_shift(), pass.offsets);
    pass.ops.push_back({TileOp::Mix, 0, 0, 0, false, false, first, middle, last, std::uint32_t(pass.mixes.size()), 0});
    pass.mixes.push_back(shape);
}

void PassBuilder::list_op(const Pending& op, std::vector<Word>& held, Word base_bits, Pass& pass) const {
    const bool grows = op.kind == TileOp::Grow;
    const Pauli& pauli = op.pauli;
    auto [live, x, z] = OnBlocks(pauli, held);
    if (op.kind == TileOp::Step) {
        if (x) live ^= 1u << highest(x);
    } else {
        const auto found = std::ranges::find_if(held, [&](Word v) { return grows ? !v : v && highest(v) == op.pivot; });
        const std::size_t at = found - held.begin();
        held.resize(std::max(held.size(), at + 1));
        held[at] = grows ? bit(op.pivot) : 0;
        if (grows) x = 1u << at;
        else live ^= 1u << at;
    }
    const Word lanes = low_bits(storage_.lane_bits);
    const auto [first, middle, last] = list_blocks(live, z, block_shift(), pass.offsets);
    pass.ops.push_back({op.kind, std::uint8_t(pauli.quarters_from(pauli.x) & 3), std::uint8_t(pauli.x & lanes),
                        std::uint8_t(pauli.z & lanes), op.kind == TileOp::Step && x, parity(Word{x & z}) != 0, first,
                        middle, last, x << block_shift(), storage_.address(pauli.z & base_bits)});
    pass.ops.back().link.z_offset = std::uint16_t(z << block_shift());
}

void PassBuilder::end_pass() {
    if (pending_.empty()) return;
    const int rank_in = storage_.rank, rank_out = rank();
    // Room that the shifts left in the tile goes to longer runs.
    for (int at = 0; at < rank_in && std::ssize(directions_) + most_growth_ < tile_bits(); ++at)
        if (!(pivots_of(directions_) & bit(at))) include(directions_, bit(at));
    std::ranges::sort(directions_);
    const Word base_bits = low_bits(rank_in) & ~pivots_of(directions_);

    std::vector<Word> held(directions_.begin() + storage_.lane_bits, directions_.end());
    Pass pass{storage_, {rank_out, storage_.lane_bits}, {}, {}, {}, {}, {0}, {0}, 0, storage_.address(base_bits)};
    for (Word direction : held) double_with(pass.loads, storage_.address(direction));
    std::vector<unsigned> live_blocks;
    for (const Pending& op : pending_) {
        live_blocks.push_back(OnBlocks({}, held).live);
        if (op.kind == TileOp::Mix) list_mix(op, held, base_bits, pass);
        else list_op(op, held, base_bits, pass);
        pass.tags.push_back(op.tag);
    }
    if (const int bits = chain_bits(part_bytes(kernels_->precision) << storage_.lane_bits))
        link_chains(pass.ops, live_blocks, bits, block_shift());

    // Live bits that have no place in the new table take over the places of dead ones, or the new top bits.
    std::vector<Word> vacant;
    for (Word direction : directions_)
        if (highest(direction) < rank_out && !(live_ >> highest(direction) & 1)) vacant.push_back(direction);
    for (int at = rank_in; at < rank_out; ++at) vacant.push_back(bit(at));
    std::vector<std::pair<Word, Word>> moves;
    for (int at = 0; at < std::ssize(held); ++at) {
        const bool stays = !held[at] || highest(held[at]) < std::min(rank_in, rank_out);
        if (!stays) moves.emplace_back(held[at], vacant.at(moves.size()));
        double_with(pass.stores, storage_.address(stays ? held[at] : moves.back().second));
        pass.stored_bits |= unsigned(held[at] != 0) << at;
    }
    begin_pass();
    emit(std::move(pass));
    const Repacking repacking(rank_out, std::move(moves));
    for (Pauli& pauli : arriving_) pauli = repacking(pauli);
    repack(repacking);
}

}  // namespace zx
