#include "energy/groups.hpp"

#include <map>

#include "common/rows.hpp"

namespace zx::energy {
namespace {

constexpr int kWidestState = 40;
constexpr int kLookBack = 128;  // groups that a Pauli tries to join, which keeps grouping linear
// The eight strings of a fermionic excitation have four parities. With more, a class must still have enough entries
// to pay for its sine and cosine.
constexpr int kLeastParities = 4, kClassBits = 8;
constexpr int kPolledEvery = 1024;

// Paulis on a table's index. A term that leads out of the table is absent.
struct TaperedCone {
    int bits = 0;
    bool uniform = false;
    std::vector<Pauli> rotations, projectors;
    std::vector<std::optional<Pauli>> terms;
};

// Index bit l stands for the l-th independent X part, so the table fills from its low end as the rotations arrive.
class Tapering {
   public:
    explicit Tapering(int qubits) : flipping_(qubits) {}

    int bits() const { return static_cast<int>(echelon_.size()); }

    // Returns false if the table would be too wide.
    bool include(const PauliString& string) {
        auto [rest, x] = reduced(string);
        if (rest.empty()) return true;
        if (bits() == kWidestState) return false;
        const Word fresh = bit(bits());
        echelon_.emplace_back(std::move(rest), x ^ fresh);
        string.for_each_x([&](int qubit) { flipping_[qubit] |= fresh; });
        return true;
    }

    // Once every string that may widen the table is included.
    std::optional<Pauli> on_index(const PauliString& string) const {
        const auto [rest, x] = reduced(string);
        if (!rest.empty()) return std::nullopt;
        Pauli pauli{x, 0, string.quarters};
        string.for_each_z([&](int qubit) { pauli.z ^= flipping_[qubit]; });
        return pauli;
    }

   private:
    // What is left of the X part outside the table, and the index bits of the part inside.
    std::pair<SparseRow, Word> reduced(const PauliString& string) const {
        SparseRow rest;
        string.for_each_x([&](int qubit) { rest.toggle(qubit); });
        Word inside = 0;
        for (const auto& [row, label] : echelon_) {
            if (rest.empty()) break;
            if (!rest.test(row.first())) continue;
            rest ^= row;
            inside ^= label;
        }
        return {std::move(rest), inside};
    }

    std::vector<std::pair<SparseRow, Word>> echelon_;
    std::vector<Word> flipping_;  // the index bits that flip each qubit
};

std::optional<TaperedCone> tapered(const Cone& cone, Team& team) {
    std::size_t steps = 0;
    const auto poll = [&] {
        if (++steps % kPolledEvery == 0) team.poll();
    };
    Tapering tapering(cone.qubits);
    for (const std::vector<PauliString>* strings : {&cone.rotations, &cone.projectors})
        for (const PauliString& string : *strings) {
            if (!tapering.include(string)) return std::nullopt;
            poll();
        }
    const auto on_index = [&](const PauliString& string) {
        poll();
        return tapering.on_index(string);
    };
    TaperedCone result;
    result.bits = tapering.bits();
    for (const PauliString& string : cone.rotations) result.rotations.push_back(*on_index(string));
    for (const PauliString& string : cone.projectors) result.projectors.push_back(*on_index(string));
    for (const PauliString& string : cone.terms) result.terms.push_back(on_index(string));
    return result;
}

// The same after a Hadamard on every bit, renumbered so that the first independent X parts are single bits again.
TaperedCone in_hadamard_basis(TaperedCone table) {
    Span<Word> span;
    std::vector<Word> basis;
    const auto offer = [&](Word x) {
        if (!span.add(x, bit(static_cast<int>(basis.size())))) basis.push_back(x);
    };
    for (const Pauli& pauli : table.rotations) offer(pauli.z);
    for (int at = 0; at < table.bits; ++at) offer(bit(at));
    const auto change = [&](Pauli& pauli) {
        Word z = 0;
        for (int at = 0; at < table.bits; ++at) z |= Word(parity(pauli.x & basis[at])) << at;
        pauli = {span.express(pauli.z), z, (pauli.quarters + 2 * parity(pauli.x & pauli.z)) & 3};
    };
    std::ranges::for_each(table.rotations, change);
    std::ranges::for_each(table.projectors, change);
    for (auto& term : table.terms)
        if (term) change(*term);
    table.uniform = true;
    return table;
}

bool is_imaginary(const Pauli& pauli) { return pauli.quarters & 1; }

Pauli on_addresses(const Pauli& pauli, bool is_complex) {
    if (!is_complex) return pauli;
    const Word times_i = is_imaginary(pauli) ? 1 : 0;
    return {pauli.x << 1 | times_i, pauli.z << 1 | times_i, pauli.quarters & 2};
}

// Puts each real Pauli into a recent group, best one that already has its parity.
class Gatherer {
   public:
    Gatherer(int most_parities, bool keeps_order, Team& team)
        : most_parities_(most_parities), keeps_order_(keeps_order), team_(team) {}

    std::vector<ShiftGroup> groups;

