// A term's value as a sum over a graph, with a leaf for each rotation of the ket and of the bra.
//
// A rotation is cos - i sin P, so its leaf chooses whether P is applied, and so does that of a projector, (1 + P)/2.
// Bringing the chosen strings to the order X^x Z^z gives a sign for each edge, and one more leaf for each qubit
// projects onto x = 0. The sum is linear in every leaf, so one sweep back through the tree gives all derivatives.
// Tables are merged by the plain sum of docs/architecture.md, whose reverse is the same loop.
#include <cmath>
#include <utility>

#include "common/scaled.hpp"
#include "energy/cone.hpp"
#include "trees/search.hpp"

namespace zx::energy {
namespace {

// Projected nanoseconds: for a merge and for each pair of entries in it; and in the search, for a leaf's share of the
// plain starts, for a pair of leaves in the greedy ones, and for a move of annealing.
constexpr double kPerMerge = 20, kPerPair = 1.5;
constexpr double kPlainStarts = 4000, kGreedyStarts = 40, kPerMove = 120;
constexpr int kFirstSweeps = 64, kMostSweeps = 4096;
constexpr double kFirstBeta = 3, kLastBeta = 30;  // gave the cheapest trees for QAOA on 3-regular graphs
constexpr double kWorthwhileGain = 0.9;  // annealing goes on while a round, or the one before, cuts the cost to this
constexpr int kMostLeaves = 50'000;
constexpr int kLeavesBetweenRescales = 256;  // a leaf changes a table's size by about a factor of two at most

Complex power_of_i(int quarters) { return std::array<Complex, 4>{1, Complex(0, 1), -1, Complex(0, -1)}[quarters & 3]; }

// Leaves 2j and 2j + 1 are rotation j in the ket and in the bra. The projectors' leaves follow, and then the qubits'.
struct DoubledNetwork {
    ParityNetwork network;
    std::vector<int> quarters;  // the power of i in the second entry of each leaf

    DoubledNetwork(const Cone& cone, Team& team)
        : quarters(2 * cone.rotations.size() + cone.projectors.size()),
          z_leaves_(cone.qubits),
          qubit_leaves_(cone.qubits, -1),
          team_(team),
          memory_(team.allocator()) {
        const int count = static_cast<int>(cone.rotations.size());
        network.rows.resize(quarters.size());
        for (int at = 0; at < 2 * count; ++at) network.origins.push_back({at / 2, cone.homes[at / 2]});
        for (const PauliString& projector : cone.projectors) {
            int last_qubit = 0;
            projector.for_each_letter([&](int qubit, bool, bool) { last_qubit = qubit; });
            network.origins.push_back({count, last_qubit});
        }
        for (int at = 0; at < count; ++at) append(2 * at + 1, cone.rotations[at], 1);
        append(kTerm, cone.terms[0], 0);
        for (int at = 0; at < std::ssize(cone.projectors); ++at) append(2 * count + at, cone.projectors[at], 0);
        for (int at = count; at-- > 0;) append(2 * at, cone.rotations[at], 3);
        network.leaves = network.size();
    }

   private:
    static constexpr int kTerm = -1;  // always chosen, so its edges are signs
    static constexpr std::size_t kLeafBytes = 512, kRowWordBytes = 16;

    // Multiplies on the right by i^turn P.
    void append(int leaf, const PauliString& string, int turn) {
        if (leaf != kTerm) quarters[leaf] += turn + string.quarters;
        string.for_each_letter([&](int qubit, bool x, bool z) {
            if (x) {
                for (const int earlier : z_leaves_[qubit]) connect(earlier, leaf);
                connect(leaf_of(qubit), leaf);
            }
            if (z) z_leaves_[qubit].push_back(leaf);
        });
        const std::size_t leaves = network.size(), row_words = std::min(2 * edges_, leaves * words_for(leaves));
        memory_.resize(kLeafBytes * leaves + kRowWordBytes * row_words);
        team_.poll();
    }

    void connect(int first, int second) {
        if (first == kTerm || second == kTerm) {
            quarters[std::max(first, second)] += 2;
            return;
        }
        network.rows[first].toggle(second);
        network.rows[second].toggle(first);
        ++edges_;
    }

    int leaf_of(int qubit) {
        if (qubit_leaves_[qubit] < 0) {
            qubit_leaves_[qubit] = network.size();
            network.rows.emplace_back();
            network.origins.push_back({-1, qubit});
            quarters.push_back(0);
        }
        return qubit_leaves_[qubit];
    }

