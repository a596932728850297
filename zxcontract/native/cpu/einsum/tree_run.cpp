#include "cpu/einsum/tree_run.hpp"

#include <utility>

namespace zx::regroup {
namespace {

constexpr double kSideBySideBytes = 64 << 20;  // the products of a larger slice are long enough to share among threads
constexpr double kRoundCycles = 4e6;           // of slices on each thread, between two waits for all threads
constexpr double kRoundBytes = 256 << 10;      // of their results
constexpr Index kStepsAPoll = 256;

// The slices that each thread runs before their results are added.
Index slices_a_round(const TreeProgram& program) {
    const double fitting = kRoundBytes / (padded_length(program.result_length, program.type) * program.type.real_bytes);
    return std::max(std::min(kRoundCycles / program.slice.cycles, fitting), 1.0);
}

double stack_length(const TreeProgram& program, int side_by_side) {
    return std::max<double>(program.constants.stack, double(side_by_side) * program.slice.stack);
}

// The kept constants, the stacks, and the results of a round of slices.
double arena_bytes(const TreeProgram& program, int side_by_side) {
    double reals = program.kept + stack_length(program, side_by_side);
    if (!program.sliced_sizes.empty())
        reals += double(side_by_side) * slices_a_round(program) * padded_length(program.result_length, program.type);
    return reals * program.type.real_bytes;
}

int slices_side_by_side(const TreeProgram& program, const Device& device) {
    double slices = 1;
    for (const Index size : program.sliced_sizes) slices *= size;
    const bool small = double(program.slice.stack + program.result_length) * program.type.real_bytes < kSideBySideBytes;
    const bool fits = TreeRun::bytes(program, device.threads) <= device.allocator->room();
    return slices >= device.threads && small && fits ? device.threads : 1;
}

// `homes` are by TreeProgram::Home.
template <class Real>
void run_list(const TreeProgram::ProductList& list, EntryType type, const std::array<Real*, 3>& homes,
              std::vector<ScaledTensor>& tensors, Team& team) {
    Index done = 0;
    for (const TreeProgram::PlacedProduct& step : list.steps) {
        const auto [left, right, result] = step.tensors;
        tensors[result] = ScaledStep<Real>(step, type, {tensors[left], tensors[right]}, team)
                              .run(homes[int(step.home)] + step.offset);
        if (++done % kStepsAPoll == 0) team.poll();
    }
}

// A sum of tensors that each have their own exponent. Its largest term is kept high, to leave room for small entries.
class ScaledTotal {
   public:
    explicit ScaledTotal(std::span<double> values) : values_(values) { std::ranges::fill(values, 0.0); }

    std::int64_t exponent() const { return exponent_; }

    template <class Real>
    void add(const ScaledTensor& term) {
        const Real* const from = static_cast<const Real*>(term.values);
        if (term.peak == 0) return;
        double peak = term.peak;
        if (!std::isfinite(peak)) {
            peak = 1;
            for (const Real value : std::span(from, values_.size()))
                if (std::isfinite(value)) peak = std::max<double>(peak, std::abs(value));
        }
        const std::int64_t top = term.exponent + std::ilogb(peak);
        if (is_zero_ || top - exponent_ > kHighest) {
            if (!std::exchange(is_zero_, false)) {
                const auto [first, second] = factors(exponent_ - (top - kAimed));
                for (double& value : values_) value = value * first * second;
            }
            exponent_ = top - kAimed;
        }
        const auto [first, second] = factors(term.exponent - exponent_);
        for (std::size_t at = 0; at < values_.size(); ++at) values_[at] += from[at] * first * second;
    }

   private:
    static constexpr int kAimed = 768, kHighest = 900;

    // 2^shift may be out of range where its product with a value is not.
    static std::pair<double, double> factors(std::int64_t shift) {
        const int bounded = std::max<std::int64_t>(shift, -2 * 1074);
        return {std::ldexp(1.0, bounded / 2), std::ldexp(1.0, bounded - bounded / 2)};
    }

