#include "energy/light_cones.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>

namespace zx::energy {
namespace {

constexpr std::size_t kWidestCluster = 30;  // qubits; past this only a tree can run, and that takes a single term
constexpr int kMostRefinements = 100;       // of colours; stopping early can only miss that two cones are equal

std::vector<int> counting(std::size_t count) {
    std::vector<int> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
}

std::vector<int> united(const std::vector<int>& first, const std::vector<int>& second) {
    std::vector<int> both;
    std::ranges::set_union(first, second, std::back_inserter(both));
    return both;
}

int code(const Letter& letter) { return letter.x + 2 * letter.z; }

Cone cut_out(const Cone& whole, const Selection& selection) {
    const auto local = [&](int qubit) {
        return static_cast<int>(std::ranges::lower_bound(selection.qubits, qubit) - selection.qubits.begin());
    };
    const auto renamed = [&](Letters letters) {
        for (Letter& letter : letters) letter.qubit = local(letter.qubit);
        return letters;
    };
    Cone cone{static_cast<int>(selection.qubits.size()), {}, {}, {}};
    for (const int at : selection.rotations) {
        cone.rotations.push_back(renamed(whole.rotations[at]));
        cone.homes.push_back(local(whole.homes[at]));
    }
    for (const int at : selection.terms) cone.terms.push_back(renamed(whole.terms[at]));
    return cone;
}

// A spelling of a cone that equal cones mostly share, and that unequal ones never do.
class Spelling {
   public:
    std::vector<int> key;
    std::vector<int> order;  // the strings as spelled: first the rotations, then the terms, numbered after them

    explicit Spelling(const Cone& cone) : colours_(cone.qubits) {
        // Rotations of one layer agree on every qubit that they share, and so commute.
        std::vector<std::array<int, 4>> reached(cone.qubits);
        for (const Letters& letters : cone.rotations) {
            int layer = 1;
            for (const Letter& letter : letters)
                for (int other = 1; other < 4; ++other)
                    if (other != code(letter)) layer = std::max(layer, reached[letter.qubit][other] + 1);
            for (const Letter& letter : letters)
                reached[letter.qubit][code(letter)] = std::max(reached[letter.qubit][code(letter)], layer);
            strings_.emplace_back(layer, &letters);
        }
        for (const Letters& letters : cone.terms) strings_.emplace_back(INT32_MAX, &letters);
        spell(labels());
    }

   private:
    // Colours each qubit by what it takes part in, and singles one out whenever that leaves a tie.
    std::vector<int> labels() {
        std::vector<int> qubits = counting(colours_.size()), labels(qubits.size());
        const auto same = [&](int a, int b) { return colours_[a] == colours_[b]; };
        for (int round = 0, known = 0; round < kMostRefinements; ++round) {
            refine();
            std::ranges::sort(qubits, {}, [&](int qubit) { return std::pair(colours_[qubit], qubit); });
            const auto tie = std::ranges::adjacent_find(qubits, same);
            if (tie == qubits.end()) break;
            int distinct = 1;
            for (std::size_t at = 1; at < qubits.size(); ++at) distinct += !same(qubits[at - 1], qubits[at]);
            if (distinct == known) ++colours_[*tie], ++distinct;
            known = distinct;
        }
        for (int at = 0; at < std::ssize(qubits); ++at) labels[qubits[at]] = at;
        return labels;
    }

    void refine() {
        const std::vector<Word> old = colours_;
        for (Word& colour : colours_) colour = mixed(colour);
        for (const auto& [layer, letters] : strings_) {
            Word sum = static_cast<Word>(layer);
            for (const Letter& letter : *letters) sum += mixed(4 * old[letter.qubit] + code(letter));
            for (const Letter& letter : *letters) colours_[letter.qubit] += mixed(4 * sum + code(letter));
        }
    }

    void spell(const std::vector<int>& labels) {
        std::vector<std::vector<int>> words;
        for (const auto& [layer, letters] : strings_) {
            std::vector<int>& word = words.emplace_back(std::vector{layer, static_cast<int>(letters->size())});
            for (const Letter& letter : *letters) word.push_back(4 * labels[letter.qubit] + code(letter));
            std::sort(word.begin() + 2, word.end());
        }
        order = counting(words.size());
        std::ranges::stable_sort(order, [&](int a, int b) { return words[a] < words[b]; });
        for (const int at : order) key.insert(key.end(), words[at].begin(), words[at].end());
    }

