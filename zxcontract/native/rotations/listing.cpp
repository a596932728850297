#include "rotations/listing.hpp"

#include <array>
#include <utility>

#include "common/angles.hpp"

namespace zx {
namespace {

// A rotation merges with an equal one at most this far back, which keeps commuting circuits linear.
constexpr std::int32_t kLongestLookBack = 4096;
constexpr AngleMultiple kQuarterTurn{0, angles::kPi / 2}, kHalfTurn{0, angles::kPi};

}  // namespace

std::optional<int> clifford_turns(const Gate& gate) {
    const std::optional<int> turns = angles::quarters(gate.angle, std::abs(gate.angle));
    const std::size_t count = gate.qubits.size();
    if (turns == 0 || gate.kind == Op::Parity || count == 1 || (count == 2 && turns == 2)) return turns;
    return std::nullopt;
}

bool is_clifford(const Gate& gate) {
    if (gate.kind == Op::Not) return gate.qubits.size() <= 2;
    return gate.kind == Op::H || gate.kind == Op::Swap || gate.qubits.empty() || clifford_turns(gate);
}

int Listing::spare_qubits_for(std::size_t most_operands, ListingOptions options) {
    return options.ancilla_for_each_control ? static_cast<int>(most_operands) : 1 + highest(most_operands | 1);
}

Listing::Listing(int qubits, int spare_qubits, std::size_t most_nodes, ListingOptions options)
    : forms(most_nodes),
      tableau(qubits + spare_qubits, false),
      last_outcomes_(qubits + spare_qubits, kUnmeasured),
      options_(options),
      next_spare_(qubits) {
    if (options.keeps_qubits) tableau.activate_all();
}

void Listing::prepare(std::string_view input) {
    for (int qubit = 0; qubit < std::ssize(input); ++qubit) {
        if (input[qubit] == '1' || input[qubit] == '-') tableau.flip_x(qubit, 1, forms);
        if (input[qubit] == '+' || input[qubit] == '-') tableau.hadamard(qubit);
    }
}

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
    if (std::ranges::equal(alone.tableau.rows(), identity.rows(), &PauliString::same_letters)) {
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
    if (!qubits.empty()) home_ = qubits.back();
    switch (gate.kind) {
        case Op::H: return hadamard(qubits[0], condition);
        case Op::Not: return controlled_x(qubits, condition);
        case Op::Phase:
        case Op::Parity: return phase_or_parity(gate, {0, angles::principal(gate.angle)}, condition);
        case Op::Swap:
            if (condition == 1) return tableau.swap(qubits[0], qubits[1]);
            tableau.controlled_x(qubits[1], qubits[0], forms);
            controlled_x(qubits, condition);
            tableau.controlled_x(qubits[1], qubits[0], forms);
    }
}

void Listing::apply_multiple(const Gate& gate, int base) {
    for (const int qubit : gate.qubits) last_outcomes_[qubit] = kUnmeasured;
    phase_or_parity(gate, {base, gate.angle}, 1);
}

void Listing::hadamard(int qubit, Form condition) {
    if (condition == 1) return tableau.hadamard(qubit);
    for (int turn = 0; turn < 3; ++turn) {  // quarter turns about Z, X and Z
        if (turn) tableau.hadamard(qubit);
        rotate_if({&qubit, 1}, kQuarterTurn, condition);
    }
}

void Listing::controlled_x(Qubits qubits, Form condition) {
    if (qubits.size() == 1) return tableau.flip_x(qubits[0], condition, forms);
    if (qubits.size() == 2 && condition == 1) return tableau.controlled_x(qubits[0], qubits[1], forms);
    tableau.hadamard(qubits.back());
    phase(qubits, kHalfTurn, condition);
    tableau.hadamard(qubits.back());
}

void Listing::phase_or_parity(const Gate& gate, AngleMultiple angle, Form condition) {
    if (gate.qubits.empty()) return;
    home_ = gate.kind == Op::Parity ? gate.qubits.front() : gate.qubits.back();
    if (gate.kind == Op::Parity) rotate_if(gate.qubits, angle, condition);
    else phase(gate.qubits, angle, condition);
}

// A product of m bits is the alternating sum of their parities, over 2^(m-1).
void Listing::phase(Qubits qubits, AngleMultiple angle, Form condition) {
    const int count = static_cast<int>(qubits.size());
    if (count == 1) return rotate_if(qubits, angle, condition);
    const std::optional<int> turns = quarter_turns(angle);
    if (turns == 0) return;
    if (turns == 2 && count == 2 && condition == 1) return tableau.controlled_z(qubits[0], qubits[1], forms);
    if (qubits.size() > options_.widest_expanded_phase) {
        if (options_.ancilla_for_each_control) return phase_by_ladder(qubits, angle, condition);
        return phase_by_halves(qubits, angle, condition);
    }
    const double share = std::ldexp(1.0, 1 - count);
    std::vector<int> subset;
    for (Word chosen = 1; chosen < bit(count); ++chosen) {
        subset.clear();
        for_each_bit(chosen, [&](int at) { subset.push_back(qubits[at]); });
        rotate_if(subset, angle * (parity(chosen) ? share : -share), condition);
    }
}

// Half of the controls are gathered into an ancilla, with the other half borrowed as scratch.
void Listing::phase_by_halves(Qubits qubits, AngleMultiple angle, Form condition) {
    const std::size_t half = qubits.size() / 2 + 1;
    const int ancilla = next_spare_++;
    std::vector<int> rest(qubits.begin() + half, qubits.end());
    rest.push_back(ancilla);
    conjoin(qubits.first(half), ancilla, qubits.subspan(half));
    phase(rest, angle, condition);
    conjoin(qubits.first(half), ancilla, qubits.subspan(half));
    release_ancilla();
}

// The ancilla of rung k holds the conjunction of the qubits 0 to k.
void Listing::phase_by_ladder(Qubits qubits, AngleMultiple angle, Form condition) {
    const int rungs = static_cast<int>(qubits.size()) - 2, first_ancilla = next_spare_;
    const auto held_by = [&](int rung) { return rung ? first_ancilla + rung - 1 : qubits[0]; };
    const auto toggle = [&](int rung) {
        home_ = qubits[rung];
        controlled_x(std::array{held_by(rung - 1), qubits[rung], held_by(rung)}, 1);
    };
    next_spare_ += rungs;
    for (int rung = 1; rung <= rungs; ++rung) toggle(rung);
    phase(std::array{held_by(rungs), qubits.back()}, angle, condition);
    for (int rung = rungs; rung >= 1; --rung) {
        toggle(rung);
        release_ancilla();
    }
}

// It is 0 again, and measuring takes it out of the table.
void Listing::release_ancilla() {
    const int ancilla = --next_spare_;
    if (!options_.keeps_qubits) measure_parity({&ancilla, 1});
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

// `scale` is that of the numbers from which the angle was found, if they were larger.
std::optional<int> Listing::quarter_turns(AngleMultiple angle, double scale) const {
    if (!angle.is_number()) return std::nullopt;
    const double least_scale = options_.drops_tiny_angles ? 2 : 0;
    return angles::quarters(angle.scale, std::max({std::abs(angle.scale), scale, least_scale}));
}

// Half of the angle always acts, and the other half adds to it or cancels it.
void Listing::rotate_if(Qubits qubits, AngleMultiple angle, Form condition) {
    if (condition == 1) return rotate(qubits, angle, 0);
    if (quarter_turns(angle) == 2) {
        for (const int qubit : qubits) tableau.flip_z(qubit, condition, forms);
        return;
    }
    rotate(qubits, angle * 0.5, 0);
    rotate(qubits, angle * -0.5, condition);
}

void Listing::rotate(Qubits qubits, AngleMultiple angle, Form negated) {
    if (const std::optional<int> turns = quarter_turns(angle)) return turn_tableau(qubits, *turns, negated);
    PauliString string = tableau.z_image(qubits, forms);
    if (const int slot = tableau.leads_out(string); slot >= 0) {
        tableau.activate(string, slot, forms);
        string = tableau.z_image(qubits, forms);
    }
    tableau.drop_dormant_z(string);
    if (string.is_identity()) return;
    string.sign = forms.sum(string.sign, negated);
    if (angle.is_number()) {
        if (const double earlier = take_equal(string); earlier != 0) {
            const double scale = angles::scale_of_sum(angle.scale, earlier);
            angle.scale += earlier;
            if (const auto turns = quarter_turns(angle, scale)) return turn_tableau(qubits, *turns, negated);
        }
        // A half turn is a Pauli, and leaving it out keeps the tangent of half the angle within 1.
        if (std::abs(angle.scale) > angles::kPi / 2) {
            const double halves = std::nearbyint(angle.scale / angles::kPi);
            angle.scale -= halves * angles::kPi;
            turn_tableau(qubits, 2 * static_cast<int>(halves) & 3, 0);
        }
        last_rotations_[string.hash()] = first_pending + static_cast<std::int32_t>(pending.size());
    }
    append({std::move(string), angle.scale, 0, angle.base, home_});
}

void Listing::turn_tableau(Qubits qubits, int quarters, Form negated) {
    Form half_turn = quarters / 2;
    if (quarters & 1) {
        tableau.quarter_turn(qubits, forms);
        half_turn = forms.sum(half_turn, negated);
    }
    for (const int qubit : qubits) tableau.flip_z(qubit, half_turn, forms);
}

void Listing::append(Listed entry) {
    pending_heap_bytes_ += entry.string.heap_bytes();
    pending.push_back(std::move(entry));
}

// The angle of an earlier rotation about this string that commutes with all since, which is taken out of the list.
double Listing::take_equal(const PauliString& string) {
    const auto found = last_rotations_.find(string.hash());
    if (found == last_rotations_.end()) return 0;
    const std::int32_t at = found->second - first_pending;
    if (at < 0 || std::ssize(pending) - at > kLongestLookBack) return 0;
    Listed& earlier = pending[at];
    if (!earlier.string.same_letters(string) || !forms.aligned(earlier.string.sign, string.sign)) return 0;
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
    append({std::move(string), 0, outcome});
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
    pending_heap_bytes_ = 0;
    for (const Listed& entry : pending) pending_heap_bytes_ += entry.string.heap_bytes();
    if (!last_rotations_.empty()) last_rotations_.clear();
}

}  // namespace zx
