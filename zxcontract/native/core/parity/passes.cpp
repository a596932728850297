// Packing a table's steps into passes.
//
// Steps whose shifts span a space act on each coset of it alone. A pass takes steps until a coset, with the bits
// that grow meanwhile, would no longer fit a tile. Every coset is written back over itself, so passes run in place.
#include "core/parity/table.hpp"

namespace zx {
namespace {

// A step changes a table's size by at most 2^8, so this keeps it within range.
constexpr int kOpsBetweenRescales = 24;

// Cosets include the lowest bits, so that memory is read in runs. Larger tables come from further away.
int run_bits(int rank, int lane_bits) {
    return std::min(rank, std::max(lane_bits, rank > 21 ? 5 : rank > kCachedBits ? 4 : 3));
}

int tile_bits(int rank) { return rank <= kTileBits ? kTileBits : kTileBits - 1; }

void include(std::vector<Word>& echelon, Word vector) {
    for (Word direction : echelon) vector = std::min(vector, vector ^ direction);
    if (!vector) return;
    for (Word& direction : echelon) direction = std::min(direction, direction ^ vector);
    echelon.push_back(vector);
}

Word pivots_of(const std::vector<Word>& echelon) {
    Word pivots = 0;
    for (Word direction : echelon) pivots |= bit(highest(direction));
    return pivots;
}

void double_with(std::vector<Word>& values, Word offset) {
    const std::size_t count = values.size();
    values.resize(2 * count);
    for (std::size_t at = 0; at < count; ++at) values[count + at] = values[at] ^ offset;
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

}  // namespace

Table::Table(Program& program, std::vector<Instruction>& out, Place place)
    : program_(&program), out_(&out), place_(place) {
    begin_pass();
}

void Table::begin_pass() {
    place_.rank += growth_;
    grown_ = growth_ = most_growth_ = 0;
    live_ = low_bits(place_.rank);
    pending_.clear();
    directions_.clear();
    for (int at = 0; at < run_bits(place_.rank, place_.lane_bits); ++at) directions_.push_back(bit(at));
    program_->arena_doubles = std::max(program_->arena_doubles, place_.offset + place_.doubles());
}

bool Table::reserve(Word first, Word second, int growth) {
    if (std::ssize(pending_) + 2 > kMostTileOps || place_.rank + grown_ + 1 >= 63) return false;
    static thread_local std::vector<Word> widened;
    widened = directions_;
    for (Word shift : {first, second}) include(widened, shift & low_bits(place_.rank));
    // To shrink in place, each coset must reach into the lower half of the table.
    const int top = place_.rank + growth_ + growth;
    if (top < place_.rank && !(pivots_of(widened) & bit(top))) include(widened, bit(top));
    const int most = std::max(most_growth_, growth_ + growth);
    if (std::ssize(widened) + most > tile_bits(place_.rank)) return false;
    directions_.swap(widened);
    most_growth_ = most;
    return true;
}

void Table::fit_layout() {
    const int lanes = program_->kernels->lane_bits;
    const int wanted = rank() >= lanes + 2 ? lanes : rank() <= lanes ? 0 : place_.lane_bits;
    if (wanted == place_.lane_bits) return;
    end_pass();
    out_->push_back(Relayout{place_, wanted});
    place_.lane_bits = wanted;
    begin_pass();
}

void Table::move_to(std::size_t offset, std::vector<Instruction>& out) {
    end_pass();
    const Place from = place_;
    place_.id = program_->tables++;
    place_.offset = offset;
    out_ = &out;
    out.push_back(Move{from, place_});
    begin_pass();
}

void Table::end_pass() {
    if (pending_.empty()) return;
    const int rank_in = place_.rank, rank_out = rank(), lanes = place_.lane_bits;
    for (int at = 0; at < rank_in && std::ssize(directions_) + most_growth_ < tile_bits(rank_in); ++at)
        if (!(pivots_of(directions_) & bit(at))) include(directions_, bit(at));
    std::ranges::sort(directions_);
    const Word base_bits = low_bits(rank_in) & ~pivots_of(directions_);

    // The vector that each bit of a tile's block number stands for, or zero while that bit is dead.
    std::vector<Word> held(directions_.begin() + lanes, directions_.end());
    Pass pass{place_, {}, {}, {}, {0}, {0}, 0, place_.address(base_bits), false};
    unmeasured_ += static_cast<int>(pending_.size());
    pass.measure = unmeasured_ >= kOpsBetweenRescales || rank_out <= kTileBits;
    if (pass.measure) unmeasured_ = 0;
    for (Word direction : held) double_with(pass.loads, place_.address(direction));
    for (const Pending& op : pending_) {
        const bool grows = op.kind == TileOp::Grow;
        unsigned live = 0, x = 0, z = 0;
        for (int at = 0; at < std::ssize(held); ++at) {
            if (!held[at]) continue;
            live |= 1u << at;
            x |= unsigned(op.x >> highest(held[at]) & 1) << at;
            z |= unsigned(parity(op.z & held[at])) << at;
        }
        if (op.kind == TileOp::Step) {
            if (x) live ^= 1u << highest(x);
        } else {
            const auto found =
                std::ranges::find_if(held, [&](Word v) { return grows ? !v : v && highest(v) == op.pivot; });
            const std::size_t at = found - held.begin();
            held.resize(std::max(held.size(), at + 1));
            held[at] = grows ? bit(op.pivot) : 0;
            if (grows) x = 1u << at;
            else live ^= 1u << at;
        }
        const int block_shift = lanes + 4;
        const auto [first, middle, last] = list_blocks(live, z, block_shift, pass.offsets);
        pass.ops.push_back({op.kind, std::uint8_t(op.x & low_bits(lanes)), std::uint8_t(op.z & low_bits(lanes)),
                            op.kind == TileOp::Step && x, parity(Word{x & z}) != 0, first, middle, last,
                            x << block_shift, place_.address(op.z & base_bits)});
        pass.sources.push_back(op.source);
        program_->counts[op.kind == TileOp::Step ? "steps" : op.kind == TileOp::Fold ? "folds" : "grows"] += 1;
    }

    // Live bits that have no place in the new table take over the places of dead ones, or the new top bits.
    std::vector<Word> vacant;
    for (Word direction : directions_)
        if (highest(direction) < rank_out && !(live_ >> highest(direction) & 1)) vacant.push_back(direction);
    for (int at = rank_in; at < rank_out; ++at) vacant.push_back(bit(at));
    std::vector<std::pair<Word, Word>> moves;
    for (int at = 0; at < std::ssize(held); ++at) {
        const bool stays = !held[at] || highest(held[at]) < std::min(rank_in, rank_out);
        if (!stays) moves.emplace_back(held[at], vacant.at(moves.size()));
        double_with(pass.stores, place_.address(stays ? held[at] : moves.back().second));
        pass.stored_bits |= unsigned(held[at] != 0) << at;
    }
    out_->push_back(std::move(pass));
    program_->counts["passes"] += 1;
    program_->counts["passed_entries"] += std::ldexp(1.0, std::max(rank_in, rank_out));

    Word cleared = ~low_bits(rank_out);
    for (const auto& [from, to] : moves) cleared |= bit(highest(to));
    const auto repack = [&](Pauli& pauli) {
        Pauli moved{pauli.x, pauli.z & ~cleared, pauli.quarters};
        for (const auto& [from, to] : moves) {
            if (pauli.x >> highest(from) & 1) moved.x ^= from ^ to;
            if (parity(pauli.z & from) != parity(moved.z & to)) moved.z |= bit(highest(to));
        }
        pauli = moved;
    };
    Pauli point{reference.point};
    repack(point);
    reference.point = point.x;
    std::ranges::for_each(frame, repack);
    std::ranges::for_each(reference.stabilisers, repack);
    begin_pass();
}

}  // namespace zx
