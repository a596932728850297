#include "shots/tables.hpp"

#include <cmath>
#include <cstring>
#include <utility>

namespace zx::shots {
namespace {

constexpr int kToleratedDrift = 16;  // of the exponent; with a pass's growth, squares stay within a float
constexpr int kKeptRoom = 20;        // narrower tables are always kept for reuse
constexpr int kSpareRoom = 2;        // a table moves to less room once it has more than this many bits to spare
constexpr int kShareBits = 14;       // entries that one task takes
constexpr int kPolledRank = 12;
constexpr double kRounding = 1e-26;  // the squared distance at which unit tables are equal

// Calls `work` with a zero of the precision's type.
template <class Work>
void with_parts(Precision precision, Work&& work) {
    precision == Precision::Single ? work(float()) : work(double());
}

Halves halves_of(const Measure& step) {
    const auto [rank, lane_bits] = step.before;
    const Word blocks = step.mask >> lane_bits;
    return {blocks, std::uint32_t(step.mask & low_bits(lane_bits)),
            bit(blocks ? highest(blocks) : rank - lane_bits - 1)};
}

Word pairs_of(const Measure& step) { return bit(step.before.rank - step.before.lane_bits - 1); }

}  // namespace

State* Tables::fresh(int room) {
    std::vector<State*>& unused = unused_[room];
    if (unused.empty()) unused.push_back(&states_.emplace_back());
    State* const state = unused.back();
    unused.pop_back();
    if (!state->memory) state->memory.emplace(bytes(room));
    else if (room > kKeptRoom) spare_bytes_ += bytes(room);
    state->room = room, state->peak = 1;
    state->holders.store(1, std::memory_order_relaxed);
    return state;
}

void Tables::release(State* state) {
    if (state->holders > 1 && --state->holders) return;
    if (state->room > kKeptRoom) {
        if (spare_bytes_ < bytes(state->room)) state->memory.reset();
        else spare_bytes_ -= bytes(state->room);
    }
    unused_[state->room].push_back(state);
}

State* Tables::unit() {
    State* const state = fresh(0);
    Storage{}.set_entry(state->data(), kernels_.precision, 0, 1);
    return state;
}

State* Tables::own(State* state, const Storage& storage, int room) {
    if (state->holders == 1 && state->room >= room) return state;
    State* const copy = fresh(room);
    std::memcpy(copy->data(), state->data(), bytes(storage.rank));
    copy->peak = state->peak;
    release(state);
    return copy;
}

template <class CoefficientOf>
double Tables::run(const Evolve& step, const TableSet& set, double peak, Team& team,
                   CoefficientOf&& coefficient_of) const {
    for (const auto& instruction : step.code) {
        if (const auto* relayout = std::get_if<Relayout>(&instruction)) {
            for (std::size_t at = 0; at < set.count; ++at) run_relayout(*relayout, kernels_.precision, set.tables[at]);
            continue;
        }
        const Pass& pass = std::get<Pass>(instruction);
        Coefficient coefficients[kMostTileOps];
        for (std::size_t at = 0; at < pass.tags.size(); ++at)
            coefficients[at] = coefficient_of(step.operations[pass.tags[at]], at);
        if (!(peak < bit(kToleratedDrift) && peak * bit(kToleratedDrift) > 1)) {
            const double scale = std::ldexp(1.0, -std::ilogb(peak));
            coefficients[0].a *= scale, coefficients[0].c_imag *= scale;
        }
        peak = run_pass(pass, kernels_, set, coefficients, &team);
        if (pass.after.rank >= kPolledRank) team.poll();
    }
    return peak;
}

std::size_t Tables::evolve(const Evolve& step, std::span<State*> states, const std::uint32_t* signs, Team& team) {
    // One scale serves them all, so they must have come by the same scales.
    const double before = states[0]->peak;
    together_.clear();
    for (State*& state : states.first(step.only_negates ? states.size() : 1)) {
        if (state->peak != before) break;
        together_.push_back((state = own(state, step.before, step.room))->data());
    }
    const TableSet set{together_.data(), signs, together_.size()};
    const double peak = run(step, set, before, team, [&](const Operation& operation, std::size_t place) {
        Coefficient coefficient = operation.plain;
        if (operation.turns.size() == 1) {
            coefficient.negated_by = operation.turns[0].sign;
        } else if (operation.factors.empty()) {
            coefficient = Operation::rotation(operation.angle(*signs));
        } else {
            matrices_[place] = step.matrix(operation, *signs);
            coefficient.matrix = reinterpret_cast<const double*>(matrices_[place].data());
        }
        return coefficient;
    });
    for (State* const state : states.first(set.count)) state->peak = peak;
    return set.count;
}

void Tables::evolve_in_lanes(const Evolve& step, std::span<State*> states, const std::uint32_t* signs, Team& team) {
    State* const lanes = fresh(step.room + kernels_.lane_bits);
    const std::size_t count = bit(kernels_.lane_bits);
    with_parts(kernels_.precision, [&]<class Real>(Real) {
        Real* const together = static_cast<Real*>(lanes->data());
        for (std::size_t lane = 0; lane < count; ++lane) {
            const State& state = *states[lane < states.size() ? lane : 0];
            const Real *const parts = static_cast<const Real*>(state.data()), scale = Real(1 / state.peak);
            for (Word at = 0; at < bit(step.before.rank + 1); ++at) together[at * count + lane] = parts[at] * scale;
        }
        void* const table = together;
        const double peak = run(step, {&table, signs, 1}, 1, team, [&](const Operation& operation, std::size_t) {
            Coefficient coefficient = operation.plain;
            if (const std::uint32_t sign = operation.turns[0].sign)
                for (std::size_t lane = 0; lane < states.size(); ++lane)
                    coefficient.flipped_lanes |= bool(signs[lane] & sign) << lane;
            return coefficient;
        });
        for (std::size_t lane = 0; lane < states.size(); ++lane) {
            State* const state = states[lane] = own(states[lane], {}, step.room);
            Real* const parts = static_cast<Real*>(state->data());
            for (Word at = 0; at < bit(step.after.rank + 1); ++at) parts[at] = together[at * count + lane];
            state->peak = peak;
        }
    });
    release(lanes);
}

const HalvesKernels& Tables::halving(const Measure& step) const {
    return step.before.lane_bits ? *kernels_.vector_halves : *kernels_.scalar_halves;
}

std::array<double, 2> Tables::weigh(const Measure& step, const State& state, Team& team) const {
    const Halves halves = halves_of(step);
    std::array<double, 2> weights{};
    if (step.before.rank <= kShareBits)
        return halving(step).weigh(halves, state.data(), 0, pairs_of(step), weights.data()), weights;
    std::vector<std::array<double, 2>> shares(bit(step.before.rank - kShareBits));
    const Word each = pairs_of(step) / shares.size();
    team.for_each(shares.size(), [&](std::size_t at, int) {
        halving(step).weigh(halves, state.data(), at * each, (at + 1) * each, shares[at].data());
    });
    for (const auto& share : shares) weights[0] += share[0], weights[1] += share[1];
    return weights;
}

void Tables::keep_half(const Measure& step, State*& state, bool odd, double weight, Team& team) {
    const bool in_place = state->holders == 1 && state->room >= step.room &&
                          (state->room <= step.room + kSpareRoom || state->room > kKeptRoom);
    State* const half = in_place ? state : fresh(step.room);
    const Word shares = in_place ? 1 : bit(std::max(step.before.rank - kShareBits, 0)),
               each = pairs_of(step) >> highest(shares);
    const auto keep_share = [&, halves = halves_of(step), factor = 1 / std::sqrt(weight)](std::size_t at, int) {
        halving(step).keep(halves, state->data(), at * each, (at + 1) * each, odd, factor, half->data());
    };
    if (shares == 1) keep_share(0, 0);
    else team.for_each(shares, keep_share);
    half->peak = 1;
    if (!in_place) release(std::exchange(state, half));
}

void Tables::accumulate(const Storage& storage, const State& state, Word first, Word count, int run_bits,
                        std::vector<double>& sums, Team& team) const {
    sums.assign(count + 1, 0);
    const auto add_runs = [&](Word from, Word to) {
        with_parts(kernels_.precision, [&]<class Real>(Real) {
            const auto* const parts = static_cast<const Real*>(state.data());
            const auto square = [&](Word address) { return double(parts[address]) * parts[address]; };
            for (Word run = from; run < to; ++run) {
                const Word start = storage.address((first + run) << run_bits);
                double lanes[4] = {square(start), square(start ^ storage.imaginary())};
                // A run is whole blocks, whose parts are consecutive.
                if (run_bits) lanes[0] = lanes[1] = 0;
                for (Word at = start; run_bits && at < start + bit(run_bits + 1); at += 4)
                    for (int lane = 0; lane < 4; ++lane) lanes[lane] += square(at + lane);
                sums[run + 1] = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
            }
        });
    };
    const Word shares = std::max<Word>(count << run_bits >> kShareBits, 1), each = count / shares;
    if (shares == 1) add_runs(0, count);
    else team.for_each(shares, [&](std::size_t at, int) { add_runs(at * each, (at + 1) * each); });
    for (Word run = 0; run < count; ++run) sums[run + 1] += sums[run];
}

// The overlap with a fixed table that has no structure, to 30 bits.
Word Tables::fingerprint(const Storage& storage, const State& state) const {
    Complex overlap = 0;
    double norm = 0;
    for (Word index = 0; index < bit(storage.rank); ++index) {
        const Complex entry = storage.entry(state.data(), kernels_.precision, index);
        const Word random = mixed(index + 1);
        overlap += entry * Complex(std::int32_t(random) * 0x1p-31, std::int32_t(random >> 32) * 0x1p-31),
            norm += std::norm(entry);
    }
    return static_cast<Word>(std::norm(overlap) / norm * 0x1p30);
}

bool Tables::proportional(const Storage& storage, const State& first, const State& second) const {
    const auto entry = [&](const State& state, Word index) {
        return storage.entry(state.data(), kernels_.precision, index);
    };
    Complex overlap = 0;
    double norm = 0, distance = 0;
    for (Word index = 0; index < bit(storage.rank); ++index)
        overlap += std::conj(entry(first, index)) * entry(second, index), norm += std::norm(entry(first, index));
    for (Word index = 0; index < bit(storage.rank); ++index)
        distance += std::norm(entry(second, index) - overlap / norm * entry(first, index));
    return distance <= kRounding * std::norm(overlap) / norm;
}

}  // namespace zx::shots
