// A Clifford tableau, which says what each qubit's X and Z have become.
//
// Its rows are strings over slots, which are virtual qubits. A slot is dormant while the stored state is |0> on it, and
// active otherwise. So a string with X on a dormant slot leads out of the stored state's span, and Z on one is 1.
#pragma once

#include "pauli/bitset.hpp"
#include "pauli/pauli.hpp"
#include "pauli/pauli_string.hpp"

namespace zx {

class Tableau {
   public:
    // With `table`, one more word of slots holds the index bits of a table, none of them in use yet. Such a tableau
    // takes no gates.
    Tableau(int qubits, bool table);

    int words() const { return dormant_.size(); }
    PauliString& x_row(int qubit) { return rows_[2 * qubit]; }
    PauliString& z_row(int qubit) { return rows_[2 * qubit + 1]; }
    // X and Z of each qubit in turn. The caller may change their signs, so remembered images are dropped.
    std::span<PauliString> rows();
    const Bitset& dormant() const { return dormant_; }
    std::size_t bytes() const { return rows_.size() * sizeof(PauliString) + heap_bytes_; }

    // Gates, which come after those applied so far.
    void hadamard(int qubit) { std::swap(x_row(qubit), z_row(qubit)); }
    void swap(int first, int second);
    void controlled_x(int control, int target, Parities& forms);
    void controlled_z(int first, int second, Parities& forms);
    void quarter_turn(std::span<const int> qubits, Parities& forms);  // exp(-i pi/4 Z...Z)
    void flip_x(int qubit, Form when, Parities& forms) { z_row(qubit).sign = forms.sum(z_row(qubit).sign, when); }
    void flip_z(int qubit, Form when, Parities& forms) { x_row(qubit).sign = forms.sum(x_row(qubit).sign, when); }

    PauliString z_image(std::span<const int> qubits, Parities& forms);
    // Of a Hermitian string. A table's tableau remembers those of a few long strings, and finds others from them.
    PauliString image(const PauliString& string, Parities& forms);
    // Without its sign, which spares the graph of parities.
    PauliString unsigned_image(const PauliString& string) const;

    // A dormant slot on which the string has X, or -1.
    int leads_out(const PauliString& string) const;
    void drop_dormant_z(PauliString& string) const;

    // Makes `slot` active, after relabelling dormant slots so that the string has X on no other of them.
    void activate(const PauliString& string, int slot, Parities& forms);
    void activate_all() { dormant_ = Bitset(64 * words()); }
    // The Hermitian string becomes X on the free slot `fresh`, and the dormant slot `from` becomes free.
    void grow(const PauliString& string, int from, int fresh, Parities& forms);
    // The string, less its sign, has been measured as (-1)^outcome. It has X on `pivot`, which is then left out of the
    // stored state, and it becomes Z on a dormant slot: the pivot itself, unless that is a table's.
    void collapse(const PauliString& string, int pivot, Form outcome, Parities& forms);
    // Exchanges X and Z on an active slot.
    void turn_slot(int slot);

    int table_slot(int index_bit) const { return 64 * (words() - 1) + index_bit; }
    Pauli on_table(const PauliString& string) const {
        if (string.is_identity() || string.chunks().back().index != words() - 1) return {0, 0, string.quarters};
        return {string.chunks().back().x, string.chunks().back().z, string.quarters};
    }
    template <class Change>
    void change_table(Change&& change) {
        for (PauliString& row : rows_) {
            const Pauli before = on_table(row);
            if (!(before.x | before.z)) continue;
            Pauli after = before;
            change(after);
            change_row(row, [&] { row.toggle({before.x ^ after.x, before.z ^ after.z, words() - 1}); });
            row.quarters = after.quarters & 3;
        }
    }

   private:
    // Keeps the count of bytes while `change` alters the row.
    template <class Change>
    void change_row(const PauliString& row, Change&& change) {
        heap_bytes_ -= row.heap_bytes();
        change();
        heap_bytes_ += row.heap_bytes();
    }
    void multiply_row(PauliString& row, const PauliString& factor, Parities& forms);
    // Less the string's own sign, and without `forms` less those of the rows too.
    PauliString product_of_rows(const PauliString& string, RecentStrings::Match match, Parities* forms) const;
    void split(const PauliString& string, int pivot, int slot, bool becomes_z, Form sign, Parities& forms);

    int qubits_;
    bool table_;
    std::vector<PauliString> rows_;
    std::size_t heap_bytes_ = 0;
    RecentStrings recent_;  // whose images are the last rows
    Bitset dormant_;
    std::vector<int> free_;
};

}  // namespace zx
