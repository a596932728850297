#include "energy/absorb.hpp"

#include <algorithm>
#include <cmath>

#include "common/ops.hpp"
#include "pauli/tableau.hpp"

namespace zx::energy {
namespace {

// A gate on k qubits is 2^k - 1 rotations, and a term with k projectors is 2^k strings.
constexpr std::size_t kMostFactors = 14;
constexpr double kPerWord = 2, kPerLetter = 10, kPerString = 100;  // projected nanoseconds
constexpr double kCopies = 4;                                      // of a string, while it is planned

class Absorber {
   public:
    using Qubits = std::span<const int>;

    Cone cone;
    Row numbers;

    Absorber(const std::string& input, double bytes, double nanoseconds)
        : cone{static_cast<int>(input.size()), {}, {}, {}},
          bytes_(bytes),
          nanoseconds_(nanoseconds),
          frame_(affordable_frame()) {
        for (int qubit = 0; qubit < cone.qubits; ++qubit) {
            if (input[qubit] == '1' || input[qubit] == '-') frame_.flip_x(qubit, kAlways, forms_);
            if (input[qubit] == '+' || input[qubit] == '-') frame_.hadamard(qubit);
        }
    }

    void gate(Op kind, Qubits qubits, int quarters) {
        const std::size_t count = qubits.size();
        spend(0, kPerWord * frame_.words() * static_cast<double>(count));
        if (kind == Op::H) frame_.hadamard(qubits[0]);
        else if (kind == Op::Swap) frame_.swap(qubits[0], qubits[1]);
        else if (kind == Op::Not) flip(qubits);
        else if (quarters == 0 || count == 0) return;
        else if (kind == Op::Parity || count == 1) quarter_turns(qubits, quarters);
        else {
            require(count == 2 && quarters == 2, "a gate's quarter turns are not Clifford");
            frame_.controlled_z(qubits[0], qubits[1], forms_);
        }
    }

    void rotate(Op kind, Qubits qubits, Turn turn) {
        if (qubits.empty()) return;
        if (kind == Op::Parity) return add_rotation(frame_.z_image(qubits, forms_), turn, qubits[0]);
        require_few(qubits.size(), "a gate acts on ", " qubits");
        turn.scale = std::ldexp(turn.scale, 1 - static_cast<int>(qubits.size()));
        PauliString string(frame_.words());
        for (Word count = 1; count < bit(static_cast<int>(qubits.size())); ++count, turn.scale = -turn.scale) {
            times(string, frame_.z_row(qubits[lowest(count)]));  // subsets in Gray's order, odd and even in turn
            add_rotation(string, turn, qubits.back());
        }
    }

    void add_term(const std::string& text, double weight) {
        PauliString string(frame_.words());
        std::vector<PauliString> projected;
        for (int qubit = 0; qubit < cone.qubits; ++qubit) {
            if (text[qubit] == '.') continue;
            const std::size_t found = std::string_view("XZY+0r-1l").find(text[qubit]);
            require(found != std::string_view::npos, "a term has an unknown letter");
            PauliString factor = found % 3 == 1 ? frame_.z_row(qubit) : frame_.x_row(qubit);
            if (found % 3 == 2) times(factor, frame_.z_row(qubit)), ++factor.quarters;
            if (found >= 6) factor.quarters += 2;
            if (found >= 3) projected.push_back(std::move(factor));
            else times(string, factor);
        }
        require_few(projected.size(), "a term has ", " projectors");
        const int count = static_cast<int>(projected.size());
        for (Word subset = 0; subset < bit(count); ++subset) {
            if (subset) times(string, projected[lowest(subset)]);
            numbers.weights.push_back(std::ldexp(weight, -count) * spell(string, cone.terms.emplace_back()));
        }
    }

   private:
    static constexpr Form kAlways = 1;  // nothing is random here, so every sign is 0 or this

    static void require_few(std::size_t count, const char* before, const char* after) {
        if (count > kMostFactors)
            throw std::overflow_error(before + std::to_string(count) + after + ", and the limit is " +
                                      std::to_string(kMostFactors));
    }

    static void times(PauliString& string, const PauliString& right) {
        string.multiply(right), string.sign ^= right.sign;
    }

