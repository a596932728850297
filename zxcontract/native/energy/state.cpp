// A cone through one table, by the adjoint method. The costate is the observable times the state, and each rotation's
// derivative is an inner product of the two as they are carried back through it.
#include <cstring>
#include <numeric>
#include <utility>

#include "cpu/kernel_set.hpp"
#include "energy/schedule.hpp"

namespace zx::energy {
namespace {

// Projected nanoseconds: for a double in a sweep, and moved between memory and a tile; for a class; for a visit.
constexpr double kSweeping = 0.25, kMoving = 1.5, kPerClass = 20, kPerVisit = 50;
// A pass is cut into tasks by its size alone, and their sums are added in order, so threads do not change the bits.
constexpr Word kMostTasks = 256;
// Sweeps that turn twice leave out their cosines, which are put back when their product falls below this.
constexpr double kLeastFactor = 0x1p-40;
// Between a state and its costate, so that equal addresses in the two do not compete for one set of the cache.
constexpr std::size_t kGapDoubles = 264;
constexpr std::size_t kCompilingBytes = 384;  // for a rotation or a term, while it is grouped and scheduled
constexpr std::size_t kTileDoubles = bit(kSweepBits), kRunDoubles = bit(kRunBits);

const SweepKernels& chosen_sweeps() { return chosen_kernel_set().sweeps; }

// The `number`-th subset of `bits`.
Word deposited(Word number, Word bits) {
    Word subset = 0;
    for (; number; number >>= 1) {
        if (number & 1) subset |= bit(lowest(bits));
        bits &= bits - 1;
    }
    return subset;
}

// A vector may be passed over if the classes of all its lanes are idle.
template <class IsIdle>
void mark_idle(const SweepPass::Visit& visit, int lane_bits, std::uint8_t* flags, IsIdle&& is_idle) {
    const std::span lanes(visit.sweep.lane_classes, bit(lane_bits));
    for (std::size_t type = 0; type < visit.group.classes(); ++type)
        flags[visit.first + type] = std::ranges::all_of(lanes, [&](unsigned lane) { return is_idle(type ^ lane); });
}

struct alignas(64) TilePair {
    double state[kTileDoubles + kGapDoubles], costate[kTileDoubles];
};

// One evaluation.
class StateRun {
   public:
    // `costate` is null if only the value of plain terms is wanted.
    StateRun(const SweepSchedule& schedule, const SweepKernels& kernels, std::vector<std::uint8_t> idle, double* state,
             double* costate, Team& team)
        : schedule_(schedule),
          kernels_(kernels),
          team_(team),
          state_(state),
          costate_(costate),
          cosines_(schedule.classes),
          sines_(schedule.classes),
          idle_(std::move(idle)),
          tiles_(team.size()) {}

    double energy(std::span<const double> angles, std::span<const double> weights) {
        tabulate(angles, weights);
        start();
        for (const SweepPass& pass : schedule_.rotations) run(pass, kernels_.turn);
        double total = 0;
        for (const SweepPass& pass : schedule_.terms) total += run(pass, costate_ ? kernels_.apply : kernels_.measure);
        if (schedule_.projectors.empty()) return total;
        for (const Pauli& projector : schedule_.projectors) project_costate(projector);
        return std::inner_product(state_, state_ + bit(schedule_.bits), costate_, 0.0) * factor_ * factor_;
    }

    // After `energy`.
    void differentiate(std::span<double> slopes) {
        for (std::size_t at = schedule_.rotations.size(); at-- > 0;) {
            run(schedule_.rotations[at], kernels_.unturn);
            read_slopes(schedule_.rotations[at], slopes);
        }
    }

