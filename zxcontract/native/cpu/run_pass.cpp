// Running passes, and reaching single entries of a table.
#include "cpu/passes.hpp"

namespace zx {
namespace {

// A table of fewer cosets than this is done sooner than another thread could join in.
constexpr int kSharedCosetBits = 4;
// Each thread gets about this many shares, so that a slow one holds nobody up.
constexpr int kSharesEachBits = 3;
// A share must repay choosing its sweeps, and must end within a few milliseconds for Ctrl-C.
constexpr int kLeastShareBits = 2, kMostShareBits = 10;

template <class Part>
void change_lanes(const Relayout& relayout, Part* table) {
    const auto& [before, after] = relayout;
    const Word lanes = bit(std::max(before.lane_bits, after.lane_bits));
    for (Word first = 0; first < bit(after.rank); first += lanes) {
        Part *block = table + 2 * first, old[2 << kMostLaneBits];
        std::copy_n(block, 2 * lanes, old);
        for (Word lane = 0; lane < lanes; ++lane) {
            block[after.address(lane)] = old[before.address(lane)];
            block[after.address(lane) ^ after.imaginary()] = old[before.address(lane) ^ before.imaginary()];
        }
    }
}

}  // namespace

Complex Storage::entry(const void* table, Precision precision, Word index) const {
    const auto read = [&](const auto* parts) {
        return Complex(parts[address(index)], parts[address(index) ^ imaginary()]);
    };
    return precision == Precision::Single ? read(static_cast<const float*>(table))
                                          : read(static_cast<const double*>(table));
}

void Storage::set_entry(void* table, Precision precision, Word index, Complex value) const {
    const auto write = [&](auto* parts) {
        parts[address(index)] = value.real();
        parts[address(index) ^ imaginary()] = value.imag();
    };
    if (precision == Precision::Single) write(static_cast<float*>(table));
    else write(static_cast<double*>(table));
}

void run_relayout(const Relayout& relayout, Precision precision, void* table) {
    if (precision == Precision::Single) change_lanes(relayout, static_cast<float*>(table));
    else change_lanes(relayout, static_cast<double*>(table));
}

double run_pass(const Pass& pass, const Kernels& kernels, void* table, const Coefficient* coefficients, Team* team) {
    const std::uint32_t signs = 0;
    return run_pass(pass, kernels, TableSet{&table, &signs, 1}, coefficients, team);
}

double run_pass(const Pass& pass, const Kernels& kernels, const TableSet& set, const Coefficient* coefficients,
                Team* team) {
    const PassView view{set,
                        pass.ops.data(),
                        pass.mixes.data(),
                        coefficients,
                        pass.offsets.data(),
                        int(pass.ops.size()),
                        pass.loads.data(),
                        pass.stores.data(),
                        int(pass.loads.size()),
                        pass.load_parities.data(),
                        int(pass.load_parities.size()),
                        pass.fetches.empty() ? pass.loads.data() : pass.fetches.data(),
                        pass.stored_bits,
                        pass.base_mask,
                        is_prefetched(pass.before.rank, kernels.precision)};
    const PassKernel kernel = pass.before.lane_bits ? kernels.vector_pass : kernels.scalar_pass;
    const int coset_bits = ones(pass.base_mask);
    if (!team || coset_bits < kSharedCosetBits) return kernel(view, 0, bit(coset_bits));
    const int share_bits =
        std::clamp(coset_bits - kSharesEachBits - highest(team->size()) / 2, kLeastShareBits, kMostShareBits);
    std::vector<double> peaks(team->size(), 0);
    team->for_each(bit(coset_bits - share_bits), [&](std::size_t share, int worker) {
        Word base = 0, index = share << share_bits;
        for_each_bit(pass.base_mask, [&](int at) {
            base |= (index & 1) << at;
            index >>= 1;
        });
        peaks[worker] = std::max(peaks[worker], kernel(view, base, bit(share_bits)));
    });
    return *std::ranges::max_element(peaks);
}

}  // namespace zx