    void spend(double bytes, double nanoseconds) {
        if ((bytes_ -= bytes) < 0) throw std::overflow_error("the circuit's rotations do not fit the memory budget");
        if ((nanoseconds_ -= nanoseconds) < 0) throw std::overflow_error("absorbing the Clifford gates takes too long");
    }

    Tableau affordable_frame() {
        const double words = 4.0 * cone.qubits * (cone.qubits / 64 + 1);
        spend(words * sizeof(Word), words * kPerWord);
        return Tableau(cone.qubits, false);
    }

    void flip(Qubits qubits) {
        const int target = qubits.back();
        if (qubits.size() == 1) frame_.flip_x(target, kAlways, forms_);
        else if (qubits.size() == 2) frame_.controlled_x(qubits[0], target, forms_);
        else frame_.hadamard(target), rotate(Op::Phase, qubits, {0, 1}), frame_.hadamard(target);
    }

    void quarter_turns(Qubits qubits, int quarters) {
        if (quarters & 1) frame_.quarter_turn(qubits, forms_);
        if (quarters & 2)
            for (const int qubit : qubits) frame_.flip_z(qubit, kAlways, forms_);
    }

    // Returns the sign.
    double spell(const PauliString& string, Letters& letters) {
        int quarters = string.quarters + 2 * (string.sign == kAlways);
        for (int word = 0; word < string.words(); ++word) {
            const Word x = string.x()[word], z = string.z()[word];
            quarters -= ones(x & z);
            for_each_bit(x | z,
                         [&](int at) { letters.push_back({64 * word + at, bool(x >> at & 1), bool(z >> at & 1)}); });
        }
        const double count = static_cast<double>(letters.size());
        spend(kCopies * (sizeof(Letters) + sizeof(Turn) + count * sizeof(Letter)), kPerString + kPerLetter * count);
        return quarters & 2 ? -1 : 1;
    }

    void add_rotation(const PauliString& string, Turn turn, int home) {
        numbers.turns.push_back({turn.slot, turn.scale * spell(string, cone.rotations.emplace_back())});
        cone.homes.push_back(home);
    }

    double bytes_, nanoseconds_;
    Parities forms_{2};
    Tableau frame_;
};

}  // namespace

std::pair<Cone, Row> absorbed(const Gates& gates, const std::string& input, const std::vector<std::string>& terms,
                              std::span<const double> weights, double bytes, double nanoseconds, Team& team) {
    const std::size_t count = gates.kinds.size();
    require(gates.quarters.size() == count && gates.offsets.size() == count + 1 && terms.size() == weights.size() &&
                gates.slots.size() == gates.gates.size() && gates.scales.size() == gates.gates.size(),
            "the arrays of an energy differ in length");
    Absorber absorber(input, bytes, nanoseconds);
    std::size_t next = 0;
    for (std::size_t at = 0; at < count; ++at) {
        const auto first = gates.offsets[at], last = gates.offsets[at + 1];
        require(0 <= first && first <= last && last <= std::ssize(gates.operands),
                "a gate's operands are out of range");
        const auto qubits = gates.operands.subspan(first, last - first);
        const Op kind = static_cast<Op>(gates.kinds[at]);
        const std::size_t least = kind == Op::Swap ? 2 : kind == Op::H || kind == Op::Not;
        const auto known = [&](int qubit) { return 0 <= qubit && qubit < std::ssize(input); };
        require(kind <= Op::Parity && qubits.size() >= least && std::ranges::all_of(qubits, known),
                "a gate is malformed");
        absorber.gate(kind, qubits, gates.quarters[at] & 3);
        for (; next < gates.gates.size() && gates.gates[next] == static_cast<std::int64_t>(at); ++next)
            absorber.rotate(kind, qubits, {gates.slots[next], gates.scales[next]});
        if (at % 256 == 0) team.poll();
    }
    require(next == gates.gates.size(), "the gates that turn are out of order");
    for (std::size_t at = 0; at < terms.size(); ++at) {
        require(terms[at].size() == input.size(), "a term needs a letter for each qubit");
        absorber.add_term(terms[at], weights[at]);
        team.poll();
    }
    return {std::move(absorber.cone), std::move(absorber.numbers)};
}

}  // namespace zx::energy