   private:
    void tabulate(std::span<const double> angles, std::span<const double> weights) {
        for (const SweepPass& pass : schedule_.rotations)
            for (const SweepPass::Visit& visit : pass.visits) {
                const std::span sines(&sines_[visit.first], visit.group.classes());
                double* const cosines = &cosines_[visit.first];
                visit.group.sum_by_class(angles, sines);
                // Partners have opposite parities and opposite angles.
                for (std::size_t type = 0; type < sines.size() / 2; ++type) {
                    const std::size_t partner = sines.size() - 1 - type;
                    const double cosine = std::cos(sines[type] / 2), sine = std::sin(sines[type] / 2);
                    cosines[type] = cosines[partner] = cosine;
                    sines[type] = visit.doubled ? sine / cosine : sine;
                    sines[partner] = -sines[type];
                }
            }
        for (const SweepPass& pass : schedule_.terms)
            for (const SweepPass::Visit& visit : pass.visits) {
                const std::span sums(&sines_[visit.first], visit.group.classes());
                visit.group.sum_by_class(weights, sums);
                mark_idle(visit, kernels_.lane_bits, idle_.data(), [&](std::size_t type) { return sums[type] == 0; });
            }
    }

    void start() const {
        const std::size_t size = bit(schedule_.bits), stretch = std::min(size, kTileDoubles);
        const Word imaginary = schedule_.imaginary;
        const double level = std::sqrt((imaginary ? 2.0 : 1.0) / static_cast<double>(size));
        team_.for_each(size / stretch, [&](std::size_t task, int) {
            double* const first = state_ + task * stretch;
            if (schedule_.uniform) {
                for (std::size_t at = 0; at < stretch; ++at) first[at] = at & imaginary ? 0 : level;
            } else {
                std::fill_n(first, stretch, 0.0);
            }
            if (costate_) std::fill_n(costate_ + task * stretch, stretch, 0.0);
        });
        if (!schedule_.uniform) state_[0] = 1;
    }

    // Multiplies by (1 + P)/2. Each pair of entries is changed by the task that has the lower one.
    void project_costate(const Pauli& pauli) const {
        const std::size_t size = bit(schedule_.bits), stretch = std::min(size, kTileDoubles);
        team_.for_each(size / stretch, [&](std::size_t task, int) {
            for (Word at = task * stretch; at < (task + 1) * stretch; ++at) {
                const Word partner = at ^ pauli.x;
                if (partner < at) continue;
                const double sign = 1 - (pauli.quarters_from(at) & 2);
                const double mean = (costate_[at] + sign * costate_[partner]) / 2;
                costate_[partner] = sign * mean;
                costate_[at] = mean;
            }
        });
    }

    // Returns the sum of what the kernel returns. The way back leaves each task's slopes in `class_slopes_`.
    double run(const SweepPass& pass, SweepKernels::Kernel kernel) {
        const Word cosets = bit(ones(pass.coset_bits)), tasks = std::min(cosets, kMostTasks);
        const bool back = kernel == kernels_.unturn;
        const std::size_t classes = back ? pass.classes() : 0;
        class_slopes_.assign(tasks * classes, 0);
        follow_factor(pass, back);
        double sums[kMostTasks];
        team_.for_each(tasks, [&](std::size_t task, int worker) {
            Word base = deposited(task * (cosets / tasks), pass.coset_bits);
            double sum = 0;
            for (Word done = 0; done < cosets / tasks; ++done) {
                sum += sweep_coset(pass, kernel, base, class_slopes_.data() + task * classes, worker);
                base = (base - pass.coset_bits) & pass.coset_bits;  // the next subset of those bits
                team_.poll();
            }
            sums[task] = sum;
        });
        return std::accumulate(sums, sums + tasks, 0.0) * factor_ * factor_;
    }

    // A sweep that turns twice leaves out both cosines. Once their product is small, the next such sweep first
    // multiplies the tiles by it.
    void follow_factor(const SweepPass& pass, bool back) {
        const std::size_t count = pass.visits.size();
        factors_.resize(count);
        rescales_.assign(count, 1);
        for (std::size_t step = 0; step < count; ++step) {
            const std::size_t at = back ? count - 1 - step : step;
            const SweepPass::Visit& visit = pass.visits[at];
            const bool starts_pair = back ? visit.is_second_half() : visit.doubled && !visit.is_second_half();
            if (starts_pair && std::abs(factor_) < kLeastFactor) {
                const std::size_t first_half = back ? at - 1 : at;
                rescales_[first_half] = std::exchange(factor_, 1);
            }
            factors_[at] = factor_;
            if (visit.doubled) factor_ *= cosines_[visit.first];
        }
    }

