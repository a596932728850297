#include "regroup/product.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>

#include "common/vectors.hpp"

namespace zx::regroup {
namespace {

constexpr std::size_t kDirectBits = 7;     // up to here, choosing tiles costs more than the product
constexpr std::size_t kThreadedBits = 18;  // below this, starting threads costs more than they save
constexpr std::size_t kMaxTaskBits = 8;
constexpr std::size_t kChunk = 1 << 16;

const TileCode& tile_code() {
    const Vectors vectors = chosen_vectors();
    return vectors == Vectors::Avx512 ? kAvx512Tiles : vectors == Vectors::Avx2 ? kAvx2Tiles : kPortableTiles;
}

Offsets operator+(const Offsets& a, const Offsets& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }

Offsets offsets_of(const Bits& bits, std::uint64_t assignment) {
    Offsets sum = {};
    for (; assignment; assignment &= assignment - 1) sum = sum + bits[std::countr_zero(assignment)];
    return sum;
}

void multiply_directly(const Product& product) {
    Offsets table[1 << kDirectBits];
    table[0] = {};
    std::size_t count = 1;
    for (const Offsets& bit : product.bits) {
        for (std::size_t at = 0; at < count; ++at) table[count + at] = table[at] + bit;
        count *= 2;
    }
    std::ranges::fill(product.result, 0.0);
    for (const auto& [left, right, result] : std::span(table, count)) {
        const double a = product.left[left] * product.left_scale, b = product.left[left + 1] * product.left_scale;
        const double c = product.right[right] * product.right_scale, d = product.right[right + 1] * product.right_scale;
        product.result[result] += a * c - b * d;
        product.result[result + 1] += a * d + b * c;
    }
}

// A buffer for one tile, aligned to a cache line.
class Tile {
   public:
    double* reserve(const Copy& copy) {
        if (!lines_) lines_.reset(new Line[std::max(1, (1 << copy.bits) / 4)]);
        return reinterpret_cast<double*>(lines_.get());
    }

    // Neighbouring tiles of the result often share an operand's tile, which is then packed once.
    const double* pack(const TileCode& code, const Copy& copy, const double* source, double scale) {
        double* buffer = reserve(copy);
        if (source != source_) code.copy(copy, source, buffer, scale);
        source_ = source;
        return buffer;
    }

   private:
    struct alignas(64) Line {
        double parts[8];
    };
    std::unique_ptr<Line[]> lines_;
    const double* source_ = nullptr;
};

struct alignas(64) Worker {
    Tile left, right, result;
    std::int64_t largest = 0;
};

double largest_of(std::span<const double> values, Team& team) {
    const TileCode& code = tile_code();
    std::int64_t best = 0;
    for (std::size_t start = 0; start < values.size(); start += kChunk) {
        if (start) team.poll();
        best = std::max(best, code.largest(values.data() + start, std::min(kChunk, values.size() - start)));
    }
    return std::bit_cast<double>(best);
}

// The power of two that brings `largest` into [1, 2), as far as 2^-shift is itself a normal double.
int shift_for(double largest) {
    return largest > 0 && std::isfinite(largest) ? std::clamp(std::ilogb(largest), -1022, 1022) : 0;
}

}  // namespace

double multiply(const Product& given, Team& team) {
    if (given.bits.size() <= kDirectBits) {
        multiply_directly(given);
        return largest_of(given.result, team);
    }
    const TileCode& code = tile_code();
    const Tiling tiling = choose_tiling(given.bits, code);
    const double *left = given.left, *right = given.right;
    double left_scale = given.left_scale, right_scale = given.right_scale;
    if (tiling.swapped) {
        std::swap(left, right);
        std::swap(left_scale, right_scale);
    }
    const std::size_t size = given.result.size();
    const std::unique_ptr<double[]> partials(tiling.split_bits ? new double[size << tiling.split_bits] : nullptr);
    double* const target = partials ? partials.get() : given.result.data();

    const std::size_t task_bits = given.bits.size() < kThreadedBits ? 0 : std::min(tiling.across.size(), kMaxTaskBits);
    const std::uint64_t tiles_per_task = std::uint64_t{1} << (tiling.across.size() - task_bits);
    std::vector<Worker> workers(team.size());
    team.for_each(std::size_t{1} << task_bits, [&](std::size_t task, int number) {
        Worker& worker = workers[number];
        double* const sums = worker.result.reserve(tiling.unpack);
        for (std::uint64_t tile = task * tiles_per_task; tile < (task + 1) * tiles_per_task; ++tile) {
            const Offsets corner = offsets_of(tiling.across, tile);
            for (std::uint64_t layer = 0; layer < std::uint64_t{1} << tiling.along.size(); ++layer) {
                const Offsets at = corner + offsets_of(tiling.along, layer);
                code.multiply(tiling.shape, worker.left.pack(code, tiling.pack_left, left + at[kLeft], left_scale),
                              worker.right.pack(code, tiling.pack_right, right + at[kRight], right_scale), sums,
                              layer != 0);
                team.poll();
            }
            worker.largest = std::max(worker.largest, code.largest(sums, std::int64_t{2} << tiling.unpack.bits));
            code.copy(tiling.unpack, sums, target + corner[kResult], 1.0);
        }
    });
    if (!partials) return std::bit_cast<double>(std::ranges::max_element(workers, {}, &Worker::largest)->largest);

    std::copy_n(target, size, given.result.begin());
    for (std::size_t part = 1; part < std::size_t{1} << tiling.split_bits; ++part)
        for (std::size_t at = 0; at < size; ++at) given.result[at] += target[part * size + at];
    return largest_of(given.result, team);
}

int multiply_rescaled(Product product, std::size_t left_doubles, std::size_t right_doubles, Team& team) {
    double largest = multiply(product, team);
    int shift = 0;
    // Operands are nearly always in range, so they are only measured when the result suggests otherwise.
    if (!(largest > 0x1p-500 && std::isfinite(largest))) {
        const int left = shift_for(largest_of({product.left, left_doubles}, team));
        const int right = shift_for(largest_of({product.right, right_doubles}, team));
        if (std::abs(left) + std::abs(right) > 128) {
            product.left_scale = std::ldexp(1.0, -left);
            product.right_scale = std::ldexp(1.0, -right);
            largest = multiply(product, team);
            shift = left + right;
        }
    }
    // A large result is not worth another pass over memory until it has drifted far from 1.
    const int drift = shift_for(largest);
    const std::size_t size = product.result.size();
    if (drift == 0 || (size > 1024 && std::abs(drift) < 64)) return shift;
    const double scale = std::ldexp(1.0, -drift);
    team.for_each((size + kChunk - 1) / kChunk, [&](std::size_t chunk, int) {
        for (double& part : product.result.subspan(chunk * kChunk, std::min(kChunk, size))) part *= scale;
    });
    return shift + drift;
}

}  // namespace zx::regroup
