#include "energy/question.hpp"

#include <cmath>
#include <utility>

namespace zx::energy {
namespace {

// Projected nanoseconds: for a byte of a tableau's row that a gate reads, for a letter, and for a string.
constexpr double kPerRowByte = 0.1, kPerLetter = 10, kPerString = 100;
constexpr int kLetterCodes = 16, kLetters = 9;

class EnergyLister {
   public:
    EnergyLister(const EnergyQuestion& question, ListingOptions options, double nanoseconds, Team& team)
        : question_(question),
          team_(team),
          nanoseconds_left_(nanoseconds),
          spare_qubits_(spare_qubits_for(question, options)),
          // Counted before the tableau is made.
          listing_memory_(team.allocator(), 2 * sizeof(PauliString) * (question.gates.qubits() + spare_qubits_)),
          listing_(question.gates.qubits(), spare_qubits_, 2, options) {
        result_.cone.qubits = question.gates.qubits() + spare_qubits_;
        result_.memory = Reservation(team.allocator());
    }

    ListedEnergy run() {
        listing_.prepare(question_.input);
        add_gates();
        const auto& [offsets, factors, weights] = question_.terms;
        for (std::size_t at = 0; at < weights.size(); ++at) {
            add_term(factors.subspan(offsets[at], offsets[at + 1] - offsets[at]), weights[at]);
            team_.poll();
        }
        return std::move(result_);
    }

   private:
    static int spare_qubits_for(const EnergyQuestion& question, ListingOptions options) {
        const std::size_t operands = question.most_operands();
        return operands > kMostExpanded ? Listing::spare_qubits_for(operands, options) : 0;
    }

    void add_gates() {
        const AddedAngles& added = question_.added;
        std::size_t next = 0;
        for (std::size_t at = 0; at < question_.gates.size(); ++at) {
            const Gate gate = question_.gates[at];
            listing_.apply(gate, 1);
            for (; next < added.gates.size() && std::cmp_equal(added.gates[next], at); ++next)
                listing_.apply_multiple({gate.kind, added.scales[next], gate.qubits}, added.bases[next]);
            listing_memory_.resize(listing_.bytes());
            const double row_bytes = listing_.tableau.bytes() / std::max(2.0 * result_.cone.qubits, 1.0);
            spend(kPerRowByte * row_bytes * gate.qubits.size());
            if (!listing_.pending.empty()) take_rotations();
            if (at % 64 == 0) team_.poll();
        }
    }

    void take_rotations() {
        for (Listed& entry : listing_.pending) {
            if (entry.angle == 0) continue;
            const double scale = std::exchange(entry.angle, 0) * take_sign(entry.string);
            count(entry.string);
            result_.cone.rotations.push_back(std::move(entry.string));
            result_.cone.homes.push_back(entry.home);
            result_.instance.angles.push_back({entry.base, scale});
        }
        listing_.drop_finished();
    }

    void add_term(std::span<const std::int32_t> factors, double weight) {
        PauliString string;
        std::vector<PauliString> projectors;
        for (const int factor : factors) {
            const int qubit = factor / kLetterCodes, letter = factor % kLetterCodes;
            PauliString pauli = image_of(qubit, "XYZ"[letter % 3]);
            if (letter < 3) {
                string.multiply(pauli);
                continue;
            }
            if (letter >= 6) pauli.quarters ^= 2;
            projectors.push_back(std::move(pauli));
        }
        if (projectors.size() > kMostExpanded) {
            for (const PauliString& projector : projectors) count(projector);
            weight *= take_sign(string);
            result_.projected_terms.push_back({std::move(string), std::move(projectors), weight});
            return;
        }
        const int expanded = static_cast<int>(projectors.size());
        for (Word subset = 0; subset < bit(expanded); ++subset) {
            if (subset) string.multiply(projectors[lowest(subset)]);  // the subsets come in Gray's order
            count(string);
            PauliString& term = result_.cone.terms.emplace_back(string);
            result_.instance.weights.push_back(std::ldexp(weight, -expanded) * take_sign(term));
        }
    }

