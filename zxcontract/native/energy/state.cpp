#include <cstring>
#include <map>
#include <numeric>
#include <utility>

#include "cpu/kernel_set.hpp"
#include "energy/routes.hpp"
#include "energy/schedule.hpp"

namespace zx::energy {
namespace {

// Projected nanoseconds: for a double in a sweep, and moved between memory and a tile; for a class; for a visit.
constexpr double kSweeping = 0.25, kMoving = 1.5, kPerClass = 20, kPerVisit = 50;
// A pass is cut into tasks by its size alone, and their sums are added in order, so threads do not change the bits.
constexpr Word kMostTasks = 256;
// Double sweeps leave out their cosines, which are put back when their product falls below this.
constexpr double kLeastFactor = 0x1p-40;
// Between a state and its costate, so that equal addresses in the two do not compete for one set of the cache.
constexpr std::size_t kGapDoubles = 264;
constexpr std::size_t kTileDoubles = bit(kSweepBits), kRunDoubles = bit(kRunBits);

const SweepKernels& chosen_sweeps() { return chosen_kernel_set().sweeps; }

void walsh_hadamard(std::span<double> values) {
    for (std::size_t half = 1; half < values.size(); half *= 2)
        for (std::size_t at = half; at < values.size(); at = (at + 1) | half) {
            const double low = values[at ^ half], high = values[at];
            values[at ^ half] = low + high, values[at] = low - high;
        }
}

// For each class, the signed sum of what the group's members hold.
void sum_by_class(const Group& group, std::span<const double> held, std::span<double> sums) {
    std::ranges::fill(sums, 0);
    for (const auto& [index, mask, sign] : group.members) sums[mask] += sign * held[index];
    walsh_hadamard(sums);
}

// The classes in which the group's rotations do not cancel for all values. An excitation moves one class in eight.
std::vector<bool> moved_classes(const Group& group, std::span<const Row> rows) {
    std::vector<bool> moved(group.classes());
    for (const Row& row : rows) {
        std::map<int, std::vector<Group::Member>> by_slot;
        for (const auto& member : group.members) by_slot[row.turns[member.index].slot].push_back(member);
        for (const auto& [slot, members] : by_slot) {
            std::vector<double> sums(moved.size());
            for (const auto& [index, mask, sign] : members) sums[mask] += sign * row.turns[index].scale;
            walsh_hadamard(sums);
            for (std::size_t type = 0; type < sums.size(); ++type) moved[type] = moved[type] || sums[type] != 0;
            if (std::ranges::find(moved, false) == moved.end()) return moved;
        }
    }
    return moved;
}

// The `number`-th subset of `bits`.
Word deposited(Word number, Word bits) {
    Word subset = 0;
    for (; number; number >>= 1, bits &= bits - 1) subset |= number & 1 ? bits & -bits : 0;
    return subset;
}

class State : public Route {
   public:
    State(Grouping grouping, std::span<const Row> rows, Team& team)
        : bits_(grouping.bits),
          imaginary_(grouping.imaginary),
          uniform_(grouping.uniform),
          schedule_(scheduled(std::move(grouping), kernels_.lane_bits, team)),
          idle_(schedule_.classes) {
        width = bits_ - (imaginary_ != 0);
        shares_threads = bits_ > kSweepBits;
        nanoseconds = std::ldexp(shares_threads ? kMoving : kSweeping, bits_);
        for (const Stage& stage : schedule_.rotations) {
            for (const Stage::Visit& visit : stage.visits) {
                const std::vector<bool> moved = moved_classes(visit.group, rows);
                mark_idle(visit, idle_.data(), [&](std::size_t type) { return !moved[type]; });
            }
            price(stage);
            team.poll();
        }
        for (const Stage& stage : schedule_.terms) price(stage);
    }

    double doubles(bool gradient) const override { return std::ldexp(1.0 + gradient, bits_) + gradient * kGapDoubles; }

    double run(std::span<const double> angles, std::span<const double> weights, std::span<double> slopes,
               double* scratch, Team& team) const override {
        Run run{*this, team, scratch, slopes.empty() ? nullptr : scratch + bit(bits_) + kGapDoubles};
        run.tabulate(angles, weights);
        run.start();
        for (const Stage& stage : schedule_.rotations) run.pass(stage, kernels_.turn);
        double energy = 0;
        for (const Stage& stage : schedule_.terms)
            energy += run.pass(stage, slopes.empty() ? kernels_.measure : kernels_.apply);
        for (std::size_t at = schedule_.rotations.size(); at-- > 0 && !slopes.empty();) {
            run.pass(schedule_.rotations[at], kernels_.unturn);
            run.read_slopes(schedule_.rotations[at], slopes);
        }
        return energy;
    }

