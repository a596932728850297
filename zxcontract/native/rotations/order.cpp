#include "rotations/order.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "rotations/sequence.hpp"
#include "rotations/used_words.hpp"

namespace zx {
namespace {

constexpr double kSearchShare = 0.05;  // of the time that running will take
constexpr double kFirstRound = 2e3;    // effort for each goal; every round has twice that of the one before
// Rounds without gain end the search, but only once it has had this share of what it may spend.
constexpr int kRoundsWithoutGain = 2;
constexpr double kLeastShareSpent = 0.08;
constexpr std::size_t kManyGoals = 256;
constexpr double kDrawSteps = 6;
constexpr double kGain = 0.93, kFirstHeat = 0.08;

// Goals in order. Those past the listed entries are products, which `extras` and `factors` describe.
struct GoalOrder {
    std::vector<int> goals;
    std::vector<Precedence::Entry> extras;
    std::vector<std::vector<int>> factors;
    double cost = INFINITY;
};

// A product of the last measurements.
struct MeasuredProduct {
    Bitset clashes, factors;  // by position in a sequence, and among the last measurements
    int ready;                // the last position that it waits for
};

// Multiplying by an earlier product keeps a product's place, and may spare it most of what it waits for.
void thin_out(std::vector<MeasuredProduct>& products, Team& team) {
    std::vector<UsedWords> clashes, factors;
    for (MeasuredProduct& product : products) {
        for (std::size_t other = clashes.size(); other-- > 0;) {
            if (2 * clashes[other].shared_with(product.clashes) <= clashes[other].count) continue;
            clashes[other].toggle_in(product.clashes);
            factors[other].toggle_in(product.factors);
        }
        clashes.emplace_back(product.clashes);
        factors.emplace_back(product.factors);
        team.poll();
    }
}

class OrderSearch {
   public:
    OrderSearch(Precedence& precedence, const OrderSettings& settings, Team& team)
        : precedence_(precedence),
          settings_(settings),
          team_(team),
          levels_(settings),
          random_(settings.seed),
          listed_(precedence.size()) {
        for (int at = 0; at < listed_; ++at) {
            const Precedence::Entry& entry = precedence.entries[at];
            if (!entry.measures) continue;
            if (!entry.last) inner_.push_back(at);
            else if (entry.halves) last_.push_back(at);
            else certain_.push_back(at);
        }
    }

    Order run(int forced) {
        GoalOrder plain{inner_, {}, {}};
        plain.goals.insert(plain.goals.end(), last_.begin(), last_.end());
        std::ranges::sort(plain.goals);
        GoalOrder best = priced(plain);
        const auto consider = [&](GoalOrder candidate) {
            if (candidate.cost < best.cost) best = std::move(candidate);
        };
        std::vector<int> listed_order(listed_);
        std::iota(listed_order.begin(), listed_order.end(), 0);
        const GoalOrder early = priced(with_products(listed_order));
        consider(early);

        const auto left = [&] {
            return std::min(settings_.most_effort, kSearchShare * settings_.entry_work * best.cost) - effort_;
        };
        const double greedy_effort = 0.5 * plain.goals.size() * plain.goals.size() * (8 + listed_ / 40.0);
        if (plain.goals.size() > kManyGoals && left() <= greedy_effort) consider(priced(by_size_of_cone(plain)));
        double round = kFirstRound * plain.goals.size();
        for (int stale = 0; plain.goals.size() > 1 && stale < kRoundsWithoutGain && left() > round; round *= 2) {
            const double before = best.cost;
            for (const GoalOrder* basis : {&std::as_const(plain), &early})
                if (left() > greedy_effort) consider(improved(greedy(*basis), std::min(round, left()) / 8));
            for (int pass = 0; pass < 3 && left() > 0; ++pass) consider(improved(best, std::min(round / 4, left())));
            stale = best.cost < kGain * before || effort_ < kLeastShareSpent * left() ? 0 : stale + 1;
        }
        return finished(best, forced);
    }

