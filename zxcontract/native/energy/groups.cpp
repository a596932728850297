#include "energy/groups.hpp"

#include <map>

#include "common/rows.hpp"
#include "cpu/kernels/sweep.hpp"

namespace zx::energy {
namespace {

constexpr int kWidestState = 40;
constexpr int kLookBack = 128;  // groups that a Pauli tries to join, which keeps grouping linear
// The eight strings of a fermionic excitation have four parities. With more, a class must still have enough entries
// to pay for its sine and cosine.
constexpr int kLeastParities = 4, kClassBits = 8;

// Paulis on a table's index. A term that leads out of the table is absent.
struct Tapered {
    int bits = 0;
    bool uniform = false;
    std::vector<Pauli> rotations;
    std::vector<std::optional<Pauli>> terms;
};

// Index bit l stands for the l-th independent X part, so the table fills from its low end as the rotations arrive.
std::optional<Tapered> tapered(const Cone& cone) {
    std::vector<std::pair<SparseRow, Word>> echelon;
    std::vector<Word> columns(cone.qubits);  // the index bits that flip each qubit
    const auto on_index = [&](const Letters& letters, bool may_grow) -> std::optional<Pauli> {
        SparseRow rest;
        Pauli pauli;
        for (const Letter& letter : letters) {
            if (letter.x) rest.toggle(letter.qubit);
            pauli.quarters = (pauli.quarters + (letter.x && letter.z)) & 3;
        }
        for (const auto& [row, label] : echelon)
            if (rest.test(row.first())) rest ^= row, pauli.x ^= label;
        if (rest.empty()) return pauli;
        if (!may_grow || echelon.size() == kWidestState) return {};
        const Word fresh = bit(static_cast<int>(echelon.size()));
        echelon.emplace_back(std::move(rest), pauli.x ^ fresh);
        for (const Letter& letter : letters) columns[letter.qubit] |= letter.x ? fresh : 0;
        return Pauli{fresh, 0, pauli.quarters};
    };
    const auto add_z = [&](Pauli& pauli, const Letters& letters) {
        for (const Letter& letter : letters) pauli.z ^= letter.z ? columns[letter.qubit] : 0;
    };
    Tapered result;
    for (const Letters& letters : cone.rotations) {
        const auto pauli = on_index(letters, true);
        if (!pauli) return {};
        result.rotations.push_back(*pauli);
    }
    for (std::size_t at = 0; at < cone.rotations.size(); ++at) add_z(result.rotations[at], cone.rotations[at]);
    for (const Letters& letters : cone.terms)
        if (auto& term = result.terms.emplace_back(on_index(letters, false))) add_z(*term, letters);
    result.bits = static_cast<int>(echelon.size());
    return result;
}

// The same after a Hadamard on every bit, renumbered so that the first independent X parts are single bits again.
Tapered dual(Tapered table) {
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
    for (auto& term : table.terms)
        if (term) change(*term);
    table.uniform = true;
    return table;
}

// t(i) -> sign (-1)^{z.i} t(i ^ x)
struct RealPauli {
    Word x, z;
    double sign;
};

RealPauli on_addresses(const Pauli& pauli, Word imaginary) {
    const auto spread = [&](Word index) {
        const Word low = imaginary - 1;
        return (index & ~low) << 1 | (index & low) | (pauli.quarters & 1 ? imaginary : 0);
    };
    const Word x = spread(pauli.x), z = spread(pauli.z);
    return {x, z, (pauli.quarters >> 1 & 1) == parity(x & z) ? 1.0 : -1.0};
}

// Puts each Pauli into a recent group, best one that already has its parity.
class Gatherer {
   public:
    Gatherer(int bits, bool keeps_order)
        : most_(std::clamp(bits - kClassBits, kLeastParities, kMostParities)), keeps_order_(keeps_order) {}

    std::vector<Group> groups;

    void add(int index, const RealPauli& pauli) {
        const int count = static_cast<int>(groups.size());
        int chosen = count;
        for (int at = count - 1; at >= std::max(count - kLookBack, 0); --at) {
            if (keeps_order_ && !groups[at].commutes(pauli.x, pauli.z)) break;
            if (groups[at].x != pauli.x) continue;
            const bool spanned = !spans_[at].reduce(pauli.z).first;
            if (spanned || std::ssize(groups[at].parities) < most_) chosen = at;
            if (spanned) break;
        }
        if (chosen == count) groups.emplace_back().x = pauli.x, spans_.emplace_back();
        Group& group = groups[chosen];
        const Word fresh = group.classes();
        const auto dependent = spans_[chosen].add(pauli.z, fresh);
        if (!dependent) group.parities.push_back(pauli.z);
        group.members.push_back({index, static_cast<unsigned>(dependent ? *dependent ^ fresh : fresh), pauli.sign});
    }

   private:
    const int most_;
    const bool keeps_order_;
    std::vector<Span<Word>> spans_;
};

Grouping gathered(const Tapered& table, int lane_bits) {
    const bool complex = std::ranges::any_of(table.rotations, [](const Pauli& pauli) { return !(pauli.quarters & 1); });
    Grouping result;
    result.bits = std::max(table.bits, lane_bits) + complex;
    result.imaginary = complex ? bit(lane_bits) : 0;
    result.uniform = table.uniform;

    Gatherer rotations(result.bits, true), terms(result.bits, false);
    for (int index = 0; index < std::ssize(table.rotations); ++index)
        rotations.add(index, on_addresses(Pauli{0, 0, 3} * table.rotations[index], result.imaginary));
    std::multimap<Word, std::pair<int, RealPauli>> by_x;
    for (int index = 0; index < std::ssize(table.terms); ++index) {
        const auto& term = table.terms[index];
        if (!term || (!complex && term->quarters & 1)) continue;
        const RealPauli pauli = on_addresses(*term, result.imaginary);
        by_x.insert({pauli.x, {index, pauli}});
    }
    for (const auto& [x, term] : by_x) terms.add(term.first, term.second);
    result.rotations = std::move(rotations.groups), result.terms = std::move(terms.groups);
    return result;
}

// In whole sweeps of the table.
double work_of(const Grouping& grouping) {
    double sweeps = static_cast<double>(grouping.terms.size());
    Word reached = grouping.uniform ? low_bits(grouping.bits) : 1;
    for (const Group& group : grouping.rotations)
        sweeps += std::ldexp(2.0, highest(reached |= group.x) - grouping.bits);
    return sweeps;
}

}  // namespace

unsigned Group::class_of(Word address) const {
    unsigned type = 0;
    for (std::size_t at = 0; at < parities.size(); ++at) type |= unsigned(parity(parities[at] & address)) << at;
    return type;
}

// A generator's Z part has odd overlap with its X part, so each member is a product of an odd number of those that
// gave the parities, and commutes with whatever they do.
bool Group::commutes(Word other_x, Word other_z) const {
    return std::ranges::none_of(parities, [&](Word z) { return parity((z & other_x) ^ (x & other_z)); });
}

bool Group::commutes(const Group& other) const {
    return std::ranges::all_of(other.parities, [&](Word z) { return commutes(other.x, z); });
}

std::optional<Grouping> grouped(const Cone& cone, int lane_bits) {
    const auto table = tapered(cone);
    if (!table) return {};
    Grouping plain = gathered(*table, lane_bits), turned = gathered(dual(*table), lane_bits);
    return std::move(work_of(turned) < work_of(plain) ? turned : plain);
}

}  // namespace zx::energy
