// What each step does to an ensemble.
#include <cmath>
#include <numeric>
#include <utility>

#include "shots/chance.hpp"
#include "shots/row_set.hpp"
#include "shots/simulator.hpp"

namespace zx::shots {
namespace {

constexpr int kRunBits = 6;  // a draw first picks a run of this many index bits, and then an entry in it
// Where merging finds little among many tables, the next few merge points do not try.
constexpr std::size_t kManyTables = 256;
constexpr int kSkippedMerges = 7;
constexpr double kEqualTables = 1e-26;  // the squared distance at which unit tables differ only by rounding
constexpr std::size_t kRowsBetweenPolls = 4096;

// Divides `count` shots among the intervals of the running sums, and tells `visit` of those that get some.
template <class Visit>
void scatter(const double* sums, Word first, Word last, std::int64_t count, Random& random, Visit&& visit) {
    while (last - first > 1) {
        const Word middle = (first + last) / 2;
        const std::int64_t upper = binomial(count, sums[middle] - sums[first], sums[last] - sums[middle], random);
        if (!upper) {
            last = middle;
            continue;
        }
        if (upper < count) scatter(sums, first, middle, count - upper, random, visit);
        first = middle;
        count = upper;
    }
    visit(first, count);
}

}  // namespace

void TrajectorySimulator::choose(const BasicBlock& block, const ErrorMechanism& mechanism, Ensemble& ensemble) {
    for (std::size_t at = 0, size = ensemble.size(); at < size; ++at) {
        double left = 1;
        for (const auto& [probability, effect] : mechanism) {
            left = std::max(left - probability, 0.0);
            const auto [spared, struck] = rule_.toss(ensemble.trajectories[at], {left, probability});
            if (struck.shots) block.add(effect, spared.shots ? ensemble.add_beside(struck, at) : ensemble.row(at));
            ensemble.trajectories[at] = spared.shots || !struck.shots ? spared : struck;
            if (!spared.shots) break;
        }
    }
    if (rule_.is_exhaustive()) merge_trajectories(ensemble);
    team_.poll();
}

void TrajectorySimulator::toss_coins(const BasicBlock& block, std::span<const Effect> coins, Ensemble& ensemble) {
    for (const Effect& coin : coins) choose(block, {{0.5, coin}}, ensemble);
}

void TrajectorySimulator::add_errors(const BasicBlock& block, Ensemble& ensemble) {
    if (rule_.exploration == Exploration::Probabilities) {
        block.noise.for_each_mechanism([&](const ErrorMechanism& mechanism) { choose(block, mechanism, ensemble); });
    } else if (rule_.exploration == Exploration::Shots && !block.noise.empty()) {
        Ensemble single = ensemble.sibling(ensemble.words);
        single.tables = std::move(ensemble.tables);
        for (std::size_t at = 0; at < ensemble.size(); ++at) {
            const Trajectory& trajectory = ensemble.trajectories[at];
            for (std::int64_t shot = 0; shot < trajectory.shots; ++shot) {
                single.add(trajectory.child(shot), ensemble.row(at));
                single.trajectories.back().shots = 1;
            }
            Random random(trajectory.key);
            for (std::size_t first = single.size() - trajectory.shots; first < single.size();
                 first += kRowsBetweenPolls) {
                block.noise.add(single.row(first), std::min(kRowsBetweenPolls, single.size() - first), random);
                if (at % 64 == 0 || trajectory.shots > 64) team_.poll();
            }
        }
        ensemble = std::move(single);
        for (std::size_t at = 0; at < ensemble.size(); ++at) block.deferred.settle(ensemble.row(at));
    }
    toss_coins(block, rule_.is_exhaustive() ? block.coins_by_step[0] : block.coins, ensemble);
    reject(block.rejects, ensemble);
}

// Lists a table once for each pattern of signs that its trajectories have.
void TrajectorySimulator::list_by_signs(const Evolution& step, Ensemble& ensemble) {
    if (!step.sign_count || ensemble.size() == ensemble.tables.size()) return;
    // Most tables meet one pattern, so the first that each meets is found without hashing.
    constexpr Word kUnseen = ~Word{0};
    CountedVector<Word> firsts(ensemble.tables.size(), kUnseen, team_);
    const std::uint32_t listed = ensemble.tables.size();
    RowSet others(1, team_);
    for (std::size_t at = 0; at < ensemble.size(); ++at) {
        std::uint32_t& table = ensemble.trajectories[at].table;
        const Word signs = step.signs_in(ensemble.row(at));
        if (firsts[table] == kUnseen) firsts[table] = signs;
        if (firsts[table] == signs) continue;
        const Word key = Word{table} << kMostSigns | signs;
        const std::uint32_t number = listed + others.number(&key);
        if (number == ensemble.tables.size()) ensemble.tables.push_back(TableWorkspace::share(ensemble.tables[table]));
        table = number;
    }
}

// Control bits are cleared once they have been read, here and in conjoin, so that trajectories can become equal again.
void TrajectorySimulator::evolve(const BasicBlock& block, const Evolution& step, Ensemble& ensemble) {
    CountedVector<std::uint32_t> signs(ensemble.tables.size(), team_);
    for (std::size_t at = 0; step.sign_count && at < ensemble.size(); ++at) {
        const std::uint32_t own = step.signs_in(ensemble.row(at));
        signs[ensemble.trajectories[at].table] = own;
        ensemble.row(at)[step.first_sign / 64] ^= Word{own} << (step.first_sign % 64);
    }
    const std::span<ShotTable*> tables = ensemble.tables;
    for (std::size_t at = 0, count; at < tables.size(); at += count) {
        if (block.in_lanes) {
            count = std::min<std::size_t>(bit(context_.graph.kernels.lane_bits), tables.size() - at);
            workspace_.evolve_in_lanes(step, tables.subspan(at, count), &signs[at]);
        } else {
            count = workspace_.evolve(step, tables.subspan(at), &signs[at]);
        }
    }
}

void TrajectorySimulator::conjoin(const BasicBlock& block, const AndGate& step, Ensemble& ensemble) {
    for (std::size_t at = 0; at < ensemble.size(); ++at) {
        Word* const row = ensemble.row(at);
        const bool first = test_bit(row, step.first), second = test_bit(row, step.second);
        if (first && second) block.add(step.both.effect, row);
        if (first) toggle_bit(row, step.first);
        if (second) toggle_bit(row, step.second);
    }
}

// Shots that have a table each never split, so a table is halved while the cache still has it.
void TrajectorySimulator::measure_singly(const BasicBlock& block, const TableMeasurement& step, Ensemble& ensemble) {
    for (std::size_t at = 0; at < ensemble.size(); ++at) {
        ShotTable*& table = ensemble.tables[ensemble.trajectories[at].table];
        const std::array<double, 2> norms = workspace_.weigh(step, *table);
        const auto children = rule_.measure(ensemble.trajectories[at], norms, step.before.rank == 1);
        const bool odd = children[1].shots > 0;
        ensemble.trajectories[at] = children[odd];
        // The outcome is random, so a mask is faster than a branch.
        const Word mask = odd ? ~Word{0} : 0;
        for (const WordFlip& flip : step.odd.effect) ensemble.row(at)[flip.word] ^= flip.mask & mask;
        block.deferred.settle(ensemble.row(at));
        workspace_.keep_half(step, table, odd, norms[odd]);
    }
}

void TrajectorySimulator::measure(const BasicBlock& block, const TableMeasurement& step, Ensemble& ensemble) {
    if (!rule_.is_exhaustive() && ensemble.has_a_table_for_each_shot()) return measure_singly(block, step, ensemble);
    const CountedVector<ShotTable*> whole = std::exchange(ensemble.tables, CountedVector<ShotTable*>(team_));
    CountedVector<std::array<double, 2>> norms(team_);
    norms.reserve(whole.size());
    for (const ShotTable* table : whole) norms.push_back(workspace_.weigh(step, *table));

    // For now a trajectory's table is twice its old one, plus its outcome. `halves` marks those that are taken.
    CountedVector<std::uint32_t> halves(2 * whole.size(), team_);
    bool vanished = false;
    for (std::size_t at = 0, size = ensemble.size(); at < size; ++at) {
        const std::uint32_t table = ensemble.trajectories[at].table;
        auto [even, odd] = rule_.measure(ensemble.trajectories[at], norms[table], step.before.rank == 1);
        even.table = 2 * table;
        odd.table = 2 * table + 1;
        if (even.shots) halves[even.table] = 1;
        if (odd.shots) {
            halves[odd.table] = 1;
            block.add(step.odd.effect, even.shots ? ensemble.add_beside(odd, at) : ensemble.row(at));
        }
        ensemble.trajectories[at] = even.shots ? even : odd;
        if (!even.shots && !odd.shots) vanished = true;
    }
    // Then `halves` gets the new numbers.
    ensemble.tables.reserve(halves.size());
    for (std::size_t at = 0; at < whole.size(); ++at) {
        if (halves[2 * at] && halves[2 * at + 1]) TableWorkspace::share(whole[at]);
        if (!halves[2 * at] && !halves[2 * at + 1]) workspace_.release(whole[at]);
        for (const int odd : {0, 1}) {
            if (!halves[2 * at + odd]) continue;
            halves[2 * at + odd] = ensemble.tables.size();
            workspace_.keep_half(step, ensemble.tables.emplace_back(whole[at]), odd, norms[at][odd]);
        }
    }
    for (Trajectory& trajectory : ensemble.trajectories) trajectory.table = halves[trajectory.table];
    if (vanished || (rule_.is_exhaustive() && ensemble.size() > kMostTrajectories)) merge_trajectories(ensemble);
}

void TrajectorySimulator::draw(const BasicBlock& block, const FinalDraw& step, Ensemble& ensemble) {
    CountedVector<std::uint32_t> order(ensemble.size(), team_);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::uint32_t at) { return ensemble.trajectories[at].table; });
    const int run_bits = step.storage.rank > kRunBits ? kRunBits : 0;
    const Word runs = bit(step.storage.rank - run_bits);
    Ensemble drawn = ensemble.sibling(ensemble.words);
    drawn.tables.push_back(workspace_.unit());
    CountedVector<double> by_run(team_), by_entry(team_);
    const ShotTable* summed = nullptr;
    for (const std::uint32_t at : order) {
        const Trajectory& trajectory = ensemble.trajectories[at];
        const ShotTable& table = *ensemble.tables[trajectory.table];
        if (summed != &table) workspace_.accumulate(step.storage, table, 0, runs, run_bits, by_run);
        summed = &table;
        const auto add = [&](Word index, std::int64_t shots) {
            Trajectory child = trajectory.child(index);
            child.shots = shots;
            child.table = 0;
            Word* const row = drawn.add(child, ensemble.row(at));
            for (const auto& [parity_mask, variable] : step.parities) {
                const Word mask = parity(index & parity_mask) ? ~Word{0} : 0;
                for (const WordFlip& flip : variable.effect) row[flip.word] ^= flip.mask & mask;
            }
            block.deferred.settle(row);
            if (drawn.size() % kRowsBetweenPolls == 0) team_.poll();
        };
        Random random(trajectory.key);
        scatter(by_run.data(), 0, runs, trajectory.shots, random, [&](Word run, std::int64_t shots) {
            if (!run_bits) return add(run, shots);
            workspace_.accumulate(step.storage, table, run << run_bits, bit(run_bits), 0, by_entry);
            scatter(by_entry.data(), 0, bit(run_bits), shots, random,
                    [&](Word entry, std::int64_t share) { add(run << run_bits | entry, share); });
        });
    }
    ensemble.clear(workspace_);
    ensemble = std::move(drawn);
}