   private:
    void install(const GoalOrder& candidate) {
        precedence_.entries.resize(listed_);
        precedence_.entries.insert(precedence_.entries.end(), candidate.extras.begin(), candidate.extras.end());
        for (const int at : last_) precedence_.entries[at].halves = candidate.extras.empty();
        effort_ += 300.0 * candidate.extras.size();
    }

    GoalOrder priced(GoalOrder candidate) {
        install(candidate);
        const Windows windows(precedence_, levels_, candidate.goals, team_);
        candidate.cost = windows.cost();
        effort_ += windows.effort;
        return candidate;
    }

    // For lists too long for the greedy order. It sweeps along a staircase, however that numbers its qubits.
    GoalOrder by_size_of_cone(GoalOrder candidate) const {
        std::vector<int> sizes(listed_);
        for (const int goal : candidate.goals) sizes[goal] = precedence_.entries[goal].cone.count();
        std::ranges::stable_sort(candidate.goals, {}, [&](int goal) { return sizes[goal]; });
        return candidate;
    }

    GoalOrder greedy(GoalOrder candidate) {
        install(candidate);
        candidate.goals = greedy_goals(precedence_, candidate.goals, random_, effort_, team_);
        return candidate;
    }

    // Anneals, and then measures whatever products the new order allows sooner.
    GoalOrder improved(GoalOrder candidate, double effort) {
        install(candidate);
        Windows annealed(precedence_, levels_, candidate.goals, team_);
        candidate.goals = annealed.anneal(effort, kFirstHeat, random_);
        const Windows windows(precedence_, levels_, candidate.goals, team_);
        candidate.cost = windows.cost();
        effort_ += annealed.effort + windows.effort;
        std::vector<int> sequence;
        for (const Windows::Window& window : windows.windows())
            for (const int entry : window.entries)
                if (entry < listed_) sequence.push_back(entry);
        GoalOrder exchanged = priced(with_products(sequence));
        return exchanged.cost < candidate.cost ? exchanged : candidate;
    }

    // The basis of the last measurements' products that can be measured soonest, if entries come in this sequence.
    GoalOrder with_products(const std::vector<int>& sequence) {
        std::vector<int> positions(listed_);
        for (std::size_t at = 0; at < sequence.size(); ++at) positions[sequence[at]] = static_cast<int>(at);
        std::vector<MeasuredProduct> products;
        std::vector<int> ready_at(sequence.size(), -1);
        for (std::size_t at = 0; at < last_.size(); ++at) {
            MeasuredProduct product{Bitset(sequence.size()), Bitset(last_.size()), 0};
            product.factors.set(static_cast<int>(at));
            precedence_.entries[last_[at]].clashes.for_each([&](int entry) { product.clashes.set(positions[entry]); });
            while ((product.ready = product.clashes.last()) >= 0 && ready_at[product.ready] >= 0) {
                const MeasuredProduct& other = products[ready_at[product.ready]];
                product.clashes ^= other.clashes;
                product.factors ^= other.factors;
            }
            if (product.ready >= 0) ready_at[product.ready] = static_cast<int>(at);
            products.push_back(std::move(product));
            team_.poll();
        }
        std::ranges::stable_sort(products, {}, &MeasuredProduct::ready);
        thin_out(products, team_);
        effort_ += 1.0 * products.size() * products.size() * words_for(sequence.size()) + 20.0 * listed_;

        GoalOrder candidate;
        std::vector<std::pair<int, int>> timed;
        for (const int at : inner_) timed.emplace_back(positions[at], at);
        precedence_.entries.resize(listed_);
        for (const MeasuredProduct& product : products) {
            team_.poll();
            const int number = precedence_.size();
            Precedence::Entry entry;
            entry.measures = entry.halves = entry.last = entry.widens = true;
            entry.outward = Bitset(precedence_.coordinates);
            std::vector<int>& factors = candidate.factors.emplace_back();
            product.factors.for_each([&](int at) {
                factors.push_back(last_[at]);
                entry.outward ^= precedence_.entries[last_[at]].outward;
            });
            precedence_.entries.push_back(std::move(entry));
            Bitset earlier(listed_);
            product.clashes.for_each([&](int position) { earlier.set(sequence[position]); });
            precedence_.link(number, earlier);
            timed.emplace_back(product.ready, number);
        }
        candidate.extras.assign(precedence_.entries.begin() + listed_, precedence_.entries.end());
        std::ranges::sort(timed);
        for (const auto& [position, goal] : timed) candidate.goals.push_back(goal);
        return candidate;
    }