    void add(int index, const Pauli& pauli) {
        if (index % kPolledEvery == 0) team_.poll();
        const int count = static_cast<int>(groups.size());
        int chosen = count;
        for (int at = count - 1; at >= std::max(count - kLookBack, 0); --at) {
            if (keeps_order_ && !groups[at].commutes(pauli.x, pauli.z)) break;
            if (groups[at].x != pauli.x) continue;
            const bool spanned = !spans_[at].reduce(pauli.z).first;
            if (spanned || std::ssize(groups[at].parities) < most_parities_) chosen = at;
            if (spanned) break;
        }
        if (chosen == count) {
            groups.emplace_back().x = pauli.x;
            spans_.emplace_back();
        }
        ShiftGroup& group = groups[chosen];
        const Word fresh = group.classes();
        const auto dependent = spans_[chosen].add(pauli.z, fresh);
        if (!dependent) group.parities.push_back(pauli.z);
        const auto mask = static_cast<unsigned>(dependent ? *dependent ^ fresh : fresh);
        group.members.push_back({index, mask, pauli.quarters_from(pauli.x) & 2 ? -1.0 : 1.0});
    }

   private:
    const int most_parities_;
    const bool keeps_order_;
    Team& team_;
    std::vector<Span<Word>> spans_;
};

Grouping gathered(const TaperedCone& table, int most_parities, Team& team) {
    Grouping result;
    result.index_bits = table.bits;
    result.uniform = table.uniform;
    // The generator of a rotation is real if its Pauli is imaginary.
    result.is_complex =
        !std::ranges::all_of(table.rotations, is_imaginary) || std::ranges::any_of(table.projectors, is_imaginary);

    const int parities = std::clamp(result.address_bits() - kClassBits, kLeastParities, most_parities);
    Gatherer rotations(parities, true, team), terms(parities, false, team);
    const Pauli minus_i{0, 0, 3};
    for (int index = 0; index < std::ssize(table.rotations); ++index)
        rotations.add(index, on_addresses(minus_i * table.rotations[index], result.is_complex));
    std::multimap<Word, std::pair<int, Pauli>> by_x;
    for (int index = 0; index < std::ssize(table.terms); ++index) {
        const auto& term = table.terms[index];
        if (!term || (!result.is_complex && is_imaginary(*term))) continue;
        const Pauli pauli = on_addresses(*term, result.is_complex);
        by_x.insert({pauli.x, {index, pauli}});
        if (index % kPolledEvery == 0) team.poll();
    }
    for (const auto& [x, term] : by_x) terms.add(term.first, term.second);
    result.rotations = std::move(rotations.groups);
    result.terms = std::move(terms.groups);
    for (const Pauli& pauli : table.projectors) result.projectors.push_back(on_addresses(pauli, result.is_complex));
    return result;
}

// In whole sweeps of the table.
double work_of(const Grouping& grouping) {
    const int bits = grouping.address_bits();
    double sweeps = static_cast<double>(grouping.terms.size());
    Word reached = (grouping.uniform ? low_bits(bits) : 0) | 1;
    for (const ShiftGroup& group : grouping.rotations) {
        reached |= group.x;
        sweeps += std::ldexp(2.0, highest(reached) - bits);
    }
    return sweeps;
}

}  // namespace

void walsh_hadamard(std::span<double> values) {
    for (std::size_t half = 1; half < values.size(); half *= 2)
        for (std::size_t at = half; at < values.size(); at = (at + 1) | half) {
            const double low = values[at ^ half], high = values[at];
            values[at ^ half] = low + high;
            values[at] = low - high;
        }
}

unsigned ShiftGroup::class_of(Word address) const {
    unsigned type = 0;
    for (std::size_t at = 0; at < parities.size(); ++at) type |= unsigned(parity(parities[at] & address)) << at;
    return type;
}

// A generator's Z part has odd overlap with its X part, so each member is a product of an odd number of those that
// gave the parities, and commutes with whatever they do.
bool ShiftGroup::commutes(Word other_x, Word other_z) const {
    return std::ranges::none_of(parities, [&](Word z) { return parity((z & other_x) ^ (x & other_z)); });
}

bool ShiftGroup::commutes(const ShiftGroup& other) const {
    return std::ranges::all_of(other.parities, [&](Word z) { return commutes(other.x, z); });
}

void ShiftGroup::sum_by_class(std::span<const double> numbers, std::span<double> sums) const {
    std::ranges::fill(sums, 0);
    for (const auto& [index, mask, sign] : members) sums[mask] += sign * numbers[index];
    walsh_hadamard(sums);
}

std::vector<bool> ShiftGroup::moved_classes(std::span<const ConeInstance> instances) const {
    std::vector<bool> moved(classes());
    for (const ConeInstance& instance : instances) {
        // A huge scale would swamp the others, so it can cancel only with its opposite.
        std::map<std::pair<int, double>, std::vector<Member>> by_base;
        for (const Member& member : members) {
            const auto [base, scale] = instance.angles[member.index];
            by_base[{base, std::abs(scale) > kLargestAddedAngle ? std::abs(scale) : 0}].push_back(member);
        }
        for (const auto& [base, sharing] : by_base) {
            std::vector<double> sums(moved.size());
            for (const auto& [index, mask, sign] : sharing) sums[mask] += sign * instance.angles[index].scale;
            walsh_hadamard(sums);
            for (std::size_t type = 0; type < sums.size(); ++type) moved[type] = moved[type] || sums[type] != 0;
            if (std::ranges::find(moved, false) == moved.end()) return moved;
        }
    }
    return moved;
}

std::optional<Grouping> grouped(const Cone& cone, int most_parities, Team& team) {
    const std::optional<TaperedCone> table = tapered(cone, team);
    if (!table) return std::nullopt;
    Grouping plain = gathered(*table, most_parities, team);
    Grouping turned = gathered(in_hadamard_basis(*table), most_parities, team);
    return std::move(work_of(turned) < work_of(plain) ? turned : plain);
}

}  // namespace zx::energy