    std::vector<std::vector<int>> z_leaves_;
    std::vector<int> qubit_leaves_;
    std::size_t edges_ = 0;  // at most
    Team& team_;
    Reservation memory_;
};

// The best tree so far.
struct ConeTreeSearch {
    const ParityNetwork& network;
    Team& team;
    const MergeCosts costs{Prices{kPerMerge, 0, 0, 0, 0, 0, 0, kPerPair}, INT32_MAX};
    Merges best = {};
    double cost = INFINITY;
    int width = 0;

    void offer(const std::vector<Merges>& trees) {
        for (const Merges& tree : trees) {
            const std::vector<int> ranks = shape_of(network, tree, false, team).ranks;
            if (const double total = costs.total(tree, ranks); total < cost) {
                best = tree;
                cost = total;
                width = std::ranges::max(ranks);
            }
        }
    }

    void run(const SearchBudget& budget) {
        const double leaves = network.leaves;
        offer(plain_starts(network));
        double spent = kPlainStarts * leaves + kGreedyStarts * leaves * leaves;
        if (network.leaves > kMostColumnsToAnneal || spent > budget(cost)) return;
        offer(greedy_starts(network, std::min(width + 1, 2 * kWidestTable), team));
        double before = INFINITY, long_before = INFINITY;
        for (int sweeps = kFirstSweeps; sweeps <= kMostSweeps && cost < kWorthwhileGain * long_before; sweeps *= 2) {
            spent += kPerMove * leaves * sweeps;
            if (width >= 2 * kWidestTable || spent > budget(cost)) return;
            long_before = std::exchange(before, cost);
            const Schedule schedule{std::int64_t{sweeps} * network.leaves, kFirstBeta, kLastBeta, 1};
            offer(anneal(network, {best}, schedule, costs, sweeps, team));
        }
    }
};

class TreeEvaluator : public ConeEvaluator {
   public:
    TreeEvaluator(const Cone& cone, std::vector<int> quarters, const ConeTreeSearch& search, Team& team)
        : rotations_(cone.rotations.size()),
          quarters_(std::move(quarters)),
          phase_(power_of_i(cone.terms[0].quarters)) {
        nanoseconds = search.cost;
        width = search.width;
        is_tree = true;
        const TreeShape shape = shape_of(search.network, search.best, true, team);
        for (const int rank : shape.ranks) offsets_.push_back(offsets_.back() + bit(rank));
        std::vector<int> unscaled(quarters_.size(), 1);
        for (std::size_t at = 0; at < search.best.size(); ++at) {
            const auto& children = search.best[at];
            const int large = shape.ranks[children[1]] > shape.ranks[children[0]] ? 1 : 0;
            const MergeShape& matrices = shape.merges[at];
            const int leaves = unscaled[children[0]] + unscaled[children[1]];
            unscaled.push_back(leaves < kLeavesBetweenRescales ? leaves : 0);
            merges_.push_back({children[large], children[1 - large], add_walk(matrices.restriction[large]),
                               add_walk(matrices.restriction[1 - large]), add_walk(matrices.edges[1 - large]),
                               unscaled.back() == 0});
        }
        own_bytes = sizeof(*this) + sizeof(Word) * (offsets_.capacity() + steps_.capacity()) +
                    sizeof(PlainMerge) * merges_.capacity() + sizeof(int) * quarters_.size();
    }

    double table_bytes(bool gradient) const override {
        return (gradient ? 2.0 : 1.0) * sizeof(Complex) * static_cast<double>(offsets_.back());
    }
    double working_bytes(bool) const override {
        return static_cast<double>(2 * sizeof(Complex) * rotations_ + sizeof(double) * merges_.size());
    }

    double run(std::span<const double> angles, std::span<const double> weights, std::span<double> slopes,
               double* tables, Team& team) const override {
        Complex *const values = reinterpret_cast<Complex*>(tables), *const adjoints = values + offsets_.back();
        std::fill_n(tables, static_cast<std::size_t>(table_bytes(!slopes.empty())) / sizeof(double), 0.0);
        std::vector<Complex> halves;  // the cosine and sine of half of each angle
        for (const double angle : angles) halves.push_back(std::polar(1.0, angle / 2));
        for (std::size_t leaf = 0; leaf < quarters_.size(); ++leaf) {
            const Complex half = leaf < 2 * rotations_ ? halves[leaf / 2] : Complex(0.5, 0.5);
            // A leaf with no edges has one entry, the sum.
            values[offsets_[leaf]] = half.real();
            values[offsets_[leaf + 1] - 1] += half.imag() * power_of_i(quarters_[leaf]);
        }
        std::vector<double> scales(merges_.size(), 1);
        std::int64_t exponent = 0;
        for (std::size_t at = 0; at < merges_.size(); ++at) {
            forward(at, values, team);
            if (!merges_[at].rescales) continue;
            std::int64_t shift = 0;
            normalise({values + result(at), values + result(at + 1)}, shift);
            if (shift == kZeroExponent) continue;
            exponent += shift;
            scales[at] = shifted(1.0, -shift).real();
        }
        const auto finished = [&](Complex value) { return weights[0] * shifted(phase_ * value, exponent).real(); };
        const double energy = finished(values[offsets_.back() - 1]);
        if (slopes.empty()) return energy;

        adjoints[offsets_.back() - 1] = 1;
        for (std::size_t at = merges_.size(); at-- > 0;) backward(at, values, adjoints, scales[at], team);
        for (std::size_t leaf = 0; leaf < 2 * rotations_; ++leaf) {
            const Complex by_cosine = adjoints[offsets_[leaf]];
            const Complex by_sine = adjoints[offsets_[leaf + 1] - 1] * power_of_i(quarters_[leaf]);
            slopes[leaf / 2] += finished(by_sine * halves[leaf / 2].real() - by_cosine * halves[leaf / 2].imag()) / 2;
        }
        return energy;
    }

