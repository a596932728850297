// Pauli strings of any length, and the Clifford tableau that says what each qubit's X and Z have become.
//
// A tableau's rows are strings over slots. A slot is dormant while the stored state is |0> on it, and active otherwise.
// So a string with X on a dormant slot leads out of the stored state's span, and Z on a dormant slot is 1.
#pragma once

#include <span>

#include "pauli/bitset.hpp"
#include "pauli/parities.hpp"
#include "pauli/pauli.hpp"

namespace zx {

// (-1)^sign i^quarters X^x Z^z. The words of x come first, then as many of z.
struct PauliString {
    std::vector<Word> bits;
    int quarters = 0;
    Form sign = 0;

    explicit PauliString(int words = 0) : bits(2 * words) {}

    int words() const { return static_cast<int>(bits.size() / 2); }
    Word* x() { return bits.data(); }
    Word* z() { return bits.data() + words(); }
    const Word* x() const { return bits.data(); }
    const Word* z() const { return bits.data() + words(); }
    bool is_identity() const { return highest_bit(bits.data(), 2 * words()) < 0; }
    bool anticommutes(const PauliString& other) const;
    // On the right, leaving `sign` to the caller.
    void multiply(const PauliString& other);
};

class Tableau {
   public:
    // With `table`, one more word of slots holds the index bits of a table, none of them in use yet.
    Tableau(int qubits, bool table);

    int words() const { return dormant_.size(); }
    PauliString& x_row(int qubit) { return rows_[2 * qubit]; }
    PauliString& z_row(int qubit) { return rows_[2 * qubit + 1]; }
    std::span<PauliString> rows() { return rows_; }
    std::size_t bytes() const { return rows_.size() * (sizeof(PauliString) + 16 * words()); }

    // Gates, which come after those applied so far.
    void hadamard(int qubit) { std::swap(x_row(qubit), z_row(qubit)); }
    void swap(int first, int second);
    void controlled_x(int control, int target, Parities& forms);
    void controlled_z(int first, int second, Parities& forms);
    void quarter_turn(std::span<const int> qubits, Parities& forms);  // exp(-i pi/4 Z...Z)
    void flip_x(int qubit, Form when, Parities& forms) { z_row(qubit).sign = forms.sum(z_row(qubit).sign, when); }
    void flip_z(int qubit, Form when, Parities& forms) { x_row(qubit).sign = forms.sum(x_row(qubit).sign, when); }

    PauliString z_image(std::span<const int> qubits, Parities& forms);
    PauliString image(const PauliString& string, Parities& forms);
    // Without its sign, which spares the graph of parities.
    PauliString unsigned_image(const PauliString& string) const;

    // A dormant slot on which the string has X, or -1.
    int leads_out(const PauliString& string) const;
    void drop_dormant_z(PauliString& string) const;

    // Makes `slot` active, after relabelling dormant slots so that the string has X on no other of them.
    void activate(const PauliString& string, int slot, Parities& forms);
    // The Hermitian string becomes X on the free slot `fresh`, and the dormant slot `from` becomes free.
    void grow(const PauliString& string, int from, int fresh, Parities& forms);
    // The string, less its sign, has been measured as (-1)^outcome. It has X on `pivot`, which is then left out of the
    // stored state, and it becomes Z on a dormant slot: the pivot itself, unless that is a table's.
    void collapse(const PauliString& string, int pivot, Form outcome, Parities& forms);
    // Exchanges X and Z on an active slot.
    void turn_slot(int slot);

    int table_slot(int index_bit) const { return 64 * (words() - 1) + index_bit; }
    Pauli on_table(const PauliString& string) const {
        return {string.x()[words() - 1], string.z()[words() - 1], string.quarters};
    }
    template <class Change>
    void change_table(Change&& change) {
        for (PauliString& row : rows_) {
            Pauli part = on_table(row);
            if (!(part.x | part.z)) continue;
            change(part);
            row.x()[words() - 1] = part.x, row.z()[words() - 1] = part.z, row.quarters = part.quarters & 3;
        }
    }

   private:
    void split(const PauliString& string, int pivot, int slot, bool becomes_z, Form sign, Parities& forms);

    std::vector<PauliString> rows_;
    Bitset dormant_;
    std::vector<int> free_;
    bool table_;
};

}  // namespace zx
