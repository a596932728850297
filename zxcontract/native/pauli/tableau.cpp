#include "pauli/tableau.hpp"

namespace zx {
namespace {

void multiply(PauliString& left, const PauliString& right, Parities& forms) {
    left.multiply(right);
    left.sign = forms.sum(left.sign, right.sign);
}

// Calls `visit` with the row of each factor of the string, in order.
template <class Rows, class Visit>
void for_each_factor(const PauliString& string, Rows& rows, Visit&& visit) {
    for_each_bit(string.x(), string.words(), [&](int qubit) { visit(rows[2 * qubit]); });
    for_each_bit(string.z(), string.words(), [&](int qubit) { visit(rows[2 * qubit + 1]); });
}

}  // namespace

bool PauliString::anticommutes(const PauliString& other) const {
    Word clashes = 0;
    for (int at = 0, count = words(); at < count; ++at)
        clashes ^= (x()[at] & other.z()[at]) ^ (z()[at] & other.x()[at]);
    return parity(clashes);
}

void PauliString::multiply(const PauliString& other) {
    if (bits.empty()) bits.resize(other.bits.size());
    const int count = words();
    Word *const mine = bits.data(), crossings = 0;
    const Word* const theirs = other.bits.data();
    for (int at = 0; at < count; ++at) crossings ^= mine[count + at] & theirs[at];
    for (int at = 0; at < 2 * count; ++at) mine[at] ^= theirs[at];
    quarters = (quarters + other.quarters + 2 * parity(crossings)) & 3;
}

Tableau::Tableau(int qubits, bool table) : dormant_(64 * (words_for(qubits) + table)), table_(table) {
    rows_.assign(2 * qubits, PauliString(words()));
    for (int qubit = 0; qubit < qubits; ++qubit) {
        toggle_bit(x_row(qubit).x(), qubit), toggle_bit(z_row(qubit).z(), qubit);
        dormant_.set(qubit);
    }
}

void Tableau::swap(int first, int second) {
    std::swap(x_row(first), x_row(second));
    std::swap(z_row(first), z_row(second));
}

void Tableau::controlled_x(int control, int target, Parities& forms) {
    multiply(x_row(control), x_row(target), forms);
    multiply(z_row(target), z_row(control), forms);
}

void Tableau::controlled_z(int first, int second, Parities& forms) {
    multiply(x_row(first), z_row(second), forms);
    multiply(x_row(second), z_row(first), forms);
}

void Tableau::quarter_turn(std::span<const int> qubits, Parities& forms) {
    PauliString factor = z_image(qubits, forms);
    factor.quarters += 3;  // X becomes -i X Z
    for (const int qubit : qubits) multiply(x_row(qubit), factor, forms);
}

PauliString Tableau::z_image(std::span<const int> qubits, Parities& forms) {
    PauliString product(words());
    for (const int qubit : qubits) multiply(product, z_row(qubit), forms);
    return product;
}

PauliString Tableau::image(const PauliString& string, Parities& forms) {
    PauliString product(words());
    product.quarters = string.quarters, product.sign = string.sign;
    for_each_factor(string, rows_, [&](const PauliString& row) { multiply(product, row, forms); });
    return product;
}

PauliString Tableau::unsigned_image(const PauliString& string) const {
    PauliString product(words());
    product.quarters = string.quarters;
    for_each_factor(string, rows_, [&](const PauliString& row) { product.multiply(row); });
    return product;
}

int Tableau::leads_out(const PauliString& string) const {
    for (int word = 0; word < words(); ++word)
        if (const Word out = string.x()[word] & dormant_.words[word]) return 64 * word + lowest(out);
    return -1;
}

void Tableau::drop_dormant_z(PauliString& string) const {
    for (int word = 0; word < words(); ++word) string.z()[word] &= ~dormant_.words[word];
}

void Tableau::activate(const PauliString& string, int slot, Parities& forms) {
    PauliString outward(words());
    int weight = 0;
    for (int word = 0; word < words(); ++word)
        weight += ones(outward.x()[word] = string.x()[word] & dormant_.words[word]);
    if (weight > 1) split(outward, slot, slot, false, 0, forms);
    dormant_.toggle(slot);
}

void Tableau::grow(const PauliString& string, int from, int fresh, Parities& forms) {
    split(string, from, fresh, false, string.sign, forms);
    dormant_.toggle(from);
    free_.push_back(from);
}

void Tableau::collapse(const PauliString& string, int pivot, Form outcome, Parities& forms) {
    int slot = pivot;
    if (table_ && pivot >= table_slot(0)) slot = free_.back(), free_.pop_back();
    split(string, pivot, slot, true, outcome, forms);
    dormant_.set(slot);
}

void Tableau::turn_slot(int slot) {
    for (PauliString& row : rows_) {
        const bool x = test_bit(row.x(), slot), z = test_bit(row.z(), slot);
        if (x != z) toggle_bit(row.x(), slot), toggle_bit(row.z(), slot);
        else if (x) row.quarters ^= 2;
    }
}

// The string P and Z on the pivot anticommute, so they are a qubit. Each row is R P^a Z^b, where R commutes with both,
// and so acts on what is left of the stored state as R less its Z on the pivot. That qubit moves to `slot`, where
// (-1)^sign P becomes X, or Z if `becomes_z`.
void Tableau::split(const PauliString& string, int pivot, int slot, bool becomes_z, Form sign, Parities& forms) {
    std::vector<int> used;
    for (int word = 0; word < words(); ++word)
        if (string.x()[word] | string.z()[word]) used.push_back(word);
    const Word *const string_x = string.x(), *const string_z = string.z();
    const int count = words();
    for (PauliString& row : rows_) {
        Word *const x = row.bits.data(), *const z = x + count, clashes = 0;
        for (const int word : used) clashes ^= (x[word] & string_z[word]) ^ (z[word] & string_x[word]);
        const bool a = test_bit(x, pivot), b = parity(clashes);
        if (a) {
            row.multiply(string);
            row.sign = forms.sum(row.sign, sign);
            if (b && !becomes_z) row.quarters ^= 2;
        }
        z[pivot / 64] &= ~bit(pivot % 64);
        if (becomes_z ? b : a) toggle_bit(x, slot);
        if (becomes_z ? a : b) toggle_bit(z, slot);
    }
}

}  // namespace zx
