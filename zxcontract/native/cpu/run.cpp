#include "cpu/run.hpp"

#include <cstring>

#include "common/arena.hpp"
#include "common/scaled.hpp"

namespace zx {
namespace {

// How tables are kept within the range of their parts. The worst pass grows by (1 + sqrt(2) largest_ratio)^kMostTileOps
// from 2^drift, which is 2^400 for doubles and 2^104 for floats.
struct Range {
    int drift;             // a rescaling step costs more, so the exponent may drift this far
    int furthest_scale;    // a scale is itself a part, and multiplies a coefficient
    double largest_ratio;  // of a step's second coefficient to its first
};
constexpr Range kDoubleRange{128, 1000, 256}, kSingleRange{16, 120, 4};

// Threads gain little within tables this small, so each gets an arena of its own, and whole rows or slices.
constexpr std::size_t kPrivateArenaBytes = 4 << 20;
// A row's slices are then summed in this many runs at most, whatever the threads, so that the rounding is the same.
// Each run has a sum of its own, so the answer must be small too.
constexpr Word kMostRuns = 64;
constexpr int kMostOpenForRuns = 10;
constexpr std::size_t kRunsATask = 2;  // one may take less time than claiming it does

constexpr std::size_t kCopiedBytes = 1 << 18;  // by one task
// Between looks at the clock and at Ctrl-C, which cost as much as a small instruction.
constexpr std::size_t kPolledInstructions = 16;
constexpr int kPolledEntryBits = 18;

constexpr double kLeastPeak = 0x1p-1020;  // a table below this is zero: its reciprocal is near overflow
constexpr double kRounding = 0x1p-50;     // a few units in the last place of a double

// For each vertex, its neighbours among the given parameters and cuts, as dense words.
struct FixedEdges {
    int count, words;
    std::vector<int> vertices;
    std::vector<Word> masks;

    explicit FixedEdges(const Network& network) : count(network.given + network.cuts), words(count / 64 + 1) {
        const int first = network.columns();
        for (int v = 0; v < network.size(); ++v) {
            if (network.rows[v].empty() || network.rows[v].last() < first) continue;
            vertices.push_back(v);
            masks.resize(masks.size() + words);
            // An edge between two of them counts once.
            network.rows[v].for_each([&](int w) {
                if (w >= first && w > v) masks[masks.size() - words + (w - first) / 64] |= bit((w - first) & 63);
            });
        }
    }
};

}  // namespace

// One arena, and what its stages last computed.
class Machine {
   public:
    explicit Machine(const Program& program)
        : program_(program),
          network_(program.network),
          edges_(network_),
          precision_(program.kernels->precision),
          range_(precision_ == Precision::Single ? kSingleRange : kDoubleRange),
          arena_(program.arena_parts * part_bytes(precision_)),
          peaks_(program.tables),
          weights_(network_.weights),
          slots_(2 * network_.leaves),
          scalars_(program.stages.size() + 1, network_.scalar) {
        scalars_.back() *= program.normaliser;
    }

    std::int64_t sum_slices(const std::uint8_t* values, Word first, Word slices, std::span<Complex> sum, Team& team) {
        team_ = &team;
        std::int64_t exponent = evaluate(values, first, sum);
        std::vector<Complex> term(slices > 1 ? sum.size() : 0);
        for (Word slice = first + 1; slice < first + slices; ++slice)
            add_scaled(sum, exponent, term, evaluate(values, slice, term));
        return exponent;
    }

    void operator()(const Start& start) {
        start.table.set_entry(memory(start.table), precision_, 0, 1.0);
        peaks_[start.table.id] = 1;
    }

    void operator()(const PassAt& at) {
        Coefficient coefficients[kMostTileOps];
        for (std::size_t k = 0; k < at.pass.tags.size(); ++k)
            coefficients[k] = coefficient(program_.sources[at.pass.tags[k]]);
        const double scale = take_scale(at.table, range_.drift);
        Coefficient& first = coefficients[0];
        first = {first.a * scale, first.c_real * scale, first.c_imag * scale};
        peaks_[at.table.id] = run_pass(at.pass, *program_.kernels, memory(at.table), coefficients, team_);
    }

    void operator()(const RelayoutAt& at) { run_relayout(at.relayout, precision_, memory(at.table)); }

    void operator()(const Move& move) {
        const std::size_t total = move.from.parts() * part_bytes(precision_), share = std::min(total, kCopiedBytes);
        team_->for_each(total / share, [&](std::size_t at, int) {
            std::memcpy(memory(move.to) + at * share, memory(move.from) + at * share, share);
        });
        peaks_[move.to.id] = peaks_[move.from.id];
    }

