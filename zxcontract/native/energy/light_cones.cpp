#include "energy/light_cones.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>

namespace zx::energy {
namespace {

constexpr std::size_t kWidestCluster = 30;  // qubits; past this only a tree can run, and that takes a single term
constexpr int kMostRefinements = 100;       // of colours; stopping early can only miss that two cones are equal
constexpr std::size_t kMapEntryBytes = 160;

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

int place_among(const std::vector<int>& qubits, int qubit) {
    return static_cast<int>(std::ranges::lower_bound(qubits, qubit) - qubits.begin());
}

// The same string, with each qubit named by its place among these.
PauliString renamed(const PauliString& string, const std::vector<int>& qubits) {
    PauliString local;
    local.quarters = string.quarters;
    string.for_each_letter([&](int qubit, bool x, bool z) { local.toggle(place_among(qubits, qubit), x, z); });
    return local;
}

Cone cut_out(const Cone& whole, const Selection& selection) {
    Cone cone{static_cast<int>(selection.qubits.size()), {}, {}, {}};
    cone.rotations.reserve(selection.rotations.size());
    for (const int at : selection.rotations) {
        cone.rotations.push_back(renamed(whole.rotations[at], selection.qubits));
        cone.homes.push_back(place_among(selection.qubits, whole.homes[at]));
    }
    for (const int at : selection.terms) cone.terms.push_back(renamed(whole.terms[at], selection.qubits));
    return cone;
}

std::size_t letters_in(const std::vector<PauliString>& strings) {
    std::size_t letters = 0;
    for (const PauliString& string : strings) letters += string.weight();
    return letters;
}

// A key that equal cones mostly share, and that unequal ones never do. It comes from colour refinement.
class CanonicalForm {
   public:
    std::vector<int> key;
    std::vector<int> order;  // of the strings in the key, in which the terms are numbered after the rotations

    CanonicalForm(const Cone& cone, Team& team) : colours_(cone.qubits) {
        letters_.reserve(letters_in(cone.rotations) + letters_in(cone.terms));
        // Rotations of one layer agree on every qubit that they share, and so commute.
        std::vector<std::array<int, 4>> last_layers(cone.qubits);  // by letter
        for (const PauliString& string : cone.rotations) {
            const Letters letters = unpacked(string);
            int layer = 1;
            for (const auto [qubit, letter] : letters)
                for (int other = 1; other < 4; ++other)
                    if (other != letter) layer = std::max(layer, last_layers[qubit][other] + 1);
            for (const auto [qubit, letter] : letters)
                last_layers[qubit][letter] = std::max(last_layers[qubit][letter], layer);
            strings_.emplace_back(layer, letters);
        }
        for (const PauliString& string : cone.terms) strings_.emplace_back(INT32_MAX, unpacked(string));
        write_key(labels(team));
    }

   private:
    using Letters = std::span<const std::array<int, 2>>;  // each a qubit, and 1, 2 or 3 for X, Z or Y

    // Refining reads each letter many times.
    Letters unpacked(const PauliString& string) {
        const std::size_t first = letters_.size();
        string.for_each_letter([&](int qubit, int x, int z) { letters_.push_back({qubit, x | z << 1}); });
        return Letters(letters_).subspan(first);
    }

    // Colours each qubit by what it takes part in, and singles one out whenever that leaves a tie.
    std::vector<int> labels(Team& team) {
        std::vector<int> qubits = counting(colours_.size()), labels(qubits.size());
        const auto same = [&](int a, int b) { return colours_[a] == colours_[b]; };
        for (int round = 0, known = 0; round < kMostRefinements; ++round) {
            team.poll();
            refine();
            std::ranges::sort(qubits, {}, [&](int qubit) { return std::pair(colours_[qubit], qubit); });
            const auto tie = std::ranges::adjacent_find(qubits, same);
            if (tie == qubits.end()) break;
            int distinct = 1;
            for (std::size_t at = 1; at < qubits.size(); ++at)
                if (!same(qubits[at - 1], qubits[at])) ++distinct;
            if (distinct == known) {
                ++colours_[*tie];
                ++distinct;
            }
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
            for (const auto [qubit, letter] : letters) sum += mixed(4 * old[qubit] + letter);
            for (const auto [qubit, letter] : letters) colours_[qubit] += mixed(4 * sum + letter);
        }
    }

    void write_key(const std::vector<int>& labels) {
        std::vector<std::vector<int>> words;
        for (const auto& [layer, letters] : strings_) {
            std::vector<int>& word = words.emplace_back(std::vector{layer, static_cast<int>(letters.size())});
            for (const auto [qubit, letter] : letters) word.push_back(4 * labels[qubit] + letter);
            std::sort(word.begin() + 2, word.end());
        }
        order = counting(words.size());
        std::ranges::stable_sort(order, [&](int a, int b) { return words[a] < words[b]; });
        for (const int at : order) key.insert(key.end(), words[at].begin(), words[at].end());
    }

