#include "shots/canonical_form.hpp"

namespace zx::shots {
namespace {

PauliString x_on(int slot) {
    PauliString string;
    string.toggle(slot, true, false);
    return string;
}

// Conjugates all strings by a gate that the dormant slot `pivot` controls, and that takes `chosen` to X there.
// A string is R C^a Z^b, for the chosen C and Z on the pivot, and an R that commutes with both.
void turn_into_x(const PauliString chosen, int pivot, std::span<PauliString> strings, Parities& forms) {
    if (chosen.same_letters(x_on(pivot)) && chosen.quarters == 0 && chosen.sign == 0) return;
    const Word mask = bit(pivot % 64);
    for (PauliString& string : strings) {
        const bool a = string.chunk(pivot / 64).x & mask, b = string.anticommutes(chosen);
        if (a) string.multiply(chosen, forms);
        if (a && b) string.quarters ^= 2;
        const bool had_z = string.chunk(pivot / 64).z & mask;
        if (a || b != had_z) string.toggle(pivot, a, b != had_z);
    }
}

}  // namespace

bool make_canonical(Listing& listing, std::optional<Tableau>& table_tableau, Team& team) {
    // The pending rotations and then the listing's rows, as they act on dormant slots and on the table.
    std::vector<PauliString> strings;
    for (const Listed& entry : listing.pending) strings.push_back(entry.string);
    const std::size_t pending = strings.size();
    for (const PauliString& row : listing.tableau.rows()) strings.push_back(row);
    const int qubits = static_cast<int>(strings.size() - pending) / 2, first_table_slot = 64 * words_for(qubits);
    if (table_tableau)
        for (PauliString& string : strings) string = table_tableau->image(string, listing.forms);

    // Gaussian elimination: each string in turn that has X on a new dormant slot becomes X on just that slot. Slots are
    // numbered anew in that order, so the pending rotations need only the first few. The table's bits come last.
    std::vector<int> numbers(first_table_slot + 64, -1);
    int count = 0, active = 0;
    for (std::size_t at = 0; at < strings.size(); ++at) {
        int pivot = -1;
        strings[at].for_each_x([&](int slot) {
            if (pivot < 0 && slot < first_table_slot && numbers[slot] < 0) pivot = slot;
        });
        if (pivot < 0) continue;
        turn_into_x(strings[at], pivot, strings, listing.forms);
        numbers[pivot] = count++;
        if (at < pending) active = count;
        team.poll();
    }
    const int first_in_table = count;
    for (int table_bit = 0; count < qubits; ++table_bit) numbers[first_table_slot + table_bit] = count++;

    for (PauliString& string : strings) {
        PauliString renumbered;
        string.for_each_letter([&](int slot, bool x, bool z) { renumbered.toggle(numbers[slot], x, z); });
        renumbered.quarters = string.quarters & 1;
        renumbered.sign = string.quarters & 2 ? string.sign ^ 1 : string.sign;
        string = std::move(renumbered);
    }
    // A tableau counts the bytes of its long rows as it makes them, so it can be given only short ones.
    const std::span rows = std::span(strings).subspan(pending);
    if (std::ranges::any_of(rows, &PauliString::heap_bytes)) return false;
    listing.tableau = Tableau(qubits, false);
    std::ranges::copy(rows, listing.tableau.rows().begin());
    for (int slot = 0; slot < qubits; ++slot)
        if (slot < active || slot >= first_in_table) listing.tableau.activate(x_on(slot), slot, listing.forms);
    for (std::size_t at = 0; at < pending; ++at) {
        listing.tableau.drop_dormant_z(strings[at]);
        listing.pending[at].string = std::move(strings[at]);
    }
    listing.drop_finished();

    table_tableau.reset();
    if (first_in_table < qubits) table_tableau.emplace(qubits, true);
    for (int slot = first_in_table; slot < qubits; ++slot)
        table_tableau->grow(x_on(slot), slot, first_table_slot + slot - first_in_table, listing.forms);
    return true;
}

}  // namespace zx::shots
