// What each step does to a crowd.
#include <cmath>
#include <numeric>
#include <utility>

#include "shots/chance.hpp"
#include "shots/row_set.hpp"
#include "shots/walker.hpp"

namespace zx::shots {
namespace {

// A half with less than this share of the weight is rounding error, by Precision.
constexpr double kImpossible[] = {1e-24, 1e-11};
constexpr int kRunBits = 6;  // a draw first picks a run of this many index bits, and then an entry in it
// Where merging finds little among many tables, the next few meetings do not try.
constexpr std::size_t kManyTables = 256;
constexpr int kSkippedMerges = 7;

// Divides `count` shots among the intervals of the running sums, and tells `visit` of those that get some.
// With a `floor`, any two halves above it are equally likely.
template <class Visit>
void scatter(const double* sums, Word first, Word last, std::int64_t count, double floor, Random& random,
             Visit&& visit) {
    while (last - first > 1) {
        const Word middle = (first + last) / 2;
        const double below = sums[middle] - sums[first], above = sums[last] - sums[middle];
        const bool even = floor > 0 && std::min(below, above) > floor;
        const std::int64_t upper = even ? binomial(count, 1, 1, random) : binomial(count, below, above, random);
        if (upper && upper < count) scatter(sums, first, middle, count - upper, floor, random, visit);
        if (upper) first = middle, count = upper;
        else last = middle;
    }
    visit(first, count);
}

}  // namespace

std::array<Group, 2> Walker::split(const Group& group, std::array<double, 2> weights) {
    std::array parts{group.part(0), group.part(1)};
    if (mode_ == Mode::Exact) {
        if (++branches_followed_ > kMostBranches) throw TooManyBranches{};
        for (const int side : {0, 1}) {
            parts[side].weight *= weights[side] / (weights[0] + weights[1]);
            parts[side].count = parts[side].weight > 0;
        }
        return parts;
    }
    Random random(group.key);
    parts[1].count = mode_ == Mode::Support ? binomial(group.count, weights[0] > 0, weights[1] > 0, random)
                                            : binomial(group.count, weights[0], weights[1], random);
    parts[0].count -= parts[1].count;
    return parts;
}

void Walker::choose(const Block& block, const Alternatives& alternatives, Crowd& crowd) {
    for (std::size_t at = 0, size = crowd.size(); at < size; ++at) {
        double left = 1;
        for (const auto& [probability, effect] : alternatives) {
            left = std::max(left - probability, 0.0);
            const auto [spared, struck] = split(crowd.groups[at], {left, probability});
            if (struck.count) block.add(effect, spared.count ? crowd.add_beside(struck, at) : crowd.row(at));
            crowd.groups[at] = spared.count || !struck.count ? spared : struck;
            if (!spared.count) break;
        }
    }
    if (mode_ == Mode::Exact) merge_groups(crowd);
    team_.poll();
}

void Walker::add_errors(const Block& block, Crowd& crowd) {
    if (mode_ == Mode::Exact) {
        for (const Alternatives& alternatives : block.noise.choices()) choose(block, alternatives, crowd);
    } else if (mode_ == Mode::Shots && !block.noise.empty()) {
        Crowd single{crowd.words, {}, {}, std::move(crowd.tables)};
        for (std::size_t at = 0; at < crowd.size(); ++at) {
            const Group& group = crowd.groups[at];
            for (std::int64_t shot = 0; shot < group.count; ++shot)
                single.add(group.part(shot), crowd.row(at)), single.groups.back().count = 1;
            Random random(group.key);
            block.noise.add(single.row(single.size() - group.count), group.count, random);
        }
        crowd = std::move(single);
        for (std::size_t at = 0; at < crowd.size(); ++at) block.relays.settle(crowd.row(at));
    }
    for (const Effect& coin : block.coins) choose(block, {{0.5, coin}}, crowd);
    reject(block.rejects, crowd);
}

// Lists a table once for each pattern of signs that its groups have.
void Walker::sort_by_signs(const Evolve& step, Crowd& crowd) {
    if (!step.sign_count || crowd.size() == crowd.tables.size()) return;
    // Most tables meet one pattern, so the first that each meets is found without hashing.
    constexpr Word kUnseen = ~Word{0};
    std::vector<Word> firsts(crowd.tables.size(), kUnseen);
    const std::uint32_t listed = crowd.tables.size();
    RowSet others(1);
    for (std::size_t at = 0; at < crowd.size(); ++at) {
        std::uint32_t& table = crowd.groups[at].table;
        const Word signs = crowd.row(at)[step.first_sign / 64] >> (step.first_sign % 64) & low_bits(step.sign_count);
        if (firsts[table] == kUnseen) firsts[table] = signs;
        if (firsts[table] == signs) continue;
        const Word key = Word{table} << kMostSigns | signs;
        const std::uint32_t number = listed + others.number(&key);
        if (number == crowd.tables.size()) crowd.tables.push_back(Tables::share(crowd.tables[table]));
        table = number;
    }
}

void Walker::evolve(const Block& block, const Evolve& step, Crowd& crowd) {
    std::vector<std::uint32_t> signs(crowd.tables.size());
    for (std::size_t at = 0; step.sign_count && at < crowd.size(); ++at) {
        Word& word = crowd.row(at)[step.first_sign / 64];
        const Word mine = word >> (step.first_sign % 64) & low_bits(step.sign_count);
        signs[crowd.groups[at].table] = static_cast<std::uint32_t>(mine);
        word ^= mine << (step.first_sign % 64);
    }
    const std::span<State*> tables = crowd.tables;
    for (std::size_t at = 0, count; at < tables.size(); at += count) {
        if (block.in_lanes) {
            count = std::min<std::size_t>(bit(branches_.kernels.lane_bits), tables.size() - at);
            tables_.evolve_in_lanes(step, tables.subspan(at, count), &signs[at], team_);
        } else {
            count = tables_.evolve(step, tables.subspan(at), &signs[at], team_);
        }
    }
}

std::array<double, 2> Walker::weigh(const Measure& step, const State& state) {
    std::array<double, 2> weights = tables_.weigh(step, state, team_);
    const double least = kImpossible[int(branches_.settings.precision)] * (weights[0] + weights[1]);
    if (!(least > 0 && std::isfinite(least))) throw std::logic_error("a table left the range of its precision");
    for (double& weight : weights) weight = weight < least ? 0 : weight;
    return weights;
}

// Shots that have a table each never split, so a table is halved while the cache still has it.
void Walker::measure_singly(const Block& block, const Measure& step, Crowd& crowd) {
    for (std::size_t at = 0; at < crowd.size(); ++at) {
        State*& state = crowd.tables[crowd.groups[at].table];
        const std::array<double, 2> weights = weigh(step, *state);
        const std::array<Group, 2> parts = split(crowd.groups[at], weights);
        const bool odd = parts[1].count;
        crowd.groups[at] = parts[odd];
        block.add(std::span(step.odd.effect).first(odd * step.odd.effect.size()), crowd.row(at));
        tables_.keep_half(step, state, odd, weights[odd], team_);
    }
}

void Walker::measure(const Block& block, const Measure& step, Crowd& crowd) {
    if (mode_ != Mode::Exact && crowd.is_single()) return measure_singly(block, step, crowd);
    const std::vector<State*> whole = std::exchange(crowd.tables, {});
    std::vector<std::array<double, 2>> weights;
    weights.reserve(whole.size());
    for (const State* state : whole) weights.push_back(weigh(step, *state));
    // For now a group's table is twice its old one, plus its outcome.
    std::vector<std::uint32_t> numbers(2 * whole.size());
    bool vanished = false;
    for (std::size_t at = 0, size = crowd.size(); at < size; ++at) {
        auto [even, odd] = split(crowd.groups[at], weights[crowd.groups[at].table]);
        even.table *= 2, odd.table = even.table + 1;
        numbers[even.table] |= even.count > 0, numbers[odd.table] |= odd.count > 0;
        if (odd.count) block.add(step.odd.effect, even.count ? crowd.add_beside(odd, at) : crowd.row(at));
        crowd.groups[at] = even.count ? even : odd;
        vanished |= !even.count && !odd.count;
    }
    for (std::size_t at = 0; at < whole.size(); ++at) {
        if (numbers[2 * at] && numbers[2 * at + 1]) Tables::share(whole[at]);
        if (!numbers[2 * at] && !numbers[2 * at + 1]) tables_.release(whole[at]);
        for (const int odd : {0, 1}) {
            if (!numbers[2 * at + odd]) continue;
            numbers[2 * at + odd] = crowd.tables.size();
            tables_.keep_half(step, crowd.tables.emplace_back(whole[at]), odd, weights[at][odd], team_);
        }
    }
    for (Group& group : crowd.groups) group.table = numbers[group.table];
    if (vanished || (mode_ == Mode::Exact && crowd.size() > kMostGroups)) merge_groups(crowd);
}

void Walker::draw(const Block& block, const Draw& step, Crowd& crowd) {
    std::vector<std::uint32_t> order(crowd.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::uint32_t at) { return crowd.groups[at].table; });
    const int run_bits = step.storage.rank > kRunBits ? kRunBits : 0;
    const Word runs = bit(step.storage.rank - run_bits);
    Crowd drawn{crowd.words, {}, {}, {tables_.unit()}};
    std::vector<double> by_run, by_entry;
    const State* summed = nullptr;
    for (const std::uint32_t at : order) {
        const Group& group = crowd.groups[at];
        const State& state = *crowd.tables[group.table];
        if (std::exchange(summed, &state) != &state)
            tables_.accumulate(step.storage, state, 0, runs, run_bits, by_run, team_);
        const auto add = [&](Word index, std::int64_t count) {
            Group part = group.part(index);
            part.count = count, part.table = 0;
            Word* const row = drawn.add(part, crowd.row(at));
            for (const auto& [mask, cause] : step.parities)
                for (const Flip& flip : cause.effect) row[flip.word] ^= flip.mask & -Word(parity(index & mask));
            block.relays.settle(row);
            if (drawn.size() % 4096 == 0) team_.poll();
        };
        Random random(group.key);
        const double floor =
            mode_ == Mode::Support ? kImpossible[int(branches_.settings.precision)] * by_run.back() : 0;
        scatter(by_run.data(), 0, runs, group.count, floor, random, [&](Word run, std::int64_t count) {
            if (!run_bits) return add(run, count);
            tables_.accumulate(step.storage, state, run << run_bits, bit(run_bits), 0, by_entry, team_);
            scatter(by_entry.data(), 0, bit(run_bits), count, floor, random,
                    [&](Word entry, std::int64_t share) { add(run << run_bits | entry, share); });
        });
    }
    crowd.clear(tables_);
    crowd = std::move(drawn);
}

