#include "pauli/tableau.hpp"

namespace zx {
namespace {

constexpr std::size_t kFewChunks = 3;

}  // namespace

Tableau::Tableau(int qubits, bool table)
    : qubits_(qubits), table_(table), rows_(2 * qubits), dormant_(64 * (words_for(qubits) + (table ? 1 : 0))) {
    for (int qubit = 0; qubit < qubits; ++qubit) {
        x_row(qubit).toggle(qubit, true, false);
        z_row(qubit).toggle(qubit, false, true);
        dormant_.set(qubit);
    }
}

std::span<PauliString> Tableau::rows() {
    for (; std::ssize(rows_) > 2 * qubits_; rows_.pop_back()) heap_bytes_ -= rows_.back().heap_bytes();
    recent_ = {};
    return rows_;
}

void Tableau::multiply_row(PauliString& row, const PauliString& factor, Parities& forms) {
    change_row(row, [&] { row.multiply(factor, forms); });
}

void Tableau::swap(int first, int second) {
    std::swap(x_row(first), x_row(second));
    std::swap(z_row(first), z_row(second));
}

void Tableau::controlled_x(int control, int target, Parities& forms) {
    multiply_row(x_row(control), x_row(target), forms);
    multiply_row(z_row(target), z_row(control), forms);
}

void Tableau::controlled_z(int first, int second, Parities& forms) {
    multiply_row(x_row(first), z_row(second), forms);
    multiply_row(x_row(second), z_row(first), forms);
}

void Tableau::quarter_turn(std::span<const int> qubits, Parities& forms) {
    PauliString factor = z_image(qubits, forms);
    factor.quarters += 3;  // X becomes -i X Z
    for (const int qubit : qubits) multiply_row(x_row(qubit), factor, forms);
}

PauliString Tableau::z_image(std::span<const int> qubits, Parities& forms) {
    PauliString product;
    for (const int qubit : qubits) product.multiply(z_row(qubit), forms);
    return product;
}

PauliString Tableau::product_of_rows(const PauliString& string, RecentStrings::Match match, Parities* forms) const {
    PauliString product, difference;
    const auto multiply = [&](int row) {
        product.multiply(rows_[row]);
        if (forms) product.sign = forms->sum(product.sign, rows_[row].sign);
    };
    if (match.place >= 0) {  // a Hermitian string R is its own inverse, so S = R (R S)
        multiply(2 * qubits_ + match.place);
        difference = recent_[match.place];
        difference.multiply(string);
    }
    const PauliString& rest = match.place >= 0 ? difference : string;
    product.quarters = (product.quarters + rest.quarters) & 3;
    rest.for_each_x([&](int qubit) { multiply(2 * qubit); });
    rest.for_each_z([&](int qubit) { multiply(2 * qubit + 1); });
    return product;
}

PauliString Tableau::image(const PauliString& string, Parities& forms) {
    const bool remembers = table_ && RecentStrings::is_long(string);
    const RecentStrings::Match match = remembers ? recent_.nearest(string) : RecentStrings::Match{};
    PauliString product = product_of_rows(string, match, &forms);
    if (remembers) {
        const std::size_t row = 2 * qubits_ + recent_.remember(string, match);
        if (row == rows_.size()) rows_.emplace_back();
        change_row(rows_[row], [&] { rows_[row] = product; });
    }
    product.sign = forms.sum(product.sign, string.sign);
    return product;
}

PauliString Tableau::unsigned_image(const PauliString& string) const {
    return product_of_rows(string, RecentStrings::is_long(string) ? recent_.nearest(string) : RecentStrings::Match{},
                           nullptr);
}

int Tableau::leads_out(const PauliString& string) const {
    for (const PauliString::Chunk& chunk : string.chunks())
        if (const Word out = chunk.x & dormant_.words[chunk.index]) return 64 * chunk.index + lowest(out);
    return -1;
}

void Tableau::drop_dormant_z(PauliString& string) const {
    string.change_chunks([&](PauliString::Chunk& chunk) { chunk.z &= ~dormant_.words[chunk.index]; });
}

void Tableau::activate(const PauliString& string, int slot, Parities& forms) {
    PauliString outward;
    for (const PauliString::Chunk& chunk : string.chunks())
        outward.toggle({chunk.x & dormant_.words[chunk.index], 0, chunk.index});
    if (outward.weight() > 1) split(outward, slot, slot, false, 0, forms);
    dormant_.toggle(slot);
}

void Tableau::grow(const PauliString& string, int from, int fresh, Parities& forms) {
    split(string, from, fresh, false, string.sign, forms);
    dormant_.toggle(from);
    free_.push_back(from);
}

void Tableau::collapse(const PauliString& string, int pivot, Form outcome, Parities& forms) {
    int slot = pivot;
    if (table_ && pivot >= table_slot(0)) {
        slot = free_.back();
        free_.pop_back();
    }
    split(string, pivot, slot, true, outcome, forms);
    dormant_.set(slot);
}

void Tableau::turn_slot(int slot) {
    for (PauliString& row : rows_) {
        const PauliString::Chunk chunk = row.chunk(slot / 64);
        const bool x = chunk.x >> slot % 64 & 1, z = chunk.z >> slot % 64 & 1;
        if (x != z) row.toggle(slot, true, true);
        else if (x) row.quarters ^= 2;
    }
}

// The string P and Z on the pivot anticommute, so they are a qubit. Each row is R P^a Z^b, where R commutes with both,
// and so acts on what is left of the stored state as R less its Z on the pivot. That qubit moves to `slot`, where
// (-1)^sign P becomes X, or Z if `becomes_z`.
void Tableau::split(const PauliString& given, int pivot, int slot, bool becomes_z, Form sign, Parities& forms) {
    // Z on a dormant slot is 1. Leaving those out of a long string keeps the rows short.
    PauliString string = given;
    if (table_ && string.chunks().size() > kFewChunks)
        string.change_chunks([&](PauliString::Chunk& chunk) { chunk.z &= chunk.x | ~dormant_.words[chunk.index]; });
    const int word = pivot / 64;
    const Word mask = bit(pivot % 64);
    std::vector<PauliString::Chunk> unpacked(words());
    for (const PauliString::Chunk& chunk : string.chunks()) unpacked[chunk.index] = chunk;
    const auto anticommutes = [&](const PauliString& row) -> bool {
        if (row.chunks().size() > 4 * string.chunks().size()) return string.anticommutes(row);
        Word clashes = 0;
        for (const auto& [x, z, index] : row.chunks()) clashes ^= (x & unpacked[index].z) ^ (z & unpacked[index].x);
        return parity(clashes);
    };
    for (PauliString& row : rows_) {
        const PauliString::Chunk at_pivot = row.chunk(word);
        const bool a = at_pivot.x & mask, b = anticommutes(row);
        if (!a && !b && !(at_pivot.z & mask)) continue;
        change_row(row, [&] {
            if (a) {
                row.multiply(string);
                row.sign = forms.sum(row.sign, sign);
                if (b && !becomes_z) row.quarters ^= 2;
            }
            row.toggle({0, row.chunk(word).z & mask, word});
            row.toggle(slot, becomes_z ? b : a, becomes_z ? a : b);
        });
    }
}

}  // namespace zx