    std::vector<std::array<int, 2>> letters_;       // reserved in full, so that spans of it stay valid
    std::vector<std::pair<int, Letters>> strings_;  // each with its layer
    std::vector<Word> colours_;
};

}  // namespace

ConeFinder::ConeFinder(const Cone& whole, Team& team)
    : whole_(whole),
      team_(team),
      memory_(team.allocator(), 2 * sizeof(int) * letters_in(whole.rotations) + kMapEntryBytes * whole.qubits),
      touching_(whole.qubits),
      kept_(whole.qubits),
      candidates_(whole.rotations.size() / 64 + 1) {
    for (int at = 0; at < std::ssize(whole.rotations); ++at) {
        whole.rotations[at].for_each_letter([&](int qubit, bool, bool) { touching_[qubit].push_back(at); });
        if (at % 256 == 0) team.poll();
    }
}

Selection ConeFinder::cone_of(const PauliString& term, std::span<const PauliString> projectors) {
    Selection selection;
    keep(term, selection);
    for (const PauliString& projector : projectors) keep(projector, selection);
    for (int word = static_cast<int>(candidates_.size()); word-- > 0;) {
        for (Word unseen = ~Word{0}; candidates_[word] & unseen;) {
            const int place = highest(candidates_[word] & unseen), at = 64 * word + place;
            unseen = low_bits(place);
            letters_read += whole_.rotations[at].weight();
            if (!anticommutes_with_kept(whole_.rotations[at])) continue;
            selection.rotations.push_back(at);
            keep(whole_.rotations[at], selection);
        }
        if (word % 64 == 0) team_.poll();
    }
    std::ranges::fill(candidates_, 0);
    for (const int qubit : selection.qubits) {
        kept_[qubit].x.clear();
        kept_[qubit].z.clear();
    }
    kept_count_ = 0;
    std::ranges::reverse(selection.rotations);
    std::ranges::sort(selection.qubits);
    return selection;
}

void ConeFinder::keep(const PauliString& string, Selection& selection) {
    const std::size_t number = kept_count_++;
    string.for_each_letter([&](int qubit, bool x, bool z) {
        KeptOnQubit& kept = kept_[qubit];
        if (kept.x.empty()) {
            selection.qubits.push_back(qubit);
            for (const int at : touching_[qubit]) candidates_[at / 64] |= bit(at % 64);
        }
        if (const std::size_t words = number / 64 + 1; words > kept.x.size()) {
            const std::size_t room = kept.x.capacity();
            kept.x.resize(words);
            kept.z.resize(words);
            memory_.resize(memory_.bytes() + 2 * sizeof(Word) * (kept.x.capacity() - room));
        }
        kept.x.back() |= Word{x} << number % 64;
        kept.z.back() |= Word{z} << number % 64;
    });
}

bool ConeFinder::anticommutes_with_kept(const PauliString& string) const {
    for (std::size_t word = words_for(kept_count_); word-- > 0;) {
        Word clashes = 0;
        string.for_each_letter([&](int qubit, bool x, bool z) {
            if (const KeptOnQubit& kept = kept_[qubit]; word < kept.x.size())
                clashes ^= (x ? kept.z[word] : 0) ^ (z ? kept.x[word] : 0);
        });
        if (clashes) return true;
    }
    return false;
}

std::vector<Selection> clustered(std::vector<Selection> cones, int qubits, Team& team) {
    std::ranges::stable_sort(cones, std::greater{}, [](const Selection& cone) {
        return std::pair(cone.qubits.size(), cone.rotations.size());
    });
    std::vector<Selection> clusters;
    std::vector<std::vector<std::size_t>> holding(qubits);
    for (Selection& cone : cones) {
        team.poll();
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

std::vector<ConeShape> shapes_of(const ListedEnergy& listed, const std::vector<Selection>& selections,
                                 Reservation& memory, Team& team) {
    struct KnownShape {
        std::size_t place;
        std::vector<int> order;
        std::map<std::vector<AngleMultiple>, std::size_t> instances;
    };
    std::map<std::vector<int>, KnownShape> known_shapes;
    std::vector<ConeShape> shapes;
    for (const Selection& selection : selections) {
        Cone cone = cut_out(listed.cone, selection);
        const std::size_t key_bytes = sizeof(int) * (letters_in(cone.rotations) + letters_in(cone.terms));
        const std::size_t shape_bytes = kMapEntryBytes + cone.bytes() + key_bytes;
        const Reservation comparing(team.allocator(), 5 * shape_bytes);
        const CanonicalForm form(cone, team);
        const auto [found, is_new] = known_shapes.try_emplace(form.key, KnownShape{shapes.size(), form.order, {}});
        if (is_new) {
            memory.resize(memory.bytes() + shape_bytes);
            shapes.push_back({std::move(cone), {}});
        }
        KnownShape& known = found->second;
        std::vector<ConeInstance>& instances = shapes[known.place].instances;

        const std::size_t count = selection.rotations.size();
        std::vector<AngleMultiple> angles(count);
        for (std::size_t at = 0; at < count; ++at)
            angles[known.order[at]] = listed.instance.angles[selection.rotations[form.order[at]]];
        const auto [instance, is_new_instance] = known.instances.try_emplace(angles, instances.size());
        if (is_new_instance) {
            instances.push_back({angles, std::vector<double>(selection.terms.size())});
            memory.resize(memory.bytes() + kMapEntryBytes + 2 * instances.back().bytes());
        }
        for (std::size_t at = count; at < known.order.size(); ++at)
            instances[instance->second].weights[known.order[at] - count] +=
                listed.instance.weights[selection.terms[form.order[at] - count]];
    }
    return shapes;
}

ConeShape projected_shape(const ListedEnergy& listed, const ProjectedTerm& term, ConeFinder& finder) {
    const Selection selection = finder.cone_of(term.string, term.projectors);
    ConeShape shape{cut_out(listed.cone, selection), {{{}, {term.weight}}}};
    shape.cone.terms.push_back(renamed(term.string, selection.qubits));
    for (const PauliString& projector : term.projectors)
        shape.cone.projectors.push_back(renamed(projector, selection.qubits));
    for (const int at : selection.rotations) shape.instances[0].angles.push_back(listed.instance.angles[at]);
    return shape;
}

}  // namespace zx::energy
