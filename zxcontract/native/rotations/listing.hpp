// A circuit as a list of Pauli rotations and measurements, with every Clifford gate commuted to the end. Shots and
// energies both begin here.
//
// The strings are over the tableau's active slots, which all start in |0>. A measurement that is certain, or a fair
// coin, whatever the state of those slots, is settled at once and never listed. So a Clifford circuit's list is empty.
#pragma once

#include <deque>
#include <optional>
#include <unordered_map>

#include "common/team.hpp"
#include "diagram/gates.hpp"
#include "pauli/tableau.hpp"

namespace zx {

// An angle as a multiple of a base angle, whose value comes only when the list is run. So it is never taken for a
// Clifford angle, and never merged. The exception is base 0, which is the number 1.
struct AngleMultiple {
    int base;
    double scale;

    bool is_number() const { return base == 0; }
    AngleMultiple operator*(double factor) const { return {base, scale * factor}; }
    auto operator<=>(const AngleMultiple&) const = default;
};

// exp(-i angle/2 string), or with an outcome, a measurement of the string, whose sign is then 0.
struct Listed {
    PauliString string;
    double angle = 0;
    Form outcome = 0;
    int base = 0;  // of which `angle` is the multiple
    int home = 0;  // a qubit near a rotation's gate, which guides searches

    bool measures() const { return outcome != 0; }
};

// The defaults suit shots.
struct ListingOptions {
    // A phase on m qubits is 2^m - 1 rotations. Past this, its controls are gathered into ancillas by Toffoli gates.
    std::size_t widest_expanded_phase = 7;
    // Whether that takes an ancilla for each control, which suits a contraction, or very few, which suits a table.
    bool ancilla_for_each_control = false;
    // Whether every slot is active from the start. Slots then stay the circuit's qubits, so local gates stay local.
    bool keeps_qubits = false;
    // Whether an angle that is no more than the rounding of a quarter turn counts as 0. No shot could show it.
    bool drops_tiny_angles = true;
};

class Listing {
   public:
    // The tableau gets a few more qubits, for gates with many controls and for measurements under a condition.
    Listing(int qubits, int spare_qubits, std::size_t most_nodes, ListingOptions options = {});
    static int spare_qubits_for(std::size_t most_operands, ListingOptions options = {});

    Parities forms;
    Tableau tableau;
    std::vector<Form> coins;
    // What is listed and not yet taken. A rotation that merged into a later one stays, with angle 0.
    std::deque<Listed> pending;
    std::int32_t first_pending = 0;  // the number of pending[0] in the whole list

    std::size_t bytes() const { return tableau.bytes() + pending.size() * sizeof(Listed) + pending_heap_bytes_; }

    // Before any gate: puts the first qubits into these states, each 0, 1, + or -.
    void prepare(std::string_view input);
    // The gates act only when `condition` is 1.
    void apply(const Gates& gates, std::size_t first, std::size_t last, Form condition, Team& team);
    void apply(const Gate& gate, Form condition);
    // A Phase or a Parity whose angle is `gate.angle` times the base angle.
    void apply_multiple(const Gate& gate, int base);
    Form measure(int qubit, Form condition);  // 0 unless the condition holds
    Form measure_parity(std::span<const int> qubits);
    void reset(int qubit, Form condition);

    // Drops the measurements, which must all have been taken, and the rotations whose angle is 0.
    void drop_finished();
    // Calls `visit` on every form that is still needed, so that it can be renamed.
    template <class Visit>
    void for_each_form(Visit&& visit) {
        for (PauliString& row : tableau.rows()) visit(row.sign);
        for (Listed& entry : pending) visit(entry.string.sign);
        std::ranges::fill(last_outcomes_, kUnmeasured);
    }

   private:
    using Qubits = std::span<const int>;
    static constexpr Form kUnmeasured = ~Form{0};

    void hadamard(int qubit, Form condition);
    void controlled_x(Qubits qubits, Form condition);
    void phase_or_parity(const Gate& gate, AngleMultiple angle, Form condition);
    void phase(Qubits qubits, AngleMultiple angle, Form condition);
    void phase_by_halves(Qubits qubits, AngleMultiple angle, Form condition);
    void phase_by_ladder(Qubits qubits, AngleMultiple angle, Form condition);
    void release_ancilla();
    void conjoin(Qubits controls, int target, Qubits borrowed);
    std::optional<int> quarter_turns(AngleMultiple angle, double scale = 0) const;
    void rotate_if(Qubits qubits, AngleMultiple angle, Form condition);
    void rotate(Qubits qubits, AngleMultiple angle, Form negated);
    void turn_tableau(Qubits qubits, int quarters, Form negated);
    void append(Listed entry);
    double take_equal(const PauliString& string);
    void undo_unless(const Gates& gates, std::size_t first, std::size_t last, Form condition);
    Form unsigned_outcome(PauliString string);

    std::vector<Form> last_outcomes_;                        // by qubit, less the sign, until a gate touches it
    std::unordered_map<Word, std::int32_t> last_rotations_;  // by the hash of a string
    ListingOptions options_;
    std::size_t pending_heap_bytes_ = 0;
    int next_spare_;
    int home_ = 0;  // of the rotations that are being listed
};

// The gate's angle in quarter turns, from 0 to 3, if a phase of that angle on its qubits is a Clifford gate.
std::optional<int> clifford_turns(const Gate& gate);
// Whether the gate, without a condition, leaves nothing in the list.
bool is_clifford(const Gate& gate);

}  // namespace zx
