#include "rotations/listing.hpp"

#include <cmath>
#include <numbers>
#include <optional>
#include <utility>

namespace zx {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kAngleRounding = 0x1p-49;  // a sum of a few angles is off by this much
// A phase on m qubits is 2^m - 1 rotations. Past this, an ancilla and Toffoli gates are fewer.
constexpr std::size_t kWidestExpandedPhase = 7;
// A rotation merges with an equal one at most this far back, which keeps commuting circuits linear.
constexpr std::int32_t kLongestLookBack = 4096;

std::optional<int> quarter_turns(double angle) {
    const double turns = std::nearbyint(angle / (kPi / 2));
    if (std::abs(angle - turns * (kPi / 2)) > kAngleRounding * std::max(1.0, std::abs(turns))) return std::nullopt;
    return static_cast<int>(turns) & 3;
}

// Within [-pi, pi]. Sine and cosine reduce a huge angle exactly, which subtracting multiples of a double would not.
double wrapped(double angle) { return std::abs(angle) <= kPi ? angle : std::atan2(std::sin(angle), std::cos(angle)); }

Word hash_of(const PauliString& string) {
    Word hash = 0;
    for (const Word word : string.bits) hash = mixed(hash ^ word) + 1;
    return hash;
}

}  // namespace

bool is_clifford(const Gate& gate) {
    const std::size_t count = gate.qubits.size();
    if (gate.kind == Op::Not) return count <= 2;
    if (gate.kind == Op::H || gate.kind == Op::Swap || !count) return true;
    const std::optional<int> turns = quarter_turns(wrapped(gate.angle));
    return turns && (gate.kind == Op::Parity || count == 1 || (count == 2 && *turns % 2 == 0));
}

int Listing::spare_qubits_for(std::size_t most_operands) { return 1 + highest(most_operands | 1); }

Listing::Listing(int qubits, int spare_qubits, std::size_t most_nodes)
    : forms(most_nodes),
      tableau(qubits + spare_qubits, false),
      last_outcomes_(qubits + spare_qubits, kUnmeasured),
      next_spare_(qubits) {}

// Under a condition, Clifford gates are applied anyway and then undone where it fails. Often they come to a Pauli.
void Listing::apply(const Gates& gates, std::size_t first, std::size_t last, Form condition, Team& team) {
    for (std::size_t at = first; at < last; ++at) {
        apply(gates[at], condition == 1 || is_clifford(gates[at]) ? 1 : condition);
        if (at % 16 == 0) team.poll();
    }
    if (condition != 1) undo_unless(gates, first, last, condition);
}

void Listing::undo_unless(const Gates& gates, std::size_t first, std::size_t last, Form condition) {
    std::vector<int> touched, renamed;
    for (std::size_t at = first; at < last; ++at)
        touched.insert(touched.end(), gates[at].qubits.begin(), gates[at].qubits.end());
    std::ranges::sort(touched);
    touched.erase(std::unique(touched.begin(), touched.end()), touched.end());
    const int count = static_cast<int>(touched.size());
    Listing alone(count, 0, 2);
    for (std::size_t at = first; at < last; ++at) {
        Gate gate = gates[at];
        if (!is_clifford(gate)) continue;
        renamed.clear();
        for (const int qubit : gate.qubits)
            renamed.push_back(int(std::ranges::lower_bound(touched, qubit) - touched.begin()));
        gate.qubits = renamed;
        alone.apply(gate, 1);
    }
    Tableau identity(count, false);
    if (std::ranges::equal(alone.tableau.rows(), identity.rows(), {}, &PauliString::bits, &PauliString::bits)) {
        const auto negated = [](const PauliString& row) { return (row.sign ^ row.quarters / 2) & 1; };
        for (int at = 0; at < count; ++at) {
            if (negated(alone.tableau.z_row(at))) tableau.flip_x(touched[at], condition ^ 1, forms);
            if (negated(alone.tableau.x_row(at))) tableau.flip_z(touched[at], condition ^ 1, forms);
        }
        return;
    }
    for (std::size_t at = last; at-- > first;)
        if (const Gate gate = gates[at]; is_clifford(gate)) apply({gate.kind, -gate.angle, gate.qubits}, condition ^ 1);
}

