#include "shots/tables.hpp"

#include <cmath>
#include <cstring>
#include <utility>

#include "common/system.hpp"

namespace zx::shots {
namespace {

constexpr int kToleratedDrift = 16;  // of the exponent; with a pass's growth, squares stay within a float
constexpr int kKeptRoom = 11;        // narrower tables are always kept for reuse
constexpr int kWidestMoved = 20;     // a wider table is halved in place, whatever room it then has to spare
constexpr int kSpareRoom = 2;        // a table moves to less room once it has more than this many bits to spare
constexpr int kShareBits = 14;       // entries that one task takes
constexpr int kPolledRank = 12;
constexpr std::size_t kCountedAtOnce = 64;  // tables, for their overhead

// Calls `work` with a zero of the precision's type.
template <class Work>
void with_parts(Precision precision, Work&& work) {
    if (precision == Precision::Single) work(float());
    else work(double());
}

Halves halves_of(const TableMeasurement& step) {
    const auto [rank, lane_bits] = step.before;
    const Word blocks = step.mask >> lane_bits;
    return {blocks, std::uint32_t(step.mask & low_bits(lane_bits)),
            bit(blocks ? highest(blocks) : rank - lane_bits - 1)};
}

Word pairs_of(const TableMeasurement& step) { return bit(step.before.rank - step.before.lane_bits - 1); }

}  // namespace

std::size_t table_bytes(int rank, Precision precision) {
    const std::size_t bytes = Storage{rank}.parts() * part_bytes(precision);
    return bytes == kHugePage / 2 ? kHugePage : bytes;  // an Arena gives it a whole huge page
}

ShotTable* TableWorkspace::fresh(int room) {
    const std::size_t bytes = table_bytes(room, kernels_.precision);
    ShotTable* table;
    if (!spare_[room].empty()) {
        table = spare_[room].back();
        spare_[room].pop_back();
        if (room > kKeptRoom) spare_bytes_ += bytes;
    } else {
        if (bytes > room_of(team_)) free_spare_tables();
        if (without_memory_.empty()) {
            if (tables_.size() % kCountedAtOnce == 0)
                overhead_.resize((tables_.size() + kCountedAtOnce) * kTableOverhead);
            without_memory_.push_back(&tables_.emplace_back());
        }
        table = without_memory_.back();
        table->memory.emplace(bytes, team_.allocator());
        without_memory_.pop_back();
        table->owner = this;
        table->room = room;
    }
    table->peak = 1;
    table->holders.store(1, std::memory_order_relaxed);
    return table;
}

void TableWorkspace::free_spare_tables() {
    for (std::vector<ShotTable*>& tables : spare_) {
        for (ShotTable* const table : tables) {
            if (table->room > kKeptRoom) spare_bytes_ += table_bytes(table->room, kernels_.precision);
            table->memory.reset();
            without_memory_.push_back(table);
        }
        tables.clear();
    }
}

// A table goes back to the workspace that made it. Otherwise one thread could go on making what another piles up.
void TableWorkspace::release(ShotTable* table) {
    if (table->holders > 1 && --table->holders) return;
    if (table->owner != this) {
        if (table->room > kKeptRoom) table->memory.reset();
        borrowed_.push_back(table);
        return;
    }
    if (table->memory && table->room > kKeptRoom) {
        const std::size_t bytes = table_bytes(table->room, kernels_.precision);
        if (spare_bytes_ < bytes) table->memory.reset();
        else spare_bytes_ -= bytes;
    }
    if (table->memory) spare_[table->room].push_back(table);
    else without_memory_.push_back(table);
}

void TableWorkspace::return_borrowed() {
    for (ShotTable* const table : borrowed_) table->owner->release(table);
    borrowed_.clear();
}

ShotTable* TableWorkspace::unit() {
    ShotTable* const table = fresh(0);
    Storage{}.set_entry(table->data(), kernels_.precision, 0, 1);
    return table;
}

ShotTable* TableWorkspace::own(ShotTable* table, const Storage& storage, int room) {
    if (table->holders == 1 && table->room >= room) return table;
    ShotTable* const copy = fresh(room);
    std::memcpy(copy->data(), table->data(), storage.parts() * part_bytes(kernels_.precision));
    copy->peak = table->peak;
    release(table);
    return copy;
}

template <class CoefficientOf>
double TableWorkspace::run(const Evolution& step, const TableSet& set, double peak,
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
            coefficients[0].a *= scale;
            coefficients[0].c_imag *= scale;
        }
        peak = run_pass(pass, kernels_, set, coefficients, &team_);
        if (pass.after.rank >= kPolledRank) team_.poll();
    }
    return peak;
}

std::size_t TableWorkspace::evolve(const Evolution& step, std::span<ShotTable*> tables, const std::uint32_t* signs) {
    // One scale serves them all, so they must have come by the same scales.
    const double before = tables[0]->peak;
    together_.clear();
    for (ShotTable*& table : tables.first(step.only_negates ? tables.size() : 1)) {
        if (table->peak != before) break;
        table = own(table, step.before, step.room);
        together_.push_back(table->data());
    }
    const TableSet set{together_.data(), signs, together_.size()};
    const double peak = run(step, set, before, [&](const TableGate& operation, std::size_t place) {
        Coefficient coefficient = operation.plain;
        if (operation.turns.size() == 1) {
            coefficient.negated_by = operation.turns[0].sign;
        } else if (operation.factors.empty()) {
            coefficient = TableGate::rotation(operation.angle(*signs));
        } else {
            matrices_[place] = step.matrix(operation, *signs);
            coefficient.matrix = reinterpret_cast<const double*>(matrices_[place].data());
        }
        return coefficient;
    });
    for (ShotTable* const table : tables.first(set.count)) table->peak = peak;
    return set.count;
}