    double sweep_coset(const SweepPass& pass, SweepKernels::Kernel kernel, Word base, double* slopes, int worker) {
        const bool back = kernel == kernels_.unturn, both = back || kernel == kernels_.apply;
        const SweepKernels::Kernel twice = back ? kernels_.unturn_twice : kernels_.turn_twice;
        SweepView view{state_ + base, both ? costate_ + base : nullptr, 0, nullptr, nullptr, nullptr, nullptr};
        if (!pass.runs.empty()) {
            if (!tiles_[worker]) tiles_[worker].reset(new TilePair);
            view.state = gather(pass, state_, base, tiles_[worker]->state);
            if (both) view.costate = gather(pass, costate_, base, tiles_[worker]->costate);
        }
        double sum = 0;
        for (std::size_t step = 0, count = pass.visits.size(); step < count; ++step) {
            const std::size_t at = back ? count - 1 - step : step;
            const SweepPass::Visit& visit = pass.visits[at];
            if (visit.is_second_half()) continue;
            for (double* tile : {view.state, view.costate})
                if (const double rescale = rescales_[at]; tile && rescale != 1)
                    for (double& entry : std::span(tile, bit(pass.tile_bits))) entry *= rescale;
            view.first_class = visit.group.class_of(base);
            if (visit.doubled) view.first_class |= pass.visits[at + 1].group.class_of(base) << 1;
            view.cosines = &cosines_[visit.first];
            view.sines = &sines_[visit.first];
            view.idle = &idle_[visit.first];
            if (back) view.slopes = slopes + (visit.first - pass.first_class());
            sum += visit.doubled ? twice(visit.sweep, view) : kernel(visit.sweep, view);
        }
        if (back || kernel == kernels_.turn) scatter(pass, view.state, base, state_);
        if (both) scatter(pass, view.costate, base, costate_);
        return sum;
    }

    // Returns the tile.
    static double* gather(const SweepPass& pass, const double* table, Word base, double* tile) {
        constexpr std::size_t kAhead = 4;  // runs, whose lines are about as many as memory serves at once
        for (std::size_t at = 0, count = pass.runs.size(); at < count; ++at) {
            for (std::size_t line = 0; line < kRunDoubles; line += 8)
                __builtin_prefetch(table + (base ^ pass.runs[(at + kAhead) & (count - 1)]) + line);
            std::memcpy(tile + at * kRunDoubles, table + (base ^ pass.runs[at]), kRunDoubles * sizeof(double));
        }
        return tile;
    }

    static void scatter(const SweepPass& pass, const double* tile, Word base, double* table) {
        for (std::size_t at = 0; at < pass.runs.size(); ++at)
            std::memcpy(table + (base ^ pass.runs[at]), tile + at * kRunDoubles, kRunDoubles * sizeof(double));
    }

    void read_slopes(const SweepPass& pass, std::span<double> slopes) {
        const std::size_t classes = pass.classes();
        for (std::size_t task = classes; task < class_slopes_.size(); task += classes)
            for (std::size_t at = 0; at < classes; ++at) class_slopes_[at] += class_slopes_[task + at];
        for (std::size_t at = 0; at < pass.visits.size(); ++at) {
            const SweepPass::Visit& visit = pass.visits[at];
            const std::span sums(&class_slopes_[visit.first - pass.first_class()], visit.group.classes());
            walsh_hadamard(sums);
            for (const auto& [index, mask, sign] : visit.group.members)
                slopes[index] = sign * sums[mask] * factors_[at] * factors_[at];
        }
    }