void Listing::apply(const Gate& gate, Form condition) {
    const Qubits qubits = gate.qubits;
    for (const int qubit : qubits) last_outcomes_[qubit] = kUnmeasured;
    switch (gate.kind) {
        case Op::H: return hadamard(qubits[0], condition);
        case Op::Not: return controlled_x(qubits, condition);
        case Op::Phase: return phase(qubits, wrapped(gate.angle), condition);
        case Op::Parity: return rotate_if(qubits, wrapped(gate.angle), condition);
        case Op::Swap:
            if (condition == 1) return tableau.swap(qubits[0], qubits[1]);
            tableau.controlled_x(qubits[1], qubits[0], forms);
            controlled_x(qubits, condition);
            tableau.controlled_x(qubits[1], qubits[0], forms);
    }
}

void Listing::hadamard(int qubit, Form condition) {
    if (condition == 1) return tableau.hadamard(qubit);
    for (int turn = 0; turn < 3; ++turn) {  // quarter turns about Z, X and Z
        if (turn) tableau.hadamard(qubit);
        rotate_if({&qubit, 1}, kPi / 2, condition);
    }
}

void Listing::controlled_x(Qubits qubits, Form condition) {
    if (qubits.size() == 1) return tableau.flip_x(qubits[0], condition, forms);
    if (qubits.size() == 2 && condition == 1) return tableau.controlled_x(qubits[0], qubits[1], forms);
    tableau.hadamard(qubits.back());
    phase(qubits, kPi, condition);
    tableau.hadamard(qubits.back());
}

void Listing::phase(Qubits qubits, double angle, Form condition) {
    const int count = static_cast<int>(qubits.size());
    if (count <= 1) return rotate_if(qubits, angle, condition);
    if (count == 2 && condition == 1 && quarter_turns(angle) == 2)
        return tableau.controlled_z(qubits[0], qubits[1], forms);
    if (qubits.size() > kWidestExpandedPhase) return wide_phase(qubits, angle, condition);
    std::vector<int> subset;
    for (Word chosen = 1; chosen < bit(count); ++chosen) {
        subset.clear();
        for_each_bit(chosen, [&](int at) { subset.push_back(qubits[at]); });
        rotate_if(subset, std::ldexp(parity(chosen) ? angle : -angle, 1 - count), condition);
    }
}

// Half of the controls are gathered into an ancilla, with the other half borrowed as scratch.
void Listing::wide_phase(Qubits qubits, double angle, Form condition) {
    const std::size_t half = qubits.size() / 2 + 1;
    const int ancilla = next_spare_++;
    std::vector<int> rest(qubits.begin() + half, qubits.end());
    rest.push_back(ancilla);
    conjoin(qubits.first(half), ancilla, qubits.subspan(half));
    phase(rest, angle, condition);
    conjoin(qubits.first(half), ancilla, qubits.subspan(half));
    measure_parity({&ancilla, 1});  // it is 0 again, and measuring takes it out of the table
    --next_spare_;
}

// Barenco and others, arXiv quant-ph/9503016, lemma 7.2. The borrowed qubits may hold anything, and are restored.
void Listing::conjoin(Qubits controls, int target, Qubits borrowed) {
    const int top = static_cast<int>(controls.size()) - 2;
    const auto rung = [&](int level) {
        const int below = level ? borrowed[level - 1] : controls[0];
        controlled_x(std::array{controls[level + 1], below, level == top ? target : borrowed[level]}, 1);
    };
    for (const int height : {top, top - 1})
        for (int level = -height; level <= height; ++level) rung(std::abs(level));
}

// Half of the angle always acts, and the other half adds to it or cancels it.
void Listing::rotate_if(Qubits qubits, double angle, Form condition) {
    if (qubits.empty()) return;
    if (condition == 1) return rotate(qubits, angle, 0);
    if (quarter_turns(angle) == 2) {
        for (const int qubit : qubits) tableau.flip_z(qubit, condition, forms);
        return;
    }
    rotate(qubits, angle / 2, 0);
    rotate(qubits, -angle / 2, condition);
}

