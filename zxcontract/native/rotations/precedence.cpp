#include "rotations/precedence.hpp"

namespace zx {
namespace {

// For each slot, the strings with X there and those with Z, so that a string meets all the others at once.
class Columns {
   public:
    Columns(int words, std::size_t strings) : words_(words), strings_(strings), columns_(128 * words) {}

    Bitset clashes(const PauliString& string, std::size_t among) const {
        Bitset found(among);
        for_each_bit(string.x(), words_, [&](int slot) { found ^= columns_[64 * words_ + slot]; });
        for_each_bit(string.z(), words_, [&](int slot) { found ^= columns_[slot]; });
        return found;
    }

    void add(const PauliString& string, int number) {
        for_each_bit(string.bits.data(), 2 * words_, [&](int column) {
            if (!columns_[column].size()) columns_[column] = Bitset(strings_);
            columns_[column].set(number);
        });
    }

   private:
    int words_;
    std::size_t strings_;
    std::vector<Bitset> columns_;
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

// Which entries matter: the wanted measurements and all that they wait for. A measurement that is not needed is still
// kept if nothing needed waits for it, since it takes a finished qubit out of the table.
std::vector<bool> kept_entries(const Listing& listing, const std::vector<Form>* wanted) {
    const std::size_t count = listing.pending.size();
    std::vector<bool> kept(count);
    const auto& pending = listing.pending;
    for (std::size_t at = 0; at < count; ++at) kept[at] = pending[at].measures() || pending[at].angle != 0;
    if (!wanted) return kept;
    std::vector<bool> needed(count);
    Mentions mentions(listing);
    const auto need = [&](Form form) {
        for (const int at : mentions.of(form, 0)) needed[at] = true;
    };
    std::ranges::for_each(*wanted, need);
    Columns later(listing.tableau.words(), count);
    for (std::size_t at = count; at-- > 0;) {
        if (!kept[at]) continue;
        if (needed[at] || later.clashes(pending[at].string, count).last() >= 0) {
            later.add(pending[at].string, static_cast<int>(at));
            need(pending[at].string.sign);
        } else {
            kept[at] = pending[at].measures();
        }
    }
    return kept;
}

// Follows the entries in their listed order, to learn which measurements are certain.
void mark_halving(std::vector<Precedence::Entry>& entries, const Listing& listing, const std::vector<int>& sources,
                  Tableau tableau) {
    Parities no_forms(2);
    for (PauliString& row : tableau.rows()) row.sign = 0;
    for (std::size_t at = 0; at < entries.size(); ++at) {
        const PauliString string = tableau.unsigned_image(listing.pending[sources[at]].string);
        int pivot = tableau.leads_out(string);
        if (!entries[at].measures) {
            if (pivot >= 0) tableau.activate(string, pivot, no_forms);
            continue;
        }
        PauliString active = string;
        tableau.drop_dormant_z(active);
        if (active.is_identity()) continue;
        entries[at].halves = true;
        if (pivot < 0) pivot = highest_bit(active.x(), active.words());
        if (pivot < 0) tableau.turn_slot(pivot = highest_bit(active.z(), active.words()));
        tableau.collapse(tableau.unsigned_image(listing.pending[sources[at]].string), pivot, 0, no_forms);
    }
}

}  // namespace

void Precedence::link(int at, Bitset& earlier) {
    Entry& entry = entries[at];
    entry.before.clear();
    entry.cone = Bitset(at + 1);
    entry.cone.set(at);
    for (int other; (other = earlier.last()) >= 0;) {
        entry.before.push_back(other);
        entry.cone |= entries[other].cone;
        earlier.remove(entries[other].cone);
    }
}

Precedence::Precedence(const Listing& listing, const Tableau& table_tableau, const std::vector<Form>* wanted,
                       Team& team) {
    const std::vector<bool> kept = kept_entries(listing, wanted);
    std::vector<int> numbers(kept.size(), -1);
    for (std::size_t at = 0; at < kept.size(); ++at)
        if (kept[at]) numbers[at] = static_cast<int>(sources.size()), sources.push_back(static_cast<int>(at));
    entries.resize(sources.size());

    Columns columns(listing.tableau.words(), entries.size());
    Mentions mentions(listing);
    Bitset measurements(entries.size());
    const int slots = table_tableau.table_slot(0);
    std::vector<int> coordinate_of(slots + entries.size(), -1);
    std::vector<std::vector<int>> outwards(entries.size());
    for (int at = 0; at < size(); ++at) {
        const Listed& listed = listing.pending[sources[at]];
        Entry& entry = entries[at];
        entry.string = table_tableau.unsigned_image(listed.string);
        entry.last = entry.measures = listed.measures();
        Bitset earlier = columns.clashes(listed.string, at + 1);
        columns.add(listed.string, at);
        const auto meet = [&](int stabiliser) {
            if (coordinate_of[stabiliser] < 0) coordinate_of[stabiliser] = coordinates++;
            outwards[at].push_back(coordinate_of[stabiliser]);
        };
        for_each_bit(entry.string.x(), slots / 64, meet);
        Bitset measured = earlier;
        measured.combine(measurements, [](Word mine, Word theirs) { return mine & theirs; });
        measured.for_each([&](int other) { meet(slots + other), entries[other].last = false; });
        if (entry.measures) measurements.set(at), entry.clashes = earlier;
        for (const int other : mentions.of(listed.string.sign, sources[at]))
            earlier.set(numbers[other]), entries[numbers[other]].last = false;
        link(at, earlier);
        team.poll();
    }

    std::unordered_map<Word, int> last_with;  // by the hash of an outward vector
    for (int at = 0; at < size(); ++at) {
        Entry& entry = entries[at];
        entry.outward = Bitset(coordinates);
        Word hash = 0;
        for (const int coordinate : outwards[at]) entry.outward.set(coordinate), hash ^= mixed(coordinate + 1);
        const auto [found, fresh] = last_with.emplace(hash, at);
        entry.widens = hash && (fresh || !entry.cone.test(found->second));
        found->second = at;
    }
    if (measurements.last() >= 0) mark_halving(entries, listing, sources, table_tableau);
}

}  // namespace zx