    // With its sign in `quarters`. Nothing is random here, so every sign is a constant.
    PauliString image_of(int qubit, char axis) {
        PauliString image = axis == 'Z' ? listing_.tableau.z_row(qubit) : listing_.tableau.x_row(qubit);
        if (axis == 'Y') {  // i X Z
            image.multiply(listing_.tableau.z_row(qubit), listing_.forms);
            ++image.quarters;
        }
        image.quarters = (image.quarters + 2 * std::exchange(image.sign, 0)) & 3;
        return image;
    }

    // Leaves the plain product of the string's letters.
    static double take_sign(PauliString& string) {
        const int plain = string.y_count() & 3;
        const bool negative = (string.quarters + 2 * string.sign - plain) & 2;
        string.quarters = plain;
        string.sign = 0;
        return negative ? -1 : 1;
    }

    // A vector that grows may hold twice its size.
    void count(const PauliString& string) {
        const std::size_t bytes = 2 * (sizeof(string) + sizeof(AngleMultiple) + sizeof(int)) + string.heap_bytes();
        result_.memory.resize(result_.memory.bytes() + bytes);
        spend(kPerString + kPerLetter * string.weight());
    }

    void spend(double nanoseconds) {
        nanoseconds_left_ -= nanoseconds;
        if (nanoseconds_left_ < 0) throw std::overflow_error("listing its rotations takes too long");
    }

    const EnergyQuestion& question_;
    Team& team_;
    double nanoseconds_left_;
    const int spare_qubits_;
    Reservation listing_memory_;
    Listing listing_;
    ListedEnergy result_;
};

}  // namespace

std::size_t Cone::bytes() const {
    std::size_t total = sizeof(*this) + sizeof(int) * homes.size();
    for (const std::vector<PauliString>* strings : {&rotations, &terms, &projectors})
        for (const PauliString& string : *strings) total += sizeof(string) + string.heap_bytes();
    return total;
}

void EnergyQuestion::check() const {
    require(std::ssize(input) == gates.qubits() && input.find_first_not_of("01+-") == input.npos,
            "the input is invalid");
    require(added.bases.size() == added.gates.size() && added.scales.size() == added.gates.size() &&
                std::ranges::is_sorted(added.gates),
            "the arrays of added angles do not fit each other");
    for (std::size_t at = 0; at < added.gates.size(); ++at) {
        const std::size_t gate = added.gates[at];
        require(gate < gates.size() && gates[gate].kind >= Op::Phase && added.bases[at] > 0,
                "an angle is added to what takes none, or has no base");
    }
    require(terms.offsets.size() == terms.weights.size() + 1 && terms.offsets.front() >= 0 &&
                std::ranges::is_sorted(terms.offsets) && terms.offsets.back() <= std::ssize(terms.factors),
            "the arrays of terms do not fit each other");
    for (std::size_t term = 0; term < terms.weights.size(); ++term) {
        int previous = -1;
        for (auto at = terms.offsets[term]; at < terms.offsets[term + 1]; ++at) {
            const int factor = terms.factors[at], qubit = factor / kLetterCodes;
            require(factor >= 0 && factor % kLetterCodes < kLetters && previous < qubit && qubit < gates.qubits(),
                    "a term has an unknown letter, or a qubit out of order or out of range");
            previous = qubit;
        }
    }
}

std::size_t EnergyQuestion::most_operands() const {
    std::size_t most = 0;
    for (std::size_t at = 0; at < gates.size(); ++at)
        if (const Gate gate = gates[at]; gate.kind != Op::Parity) most = std::max(most, gate.qubits.size());
    return most;
}

ListedEnergy list_energy(const EnergyQuestion& question, bool ancilla_for_each_control, double nanoseconds,
                         Team& team) {
    const ListingOptions options{.widest_expanded_phase = kMostExpanded,
                                 .ancilla_for_each_control = ancilla_for_each_control,
                                 .keeps_qubits = true,
                                 .drops_tiny_angles = false};
    return EnergyLister(question, options, nanoseconds, team).run();
}

}  // namespace zx::energy
