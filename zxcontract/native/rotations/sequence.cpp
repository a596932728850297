#include "rotations/sequence.hpp"

#include <set>
#include <utility>

#include "rotations/used_words.hpp"

namespace zx {
namespace {

constexpr int kPassDirections = 6;      // that a pass over a large table spans, beside its lowest bits
constexpr std::size_t kMostFused = 48;  // entries followed back when joining a dense gate
constexpr std::size_t kMostScanned = 256;

// Linear, so that small spans can be followed in one word.
Word linear_hash(const Bitset& vector) {
    Word hash = 0;
    vector.for_each([&](int at) { hash ^= mixed(at + 1); });
    return hash;
}

Word linear_hash(const PauliString& string) {
    Word hash = 0;
    string.for_each_x([&](int slot) { hash ^= mixed(2 * slot + 1); });
    string.for_each_z([&](int slot) { hash ^= mixed(2 * slot + 2); });
    return hash;
}

struct SmallSpan {
    std::array<Word, kPassDirections> basis;
    int size = 0;

    Word reduce(Word vector) const {
        for (int at = 0; at < size; ++at) vector = std::min(vector, vector ^ basis[at]);
        return vector;
    }
    bool include(Word vector, int most) {
        vector = reduce(vector);
        if (!vector) return true;
        if (size == most) return false;
        basis[size++] = vector;
        return true;
    }
};

class Sequencer {
   public:
    Sequencer(const Precedence& precedence, const Levels& levels, std::span<const Windows::Window> windows,
              std::size_t postponed, Team& team)
        : entries_(precedence.entries),
          levels_(levels),
          team_(team),
          states_(entries_.size()),
          basis_(precedence.coordinates),
          blocked_by_(precedence.coordinates) {
        for (std::size_t at = 0; at < windows.size(); ++at) {
            const int level = at ? levels.level(windows[at - 1].rank, windows[at - 1].halved) : 0;
            for (const int entry : windows[at].entries) {
                if (at >= postponed && entries_[entry].measures) continue;
                EntryState& state = states_[entry];
                state.window = static_cast<int>(at);
                state.level = at > postponed ? INT32_MAX : level;
                state.waits = static_cast<int>(entries_[entry].before.size());
                state.residue = entries_[entry].outward;
                state.shift = linear_hash(state.residue);
                state.string = linear_hash(entries_[entry].string);
                for (const int earlier : entries_[entry].before) states_[earlier].after.push_back(entry);
                left_.emplace(state.window, entry);
                if (entry % 64 == 0) team.poll();
            }
        }
        for (const auto& [window, entry] : left_)
            if (!states_[entry].waits) offer(entry);
    }

    std::vector<int> run() {
        while (!left_.empty()) {
            const auto [window, first] = *left_.begin();
            const bool arranged = levels_.width(rank_, halved_) >= kArrangedWidth;
            const int free = choose_free(window, arranged);
            if (free < 0) take(first);
            else if (arranged && !entries_[free].measures) take_dense_gate(free);
            else take(free);
        }
        return std::move(sequence_);
    }

   private:
    struct EntryState {
        int window = 0, level = 0;  // its own window, and how narrow the tables are as that begins
        int waits = 0;
        bool done = false;
        Bitset residue;  // what is left of its outward vector outside the table's span
        Word shift = 0, string = 0;
        std::vector<int> after;
    };

    // The pivot that the entry would add, or -1 if it stays within the table.
    int reduce(int entry) {
        Bitset& residue = states_[entry].residue;
        for (int word = residue.size(); word-- > 0;)
            while (residue.words[word]) {
                const int pivot = 64 * word + highest(residue.words[word]);
                if (!basis_[pivot].count) return pivot;
                basis_[pivot].toggle_in(residue);
            }
        return -1;
    }

    void offer(int entry) {
        const int pivot = reduce(entry);
        if (pivot < 0) free_.push_back(entry);
        else blocked_by_[pivot].push_back(entry);
    }

    // Measurements go first. Then come this window's rotations, and those of later ones that would cost no less there.
    int choose_free(int window, bool arranged) {
        std::erase_if(free_, [&](int entry) { return states_[entry].done; });
        const int level = levels_.level(rank_, halved_);
        int chosen = -1, best = 0;
        for (std::size_t scanned = 0; scanned < std::min(free_.size(), kMostScanned); ++scanned) {
            const int entry = free_[free_.size() - 1 - scanned];
            const EntryState& state = states_[entry];
            const bool due = state.window == window;
            if (entries_[entry].measures) return entry;
            if (!due && (state.level < level || (state.level == level && !arranged))) continue;
            const bool shares_pass = arranged && !pass_.reduce(state.shift);
            const int merit = (shares_pass ? 3 : 1) + (due ? 1 : 0);
            if (merit > best) {
                best = merit;
                chosen = entry;
            }
        }
        // What is not due waits while this window can still narrow the table without widening it first.
        return best == 1 && reduce(left_.begin()->second) < 0 ? left_.begin()->second : chosen;
    }

    void take(int entry) {
        EntryState& state = states_[entry];
        state.done = true;
        left_.erase({state.window, entry});
        sequence_.push_back(entry);
        if (sequence_.size() % 16 == 0) team_.poll();
        if (entries_[entry].halves) ++halved_;
        if (!pass_.include(state.shift, kPassDirections)) pass_ = {{state.shift}, 1};
        if (const int pivot = reduce(entry); pivot >= 0) {
            ++rank_;
            basis_[pivot] = UsedWords(state.residue);
            for (const int blocked : std::exchange(blocked_by_[pivot], {})) offer(blocked);
        }
        for (const int later : state.after)
            if (!--states_[later].waits) offer(later);
    }

    // Takes the rotation, and then whatever follows within the Paulis of two qubits.
    void take_dense_gate(int seed) {
        SmallSpan shifts, strings;
        std::vector<int> members, joining{seed};
        const auto join = [&] {
            SmallSpan more_shifts = shifts, more_strings = strings;
            for (std::size_t at = 0; at < joining.size(); ++at) {
                const int entry = joining[at];
                if (entries_[entry].measures || joining.size() > kMostFused || reduce(entry) >= 0 ||
                    !more_shifts.include(states_[entry].shift, 2) || !more_strings.include(states_[entry].string, 4))
                    return;
                for (const int earlier : entries_[entry].before)
                    if (!states_[earlier].done && std::ranges::find(joining, earlier) == joining.end())
                        joining.push_back(earlier);
            }
            shifts = more_shifts;
            strings = more_strings;
            std::ranges::sort(joining);
            for (const int entry : joining) {
                take(entry);
                members.push_back(entry);
            }
        };
        join();
        for (std::size_t at = 0; at < members.size(); ++at)
            for (const int later : states_[members[at]].after)
                if (!states_[later].done && states_[later].level >= states_[seed].level) {
                    joining.assign(1, later);
                    join();
                }
    }

    const std::vector<Precedence::Entry>& entries_;
    const Levels& levels_;
    Team& team_;
    std::vector<EntryState> states_;
    std::set<std::pair<int, int>> left_;  // by window, then in listed order, so the first waits for nothing
    std::vector<UsedWords> basis_;        // of the table's span, by highest bit
    std::vector<std::vector<int>> blocked_by_;
    std::vector<int> free_, sequence_;
    SmallSpan pass_;
    int rank_ = 0, halved_ = 0;
};

}  // namespace

std::vector<int> lay_out(const Precedence& precedence, const Levels& levels, std::span<const Windows::Window> windows,
                         std::size_t postponed, Team& team) {
    return Sequencer(precedence, levels, windows, postponed, team).run();
}

}  // namespace zx
