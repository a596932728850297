#include "rotations/precedence.hpp"

#include <utility>

namespace zx {
namespace {

constexpr std::size_t kUnionsBeforeBorrowing = 16;  // and again whenever they have doubled
constexpr int kBorrowedFrom = 32;                   // entries

// For each slot, the strings with X there and those with Z, so that a string meets all the others at once.
class Anticommutation {
   public:
    // Of the pending entries at these places.
    Anticommutation(const Listing& listing, std::span<const int> places, Team& team)
        : listing_(listing), places_(places), with_x_(64 * listing.tableau.words()), with_z_(with_x_.size()) {
        for (int at = static_cast<int>(places.size()); at-- > 0;) {
            const auto add_to = [&](Bitset& column) {
                if (!column.size()) column = Bitset(at + 1);
                column.set(at);
            };
            string(at).for_each_x([&](int slot) { add_to(with_x_[slot]); });
            string(at).for_each_z([&](int slot) { add_to(with_z_[slot]); });
            team.poll();
        }
    }

    // The earlier strings that anticommute with this one. From call to call, `at` must fall.
    Bitset before(int at) {
        Bitset found(at + 1);
        if (RecentStrings::is_long(string(at))) {
            const RecentStrings::Match match = recent_.nearest(string(at));
            PauliString difference = string(at);
            if (match.place >= 0) {
                found ^= recent_found_[match.place];
                difference.multiply(recent_[match.place]);
            }
            add_columns(difference, found);
            const std::size_t place = recent_.remember(string(at), match);
            if (place == recent_found_.size()) recent_found_.emplace_back();
            recent_found_[place] = found;
        } else {
            add_columns(string(at), found);
        }
        found.words.back() &= low_bits(at % 64);
        return found;
    }

   private:
    const PauliString& string(int at) const { return listing_.pending[places_[at]].string; }
    void add_columns(const PauliString& string, Bitset& found) const {
        string.for_each_x([&](int slot) { found ^= with_z_[slot]; });
        string.for_each_z([&](int slot) { found ^= with_x_[slot]; });
    }

    const Listing& listing_;
    std::span<const int> places_;
    std::vector<Bitset> with_x_, with_z_;
    RecentStrings recent_;
    std::vector<Bitset> recent_found_;
};

// Finds the pending measurements that forms mention. A node is searched once, and after that stands for the entry
// that met it first, which keeps the search linear and errs only towards waiting.
class Mentions {
   public:
    explicit Mentions(const Listing& listing) : listing_(listing) {}

    std::vector<int> of(Form form, int asker) {
        std::vector<int> found;
        for (stack_.assign(1, form); !stack_.empty();) {
            const Form next = stack_.back();
            stack_.pop_back();
            const Parities::Node& node = listing_.forms[next];
            if (node.latest < listing_.first_pending) continue;
            if (node.kind == Parities::Kind::Variable) {
                found.push_back(node.latest - listing_.first_pending);
            } else if (const auto [met, fresh] = first_met_.emplace(next >> 1, asker); fresh) {
                stack_.insert(stack_.end(), {node.left, node.right});
            } else if (met->second != asker) {
                found.push_back(met->second);
            }
        }
        return found;
    }

   private:
    const Listing& listing_;
    std::unordered_map<Form, int> first_met_;
    std::vector<Form> stack_;
};

// The places of the entries that matter: the wanted measurements and all that they wait for. A measurement that is not
// needed is still kept if nothing needed waits for it, since it takes a finished qubit out of the table.
std::vector<int> kept_entries(const Listing& listing, const std::vector<Form>* wanted, Team& team) {
    const auto& pending = listing.pending;
    std::vector<int> places;
    for (int place = 0; place < std::ssize(pending); ++place)
        if (pending[place].measures() || pending[place].angle != 0) places.push_back(place);
    if (!wanted) return places;

    std::vector<bool> mentioned(pending.size());
    Mentions mentions(listing);
    const auto need = [&](Form form) {
        for (const int place : mentions.of(form, 0)) mentioned[place] = true;
    };
    std::ranges::for_each(*wanted, need);
    Anticommutation anticommutation(listing, places, team);
    Bitset waited_for(places.size());
    std::vector<int> kept;
    for (int at = static_cast<int>(places.size()); at-- > 0;) {
        const Listed& entry = pending[places[at]];
        const bool needed = mentioned[places[at]] || waited_for.test(at);
        if (needed) {
            waited_for |= anticommutation.before(at);
            need(entry.string.sign);
        }
        if (needed || entry.measures()) kept.push_back(places[at]);
        team.poll();
    }
    std::ranges::reverse(kept);
    return kept;
}

// Takes images under a copy of a table's tableau, where signs do not matter.
struct UnsignedTableau {
    Tableau tableau;
    Parities no_forms{2};

