// Listing a pass for the kernels: where each block of a coset goes in the tile, what each operation visits there, and
// where the blocks return to.
//
// The bits that number a tile's blocks are bits of the program's index: first those that the pass folds, so that a fold
// drops half of the tile, and then the highest that vary within a coset. The pass stores them in the program's order.
// So the map stays near the identity, and the program's low bits go on joining neighbouring entries.
#include "cpu/passes.hpp"

namespace zx {
namespace {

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

// The end of the longest chain from `first`. It leaves the span of the chain's shifts in `span`.
std::size_t chain_end(std::span<const TileOp> ops, std::size_t first, int bits, std::vector<Word>& span) {
    span.clear();
    std::size_t end = first;
    for (; end < ops.size() && ops[end].kind == TileOp::Step; ++end) {
        Word outside = ops[end].x_offset;
        for (Word direction : span) outside = std::min(outside, outside ^ direction);
        if (outside && std::ssize(span) == bits) break;
        include(span, outside);
    }
    return end;
}

// Joins consecutive steps into chains of `bits` directions. `live` has the tile's live blocks at each op.
void link_chains(std::span<TileOp> ops, const unsigned* live, int bits, int block_shift, bool moves_blocks) {
    std::vector<Word> span;
    for (std::size_t first = 0, end; first < ops.size(); first = std::max(end, first + 1)) {
        // A chain that is the whole pass writes some blocks of the table before it has read the others.
        end = chain_end(first == 0 && moves_blocks ? ops.first(ops.size() - 1) : ops, first, bits, span);
        if (end - first < 2 || ones(live[first]) < bits) continue;
        const Word all = Word{live[first]} << block_shift;
        while (std::ssize(span) < bits) include(span, bit(lowest(all & ~pivots_of(span))));
        for (std::size_t at = first; at < end; ++at) {
            ChainLink& link = ops[at].link;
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

class PassLister {
   public:
    PassLister(OpenPass& open, Precision precision)
        : open_(open),
          storage_(open.storage),
          lanes_(low_bits(storage_.lane_bits)),
          base_bits_(low_bits(storage_.rank) & ~pivots_of(open.directions)),
          places_(std::span(open.directions).subspan(storage_.lane_bits)),
          precision_(precision),
          block_shift_(storage_.lane_bits + highest(2 * part_bytes(precision))) {}

    Pass list() {
        pass_.before = storage_;
        pass_.after = {open_.rank(), storage_.lane_bits};
        pass_.base_mask = storage_.address(base_bits_);
        choose_tile_axes();
        list_loads();
        unsigned live_blocks[kMostTileOps];
        pass_.ops.reserve(open_.operations.size());
        pass_.tags.reserve(open_.operations.size());
        for (const StoredOperation& operation : open_.operations) {
            live_blocks[pass_.ops.size()] = live_;
            if (operation.kind == TableOperation::Gate) list_gate(operation);
            else list_operation(operation);
            pass_.tags.push_back(operation.tag);
        }
        list_stores();
        const bool moves_blocks = pass_.loads != pass_.stores || !pass_.load_parities.empty();
        if (const int bits = chain_bits(part_bytes(precision_) << storage_.lane_bits))
            link_chains(pass_.ops, live_blocks, bits, block_shift_, moves_blocks);
        if (moves_blocks || open_.grown)
            for (int at = 0; at < open_.rank(); ++at) open_.map.set(at, after_storing(open_.map[at]));
        return std::move(pass_);
    }

   private:
    using StoredOperation = OpenPass::StoredOperation;
    using TileAxes = std::array<IndexAxis, kPassTileBits + spare_bits(Precision::Single)>;

    // Gaussian elimination: each mask that is independent of the earlier ones within a coset gets a direction that
    // flips it alone.
    void choose_tile_axes() {
        const int count = static_cast<int>(places_.size());
        for (int at = 0; at < count; ++at) loaded_[at].direction = places_[at];
        const auto offer = [&](Word mask) {
            mask &= low_bits(storage_.rank) & ~lanes_;
            const unsigned flipping = parities(mask, loaded_, low_bits(count), &IndexAxis::direction);
            if (!(flipping & ~live_)) return;
            const int chosen = lowest(flipping & ~live_);
            for_each_bit(flipping ^ bit(chosen), [&](int at) { loaded_[at].direction ^= loaded_[chosen].direction; });
            loaded_[chosen].mask = mask;
            live_ |= bit(chosen);
            if (mask & base_bits_) base_dependent_ |= bit(chosen);
        };
        for (const StoredOperation& operation : open_.operations)
            if (operation.kind == TableOperation::Fold) offer(operation.mask);
        for (int at = open_.rank() - 1; at >= 0 && live_ != low_bits(count); --at) offer(open_.map[at].mask);
        held_ = loaded_;
    }

    // Bit k is the parity of the word with that part of axis k, for the axes in `among`.
    static unsigned parities(Word word, const TileAxes& axes, Word among, Word IndexAxis::* part) {
        unsigned bits = 0;
        for_each_bit(among, [&](int at) { bits |= unsigned(parity(word & axes[at].*part)) << at; });
        return bits;
    }

    // A shift, and a parity, on the number of a block in the tile.
    unsigned x_on_blocks(Word x) const { return parities(x, held_, live_, &IndexAxis::mask); }
    unsigned z_on_blocks(Word z) const { return parities(z, held_, live_, &IndexAxis::direction); }

    // The parity of the tile's first block, as a mask on the coset's base.
    Word z_on_base(Word z) const {
        const unsigned changed = parities(z, loaded_, base_dependent_, &IndexAxis::direction);
        for_each_bit(changed, [&](int at) { z ^= loaded_[at].mask; });
        return z & base_bits_;
    }

    // Which of the axes in `among` has this mask, or -1.
    int find_held(Word mask, unsigned among) const {
        for (; among; among &= among - 1)
            if (held_[lowest(among)].mask == mask) return lowest(among);
        return -1;
    }

    // The address of each sum of the first `count` directions.
    std::vector<Word> addresses(int count, auto&& direction) const {
        std::vector<Word> listed(bit(count));
        for (int at = 0; at < count; ++at) {
            const Word step = storage_.address(direction(at));
            for (Word low = 0; low < bit(at); ++low) listed[bit(at) + low] = listed[low] ^ step;
        }
        return listed;
    }

    void list_loads() {
        const int count = static_cast<int>(places_.size());
        pass_.loads = addresses(count, [&](int at) { return loaded_[at].direction; });
        for (int at = 0; base_dependent_ >> at; ++at)
            pass_.load_parities.push_back(storage_.address(loaded_[at].mask & base_bits_));
        if (is_prefetched(storage_.rank, precision_) &&
            !std::ranges::equal(places_, std::span(loaded_).first(count), {}, {}, &IndexAxis::direction))
            pass_.fetches = addresses(count, [&](int at) { return places_[at]; });
    }

    void list_gate(const StoredOperation& gate) {
        const Pauli &one = gate.pauli, &two = gate.second;
        const auto corner = [&](int s) {
            const Word x = (s & 1 ? one.x : 0) ^ (s & 2 ? two.x : 0);
            return MixShape::Corner{x_on_blocks(x) << block_shift_, std::uint8_t(x & lanes_), std::uint8_t(s),
                                    std::uint8_t(parity(one.z & x) + 2 * parity(two.z & x))};
        };
        const auto class_bit = [&](Word z) {
            return MixShape::ClassBit{storage_.address(z_on_base(z)), z_on_blocks(z) << block_shift_,
                                      std::uint32_t(z & lanes_)};
        };
        // Corner 1 leaves the block if any shift does.
        const int s = corner(1).x_offset ? 1 : 2;
        MixShape shape{{corner(0), corner(s), corner(3 - s), corner(3)}, {class_bit(one.z), class_bit(two.z)}, 1};
        std::vector<Word> shifts;
        for (int m : {1, 2}) include(shifts, shape.corners[m].x_offset >> block_shift_);
        shape.blocks <<= shifts.size();
        const auto [first, middle, last] = list_blocks(live_ & ~pivots_of(shifts), 0, block_shift_, pass_.offsets);
        pass_.ops.push_back(
            {TileOp::Mix, 0, 0, 0, false, false, first, middle, last, std::uint32_t(pass_.mixes.size()), 0});
        pass_.mixes.push_back(shape);
    }

    void list_operation(const StoredOperation& operation) {
        const Pauli& pauli = operation.pauli;
        const unsigned z = z_on_blocks(pauli.z);
        unsigned x = x_on_blocks(pauli.x), visited = live_;
        TileOp::Kind kind = TileOp::Step;
        if (operation.kind == TableOperation::Grow) {
            kind = TileOp::Grow;
            const int vacant = lowest(~live_);
            held_[vacant] = {operation.mask, operation.mask};
            x = bit(vacant);
            live_ |= x;
        } else if (operation.kind == TableOperation::Fold) {
            kind = TileOp::Fold;
            live_ ^= bit(find_held(operation.mask, live_));
            visited = live_;
        } else if (x) {
            visited ^= bit(highest(x));
        }
        const auto [first, middle, last] = list_blocks(visited, z, block_shift_, pass_.offsets);
        pass_.ops.push_back({kind, std::uint8_t(pauli.quarters_from(pauli.x) & 3), std::uint8_t(pauli.x & lanes_),
                             std::uint8_t(pauli.z & lanes_), kind == TileOp::Step && x, parity(Word{x & z}) != 0, first,
                             middle, last, x << block_shift_, storage_.address(z_on_base(pauli.z))});
        pass_.ops.back().link.z_offset = std::uint16_t(z << block_shift_);
    }

    // The live axes take the coset's own directions, lowest first, and then the table's new top bits.
    void list_stores() {
        unsigned waiting = live_;
        for (int at = 0, taken = 0; waiting; ++at) {
            const int axis = find_held(open_.map[at].mask & ~lanes_, waiting);
            if (axis < 0) continue;
            const int beyond = taken - static_cast<int>(places_.size());
            stored_at_[axis] = beyond < 0 ? places_[taken] : bit(storage_.rank + beyond);
            waiting ^= bit(axis);
            ++taken;
        }
        pass_.stores = addresses(live_ ? highest(live_) + 1 : 0, [&](int at) { return stored_at_[at]; });
        pass_.stored_bits = live_;
    }

    // An entry keeps its lane and its coset, and its place in the coset follows from its block's number in the tile.
    IndexAxis after_storing(const IndexAxis& axis) const {
        Word direction = axis.direction & low_bits(storage_.rank);
        for (Word place : places_) direction = std::min(direction, direction ^ place);
        for_each_bit(x_on_blocks(axis.direction), [&](int at) { direction ^= stored_at_[at]; });
        const Word outside = (axis.mask & lanes_) | z_on_base(axis.mask);
        Word mask = outside;
        for_each_bit(live_, [&](int at) {
            if (parity((axis.mask & held_[at].direction) ^ (outside & stored_at_[at])))
                mask |= bit(highest(stored_at_[at]));
        });
        return {direction, mask};
    }

    OpenPass& open_;
    const Storage storage_;
    const Word lanes_, base_bits_;
    const std::span<const Word> places_;  // the directions between a coset's blocks, ascending
    const Precision precision_;
    const int block_shift_;
    Pass pass_;
    // The bits of a block's number, as the tile is loaded and at the operation at hand.
    TileAxes loaded_, held_;
    unsigned live_ = 0;
    unsigned base_dependent_ = 0;  // the loaded axes whose masks include bits of the coset's base
    std::array<Word, std::tuple_size_v<TileAxes>> stored_at_{};
};

}  // namespace

Pass OpenPass::finish(Precision precision) { return PassLister(*this, precision).list(); }

}  // namespace zx
