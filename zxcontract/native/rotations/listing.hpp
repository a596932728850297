// A circuit as a list of Pauli rotations and measurements, with every Clifford gate commuted to the end.
//
// The strings are over the tableau's active slots, which all start in |0>. A measurement that is certain, or a fair
// coin, whatever the state of those slots, is settled at once and never listed. So a Clifford circuit's list is empty.
#pragma once

#include <deque>
#include <unordered_map>

#include "common/team.hpp"
#include "diagram/gates.hpp"
#include "pauli/tableau.hpp"

namespace zx {

// exp(-i angle/2 string), or with an outcome, a measurement of the string, whose sign is then 0.
struct Listed {
    PauliString string;
    double angle = 0;
    Form outcome = 0;

    bool measures() const { return outcome != 0; }
};

class Listing {
   public:
    // The tableau gets a few more qubits, for gates with many controls and for measurements under a condition.
    Listing(int qubits, int spare_qubits, std::size_t most_nodes);
    static int spare_qubits_for(std::size_t most_operands);

    Parities forms;
    Tableau tableau;
    std::vector<Form> coins;
    // What is listed and not yet taken. A rotation that merged into a later one stays, with angle 0.
    std::deque<Listed> pending;
    std::int32_t first_pending = 0;  // the number of pending[0] in the whole list

    std::size_t bytes() const { return tableau.bytes() + pending.size() * (sizeof(Listed) + 16 * tableau.words()); }

    // The gates act only when `condition` is 1.
    void apply(const Gates& gates, std::size_t first, std::size_t last, Form condition, Team& team);
    void apply(const Gate& gate, Form condition);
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
    void phase(Qubits qubits, double angle, Form condition);
    void wide_phase(Qubits qubits, double angle, Form condition);
    void conjoin(Qubits controls, int target, Qubits borrowed);
    void rotate_if(Qubits qubits, double angle, Form condition);
    void rotate(Qubits qubits, double angle, Form negated);
    double take_equal(const PauliString& string);
    void undo_unless(const Gates& gates, std::size_t first, std::size_t last, Form condition);
    Form unsigned_outcome(PauliString string);

    std::vector<Form> last_outcomes_;                        // by qubit, less the sign, until a gate touches it
    std::unordered_map<Word, std::int32_t> last_rotations_;  // by the hash of a string
    int next_spare_;
};

// Whether the gate, without a condition, leaves nothing in the list.
bool is_clifford(const Gate& gate);

}  // namespace zx
