#include "rotations/windows.hpp"

#include <climits>
#include <cmath>

namespace zx {
namespace {

constexpr double kOverBudget = 4;  // each bit past the memory is this much dearer, beyond doubling
// Nanoseconds of the search, for a move, for an entry laid out, and for a word of a set.
constexpr double kMoveEffort = 150, kEntryEffort = 8, kWordEffort = 1.5;
constexpr double kLastHeat = 0.002;  // of the logarithm of the cost
constexpr int kFewWords = 4;         // up to which it does not pay to skip those that are zero

}  // namespace

Levels::Levels(const OrderSettings& settings)
    : start_(settings.width), split_(settings.shot_bits - settings.shared_bits), shot_bits_(settings.shot_bits) {
    for (int width = 0; width <= kWidest; ++width)
        by_width_.push_back((std::ldexp(1.0, width) + kStepOverhead) *
                            std::pow(kOverBudget, std::clamp(width - settings.widest, 0, 16)));
    for (int bits = 0; bits <= shot_bits_; ++bits) by_tables_.push_back(std::ldexp(1.0, bits));
}

Windows::Windows(const Precedence& precedence, const Levels& levels, const std::vector<int>& goals, Team& team)
    : precedence_(precedence),
      levels_(levels),
      team_(team),
      windows_(goals.size()),
      trial_(goals.size()),
      pool_(precedence.size()),
      words_(words_for(precedence.coordinates)),
      basis_(std::size_t(words_) * precedence.coordinates),
      trial_basis_(basis_.size()),
      vector_(words_),
      first_words_(precedence.coordinates),
      trial_first_words_(precedence.coordinates),
      brought_by_(precedence.coordinates, INT_MAX),
      trial_brought_by_(precedence.coordinates, -1) {
    if (goals.empty()) return;
    for (int at = 0; at < precedence.size(); ++at) windows_[0].entries.push_back(at);
    attempt(0, goals, INFINITY);
    accept(0, static_cast<int>(goals.size()));
}

std::vector<int> Windows::goals() const {
    std::vector<int> goals;
    for (const Window& window : windows_) goals.push_back(window.goal);
    return goals;
}

bool Windows::extend(const Bitset& outward, int first, int position) {
    Word* const vector = vector_.data();
    std::ranges::copy(outward.words, vector);
    for (int word = words_ - 1; word >= 0; --word) {
        while (vector[word]) {
            const int pivot = 64 * word + highest(vector[word]);
            const bool kept = brought_by_[pivot] < first;
            Word* const row = (kept ? basis_ : trial_basis_).data() + std::size_t(pivot) * words_;
            effort += kWordEffort * (word + 3);
            if (!kept && trial_brought_by_[pivot] < 0) {
                std::copy_n(vector, word + 1, row);
                int first_word = 0;
                while (!row[first_word]) ++first_word;
                trial_first_words_[pivot] = first_word;
                trial_brought_by_[pivot] = position;
                trial_pivots_.push_back(pivot);
                return true;
            }
            if (word < kFewWords) {
                for (int at = 0; at <= word; ++at) vector[at] ^= row[at];
            } else {
                const int first_word = kept ? first_words_[pivot] : trial_first_words_[pivot];
                for (int at = first_word; at <= word; ++at) vector[at] ^= row[at];
            }
        }
    }
    return false;
}

double Windows::attempt(int first, std::span<const int> goals, double ceiling) {
    for (const int pivot : trial_pivots_) trial_brought_by_[pivot] = -1;
    trial_pivots_.clear();
    std::ranges::fill(pool_.words, 0);
    for (std::size_t at = 0; at < goals.size(); ++at)
        for (const int entry : windows_[first + at].entries) pool_.set(entry);
    int rank = first ? windows_[first - 1].rank : 0, halved = first ? windows_[first - 1].halved : 0;
    double total = 0;
    for (std::size_t at = 0; at < goals.size() && total <= ceiling; ++at) {
        Window& window = trial_[at];
        if (at % 64 == 63) team_.poll();
        window.goal = goals[at];
        window.cost = 0;
        window.width = 0;
        window.entries.clear();
        const Bitset& cone = precedence_.entries[goals[at]].cone;
        double step = levels_.cost(rank, halved);
        for (int word = 0; word < cone.size(); ++word) {
            const Word taken = cone.words[word] & pool_.words[word];
            pool_.words[word] ^= taken;
            for_each_bit(taken, [&](int low) {
                const Precedence::Entry& entry = precedence_.entries[64 * word + low];
                window.entries.push_back(64 * word + low);
                const bool widens = entry.widens && extend(entry.outward, first, first + int(at));
                if (entry.halves && !widens) window.cost += measurement_steps(levels_.width(rank, halved)) * step;
                if (widens || entry.halves) {
                    if (widens) ++rank;
                    if (entry.halves) ++halved;
                    step = levels_.cost(rank, halved);
                    window.width = std::max(window.width, levels_.width(rank, halved));
                }
                if (!entry.measures) window.cost += step;
            });
        }
        window.rank = rank;
        window.halved = halved;
        total += window.cost;
        effort += kEntryEffort * (window.entries.size() + 2) + kWordEffort * cone.size();
    }
    return total;
}

void Windows::accept(int first, int count) {
    for (const int pivot : trial_pivots_) {
        std::copy_n(trial_basis_.data() + std::size_t(pivot) * words_, words_,
                    basis_.data() + std::size_t(pivot) * words_);
        first_words_[pivot] = trial_first_words_[pivot];
        brought_by_[pivot] = trial_brought_by_[pivot];
    }
    std::swap_ranges(trial_.begin(), trial_.begin() + count, windows_.begin() + first);
    cost_ = 0;  // summed afresh, since its terms differ by more than a double's digits
    for (const Window& window : windows_) cost_ += window.cost;
    effort += kWordEffort * windows_.size();
}

std::vector<int> Windows::anneal(double allowed, double heat, Random& random) {
    std::vector<int> best = goals(), moved;
    double least = cost_;
    const int count = static_cast<int>(windows_.size());
    const double start = effort;
    for (int move = 0; count > 1 && effort < start + allowed; ++move) {
        if (move % 256 == 0) team_.poll();
        effort += kMoveEffort;
        // Lengths are spread evenly over their orders of magnitude.
        const int length = std::min(2 + random.below(1 << random.below(highest(count) + 1)), count);
        const int first = random.below(count - length + 1);
        moved.clear();
        double before = 0;
        for (int at = first; at < first + length; ++at) {
            moved.push_back(windows_[at].goal);
            before += windows_[at].cost;
        }
        // Mostly one goal moves to the other end. Otherwise several do, or all are reversed.
        const int kind = random.below(8);
        int shift = kind < 3 ? 1 : length - 1;
        if (kind >= 6) shift = 1 + random.below(length - 1);
        if (kind == 7) std::ranges::reverse(moved);
        else std::ranges::rotate(moved, moved.begin() + shift);
        const double temperature = heat * std::pow(kLastHeat / heat, (effort - start) / allowed);
        const double ceiling = before - cost_ * temperature * std::log(1 - random.uniform());
        if (attempt(first, moved, ceiling) > ceiling) continue;
        accept(first, length);
        if (cost_ < least) {
            least = cost_;
            best = goals();
        }
    }
    return best;
}

std::vector<int> greedy_goals(const Precedence& precedence, std::vector<int> goals, Random& random, double& effort,
                              Team& team) {
    Bitset waiting(precedence.size());
    for (int at = 0; at < precedence.size(); ++at)
        if (precedence.entries[at].widens) waiting.set(at);
    // Among equals, the goal that gained last lies at the front that is being swept.
    struct Standing {
        int waits_for = INT_MAX, gained_at = 0;
    };
    std::vector<Standing> standings(precedence.size());
    for (std::size_t done = 0; done < goals.size(); ++done) {
        std::size_t chosen = done;
        double least = INFINITY;
        for (std::size_t at = done; at < goals.size(); ++at) {
            Standing& standing = standings[goals[at]];
            const int waits_for = precedence.entries[goals[at]].cone.shared_with(waiting);
            if (waits_for < standing.waits_for) standing = {waits_for, int(done)};
            const double score =
                waits_for + (done ? 0.5 * random.uniform() / goals.size() - 0.5 * standing.gained_at / goals.size()
                                  : waits_for * random.uniform());
            if (score < least) {
                least = score;
                chosen = at;
            }
        }
        team.poll();
        std::swap(goals[done], goals[chosen]);
        waiting.remove(precedence.entries[goals[done]].cone);
        effort += (goals.size() - done) * (kEntryEffort + kWordEffort * waiting.size());
    }
    return goals;
}

}  // namespace zx