    explicit UnsignedTableau(Tableau original) : tableau(std::move(original)) {
        for (PauliString& row : tableau.rows()) row.sign = 0;
    }
    PauliString image(PauliString string) {
        string.sign = 0;
        return tableau.image(string, no_forms);
    }
};

// Follows the entries in their listed order, to learn which measurements are certain.
void mark_halving(std::vector<Precedence::Entry>& entries, const Listing& listing, const std::vector<int>& sources,
                  UnsignedTableau& table, Team& team) {
    Tableau& tableau = table.tableau;
    for (std::size_t at = 0; at < entries.size(); ++at) {
        team.poll();
        const PauliString& listed = listing.pending[sources[at]].string;
        PauliString string = table.image(listed);
        int pivot = tableau.leads_out(string);
        if (!entries[at].measures) {
            if (pivot >= 0) tableau.activate(string, pivot, table.no_forms);
            continue;
        }
        tableau.drop_dormant_z(string);
        if (string.is_identity()) continue;
        entries[at].halves = true;
        if (pivot < 0) string.for_each_x([&](int slot) { pivot = slot; });
        if (pivot < 0) {
            pivot = 64 * string.chunks().back().index + highest(string.chunks().back().z);
            tableau.turn_slot(pivot);
        }
        tableau.collapse(table.image(listed), pivot, 0, table.no_forms);
    }
}

// In a staircase of Clifford gates, an entry waits directly for as many others as the chain is long, and nearly all of
// them are those of some entry shortly before it. This adds what those wait for to the cone in one step, and marks them
// as `covered`.
void borrow_cones(const std::vector<Precedence::Entry>& entries, int at, const Bitset& earlier, Bitset& cone,
                  Bitset& covered) {
    const auto is_waited_for = [&](int other) { return earlier.test(other) || cone.test(other); };
    if (!covered.size()) covered = Bitset(at);
    for (int recent = at - 1; recent >= std::max(at - kBorrowedFrom, 0); --recent) {
        const std::vector<int>& before = entries[recent].before;
        if (before.size() < kUnionsBeforeBorrowing || covered.test(before[before.size() / 2])) continue;
        if (!std::ranges::all_of(before, is_waited_for)) continue;
        Bitset further = entries[recent].cone;
        further.toggle(recent);
        for (const int other : before) {
            further.toggle(other);
            covered.set(other);
        }
        cone |= further;
    }
}

}  // namespace

void Precedence::link(int at, Bitset& earlier) {
    Entry& entry = entries[at];
    entry.before.clear();
    entry.cone = Bitset(at + 1);
    entry.cone.set(at);
    Bitset covered;  // entries of whose cones only they themselves may be missing from this one
    std::size_t unions = 0;
    for (int word = std::min(earlier.size(), entry.cone.size()); word-- > 0;) {
        while (const Word left = earlier.words[word] & ~entry.cone.words[word]) {
            const int other = 64 * word + highest(left);
            entry.before.push_back(other);
            if (covered.test(other)) {
                entry.cone.set(other);
                continue;
            }
            entry.cone |= entries[other].cone;
            if (++unions >= kUnionsBeforeBorrowing && ones(unions) == 1)
                borrow_cones(entries, at, earlier, entry.cone, covered);
        }
    }
}

Precedence::Precedence(const Listing& listing, const Tableau& table_tableau, const std::vector<Form>* wanted,
                       Team& team)
    : sources(kept_entries(listing, wanted, team)) {
    std::vector<int> numbers(listing.pending.size(), -1);
    entries.resize(sources.size());
    Anticommutation anticommutation(listing, sources, team);
    for (int at = size(); at-- > 0;) {
        numbers[sources[at]] = at;
        entries[at].clashes = anticommutation.before(at);
        team.poll();
    }

    UnsignedTableau table(table_tableau);
    Mentions mentions(listing);
    Bitset measurements(entries.size());
    const int slots = table_tableau.table_slot(0);
    std::vector<int> coordinate_of(slots + entries.size(), -1);
    for (int at = 0; at < size(); ++at) {
        const Listed& listed = listing.pending[sources[at]];
        Entry& entry = entries[at];
        entry.string = table.image(listed.string);
        entry.last = entry.measures = listed.measures();
        Bitset earlier = entry.measures ? entry.clashes : std::exchange(entry.clashes, Bitset());
        const auto add_outward = [&](int stabiliser) {
            int& coordinate = coordinate_of[stabiliser];
            if (coordinate < 0) coordinate = coordinates++;
            if (coordinate / 64 >= entry.outward.size()) entry.outward.words.resize(words_for(coordinates));
            entry.outward.set(coordinate);
        };
        entry.string.for_each_x([&](int slot) {
            if (slot < slots) add_outward(slot);
        });
        Bitset measured = earlier;
        measured.combine(measurements, [](Word mine, Word theirs) { return mine & theirs; });
        measured.for_each([&](int other) {
            add_outward(slots + other);
            entries[other].last = false;
        });
        if (entry.measures) measurements.set(at);
        for (const int other : mentions.of(listed.string.sign, sources[at])) {
            earlier.set(numbers[other]);
            entries[numbers[other]].last = false;
        }
        link(at, earlier);
        team.poll();
    }

    std::unordered_map<Word, int> last_with;  // by the hash of an outward vector
    for (int at = 0; at < size(); ++at) {
        Entry& entry = entries[at];
        entry.outward.words.resize(words_for(coordinates));
        Word hash = 0;
        for (int word = 0; word < entry.outward.size(); ++word)
            if (const Word bits = entry.outward.words[word]) hash += mixed(mixed(bits) + word);
        const auto [found, fresh] = last_with.emplace(hash, at);
        entry.widens = hash && (fresh || !entry.cone.test(found->second));
        found->second = at;
    }
    if (measurements.last() >= 0) mark_halving(entries, listing, sources, table, team);
}

}  // namespace zx