void Listing::rotate(Qubits qubits, double angle, Form negated) {
    const auto flip = [&](Form when) {
        for (const int qubit : qubits) tableau.flip_z(qubit, when, forms);
    };
    PauliString string;
    if (!quarter_turns(angle)) {
        string = tableau.z_image(qubits, forms);
        if (const int slot = tableau.leads_out(string); slot >= 0) {
            tableau.activate(string, slot, forms);
            string = tableau.z_image(qubits, forms);
        }
        tableau.drop_dormant_z(string);
        if (string.is_identity()) return;
        string.sign = forms.sum(string.sign, negated);
        angle += take_equal(string);
    }
    if (const std::optional<int> turns = quarter_turns(angle)) {
        if (*turns & 1) tableau.quarter_turn(qubits, forms), flip(negated);
        return flip(*turns / 2);
    }
    // A half turn is a Pauli, and leaving it out keeps the tangent of half the angle within 1.
    if (std::abs(angle) > kPi / 2) {
        const double halves = std::nearbyint(angle / kPi);
        angle -= halves * kPi;
        flip(static_cast<int>(halves) & 1);
    }
    last_rotations_[hash_of(string)] = first_pending + static_cast<std::int32_t>(pending.size());
    pending.push_back({std::move(string), angle});
}

// The angle of an earlier rotation about this string that commutes with all since, which is taken out of the list.
double Listing::take_equal(const PauliString& string) {
    const auto found = last_rotations_.find(hash_of(string));
    if (found == last_rotations_.end()) return 0;
    const std::int32_t at = found->second - first_pending;
    if (at < 0 || std::ssize(pending) - at > kLongestLookBack) return 0;
    Listed& earlier = pending[at];
    if (earlier.string.bits != string.bits || !forms.aligned(earlier.string.sign, string.sign)) return 0;
    for (auto later = pending.begin() + at + 1; later != pending.end(); ++later)
        if ((later->angle != 0 || later->measures()) && later->string.anticommutes(string)) return 0;
    const bool opposite = ((earlier.string.sign ^ string.sign) & 1) != (earlier.string.quarters != string.quarters);
    return std::exchange(earlier.angle, 0) * (opposite ? -1 : 1);
}

Form Listing::unsigned_outcome(PauliString string) {
    if (const int slot = tableau.leads_out(string); slot >= 0) {
        coins.push_back(forms.variable());
        tableau.collapse(string, slot, coins.back(), forms);
        return coins.back();
    }
    tableau.drop_dormant_z(string);
    if (string.is_identity()) return string.quarters / 2;
    string.sign = 0;
    const Form outcome = forms.variable(first_pending + static_cast<std::int32_t>(pending.size()));
    pending.push_back({std::move(string), 0, outcome});
    return outcome;
}

Form Listing::measure_parity(Qubits qubits) {
    const PauliString string = tableau.z_image(qubits, forms);
    return forms.sum(string.sign, unsigned_outcome(string));
}

Form Listing::measure(int qubit, Form condition) {
    if (condition != 1) {  // of a copy, which is made only if the condition holds
        const int copy = next_spare_;
        apply({Op::Not, 0, std::array{qubit, copy}}, condition);
        const Form value = measure(copy, 1);
        reset(copy, 1);
        return value;
    }
    const Form sign = tableau.z_row(qubit).sign;
    if (last_outcomes_[qubit] != kUnmeasured) return forms.sum(sign, last_outcomes_[qubit]);
    const std::size_t listed = pending.size();
    const Form outcome = unsigned_outcome(tableau.z_row(qubit));
    if (pending.size() > listed) last_outcomes_[qubit] = outcome;
    return forms.sum(sign, outcome);
}

void Listing::reset(int qubit, Form condition) {
    const Form value = measure(qubit, condition);
    if (condition != 1) return tableau.flip_x(qubit, value, forms);
    // The same as that flip, but the old sign is then no longer mentioned.
    tableau.z_row(qubit).sign = 0;
    tableau.z_row(qubit).sign = measure(qubit, 1);
}

void Listing::drop_finished() {
    first_pending +=
        static_cast<std::int32_t>(std::erase_if(pending, [](const Listed& entry) { return entry.angle == 0; }));
    last_rotations_.clear();
}

}  // namespace zx
