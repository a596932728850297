// Where a crowd goes: dividing, meeting and branching. steps.cpp has what happens to it.
#include "shots/walker.hpp"

#include <cmath>
#include <numeric>
#include <utility>

namespace zx::shots {
namespace {

constexpr std::size_t kCachedBytes = 128 << 10;  // of a crowd's tables, so that they stay in the second-level cache
constexpr std::size_t kSharedBytes = 16 << 20;   // that may pile up before there are enough tables for every thread
constexpr std::size_t kTableOverhead = 128;
constexpr double kNegligible = 1e-18;  // the probability below which a way is not followed, so that loops end
constexpr int kPartsAHelper = 16;

double table_bytes(int rank, Precision precision) { return std::ldexp(2.0 * part_bytes(precision), rank); }

// What is left for each walker if every thread has one, with any number of shots.
double spare_bytes(const Branches& branches, std::size_t memory, const Team& team) {
    const double needed = Walker::bytes_for(branches.first()->block, branches.settings.precision, 0x1p20);
    return std::clamp(double(memory) / (team.size() + 1) - needed, 0.0, needed);
}

}  // namespace

Walker::Walker(const Branches& branches, Mode mode, std::size_t memory, Team& team, int helpers)
    : branches_(branches),
      mode_(mode),
      memory_(memory),
      team_(helpers > 1 ? team : alone_),
      alone_(1, [&team] { team.poll(); }),
      helper_count_(helpers),
      tables_(branches.kernels, spare_bytes(branches, memory, team)) {}

// A crowd that waits holds the tables of one step, and one waits each time that the shots are halved.
double Walker::bytes_for(const Block& block, Precision precision, double shots) {
    std::vector<int> waiting;
    for (const Step& step : block.steps) {
        if (const auto* measure = std::get_if<Measure>(&step.action)) waiting.push_back(measure->room);
        if (const auto* evolve = std::get_if<Evolve>(&step.action); evolve && evolve->sign_count)
            waiting.push_back(evolve->room);
    }
    std::ranges::sort(waiting, std::greater());
    waiting.resize(std::min<std::size_t>(waiting.size(), 2 * std::log2(std::max(shots, 1.0))));
    double bytes = table_bytes(block.width, precision) * (1 + 1.0 / 32);  // with the sums of a draw
    for (const int room : waiting) bytes += std::max<double>(table_bytes(room, precision), kCachedBytes);
    return bytes;
}

Crowd Walker::run(Crowd crowd, bool has_errors) {
    crowd.tables = {tables_.unit()};
    merges_to_skip_ = 0;
    if (!has_errors) add_errors(branches_.first()->block, crowd);
    advance(branches_.first(), 0, std::move(crowd), nullptr);
    for (const auto& helper : helpers_)
        if (helper->leaves_.size()) leaves_.absorb(std::exchange(helper->leaves_, {}));
    return std::exchange(leaves_, {});
}

void Walker::advance(Shared node, std::size_t at, Crowd crowd, Meeting* meeting) {
    while (crowd.size()) {
        team_.poll();
        const Block& block = node->block;
        if (meeting && at == meeting->step) {
            const double waiting = meeting->crowd.size() + crowd.size();
            if (mode_ == Mode::Exact && waiting > std::min(2 * kMostGroups, memory_ / shot_bytes(block)))
                throw TooManyBranches{};
            return meeting->crowd.absorb(std::move(crowd));
        }
        if (at == block.steps.size()) {
            if (!branch(node, crowd)) break;
            at = 0;
            continue;
        }
        const Step& step = block.steps[at];
        if (!meeting && step.meeting) {
            Meeting next{step.meeting, {}};
            advance(node, at, std::move(crowd), &next);
            crowd = std::move(next.crowd), at = next.step;
            const Storage before = std::get<Measure>(block.steps[at - 1].action).before;
            merge_tables({before.rank - 1, before.lane_bits}, crowd);
            continue;
        }
        if (const auto* evolving = std::get_if<Evolve>(&step.action)) {
            sort_by_signs(*evolving, crowd);
            if (!fit(node, at, evolving->room, crowd, meeting)) return;
            evolve(block, *evolving, crowd);
        } else if (const auto* measuring = std::get_if<Measure>(&step.action)) {
            if (!fit(node, at, std::max(measuring->room, measuring->before.rank), crowd, meeting)) return;
            measure(block, *measuring, crowd);
        } else if (const auto* drawing = std::get_if<Draw>(&step.action)) {
            draw(block, *drawing, crowd);
        } else {
            const Conjoin& conjoin = std::get<Conjoin>(step.action);
            for (std::size_t group = 0; group < crowd.size(); ++group) {
                Word* const row = crowd.row(group);
                const bool first = test_bit(row, conjoin.first), second = test_bit(row, conjoin.second);
                if (first && second) block.add(conjoin.both.effect, row);
                // Bits that have been read are cleared, so that groups can become equal again.
                if (first) toggle_bit(row, conjoin.first);
                if (second) toggle_bit(row, conjoin.second);
            }
        }
        reject(step.rejects, crowd);
        ++at;
    }
    crowd.clear(tables_);
}

bool Walker::fit(const Shared& node, std::size_t at, int room, Crowd& crowd, Meeting* meeting) {
    const std::size_t each = tables_.bytes(room) + kTableOverhead;
    while (crowd.tables.size() > 1 && crowd.tables.size() * each > kCachedBytes) {
        const std::vector<double> shots = crowd.shots_by_table();
        const double total = std::accumulate(shots.begin(), shots.end(), 0.0);
        if (helper_count_ > 1 &&
            (helper_count_ + 1) * bytes_for(node->block, branches_.settings.precision, total) + kSharedBytes <
                memory_) {
            const bool full = crowd.tables.size() * each > kSharedBytes;
            const bool even = 4 * helper_count_ * *std::ranges::max_element(shots) <= total;
            if (even || (full && std::ssize(shots) >= 2 * helper_count_))
                return share_out(node, at, std::move(crowd), meeting), false;
            if (!full) return true;
        }
        const std::size_t half = shots.size() / 2;
        std::vector<int> parts;
        for (const Group& group : crowd.groups) parts.push_back(group.table >= half);
        std::vector<Crowd> halves = crowd.divide(parts, 2, tables_);
        const bool heavier = 2 * std::accumulate(shots.begin(), shots.begin() + half, 0.0) < total;
        crowd = std::move(halves[heavier]);
        advance(node, at, std::move(halves[!heavier]), meeting);
    }
    return true;
}

void Walker::share_out(const Shared& node, std::size_t at, Crowd crowd, Meeting* meeting) {
    while (std::ssize(helpers_) < helper_count_)
        helpers_.push_back(std::make_unique<Walker>(branches_, mode_, memory_, team_, 1));
    const std::size_t count = std::min<std::size_t>(crowd.tables.size(), kPartsAHelper * helper_count_);
    std::vector<int> parts;
    for (const Group& group : crowd.groups) parts.push_back(int(group.table * count / crowd.tables.size()));
    std::vector<Crowd> crowds = crowd.divide(parts, int(count), tables_);
    std::vector<std::pair<double, std::size_t>> heaviest;
    for (std::size_t part = 0; part < count; ++part) {
        const std::vector<double> shots = crowds[part].shots_by_table();
        heaviest.emplace_back(-std::accumulate(shots.begin(), shots.end(), 0.0), part);
    }
    std::ranges::sort(heaviest);
    std::vector<Meeting> meetings(count, {meeting ? meeting->step : 0, {}});
    team_.for_each(count, [&](std::size_t task, int helper) {
        const std::size_t part = heaviest[task].second;
        helpers_[helper]->advance(node, at, std::move(crowds[part]), meeting ? &meetings[part] : nullptr);
    });
    for (Meeting& part : meetings)
        if (part.crowd.size()) meeting->crowd.absorb(std::move(part.crowd));
}

bool Walker::branch(Shared& node, Crowd& crowd) {
    const Block& block = node->block;
    if (!node->rest) {
        leaves_.words = block.output_words;
        for (std::size_t at = 0; at < crowd.size(); ++at)
            leaves_.add(crowd.groups[at], crowd.row(at) + block.control_words);
        return false;
    }
    std::vector<int> parts;
    double shots[2] = {};
    for (std::size_t at = 0; at < crowd.size(); ++at) {
        parts.push_back(crowd.row(at)[block.control_words] & 1);
        shots[parts.back()] += crowd.groups[at].count * crowd.groups[at].weight;
        if (crowd.groups[at].weight < kNegligible) parts.back() = -1;
    }
    std::vector<Crowd> ways = crowd.divide(parts, 2, tables_);
    const bool heavier = shots[1] > shots[0];
    if (ways[!heavier].size()) {
        const Shared next = branches_.after(*node, !heavier, team_);
        advance(next, 0, enter(block, next->block, std::move(ways[!heavier])), nullptr);
    }
    const Shared next = branches_.after(*node, heavier, team_);
    crowd = enter(block, next->block, std::move(ways[heavier]));
    node = next;
    return true;
}

Crowd Walker::enter(const Block& before, const Block& block, Crowd crowd) {
    Crowd entered{block.row_words(), {}, {}, std::move(crowd.tables)};
    for (std::size_t at = 0; at < crowd.size(); ++at) {
        Word* const row = entered.add(crowd.groups[at], block.initial.data());
        for_each_bit(crowd.row(at) + before.control_words, before.output_words,
                     [&](int import) { flip_bits(block.imports[import], row); });
        block.relays.settle(row);
    }
    add_errors(block, entered);
    return entered;
}

}  // namespace zx::shots