    void operator()(const Product& product) {
        const double left = take_scale(product.left.table), right = take_scale(product.right.table);
        peaks_[product.out.id] = run_product(product, *program_.kernels, arena_.data(), left, right, *team_);
    }

    void operator()(const Readout& readout) {
        const double scale = take_scale(readout.table);
        if (readout.slot >= 0) slots_[readout.slot] = {1.0, double(readout.shifts.size())};
        Complex* out = readout.slot >= 0 ? slots_[readout.slot].data() : answer_.data();
        Pauli shift;  // the shifts commute, so Gray's order needs one product an entry
        for (Word count = 0; count < bit(int(readout.shifts.size())); ++count) {
            if (count) shift *= readout.shifts[lowest(count)];
            const Word index = readout.point ^ shift.x;
            const Complex value = readout.table.entry(memory(readout.table), precision_, index) * scale;
            out[count ^ count >> 1] *= value * eighth_root(2 * shift.quarters_from(index));
            if (count && !(count & low_bits(kPolledEntryBits))) team_->poll();
        }
    }

   private:
    char* memory(const Place& table) const {
        return static_cast<char*>(arena_.data()) + table.offset * part_bytes(precision_);
    }

    void execute(const std::vector<Instruction>& instructions) {
        for (std::size_t at = 0; at < instructions.size() && !scalar_.zero(); ++at) {
            std::visit(*this, instructions[at]);
            if ((at + 1) % kPolledInstructions == 0) team_->poll();
        }
    }

    int highest_changed_stage(const std::uint8_t* values, Word slice) const {
        if (!complete_) return network_.cuts + 1;
        if (!std::equal(values_.begin(), values_.end(), values)) return network_.cuts;
        return highest((slice ^ slice_) | 1);
    }

    std::int64_t evaluate(const std::uint8_t* values, Word slice, std::span<Complex> answer) {
        const int top = highest_changed_stage(values, slice);
        complete_ = false;
        values_.assign(values, values + network_.given), slice_ = slice;
        assign();
        answer_ = answer;
        weigh_open_parameters();
        scalar_ = scalars_[top + 1];
        for (int stage = top; stage >= 0; --stage) execute(program_.stages[stage]), scalars_[stage] = scalar_;
        complete_ = true;
        for (int at = 0; at < edges_.count; ++at) scalar_.scale(weights_[network_.columns() + at][value(at)]);
        for (int slot : program_.scalar_slots) scalar_.scale(weight(slot)[0] + weight(slot)[1]);
        const Complex mantissa = scalar_.mantissa();
        for (Complex& value : answer) value *= mantissa;
        std::int64_t exponent = scalar_.exponent();
        normalise(answer, exponent);
        return exponent;
    }

    // Of the given parameters, then the cuts.
    bool value(int at) const { return at < network_.given ? values_[at] : slice_ >> (at - network_.given) & 1; }

    void assign() {
        set_.assign(edges_.words, 0);
        for (int at = 0; at < edges_.count; ++at) set_[at / 64] |= Word{value(at)} << (at & 63);
        for (std::size_t at = 0; at < edges_.vertices.size(); ++at) {
            Word overlap = 0;
            for (int word = 0; word < edges_.words; ++word)
                overlap ^= set_[word] & edges_.masks[at * edges_.words + word];
            const int v = edges_.vertices[at];
            weights_[v][1] = network_.weights[v][1] * (parity(overlap) ? -1.0 : 1.0);
        }
    }

    void weigh_open_parameters() {
        answer_[0] = 1;
        for (int p = 0; p < network_.open; ++p) {
            Word earlier = 0;
            network_.rows[network_.leaves + p].for_each([&](int v) {
                if (v >= network_.leaves && v < network_.leaves + p) earlier |= bit(v - network_.leaves);
            });
            const Weight& weight = weights_[network_.leaves + p];
            for (Word index = 0; index < bit(p); ++index) {
                answer_[index | bit(p)] = answer_[index] * weight[1] * (parity(index & earlier) ? -1.0 : 1.0);
                answer_[index] *= weight[0];
            }
            team_->poll();
        }
    }

    const Weight& weight(int slot) const { return slot < network_.leaves ? weights_[slot] : slots_[slot]; }

    // Divides by the first coefficient, which saves the kernel a product, unless that would blow the table up.
    Coefficient coefficient(const Source& source) {
        if (source.slot < 0) return {1, source.mix[1][0].real(), source.mix[1][0].imag()};
        const Weight& f = weight(source.slot);
        const Complex own = source.mix[0][0] * f[0] + source.mix[0][1] * f[1],
                      other = source.mix[1][0] * f[0] + source.mix[1][1] * f[1];
        const double a = range_.largest_ratio * magnitude(own) > magnitude(other) ? 1
                         : magnitude(other) > 0                                   ? magnitude(own) / magnitude(other)
                                                                                  : 0;
        const Complex divisor = a > 0 ? own / a : other;
        scalar_.scale(divisor);
        const double size = magnitude(divisor);
        const Complex c = size > 0 ? (other / size) / (divisor / size) : 0.0;
        // A part that is only rounding error is dropped, which halves the kernel's work.
        const double noise = kRounding * magnitude(c);
        return {a, std::abs(c.real()) > noise ? c.real() : 0, std::abs(c.imag()) > noise ? c.imag() : 0};
    }