   private:
    // result(Pa + Qb) += (-1)^{a.Eb} large(a) small(b). The last three say where the walks of P, Q and E begin.
    struct PlainMerge {
        int large, small;
        std::size_t by_large, by_small, signs;
        bool rescales;
    };
    static constexpr Word kPolledSize = 1 << 16;
    static constexpr double kSigns[] = {1, -1};

    // Counting up to n changes a linear map's value by step number ctz(n).
    std::size_t add_walk(const std::vector<Word>& columns) {
        Word sum = 0;
        for (const Word column : columns) {
            sum ^= column;
            steps_.push_back(sum);
        }
        steps_.push_back(0);
        return steps_.size() - columns.size() - 1;
    }

    Word size(int node) const { return offsets_[node + 1] - offsets_[node]; }
    Word result(std::size_t merge) const { return offsets_[quarters_.size() + merge]; }

    // Calls row(b, each), where each(visit) calls visit(a, index of the result, parity of the sign).
    template <class ForRow>
    void for_each_pair(const PlainMerge& merge, Team& team, ForRow&& row) const {
        const Word *const by_large = &steps_[merge.by_large], count = size(merge.large);
        for (Word b = 0, origin = 0, signs = 0; b < size(merge.small);) {
            row(b, [&](auto&& visit) {
                for (Word a = 0, index = origin; a < count; index ^= by_large[lowest(++a)])
                    visit(a, index, parity(a & signs));
            });
            const int step = lowest(++b);
            origin ^= steps_[merge.by_small + step];
            signs ^= steps_[merge.signs + step];
            if (count >= kPolledSize) team.poll();
        }
    }

    void forward(std::size_t at, Complex* values, Team& team) const {
        const PlainMerge& merge = merges_[at];
        const Complex *const large = values + offsets_[merge.large], *const small = values + offsets_[merge.small];
        Complex* const out = values + result(at);
        for_each_pair(merge, team, [&](Word b, auto&& each) {
            const Complex factors[] = {small[b], -small[b]};
            each([&](Word a, Word index, int odd) { out[index] += large[a] * factors[odd]; });
        });
    }

    void backward(std::size_t at, const Complex* values, Complex* adjoints, double scale, Team& team) const {
        const PlainMerge& merge = merges_[at];
        const Complex *const large = values + offsets_[merge.large], *const out = adjoints + result(at);
        Complex* const by_large = adjoints + offsets_[merge.large];
        for_each_pair(merge, team, [&](Word b, auto&& each) {
            const Complex factor = values[offsets_[merge.small] + b] * scale;
            Complex sum = 0;
            each([&](Word a, Word index, int odd) {
                const Complex seen = out[index] * kSigns[odd];
                by_large[a] += seen * factor;
                sum += seen * large[a];
            });
            adjoints[offsets_[merge.small] + b] = sum * scale;
        });
    }

    const std::size_t rotations_;
    const std::vector<int> quarters_;
    const Complex phase_;
    std::vector<Word> offsets_{0}, steps_;  // the root's one entry comes last
    std::vector<PlainMerge> merges_;
};

}  // namespace

std::unique_ptr<ConeEvaluator> through_tree(const Cone& cone, const SearchBudget& budget, Team& team) {
    const double leaves = static_cast<double>(2 * cone.rotations.size() + cone.projectors.size() + cone.qubits);
    if (leaves > kMostLeaves || kPlainStarts * leaves > budget(INFINITY)) return nullptr;
    DoubledNetwork doubled(cone, team);
    ConeTreeSearch search{doubled.network, team};
    search.run(budget);
    if (search.width > kWidestTable) return nullptr;
    return std::make_unique<TreeEvaluator>(cone, std::move(doubled.quarters), search, team);
}

}  // namespace zx::energy