    Order finished(GoalOrder& best, int forced) {
        install(best);
        // What is left of the listed measurements is certain by then, and still has to be named.
        std::vector<int> goals = best.goals;
        for (int at = 0; at < forced; ++at) goals.push_back(at);
        const Windows windows(precedence_, levels_, goals, team_);
        Order order{{}, best.factors, 0, settings_.width, windows.cost(), effort_};
        const std::size_t postponed =
            settings_.draws != Draws::Never ? postpone(windows.windows(), order) : goals.size();
        for (std::size_t at = 0; at < postponed; ++at) order.width = std::max(order.width, windows.windows()[at].width);
        order.work *= settings_.entry_work;
        if (order.width > settings_.widest) return order;

        order.sequence = lay_out(precedence_, levels_, windows.windows(), postponed, team_);
        std::vector<bool> placed(precedence_.size());
        for (const int entry : order.sequence) placed[entry] = true;
        Bitset owed(listed_);
        for (const std::vector<int>* measurements : {&last_, &certain_})
            for (const int at : *measurements) owed |= precedence_.entries[at].cone;
        owed.for_each([&](int at) {
            if (!placed[at] && !precedence_.entries[at].last) order.sequence.push_back(at);
        });
        order.drawn_from = order.sequence.size();
        owed.for_each([&](int at) {
            if (!placed[at] && precedence_.entries[at].last) order.sequence.push_back(at);
        });
        if (postponed == goals.size()) order.drawn_from = order.sequence.size();
        return order;
    }

    // While shots still share tables, measuring saves nothing, and one draw at the end is far cheaper than many folds.
    // Returns the window from which measurements are best left to that draw.
    std::size_t postpone(const std::vector<Windows::Window>& windows, Order& order) const {
        std::size_t chosen = windows.size();
        std::vector<double> costs_before{0};
        for (const Windows::Window& window : windows) costs_before.push_back(costs_before.back() + window.cost);
        double steps = kDrawSteps;  // from this window on, as if each were on the last table
        for (std::size_t at = windows.size(); at-- > 0;) {
            const int rank = windows.back().rank, halved = at ? windows[at - 1].halved : 0;
            for (const int entry : windows[at].entries) {
                if (precedence_.entries[entry].measures && !precedence_.entries[entry].last) return chosen;
                if (!precedence_.entries[entry].measures) steps += std::ldexp(1.0, windows[at].rank - rank);
            }
            const int width = levels_.width(rank, halved);
            if (width > settings_.widest) break;
            const double cost = costs_before[at] + steps * levels_.cost(rank, halved);
            if (cost <= order.work || settings_.draws == Draws::Always) {
                chosen = at;
                order.work = cost;
                order.width = std::max(settings_.width, width);
            }
        }
        return chosen;
    }

    Precedence& precedence_;
    const OrderSettings& settings_;
    Team& team_;
    const Levels levels_;
    Random random_;
    const int listed_;
    std::vector<int> inner_, last_, certain_;  // measurements that something waits for; the last; the last but certain
    double effort_ = 0;
};

}  // namespace

Order search_order(Precedence& precedence, int forced, const OrderSettings& settings, Team& team) {
    return OrderSearch(precedence, settings, team).run(forced);
}

}  // namespace zx