void TrajectorySimulator::reject(const Effect& bits, Ensemble& ensemble) {
    if (bits.empty()) return;
    CountedVector<int> parts(ensemble.size(), team_);
    for (std::size_t at = 0; at < ensemble.size(); ++at) parts[at] = any_set(bits, ensemble.row(at)) ? -1 : 0;
    if (std::ranges::find(parts, -1) != parts.end()) ensemble = std::move(ensemble.divide(parts, 1, workspace_)[0]);
}

void TrajectorySimulator::merge_tables(const Storage& storage, Ensemble& ensemble) {
    // Floats that agree up to rounding could still give other draws, depending on which was kept.
    if (storage.rank && context_.graph.settings.precision == Precision::Single) return;
    if (storage.rank && merges_to_skip_ > 0) {
        --merges_to_skip_;
        return;
    }
    const CountedVector<ShotTable*> all = std::exchange(ensemble.tables, CountedVector<ShotTable*>(team_));
    RowSet fingerprints(1, team_);
    CountedVector<std::uint32_t> first_with(team_), numbers(all.size(), team_);
    CountedVector<double> moved(rule_.is_exhaustive() ? all.size() : 0, team_);  // squared distances, by table
    for (std::size_t at = 0; at < all.size(); ++at) {
        const Word fingerprint = storage.rank ? workspace_.fingerprint(storage, *all[at]) : 0;
        const std::uint32_t kind = fingerprints.number(&fingerprint);
        if (kind == first_with.size()) {
            first_with.push_back(ensemble.tables.size());
        } else {
            const ShotTable& first = *ensemble.tables[first_with[kind]];
            const double distance = storage.rank ? workspace_.squared_distance(storage, first, *all[at]) : 0;
            if (distance <= kEqualTables * rule_.cutoff) {
                numbers[at] = first_with[kind];
                if (!moved.empty()) moved[at] = distance;
                workspace_.release(all[at]);
                continue;
            }
        }
        numbers[at] = ensemble.tables.size();
        ensemble.tables.push_back(all[at]);
    }
    for (Trajectory& trajectory : ensemble.trajectories) {
        if (!moved.empty()) rule_.omitted += trajectory.weight * moved[trajectory.table];
        trajectory.table = numbers[trajectory.table];
    }
    const bool found_little = all.size() > kManyTables && 4 * ensemble.tables.size() > 3 * all.size();
    merges_to_skip_ = found_little && !rule_.is_exhaustive() ? kSkippedMerges : 0;
    if (rule_.is_exhaustive()) merge_trajectories(ensemble);
}

// For following every branch, where trajectories have no keys to keep. It drops those that have vanished.
void TrajectorySimulator::merge_trajectories(Ensemble& ensemble) {
    RowSet known(ensemble.words + 1, team_);
    std::vector<Word> key(ensemble.words + 1);
    CountedVector<std::size_t> first_with(team_);
    CountedVector<int> parts(ensemble.size(), -1, team_);
    for (std::size_t at = 0; at < ensemble.size(); ++at) {
        const Trajectory& trajectory = ensemble.trajectories[at];
        if (!trajectory.shots) continue;
        std::copy_n(ensemble.row(at), ensemble.words, key.begin());
        key.back() = trajectory.table;
        if (const std::uint32_t number = known.number(key.data()); number < first_with.size()) {
            double& weight = ensemble.trajectories[first_with[number]].weight;
            weight = rule_.merged(weight, trajectory.weight);
        } else {
            first_with.push_back(at);
            parts[at] = 0;
        }
    }
    if (first_with.size() > kMostTrajectories) throw TooManyBranches{};
    ensemble = std::move(ensemble.divide(parts, 1, workspace_)[0]);
}

}  // namespace zx::shots
