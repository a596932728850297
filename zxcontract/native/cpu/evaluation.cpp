#include "cpu/evaluation.hpp"

#include <cstring>

#include "common/scaled.hpp"

namespace zx {
namespace {

// How tables are kept within the range of their parts. The worst pass grows by (1 + sqrt(2) largest_ratio)^kMostTileOps
// from 2^drift, which is 2^400 for doubles and 2^104 for floats.
struct ScalingRule {
    int drift;             // a rescaling step costs more, so the exponent may drift this far
    int furthest_scale;    // a scale is itself a part, and multiplies a coefficient
    double largest_ratio;  // of a step's second coefficient to its first
};

ScalingRule scaling_rule(Precision precision) {
    return precision == Precision::Single ? ScalingRule{16, 120, 4} : ScalingRule{128, 1000, 256};
}

constexpr std::size_t kCopiedBytes = 1 << 18;  // by one task
// Between checks of the clock and of Ctrl-C, which cost as much as a small instruction.
constexpr std::size_t kPolledInstructions = 16;
constexpr int kPolledEntryBits = 18;

constexpr double kLeastPeak = 0x1p-1020;  // a table below this is zero: its reciprocal is near overflow
constexpr double kRounding = 0x1p-50;     // a few units in the last place of a double

}  // namespace

SliceEvaluator::SliceEvaluator(const PackedProgram& packed, std::shared_ptr<Allocator> allocator)
    : packed_(packed),
      program_(packed.program),
      network_(program_.network),
      precision_(packed.kernels->precision),
      arena_(packed.bytes(), std::move(allocator)),
      weights_(network_),
      slots_(network_.leaves),
      peaks_(program_.tables),
      scalars_(packed.stages.size() + 1, network_.scalar) {
    scalars_.back() *= program_.normaliser;
}

std::size_t SliceEvaluator::bytes_besides_arena() const {
    const std::size_t term = network_.cuts ? sizeof(Complex) << network_.open : 0;
    return term + weights_.bytes() + sizeof(Weight) * slots_.size() + sizeof(double) * peaks_.size();
}

std::int64_t SliceEvaluator::sum_slices(std::span<const std::uint8_t> values, Word first, Word slices,
                                        std::span<Complex> sum, Team& team) {
    team_ = &team;
    std::int64_t exponent = evaluate(values, first, sum);
    std::vector<Complex> term(slices > 1 ? sum.size() : 0);
    for (Word slice = first + 1; slice < first + slices; ++slice) {
        add_scaled(sum, exponent, term, evaluate(values, slice, term));
        if (slice % kPolledInstructions == 0) team.poll();
    }
    return exponent;
}

std::int64_t SliceEvaluator::evaluate(std::span<const std::uint8_t> values, Word slice, std::span<Complex> answer) {
    const int top = highest_changed_stage(values, slice);
    complete_ = false;
    values_.assign(values.begin(), values.end());
    slice_ = slice;
    answer_ = answer;
    weights_.assign(values, slice);
    weights_.weigh_open_parameters(answer, *team_);
    scalar_ = scalars_[top + 1];
    for (int stage = top; stage >= 0; --stage) run_stage(stage);
    complete_ = true;

    weights_.weigh_fixed_vertices(scalar_);
    for (int number : program_.scalar_slots) scalar_.scale(slot(number)[0] + slot(number)[1]);
    const Complex mantissa = scalar_.mantissa();
    for (Complex& value : answer) value *= mantissa;
    std::int64_t exponent = scalar_.exponent();
    normalise(answer, exponent);
    return exponent;
}

int SliceEvaluator::highest_changed_stage(std::span<const std::uint8_t> values, Word slice) const {
    if (!complete_) return network_.cuts + 1;
    if (!std::equal(values_.begin(), values_.end(), values.begin())) return network_.cuts;
    return highest((slice ^ slice_) | 1);
}

void SliceEvaluator::run_stage(int stage) {
    const std::vector<PackedInstruction>& instructions = packed_.stages[stage];
    for (std::size_t at = 0; at < instructions.size() && !scalar_.zero(); ++at) {
        std::visit([this](const auto& instruction) { execute(instruction); }, instructions[at]);
        if ((at + 1) % kPolledInstructions == 0) team_->poll();
    }
    scalars_[stage] = scalar_;
}

void SliceEvaluator::execute(const PackedStart& start) {
    start.table.set_entry(memory(start.table), precision_, 0, 1.0);
    peaks_[start.table.id] = 1;
}

void SliceEvaluator::execute(const PackedPass& packed) {
    Coefficient coefficients[kMostTileOps];
    for (std::size_t k = 0; k < packed.pass.tags.size(); ++k)
        coefficients[k] = take_coefficient(program_.sources[packed.pass.tags[k]]);
    const double scale = take_scale(packed.table, scaling_rule(precision_).drift);
    Coefficient& first = coefficients[0];
    first = {first.a * scale, first.c_real * scale, first.c_imag * scale};
    peaks_[packed.table.id] = run_pass(packed.pass, *packed_.kernels, memory(packed.table), coefficients, team_);
}

void SliceEvaluator::execute(const PackedRelayout& packed) {
    run_relayout(packed.relayout, precision_, memory(packed.table));
}

void SliceEvaluator::execute(const PackedCopy& copy) {
    const std::size_t total = copy.from.parts() * part_bytes(precision_), share = std::min(total, kCopiedBytes);
    team_->for_each(total / share, [&](std::size_t at, int) {
        std::memcpy(memory(copy.to) + at * share, memory(copy.from) + at * share, share);
    });
    peaks_[copy.to.id] = peaks_[copy.from.id];
}

void SliceEvaluator::execute(const PackedMultiply& product) {
    const double left = take_scale(product.left.table), right = take_scale(product.right.table);
    peaks_[product.out.id] = run_product(product, *packed_.kernels, arena_.data(), left, right, *team_);
}

void SliceEvaluator::execute(const PackedRead& read) {
    const double scale = take_scale(read.table);
    Complex* out = answer_.data();  // whose entries are multiplied by the table's
    if (read.slot != kNoSlot) {
        Weight& filled = slots_[read.slot - network_.leaves];
        filled = {1.0, read.shifts.empty() ? 0.0 : 1.0};
        out = filled.data();
    }
    Pauli shift;  // the shifts commute, so Gray's order needs one product an entry
    for (Word count = 0; count < bit(int(read.shifts.size())); ++count) {
        if (count) shift *= read.shifts[lowest(count)];
        const Word index = read.point ^ shift.x;
        const Complex value = read.table.entry(memory(read.table), precision_, index) * scale;
        out[count ^ count >> 1] *= value * eighth_root(2 * shift.quarters_from(index));
        if (count && !(count & low_bits(kPolledEntryBits))) team_->poll();
    }
}

char* SliceEvaluator::memory(const PlacedTable& table) const {
    return static_cast<char*>(arena_.data()) + table.offset * part_bytes(precision_);
}

const Weight& SliceEvaluator::slot(int number) const {
    return number < network_.leaves ? weights_[number] : slots_[number - network_.leaves];
}

// Divides by the first coefficient, which saves the kernel a product, unless that would blow the table up. The scalar
// makes up for it.
Coefficient SliceEvaluator::take_coefficient(const CoefficientSource& source) {
    const auto& [first, second] = source.rows;
    if (source.slot == kNoSlot) return {first[0].real(), second[0].real(), second[0].imag()};
    const Weight& f = slot(source.slot);
    const Complex own = first[0] * f[0] + first[1] * f[1], other = second[0] * f[0] + second[1] * f[1];
    double a = 1;
    if (scaling_rule(precision_).largest_ratio * magnitude(own) <= magnitude(other))
        a = magnitude(other) > 0 ? magnitude(own) / magnitude(other) : 0;
    const Complex divisor = a > 0 ? own / a : other;
    scalar_.scale(divisor);
    const double size = magnitude(divisor);
    const Complex c = size > 0 ? (other / size) / (divisor / size) : 0.0;
    // A part that is only rounding error is dropped, which halves the kernel's work.
    const double noise = kRounding * magnitude(c);
    return {a, std::abs(c.real()) > noise ? c.real() : 0, std::abs(c.imag()) > noise ? c.imag() : 0};
}

// The power of two that brings a table's largest part near 1, once it has drifted. The scalar makes up for it.
double SliceEvaluator::take_scale(const PlacedTable& table, int tolerated) {
    const double peak = peaks_[table.id];
    if (peak < kLeastPeak) {
        scalar_.scale(0.0);
        return 0;
    }
    const int exponent = std::max(std::ilogb(peak), -scaling_rule(precision_).furthest_scale);
    if (std::abs(exponent) <= tolerated) return 1;
    scalar_.roots += 2 * exponent;
    return std::ldexp(1.0, -exponent);
}

}  // namespace zx
