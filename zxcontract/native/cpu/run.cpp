#include "cpu/run.hpp"

#include "common/scaled.hpp"
#include "cpu/scratch.hpp"

namespace zx {
namespace {

// Threads gain little within tables this small, so each gets an arena of its own, and whole rows or slices.
constexpr std::size_t kPrivateArenaBytes = 4 << 20;
// A row's slices are then summed in this many runs at most, whatever the threads, so that the rounding is the same.
// Each run has a sum of its own, so the answer must be small too.
constexpr Word kMostRuns = 64;
constexpr int kMostOpenForRuns = 10;
constexpr std::size_t kRunsATask = 2;  // one may take less time than claiming it does

}  // namespace

void ProgramRunner::prepare_first(const Team& team) {
    if (team.allocator() != allocator_ && !evaluators_.empty()) {
        const bool fits = evaluators_[0]->arena().bytes() <= team.room();
        evaluators_.resize(fits ? 1 : 0);
        if (fits) evaluators_[0]->arena().count_against(team.allocator());
    }
    allocator_ = team.allocator();
    if (evaluators_.size() <= 1) others_ = Reservation(allocator_);
    if (evaluators_.empty()) evaluators_.push_back(std::make_unique<SliceEvaluator>(packed_, allocator_));
}

// They leave as much room as they take. A product's scratch is no larger than its operands.
void ProgramRunner::prepare_others(const Team& team) {
    const std::size_t besides = evaluators_[0]->bytes_besides_arena(), each = 2 * packed_.bytes() + besides;
    while (std::ssize(evaluators_) < team.size() && team.room() / each > evaluators_.size()) {
        others_.resize(evaluators_.size() * besides);
        evaluators_.push_back(std::make_unique<SliceEvaluator>(packed_, allocator_));
    }
}

void ProgramRunner::run(std::span<const std::uint8_t> values, Word first, Word slices, std::span<Complex> mantissas,
                        std::span<std::int64_t> exponents, Team& team) {
    const std::size_t rows = exponents.size(), entries = bit(network().open), given = network().given;
    require(values.size() == rows * given && mantissas.size() == rows * entries,
            "the assignments do not fit the program");
    require(slices > 0 && slices <= bit(network().cuts) && first <= bit(network().cuts) - slices,
            "the slices are out of range");
    if (!rows) return;
    const bool small = packed_.bytes() <= kPrivateArenaBytes;
    const Word runs = small && network().open <= kMostOpenForRuns ? std::min(slices, kMostRuns) : 1;
    const Reservation term(team.allocator(), slices > 1 ? entries * sizeof(Complex) : 0);
    prepare_first(team);
    const Reservation run_sums = reserve_scratch(team, runs > 1 ? runs * entries * sizeof(Complex) : 0);
    const bool apart = small && (runs > 1 ? runs : rows) >= kRunsATask * team.size();
    if (apart) prepare_others(team);
    const int arenas = apart ? std::min<int>(team.size(), evaluators_.size()) : 1;

    // Fills `sums` with the sum of each run of each of some rows.
    const auto sum_runs = [&](std::size_t first_row, std::span<Complex> sums, std::span<std::int64_t> scales) {
        const auto sum_run = [&](std::size_t at, int worker, Team& helpers) {
            const Word begin = Word(Wide{slices} * (at % runs) / runs),
                       end = Word(Wide{slices} * (at % runs + 1) / runs);
            scales[at] =
                evaluators_[worker]->sum_slices(values.subspan((first_row + at / runs) * given, given), first + begin,
                                                end - begin, sums.subspan(at * entries, entries), helpers);
        };
        const std::size_t count = scales.size();
        if (arenas == 1) {
            for (std::size_t at = 0; at < count; ++at) {
                sum_run(at, 0, team);
                if (at % kRunsATask == 0) team.poll();
            }
            return;
        }
        std::atomic<std::size_t> next = 0;
        team.for_each(arenas, [&](std::size_t worker, int) {
            Team alone = team.single_thread();
            for (std::size_t task; (task = next.fetch_add(kRunsATask)) < count; team.poll())
                for (std::size_t at = task; at < std::min(count, task + kRunsATask); ++at)
                    sum_run(at, static_cast<int>(worker), alone);
        });
    };

    if (runs == 1) sum_runs(0, mantissas, exponents);
    std::vector<Complex> sums(runs > 1 ? runs * entries : 0);
    std::vector<std::int64_t> scales(runs);
    for (std::size_t row = 0; runs > 1 && row < rows; ++row) {
        sum_runs(row, sums, scales);
        const std::span<Complex> sum = mantissas.subspan(row * entries, entries);
        std::ranges::fill(sum, 0.0);
        exponents[row] = kZeroExponent;
        for (Word at = 0; at < runs; ++at)
            add_scaled(sum, exponents[row], std::span(sums).subspan(at * entries, entries), scales[at]);
    }
    std::ranges::replace(exponents, kZeroExponent, 0);
}

}  // namespace zx