void Walker::reject(const Effect& bits, Crowd& crowd) {
    if (bits.empty()) return;
    std::vector<int> parts;
    for (std::size_t at = 0; at < crowd.size(); ++at) parts.push_back(-any_set(bits, crowd.row(at)));
    if (std::ranges::any_of(parts, std::identity())) crowd = std::move(crowd.divide(parts, 1, tables_)[0]);
}

void Walker::merge_tables(const Storage& storage, Crowd& crowd) {
    // Floats that agree up to rounding could still give other draws, depending on which was kept.
    if (storage.rank && (branches_.settings.precision == Precision::Single || merges_to_skip_-- > 0)) return;
    const std::vector<State*> all = std::exchange(crowd.tables, {});
    RowSet fingerprints(1);
    std::vector<std::uint32_t> first_with, numbers;
    for (State* const state : all) {
        const Word fingerprint = storage.rank ? tables_.fingerprint(storage, *state) : 0;
        const std::uint32_t kind = fingerprints.number(&fingerprint);
        if (kind == first_with.size()) {
            first_with.push_back(crowd.tables.size());
        } else if (!storage.rank || tables_.proportional(storage, *crowd.tables[first_with[kind]], *state)) {
            numbers.push_back(first_with[kind]);
            tables_.release(state);
            continue;
        }
        numbers.push_back(crowd.tables.size());
        crowd.tables.push_back(state);
    }
    for (Group& group : crowd.groups) group.table = numbers[group.table];
    merges_to_skip_ = all.size() > kManyTables && 4 * crowd.tables.size() > 3 * all.size() ? kSkippedMerges : 0;
    if (mode_ == Mode::Exact) merge_groups(crowd);
}

// For exact probabilities, where groups have no keys to keep. It drops those that have vanished.
void Walker::merge_groups(Crowd& crowd) {
    RowSet known(crowd.words + 1);
    std::vector<Word> key(crowd.words + 1);
    std::vector<std::size_t> first_with;
    std::vector<int> parts(crowd.size(), -1);
    for (std::size_t at = 0; at < crowd.size(); ++at) {
        if (!crowd.groups[at].count) continue;
        *std::copy_n(crowd.row(at), crowd.words, key.begin()) = crowd.groups[at].table;
        if (const std::uint32_t number = known.number(key.data()); number < first_with.size())
            crowd.groups[first_with[number]].weight += crowd.groups[at].weight;
        else first_with.push_back(at), parts[at] = 0;
    }
    if (first_with.size() > kMostGroups) throw TooManyBranches{};
    crowd = std::move(crowd.divide(parts, 1, tables_)[0]);
}

}  // namespace zx::shots