    std::vector<std::pair<int, const Letters*>> strings_;
    std::vector<Word> colours_;
};

}  // namespace

ConeFinder::ConeFinder(const Cone& whole)
    : whole_(whole), touching_(whole.qubits), columns_(whole.qubits), candidates_(whole.rotations.size() / 64 + 1) {
    for (int at = 0; at < std::ssize(whole.rotations); ++at)
        for (const Letter& letter : whole.rotations[at]) touching_[letter.qubit].push_back(at);
}

Selection ConeFinder::cone_of(int term) {
    Selection selection{{term}, {}, {}};
    keep(whole_.terms[term], selection);
    for (int word = static_cast<int>(candidates_.size()); word-- > 0;) {
        for (Word unseen = ~Word{0}; candidates_[word] & unseen;) {
            const int place = highest(candidates_[word] & unseen), at = 64 * word + place;
            unseen = low_bits(place);
            letters_read += static_cast<double>(whole_.rotations[at].size());
            if (!anticommutes_with_any(whole_.rotations[at], selection.rotations.size() + 1)) continue;
            selection.rotations.push_back(at);
            keep(whole_.rotations[at], selection);
        }
    }
    std::ranges::fill(candidates_, 0);
    for (const int qubit : selection.qubits) columns_[qubit].x.clear(), columns_[qubit].z.clear();
    std::ranges::reverse(selection.rotations);
    std::ranges::sort(selection.qubits);
    return selection;
}

void ConeFinder::keep(const Letters& letters, Selection& selection) {
    const std::size_t number = selection.rotations.size();
    for (const auto& [qubit, x, z] : letters) {
        Column& column = columns_[qubit];
        if (column.x.empty()) {
            selection.qubits.push_back(qubit);
            for (const int at : touching_[qubit]) candidates_[at / 64] |= bit(at % 64);
        }
        column.x.resize(number / 64 + 1), column.z.resize(number / 64 + 1);
        column.x.back() |= Word{x} << number % 64, column.z.back() |= Word{z} << number % 64;
    }
}

bool ConeFinder::anticommutes_with_any(const Letters& letters, std::size_t count) const {
    for (std::size_t word = (count + 63) / 64; word-- > 0;) {
        Word clashes = 0;
        for (const auto& [qubit, x, z] : letters)
            if (const Column& column = columns_[qubit]; word < column.x.size())
                clashes ^= (x ? column.z[word] : 0) ^ (z ? column.x[word] : 0);
        if (clashes) return true;
    }
    return false;
}

std::vector<Selection> clustered(std::vector<Selection> cones, int qubits) {
    std::ranges::stable_sort(cones, std::greater{}, [](const Selection& cone) {
        return std::pair(cone.qubits.size(), cone.rotations.size());
    });
    std::vector<Selection> clusters;
    std::vector<std::vector<std::size_t>> holding(qubits);
    for (Selection& cone : cones) {
        Selection* host = nullptr;
        for (std::size_t at = 0; !cone.qubits.empty() && at < holding[cone.qubits[0]].size(); ++at) {
            Selection& cluster = clusters[holding[cone.qubits[0]][at]];
            if (!std::ranges::includes(cluster.qubits, cone.qubits)) continue;
            const bool costs_nothing = std::ranges::includes(cluster.rotations, cone.rotations);
            if (!host || costs_nothing) host = &cluster;
            if (costs_nothing) break;
        }
        if (host) {
            host->rotations = united(host->rotations, cone.rotations);
            host->terms.insert(std::ranges::upper_bound(host->terms, cone.terms[0]), cone.terms[0]);
            continue;
        }
        if (cone.qubits.size() <= kWidestCluster)
            for (const int qubit : cone.qubits) holding[qubit].push_back(clusters.size());
        clusters.push_back(std::move(cone));
    }
    return clusters;
}

std::vector<Shape> shapes_of(const Cone& whole, const Row& numbers, const std::vector<Selection>& selections,
                             Team& team) {
    struct Known {
        std::size_t shape;
        std::vector<int> order;
        std::map<std::vector<Turn>, std::size_t> rows;
    };
    std::map<std::vector<int>, Known> known;
    std::vector<Shape> shapes;
    for (const Selection& selection : selections) {
        Cone cone = cut_out(whole, selection);
        const Spelling spelling(cone);
        const auto [found, is_new] = known.try_emplace(spelling.key, Known{shapes.size(), spelling.order, {}});
        if (is_new) shapes.push_back({std::move(cone), {}});
        auto& [shape, order, rows] = found->second;

        const std::size_t count = selection.rotations.size();
        std::vector<Turn> turns(count);
        for (std::size_t at = 0; at < count; ++at)
            turns[order[at]] = numbers.turns[selection.rotations[spelling.order[at]]];
        const auto [row, is_new_row] = rows.try_emplace(turns, rows.size());
        if (is_new_row) shapes[shape].rows.push_back({turns, std::vector<double>(selection.terms.size())});
        for (std::size_t at = count; at < order.size(); ++at)
            shapes[shape].rows[row->second].weights[order[at] - count] +=
                numbers.weights[selection.terms[spelling.order[at] - count]];
        team.poll();
    }
    return shapes;
}

}  // namespace zx::energy