   private:
    template <class Idle>
    void mark_idle(const Stage::Visit& visit, std::uint8_t* flags, Idle&& idle) const {
        const std::span lanes(visit.sweep.lane_classes, bit(kernels_.lane_bits));
        for (std::size_t type = 0; type < visit.group.classes(); ++type)
            flags[visit.first + type] = std::ranges::all_of(lanes, [&](unsigned lane) { return idle(type ^ lane); });
    }

    void price(const Stage& stage) {
        if (stage.coset_bits) nanoseconds += std::ldexp(kMoving, stage.visits.back().bits);
        for (const Stage::Visit& visit : stage.visits) {
            const double classes = static_cast<double>(visit.group.classes());
            const double idle = std::accumulate(&idle_[visit.first], &idle_[visit.first] + visit.group.classes(), 0.0);
            nanoseconds += kPerVisit + kPerClass * classes +
                           std::ldexp(kSweeping * (visit.doubled ? 0.5 : 1 - idle / classes), visit.bits);
        }
    }

    // One evaluation.
    struct Run {
        struct alignas(64) Tiles {
            double state[kTileDoubles + kGapDoubles], costate[kTileDoubles];
        };

        const State& program;
        Team& team;
        double *const state, *const costate;
        std::vector<double> cosines = {}, sines = {}, class_slopes = {};
        double factor = 1;  // by which both tables are still to be multiplied
        // For each visit of a pass: `factor` as it begins, and what the tiles are multiplied by before it.
        std::vector<double> factors = {}, rescales = {};
        std::vector<std::uint8_t> idle = program.idle_;
        std::vector<std::unique_ptr<Tiles>> tiles = std::vector<std::unique_ptr<Tiles>>(team.size());

        void tabulate(std::span<const double> angles, std::span<const double> weights) {
            cosines.resize(idle.size()), sines.resize(idle.size());
            for (const Stage& stage : program.schedule_.rotations)
                for (const Stage::Visit& visit : stage.visits) {
                    const std::span sine(&sines[visit.first], visit.group.classes());
                    double* const cosine = &cosines[visit.first];
                    sum_by_class(visit.group, angles, sine);
                    // Partners have opposite parities and opposite angles.
                    for (std::size_t type = 0, partner = sine.size() - 1; type < partner; ++type, --partner) {
                        const double half = sine[type] / 2;
                        cosine[partner] = cosine[type] = std::cos(half);
                        sine[partner] = -(sine[type] = std::sin(half) / (visit.doubled ? cosine[type] : 1));
                    }
                }
            for (const Stage& stage : program.schedule_.terms)
                for (const Stage::Visit& visit : stage.visits) {
                    const std::span sums(&sines[visit.first], visit.group.classes());
                    sum_by_class(visit.group, weights, sums);
                    program.mark_idle(visit, idle.data(), [&](std::size_t type) { return sums[type] == 0; });
                }
        }

        void start() const {
            const std::size_t size = bit(program.bits_), stretch = std::min(size, kTileDoubles);
            const double level = program.uniform_ ? std::sqrt(std::ldexp(1.0, -program.width)) : 0;
            team.for_each(size / stretch, [&](std::size_t task, int) {
                double* const first = state + task * stretch;
                if (level == 0) std::fill_n(first, stretch, 0.0);
                else
                    for (std::size_t at = 0; at < stretch; ++at) first[at] = at & program.imaginary_ ? 0 : level;
                if (costate) std::fill_n(costate + task * stretch, stretch, 0.0);
            });
            if (!program.uniform_) state[0] = 1;
        }

        // Returns the sum of what the kernel returns. The way back leaves each task's slopes in `class_slopes`.
        double pass(const Stage& stage, SweepKernels::Kernel kernel) {
            const Word cosets = bit(ones(stage.coset_bits)), tasks = std::min(cosets, kMostTasks);
            const std::size_t classes = kernel == program.kernels_.unturn ? stage.classes() : 0;
            class_slopes.assign(tasks * classes, 0);
            follow_factor(stage, classes != 0);
            double sums[kMostTasks];
            team.for_each(tasks, [&](std::size_t task, int worker) {
                Word base = deposited(task * (cosets / tasks), stage.coset_bits);
                double sum = 0;
                for (Word left = cosets / tasks; left--; base = (base - stage.coset_bits) & stage.coset_bits) {
                    sum += sweep_coset(stage, kernel, base, class_slopes.data() + task * classes, worker);
                    team.poll();
                }
                sums[task] = sum;
            });
            return std::accumulate(sums, sums + tasks, 0.0) * factor * factor;
        }