    // The power of two that brings a table's largest part near 1, once it has drifted. The scalar makes up for it.
    double take_scale(const Place& table, int tolerated = 0) {
        const double peak = peaks_[table.id];
        if (peak < kLeastPeak) return scalar_.scale(0.0), 0;
        const int exponent = std::max(std::ilogb(peak), -range_.furthest_scale);
        if (std::abs(exponent) <= tolerated) return 1;
        scalar_.roots += 2 * exponent;
        return std::ldexp(1.0, -exponent);
    }

    const Program& program_;
    const Network& network_;
    const FixedEdges edges_;
    Team* team_ = nullptr;
    const Precision precision_;
    const Range range_;
    const Arena arena_;
    std::vector<double> peaks_;
    std::vector<Weight> weights_, slots_;
    std::vector<Word> set_;
    std::span<Complex> answer_;
    Scalar scalar_;
    std::vector<Scalar> scalars_;  // as each stage left it, and last as it starts
    // The last evaluation. One that was interrupted leaves nothing to build on.
    std::vector<std::uint8_t> values_;
    Word slice_ = 0;
    bool complete_ = false;
};

Runner::Runner(const Program& program) : program_(program) {}
Runner::~Runner() = default;

Machine& Runner::machine(int worker) {
    if (!machines_[worker]) machines_[worker] = std::make_unique<Machine>(program_);
    return *machines_[worker];
}

void Runner::run(std::span<const std::uint8_t> values, Word first, Word slices, std::span<Complex> mantissas,
                 std::span<std::int64_t> exponents, Team& team) {
    const Network& network = program_.network;
    const std::size_t rows = exponents.size(), entries = bit(network.open);
    require(values.size() == rows * network.given && mantissas.size() == rows * entries,
            "the assignments do not fit the program");
    require(slices > 0 && slices <= bit(network.cuts) && first <= bit(network.cuts) - slices,
            "the slices are out of range");
    machines_.resize(team.size());
    const bool small = program_.arena_parts * part_bytes(program_.kernels->precision) <= kPrivateArenaBytes;
    const Word runs = small && network.open <= kMostOpenForRuns ? std::min(slices, kMostRuns) : 1;

    // Fills `sums` with the sum of each run of each of some rows.
    const auto sum_runs = [&](std::size_t first_row, std::span<Complex> sums, std::span<std::int64_t> scales) {
        const auto sum_run = [&](std::size_t at, int worker, Team& helpers) {
            const Word begin = Word(Wide{slices} * (at % runs) / runs),
                       end = Word(Wide{slices} * (at % runs + 1) / runs);
            scales[at] =
                machine(worker).sum_slices(values.data() + (first_row + at / runs) * network.given, first + begin,
                                           end - begin, sums.subspan(at * entries, entries), helpers);
        };
        const std::size_t count = scales.size();
        if (!small || count < kRunsATask * team.size()) {
            for (std::size_t at = 0; at < count; ++at) sum_run(at, 0, team), team.poll();
            return;
        }
        std::vector<std::optional<Team>> alone(team.size());
        team.for_each((count + kRunsATask - 1) / kRunsATask, [&](std::size_t task, int worker) {
            if (!alone[worker]) alone[worker].emplace(1, [&team] { team.poll(); });
            for (std::size_t at = task * kRunsATask; at < std::min(count, (task + 1) * kRunsATask); ++at)
                sum_run(at, worker, *alone[worker]);
        });
    };

    if (runs == 1) sum_runs(0, mantissas, exponents);
    std::vector<Complex> sums(runs > 1 ? runs * entries : 0);
    std::vector<std::int64_t> scales(runs);
    for (std::size_t row = 0; runs > 1 && row < rows; ++row) {
        sum_runs(row, sums, scales);
        const std::span<Complex> sum = mantissas.subspan(row * entries, entries);
        std::ranges::fill(sum, 0.0), exponents[row] = kZeroExponent;
        for (Word at = 0; at < runs; ++at)
            add_scaled(sum, exponents[row], std::span(sums).subspan(at * entries, entries), scales[at]);
    }
    std::ranges::replace(exponents, kZeroExponent, 0);
}

}  // namespace zx
