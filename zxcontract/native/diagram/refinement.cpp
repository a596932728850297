#include "diagram/refinement.hpp"

#include <algorithm>
#include <cmath>

namespace zx {
namespace {

constexpr Word kAnswer = bit(kMostBlocks);
constexpr int kMovesAStage = 256;  // between changes of temperature
constexpr double kMostBits = 400;  // of terms or of entries, so that a hopeless time is still finite

double price(std::span<const double> prices, int parameters) {
    const int last = static_cast<int>(prices.size()) - 1;
    return parameters <= last ? prices[parameters]
                              : std::ldexp(prices[last], std::min<int>(parameters - last, kMostBits));
}

class Refiner {
   public:
    Refiner(const CutProblem& problem, std::span<const int> blocks)
        : problem_(problem),
          count_(static_cast<int>(problem.pairs.size() / 2 + 1)),
          blocks_(blocks.begin(), blocks.end()),
          edges_(problem.term_bits.size()),
          places_(problem.term_bits.size(), 0) {
        for (int block = 0; block < count_; ++block) below_.push_back(bit(block));
        for (std::size_t at = 0; at < problem.pairs.size(); at += 2)
            below_.push_back(below_[problem.pairs[at]] | below_[problem.pairs[at + 1]]);
        nodes_.resize(below_.size());
        for (std::size_t end = 0; end < problem.ends.size(); ++end) edges_[problem.ends[end]].push_back(int(end / 2));
        for (int v = 0; v < std::ssize(edges_); ++v) update(v);
    }

    const std::vector<int>& blocks() const { return blocks_; }

    double time() const {
        const CutPrices& prices = problem_.prices;
        double total = 0;
        for (int at = 0; at < std::ssize(nodes_); ++at) {
            const RegroupingNode& node = nodes_[at];
            total += at < count_ ? node.terms * price(prices.term, node.width) + price(prices.table, node.width)
                                 : price(prices.step, node.involved) + price(prices.result, node.width);
        }
        return total;
    }

    // Gives some edges at or beside a cut vertex to another of its blocks. False if the draw found no cut vertex.
    bool propose(Random& random) {
        const int end = random.below(static_cast<int>(problem_.ends.size())), edge = end / 2;
        const int vertex = problem_.ends[end], from = blocks_[edge];
        Word others = places_[vertex] & ~kAnswer & ~bit(from);
        if (!others) return false;
        for (int skipped = random.below(ones(others)); skipped--;) others &= others - 1;
        const int to = lowest(others);
        moved_.clear();
        changed_.clear();
        saved_nodes_ = nodes_;
        switch (random.below(4)) {
            case 0: move(edge, to); break;
            case 1: move_all(vertex, bit(from), to); break;
            case 2: move_all(vertex, ~bit(to), to); break;
            default: move_all(problem_.ends[end ^ 1], bit(from), to);
        }
        for (const auto& [each, _] : moved_) {
            update(problem_.ends[2 * each]);
            update(problem_.ends[2 * each + 1]);
        }
        return true;
    }

    void undo() {
        for (const auto& [edge, block] : moved_) blocks_[edge] = block;
        for (const auto& [vertex, place] : changed_) places_[vertex] = place;
        nodes_.swap(saved_nodes_);
    }

   private:
    // A segment, or after those a step of regrouping.
    struct RegroupingNode {
        double term_bits = 0, terms = 1;
        int width = 0;     // the parameters of its tensor
        int involved = 0;  // those of a step's two operands
    };

    void move(int edge, int to) {
        moved_.emplace_back(edge, blocks_[edge]);
        blocks_[edge] = to;
    }

    void move_all(int vertex, Word from, int to) {
        for (int edge : edges_[vertex])
            if (from & bit(blocks_[edge])) move(edge, to);
    }

    void update(int vertex) {
        Word place = vertex < problem_.open ? kAnswer : 0;
        for (int edge : edges_[vertex]) place |= bit(blocks_[edge]);
        if (place == places_[vertex]) return;
        changed_.emplace_back(vertex, places_[vertex]);
        tally(vertex, -1);
        places_[vertex] = place;
        tally(vertex, 1);
    }

    void tally(int vertex, int sign) {
        const Word place = places_[vertex];
        if (ones(place) > 1) {
            const auto crosses = [&](int node) { return (place & below_[node]) && (place & ~below_[node]); };
            for (int node = 0; node < std::ssize(nodes_); ++node) {
                if (!(place & below_[node])) continue;
                if (crosses(node)) nodes_[node].width += sign;
                if (node < count_) continue;
                const int at = 2 * (node - count_);
                if (crosses(problem_.pairs[at]) || crosses(problem_.pairs[at + 1])) nodes_[node].involved += sign;
            }
        } else if ((place & ~kAnswer) && problem_.term_bits[vertex] != 0) {
            RegroupingNode& segment = nodes_[lowest(place)];
            segment.term_bits += sign * problem_.term_bits[vertex];
            segment.terms = std::exp2(std::min(segment.term_bits, kMostBits));
        }
    }

    const CutProblem& problem_;
    const int count_;
    std::vector<int> blocks_;
    std::vector<std::vector<int>> edges_;
    std::vector<Word> places_;  // for each vertex, the blocks of its edges
    std::vector<Word> below_;   // for each node, the blocks that it has joined
    std::vector<RegroupingNode> nodes_, saved_nodes_;
    std::vector<std::pair<int, int>> moved_;
    std::vector<std::pair<int, Word>> changed_;
};

void check(const CutProblem& problem, std::span<const int> blocks) {
    const int count = static_cast<int>(problem.pairs.size() / 2 + 1), vertices = int(problem.term_bits.size());
    const auto below = [](std::span<const int> values, int limit) {
        return std::ranges::all_of(values, [&](int value) { return value >= 0 && value < limit; });
    };
    require(count <= kMostBlocks && problem.pairs.size() % 2 == 0, "there are too many blocks, or half a pair");
    require(!blocks.empty() && problem.ends.size() == 2 * blocks.size(), "every edge needs two ends and a block");
    require(below(problem.ends, vertices) && below(blocks, count), "a vertex or a block is out of range");
    for (int at = 0; at < count - 1; ++at)
        require(below(problem.pairs.subspan(2 * at, 2), count + at), "a pair joins what does not exist yet");
    const CutPrices& prices = problem.prices;
    for (const auto& table : {prices.term, prices.table, prices.step, prices.result})
        require(!table.empty(), "a table of prices is empty");
}

}  // namespace

double refine_cut(const CutProblem& problem, std::span<int> blocks, long moves, double first_temperature,
                  double last_temperature, Word seed, Team& team) {
    check(problem, blocks);
    Refiner refiner(problem, blocks);
    Random random(seed);
    double now = refiner.time(), best = now;
    for (long done = 0; done < moves; done += kMovesAStage) {
        const double temperature =
            first_temperature * std::pow(last_temperature / first_temperature, 1.0 * done / moves);
        for (int at = 0; at < kMovesAStage; ++at) {
            if (!refiner.propose(random)) continue;
            const double next = refiner.time();
            if (next > now && random.uniform() >= std::exp(std::log2(now / next) / temperature)) {
                refiner.undo();
                continue;
            }
            now = next;
            if (now < best) {
                best = now;
                std::ranges::copy(refiner.blocks(), blocks.begin());
            }
        }
        team.poll();
    }
    return best;
}

}  // namespace zx