        void follow_factor(const Stage& stage, bool back) {
            const std::size_t count = stage.visits.size();
            factors.resize(count), rescales.assign(count, 1);
            for (std::size_t step = 0; step < count; ++step) {
                const std::size_t at = back ? count - 1 - step : step;
                const Stage::Visit& visit = stage.visits[at];
                const bool begins_double = visit.doubled && (visit.sweep.second_x == 0) == back;
                if (begins_double && std::abs(factor) < kLeastFactor) rescales[at - back] = std::exchange(factor, 1);
                factors[at] = factor;
                if (visit.doubled) factor *= cosines[visit.first];
            }
        }

        double sweep_coset(const Stage& stage, SweepKernels::Kernel kernel, Word base, double* slopes, int worker) {
            const SweepKernels& kernels = program.kernels_;
            const bool back = kernel == kernels.unturn, both = back || kernel == kernels.apply;
            SweepView view{state + base, both ? costate + base : nullptr, 0, nullptr, nullptr, nullptr, nullptr};
            if (!stage.runs.empty()) {
                if (!tiles[worker]) tiles[worker].reset(new Tiles);
                gather(stage, state, base, view.state = tiles[worker]->state);
                if (both) gather(stage, costate, base, view.costate = tiles[worker]->costate);
            }
            double sum = 0;
            for (std::size_t step = 0, count = stage.visits.size(); step < count; ++step) {
                const std::size_t at = back ? count - 1 - step : step;
                const Stage::Visit& visit = stage.visits[at];
                if (visit.doubled && !visit.sweep.second_x) continue;
                for (double* tile : {view.state, view.costate})
                    if (const double rescale = rescales[at]; tile && rescale != 1)
                        for (double& entry : std::span(tile, bit(stage.tile_bits))) entry *= rescale;
                view.first_class = visit.group.class_of(base);
                if (visit.doubled) view.first_class |= stage.visits[at + 1].group.class_of(base) << 1;
                view.cosines = &cosines[visit.first], view.sines = &sines[visit.first], view.idle = &idle[visit.first];
                if (back) view.slopes = slopes + (visit.first - stage.first_class());
                sum += (!visit.doubled ? kernel : back ? kernels.unturn_twice : kernels.turn_twice)(visit.sweep, view);
            }
            if (back || kernel == kernels.turn) scatter(stage, view.state, base, state);
            if (both) scatter(stage, view.costate, base, costate);
            return sum;
        }

        static void gather(const Stage& stage, const double* table, Word base, double* tile) {
            constexpr std::size_t kAhead = 4;  // runs, whose lines are about as many as memory serves at once
            for (std::size_t at = 0, count = stage.runs.size(); at < count; ++at) {
                for (std::size_t line = 0; line < kRunDoubles; line += 8)
                    __builtin_prefetch(table + (base ^ stage.runs[(at + kAhead) & (count - 1)]) + line);
                std::memcpy(tile + at * kRunDoubles, table + (base ^ stage.runs[at]), kRunDoubles * sizeof(double));
            }
        }

        static void scatter(const Stage& stage, const double* tile, Word base, double* table) {
            for (std::size_t at = 0; at < stage.runs.size(); ++at)
                std::memcpy(table + (base ^ stage.runs[at]), tile + at * kRunDoubles, kRunDoubles * sizeof(double));
        }

        void read_slopes(const Stage& stage, std::span<double> slopes) {
            const std::size_t classes = stage.classes();
            for (std::size_t task = classes; task < class_slopes.size(); task += classes)
                for (std::size_t at = 0; at < classes; ++at) class_slopes[at] += class_slopes[task + at];
            for (std::size_t at = 0; at < stage.visits.size(); ++at) {
                const Stage::Visit& visit = stage.visits[at];
                const std::span sums(&class_slopes[visit.first - stage.first_class()], visit.group.classes());
                walsh_hadamard(sums);
                for (const auto& [index, mask, sign] : visit.group.members)
                    slopes[index] = sign * sums[mask] * factors[at] * factors[at];
            }
        }
    };

    const SweepKernels& kernels_ = chosen_sweeps();
    const int bits_;
    const Word imaginary_;
    const bool uniform_;
    const Itinerary schedule_;
    std::vector<std::uint8_t> idle_;  // by class, for the rotations
};

}  // namespace

std::unique_ptr<Route> through_state(const Cone& cone, std::span<const Row> rows, Team& team) {
    auto grouping = grouped(cone, chosen_sweeps().lane_bits);
    if (grouping && grouping->terms.empty()) grouping = Grouping{chosen_sweeps().lane_bits, 0, false, {}, {}};
    return grouping ? std::make_unique<State>(std::move(*grouping), rows, team) : nullptr;
}

}  // namespace zx::energy