    std::span<double> values_;
    std::int64_t exponent_ = 0;
    bool is_zero_ = true;
};

std::size_t whole_bytes(double bytes) { return std::min<double>(bytes, kUnlimitedBytes); }

}  // namespace

double TreeRun::bytes(const TreeProgram& program, int side_by_side) {
    return arena_bytes(program, side_by_side) + double(side_by_side) * program.working_bytes;
}

TreeRun::TreeRun(std::shared_ptr<const TreeProgram> compiled, const std::vector<const void*>& operands,
                 const Device& device, bool pooled)
    : program(std::move(compiled)),
      side_by_side_(slices_side_by_side(*program, device)),
      reservation_(device.allocator, whole_bytes(bytes(*program, side_by_side_))),
      constants_(program->tensor_count) {
    const std::size_t size = whole_bytes(arena_bytes(*program, side_by_side_));
    arena_ = pooled ? pooled_arena_.emplace(size).data() : own_arena_.emplace(size).data();
    static constexpr float kSingleOne[] = {1, 0};
    static constexpr double kDoubleOne[] = {1, 0};
    for (int operand = 0; operand < program->unit; ++operand) constants_[operand].values = operands[operand];
    constants_[program->unit].values =
        program->type.real_bytes == 4 ? static_cast<const void*>(kSingleOne) : kDoubleOne;
}

std::int64_t TreeRun::sum(std::uint64_t first, std::uint64_t count, void* total, Team& team) {
    return program->type.real_bytes == 4 ? sum_as<float>(first, count, total, team)
                                         : sum_as<double>(first, count, total, team);
}

template <class Real>
std::int64_t TreeRun::sum_as(std::uint64_t first, std::uint64_t count, void* total, Team& team) {
    Real *const kept = static_cast<Real*>(arena_), *const stacks = kept + program->kept;
    if (!has_constants_)
        run_list<Real>(program->constants, program->type, {kept, stacks, static_cast<Real*>(total)}, constants_, team);
    log_loss_ = constants_[program->root].log_loss;
    if (program->sliced_sizes.empty()) return constants_[program->root].exponent;
    if (!std::exchange(has_constants_, true)) workers_.assign(side_by_side_, constants_);

    Real* const roots = stacks + Index(stack_length(*program, side_by_side_));
    const Index root_length = padded_length(program->result_length, program->type);
    const bool spread = team.size() > 1 && team.size() <= side_by_side_;
    std::vector<ScaledTensor> results(side_by_side_ * slices_a_round(*program));
    ScaledTotal sum({static_cast<double*>(total), std::size_t(program->result_length)});
    for (std::uint64_t done = 0; done < count; done += results.size()) {
        results.resize(std::min<std::uint64_t>(results.size(), count - done));
        const auto run = [&](std::size_t at, int worker, Team& threads) {
            results[at] = run_slice(first + done + at, worker, roots + at * root_length, threads);
        };
        if (spread && results.size() > 1) {
            team.for_each(results.size(), [&](std::size_t at, int worker) {
                Team alone = team.single_thread();
                run(at, worker, alone);
            });
        } else {
            for (std::size_t at = 0; at < results.size(); ++at) run(at, 0, team);
        }
        for (const ScaledTensor& result : results) {
            sum.add<Real>(result);
            log_loss_ = std::max(log_loss_, result.log_loss);
        }
        team.poll();
    }
    return sum.exponent();
}

template <class Real>
ScaledTensor TreeRun::run_slice(std::uint64_t number, int worker, Real* root, Team& team) {
    std::array<Index, 64> values;
    for (std::size_t place = 0; place < program->sliced_sizes.size(); ++place) {
        values[place] = number % program->sliced_sizes[place];
        number /= program->sliced_sizes[place];
    }
    std::vector<ScaledTensor>& tensors = workers_[worker];
    for (const auto& axis : program->sliced_axes) tensors[axis.operand] = constants_[axis.operand];
    for (const auto& [operand, place, stride] : program->sliced_axes)
        tensors[operand].values = static_cast<const Real*>(tensors[operand].values) + values[place] * stride;
    Real* const kept = static_cast<Real*>(arena_);
    run_list<Real>(program->slice, program->type, {kept, kept + program->kept + worker * program->slice.stack, root},
                   tensors, team);
    return tensors[program->root];
}

}  // namespace zx::regroup