    const SweepSchedule& schedule_;
    const SweepKernels& kernels_;
    Team& team_;
    double *const state_, *const costate_;
    std::vector<double> cosines_, sines_, class_slopes_;
    std::vector<std::uint8_t> idle_;
    double factor_ = 1;  // by which both tables are still to be multiplied
    // For each visit of a pass: `factor_` as it begins, and what the tiles are multiplied by before it.
    std::vector<double> factors_, rescales_;
    std::vector<std::unique_ptr<TilePair>> tiles_;
};

class StateEvaluator : public ConeEvaluator {
   public:
    StateEvaluator(Grouping grouping, std::span<const ConeInstance> instances, Team& team)
        : schedule_(scheduled(std::move(grouping), kernels_.lane_bits, team)), idle_(schedule_.classes) {
        width = schedule_.imaginary ? schedule_.bits - 1 : schedule_.bits;
        shares_threads = schedule_.bits > kSweepBits;
        own_bytes = sizeof(*this) + idle_.size();
        const double projecting = kMoving * static_cast<double>(schedule_.projectors.size());
        nanoseconds = std::ldexp((shares_threads ? kMoving : kSweeping) + projecting, schedule_.bits);
        for (const SweepPass& pass : schedule_.rotations) {
            for (const SweepPass::Visit& visit : pass.visits) {
                const std::vector<bool> moved = visit.group.moved_classes(instances);
                mark_idle(visit, kernels_.lane_bits, idle_.data(), [&](std::size_t type) { return !moved[type]; });
            }
            count_cost(pass);
            const Word tasks = std::min(bit(ones(pass.coset_bits)), kMostTasks);
            most_class_slopes_ = std::max<std::size_t>(most_class_slopes_, tasks * pass.classes());
            team.poll();
        }
        for (const SweepPass& pass : schedule_.terms) count_cost(pass);
    }

    double table_bytes(bool gradient) const override {
        const double table = std::ldexp(sizeof(double), schedule_.bits);
        return needs_costate(gradient) ? 2 * table + sizeof(double) * kGapDoubles : table;
    }

    double working_bytes(bool gradient) const override {
        const std::size_t doubles = 4 * schedule_.classes + (gradient ? most_class_slopes_ : 0);
        return static_cast<double>(sizeof(double) * doubles + (shares_threads ? sizeof(TilePair) : 0));
    }

    double run(std::span<const double> angles, std::span<const double> weights, std::span<double> slopes,
               double* tables, Team& team) const override {
        double* const costate = needs_costate(!slopes.empty()) ? tables + bit(schedule_.bits) + kGapDoubles : nullptr;
        StateRun run(schedule_, kernels_, idle_, tables, costate, team);
        const double energy = run.energy(angles, weights);
        if (!slopes.empty()) run.differentiate(slopes);
        return energy;
    }

   private:
    bool needs_costate(bool gradient) const { return gradient || !schedule_.projectors.empty(); }

    void count_cost(const SweepPass& pass) {
        if (pass.coset_bits) nanoseconds += std::ldexp(kMoving, pass.visits.back().bits);
        own_bytes += sizeof(pass) + sizeof(Word) * pass.runs.size() + sizeof(SweepPass::Visit) * pass.visits.capacity();
        for (const SweepPass::Visit& visit : pass.visits) {
            const double classes = static_cast<double>(visit.group.classes());
            const double idle = std::accumulate(&idle_[visit.first], &idle_[visit.first] + visit.group.classes(), 0.0);
            nanoseconds += kPerVisit + kPerClass * classes +
                           std::ldexp(kSweeping * (visit.doubled ? 0.5 : 1 - idle / classes), visit.bits);
            own_bytes += sizeof(Word) * kMostParities + sizeof(ShiftGroup::Member) * visit.group.members.capacity();
        }
    }

    const SweepKernels& kernels_ = chosen_sweeps();
    const SweepSchedule schedule_;
    std::vector<std::uint8_t> idle_;  // by class, for the rotations
    std::size_t most_class_slopes_ = 0;
};

}  // namespace

std::unique_ptr<ConeEvaluator> through_state(const Cone& cone, std::span<const ConeInstance> instances, Team& team) {
    const Reservation compiling(team.allocator(), kCompilingBytes * (cone.rotations.size() + cone.terms.size()));
    std::optional<Grouping> grouping = grouped(cone, kMostParities, team);
    if (!grouping) return nullptr;
    if (grouping->terms.empty()) grouping = Grouping();  // the energy is always zero
    return std::make_unique<StateEvaluator>(std::move(*grouping), instances, team);
}

}  // namespace zx::energy