void TableWorkspace::evolve_in_lanes(const Evolution& step, std::span<ShotTable*> tables, const std::uint32_t* signs) {
    ShotTable* const lanes = fresh(step.room + kernels_.lane_bits);
    const std::size_t count = bit(kernels_.lane_bits);
    with_parts(kernels_.precision, [&]<class Real>(Real) {
        Real* const together = static_cast<Real*>(lanes->data());
        for (std::size_t lane = 0; lane < count; ++lane) {
            const ShotTable& table = *tables[lane < tables.size() ? lane : 0];
            const Real *const parts = static_cast<const Real*>(table.data()), scale = Real(1 / table.peak);
            for (Word at = 0; at < bit(step.before.rank + 1); ++at) together[at * count + lane] = parts[at] * scale;
        }
        void* const address = together;
        const double peak = run(step, {&address, signs, 1}, 1, [&](const TableGate& operation, std::size_t) {
            Coefficient coefficient = operation.plain;
            if (const std::uint32_t sign = operation.turns[0].sign)
                for (std::size_t lane = 0; lane < tables.size(); ++lane)
                    coefficient.flipped_lanes |= (signs[lane] & sign ? 1 : 0) << lane;
            return coefficient;
        });
        for (std::size_t lane = 0; lane < tables.size(); ++lane) {
            tables[lane] = own(tables[lane], {}, step.room);
            ShotTable* const table = tables[lane];
            Real* const parts = static_cast<Real*>(table->data());
            for (Word at = 0; at < bit(step.after.rank + 1); ++at) parts[at] = together[at * count + lane];
            table->peak = peak;
        }
    });
    release(lanes);
}

const HalvesKernels& TableWorkspace::halving(const TableMeasurement& step) const {
    return step.before.lane_bits ? *kernels_.vector_halves : *kernels_.scalar_halves;
}

std::array<double, 2> TableWorkspace::weigh(const TableMeasurement& step, const ShotTable& table) const {
    const Halves halves = halves_of(step);
    std::array<double, 2> weights{};
    if (step.before.rank <= kShareBits) {
        halving(step).weigh(halves, table.data(), 0, pairs_of(step), weights.data());
        return weights;
    }
    std::vector<std::array<double, 2>> shares(bit(step.before.rank - kShareBits));
    const Word each = pairs_of(step) / shares.size();
    team_.for_each(shares.size(), [&](std::size_t at, int) {
        halving(step).weigh(halves, table.data(), at * each, (at + 1) * each, shares[at].data());
    });
    for (const auto& share : shares)
        for (const int side : {0, 1}) weights[side] += share[side];
    return weights;
}

void TableWorkspace::keep_half(const TableMeasurement& step, ShotTable*& table, bool odd, double norm) {
    // A tiny table may come to wait among many, so it never keeps the room of a wide one.
    const bool keeps_room =
        table->room <= step.room + kSpareRoom || (table->room > kWidestMoved && step.room > kWidestMerged);
    const bool in_place = table->holders == 1 && table->room >= step.room && keeps_room;
    ShotTable* const half = in_place ? table : fresh(step.room);
    const Word shares = in_place ? 1 : bit(std::max(step.before.rank - kShareBits, 0));
    const Word each = pairs_of(step) >> highest(shares);
    const auto keep_share = [&, halves = halves_of(step), factor = 1 / std::sqrt(norm)](std::size_t at, int) {
        halving(step).keep(halves, table->data(), at * each, (at + 1) * each, odd, factor, half->data());
    };
    if (shares == 1) keep_share(0, 0);
    else team_.for_each(shares, keep_share);
    half->peak = 1;
    if (!in_place) release(std::exchange(table, half));
}

void TableWorkspace::accumulate(const Storage& storage, const ShotTable& table, Word first, Word count, int run_bits,
                                CountedVector<double>& sums) const {
    sums.assign(count + 1, 0);
    const auto add_runs = [&](Word from, Word to) {
        with_parts(kernels_.precision, [&]<class Real>(Real) {
            const auto* const parts = static_cast<const Real*>(table.data());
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
    else team_.for_each(shares, [&](std::size_t at, int) { add_runs(at * each, (at + 1) * each); });
    for (Word run = 0; run < count; ++run) sums[run + 1] += sums[run];
}

// The overlap with a fixed table that has no structure, to 30 bits.
Word TableWorkspace::fingerprint(const Storage& storage, const ShotTable& table) const {
    Complex overlap = 0;
    double norm = 0;
    for (Word index = 0; index < bit(storage.rank); ++index) {
        const Complex entry = storage.entry(table.data(), kernels_.precision, index);
        const Word random = mixed(index + 1);
        overlap += entry * Complex(std::int32_t(random) * 0x1p-31, std::int32_t(random >> 32) * 0x1p-31);
        norm += std::norm(entry);
    }
    return static_cast<Word>(std::norm(overlap) / norm * 0x1p30);
}

double TableWorkspace::squared_distance(const Storage& storage, const ShotTable& first, const ShotTable& second) const {
    const auto entry = [&](const ShotTable& table, Word index) {
        return storage.entry(table.data(), kernels_.precision, index);
    };
    Complex overlap = 0;
    double norm = 0, distance = 0;
    for (Word index = 0; index < bit(storage.rank); ++index) {
        overlap += std::conj(entry(first, index)) * entry(second, index);
        norm += std::norm(entry(first, index));
    }
    for (Word index = 0; index < bit(storage.rank); ++index)
        distance += std::norm(entry(second, index) - overlap / norm * entry(first, index));
    return distance / (std::norm(overlap) / norm);
}

}  // namespace zx::shots
