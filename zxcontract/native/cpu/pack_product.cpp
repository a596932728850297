// Ordering a product's indices by the addresses that they serve.
//
// Any basis of the rows, of the columns, of the batch and of the sum gives the same entries, in another order. The one
// chosen here covers each operand's lowest address bits with the first directions, which keeps gathers local.
#include "cpu/packed.hpp"

namespace zx {
namespace {

using ProductInput = MultiplyTables::Input;

// A short list of vectors, which says what any vector of their span is the sum of.
class ListedBasis {
   public:
    int size() const { return size_; }
    Word operator[](int at) const { return listed_[at]; }

    // Adds the vector, unless it is in the span already.
    bool add(Word vector) {
        const auto [rest, chosen] = reduce(vector);
        if (!rest) return false;
        listed_[size_] = vector;
        reduced_[size_] = rest;
        chosen_[size_] = chosen | bit(size_);
        ++size_;
        return true;
    }

    // What is left of the vector outside the span, and which of the listed vectors make up the part inside.
    std::pair<Word, Word> reduce(Word vector) const {
        Word chosen = 0;
        for (int at = 0; at < size_; ++at) {
            if (!(vector >> lowest(reduced_[at]) & 1)) continue;
            vector ^= reduced_[at];
            chosen ^= chosen_[at];
        }
        return {vector, chosen};
    }

   private:
    int size_ = 0;
    Word listed_[kWidestTable], reduced_[kWidestTable], chosen_[kWidestTable];
};

// New directions for one operand. Each is written in the program's (own, batch) index, with `own` in the low bits.
class OperandOrder {
   public:
    const int own_bits, batch_bits;
    ListedBasis own;

    // The first `fixed_own` and `fixed_batch` directions stay as the program has them.
    OperandOrder(const ProductInput& input, const MappedTable& table, int fixed_own, int fixed_batch)
        : own_bits(int(input.own.size())), batch_bits(int(input.batch.size())), input_(input), table_(table) {
        for (Word direction : input.own) stored_.add(table.map.stored(direction));
        for (Word direction : input.batch) stored_.add(table.map.stored(direction));
        for (const Pauli& term : input.summed) stored_.add(table.map.stored(term.x));
        for (int at = 0; at < std::min(fixed_own, own_bits); ++at) offer(bit(at));
        for (int at = 0; at < std::min(fixed_batch, batch_bits); ++at) offer(bit(own_bits + at));
        for (int at = 0; at < table.place.rank; ++at) {
            const Word index = stored_.reduce(bit(at)).second;
            terms_[at] = index >> (own_bits + batch_bits);
            offer(index & low_bits(own_bits + batch_bits));
        }
    }

    // The term of the sum whose shift is needed to flip this stored bit.
    Word term_for(int position) const { return position < table_.place.rank ? terms_[position] : 0; }
    Word member(int at) const { return members_[at]; }

    // The direction of the batch for this member, with whatever part of `own` keeps its address low.
    Word direction_of(Word member) const { return image(batch_directions_, members_.reduce(member).second); }

    Word address(Word direction) const {
        Word index = 0;
        for_each_bit(direction, [&](int at) { index ^= stored_[at]; });
        return table_.place.address(index);
    }

    Pauli addressed_term(Word term) const {
        return table_.place.addressed(table_.map.stored(power(input_.summed, term)));
    }

    // With no batch and no sum yet.
    PackedMultiply::Gathered gathered() const {
        PackedMultiply::Gathered operand{
            table_.place, table_.place.address(table_.map.stored(input_.origin)), {}, {}, {}};
        operand.own.resize(own_bits);
        for (int at = 0; at < own_bits; ++at) operand.own[at] = address(own[at]);
        operand.batch.reserve(batch_bits);
        operand.summed.reserve(input_.summed.size());
        return operand;
    }

   private:
    void offer(Word direction) {
        if (members_.add(direction >> own_bits)) batch_directions_[members_.size() - 1] = direction;
        else own.add(direction ^ direction_of(direction >> own_bits));
    }

    const ProductInput& input_;
    const MappedTable& table_;
    ListedBasis stored_;  // the program's own, batch and summed directions, on the stored index
    ListedBasis members_;
    Word batch_directions_[kWidestTable], terms_[kWidestTable];
};

// `axes` has the program's index for each bit of the stored one.
IndexMap map_for(const ListedBasis& axes) {
    Word masks[kWidestTable] = {};
    for (int at = 0; at < axes.size(); ++at) for_each_bit(axes[at], [&](int of) { masks[of] |= bit(at); });
    IndexMap map;
    for (int at = axes.size() - 1; at >= 0; --at) map.set(at, {axes.reduce(bit(at)).second, masks[at]});
    return map;
}

}  // namespace

PackedMultiply pack_product(const MultiplyTables& product, const MappedTable& left, const MappedTable& right,
                            int lane_bits, MappedTable& out) {
    const int row_bits = int(product.left.own.size()), column_bits = int(product.right.own.size());
    const int cell_bits = row_bits + column_bits, rank = cell_bits + int(product.left.batch.size());
    // The output's lanes are the lowest bits of the program's index, which its folds avoid.
    const OperandOrder rows(product.left, left, lane_bits, lane_bits - cell_bits);
    const OperandOrder columns(product.right, right, lane_bits - row_bits, lane_bits - cell_bits);
    PackedMultiply packed{
        rows.gathered(), columns.gathered(), {{rank, rank >= lane_bits ? lane_bits : 0}, product.out}};

    ListedBasis terms;
    for (int at = 0; at < std::max(left.place.rank, right.place.rank); ++at) {
        for (const Word term : {rows.term_for(at), columns.term_for(at)}) {
            if (!terms.add(term)) continue;
            packed.left.summed.push_back(rows.addressed_term(term));
            packed.right.summed.push_back(columns.addressed_term(term));
        }
    }

    ListedBasis axes;
    const int low_rows = std::min(row_bits, PackedMultiply::kLowRowBits);
    for (int at = 0; at < low_rows; ++at) axes.add(rows.own[at]);
    for (int at = 0; at < column_bits; ++at) axes.add(columns.own[at] << row_bits);
    for (int at = low_rows; at < row_bits; ++at) axes.add(rows.own[at]);
    for (int at = 0; at < rows.batch_bits; ++at) {
        const Word member = rows.member(at), on_left = rows.direction_of(member),
                   on_right = columns.direction_of(member);
        packed.left.batch.push_back(rows.address(on_left));
        packed.right.batch.push_back(columns.address(on_right));
        axes.add((on_left & low_bits(row_bits)) | on_right << row_bits);
    }
    out = {packed.out, map_for(axes)};
    return packed;
}

}  // namespace zx
