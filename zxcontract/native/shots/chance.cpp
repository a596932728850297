#include "shots/chance.hpp"

#include <bit>
#include <cmath>

namespace zx::shots {
namespace {

constexpr std::int64_t kFewTrials = 8;  // are drawn one by one
constexpr double kLeastMeanToReject = 10;
constexpr int kDroppedBits = 12;

double rounded(double chance) {
    const Word bits = std::bit_cast<Word>(chance) + bit(kDroppedBits - 1);
    return std::bit_cast<double>(bits & ~low_bits(kDroppedBits));
}

// log k!, less Stirling's formula at k + 1.
double stirling_error(double k) {
    if (k < 16) {
        double logarithm = 0;
        for (int factor = 2; factor <= k; ++factor) logarithm += std::log(factor);
        return logarithm - ((k + 0.5) * std::log(k + 1) - (k + 1) + 0.5 * std::log(2 * M_PI));
    }
    const double square = (k + 1) * (k + 1);
    return (1.0 / 12 - (1.0 / 360 - 1.0 / 1260 / square) / square) / (k + 1);
}

double by_inversion(double n, double p, Random& random) {
    const double none = std::exp(n * std::log1p(-p)), odds = p / (1 - p);
    for (;;) {
        double left = random.uniform(), term = none;
        for (double k = 0; k <= n && term > 0; ++k) {
            left -= term;
            if (left < 0) return k;
            term *= odds * (n - k) / (k + 1);
        }
    }
}

// Hörmann, The generation of binomial random variates (1993): transformed rejection with a squeeze.
double by_rejection(double n, double p, Random& random) {
    const double deviation = std::sqrt(n * p * (1 - p)), odds = p / (1 - p), mode = std::floor((n + 1) * p);
    const double b = 1.15 + 2.53 * deviation, a = -0.0873 + 0.0248 * b + 0.01 * p, alpha = (2.83 + 5.1 / b) * deviation;
    for (;;) {
        const double u = random.uniform() - 0.5, v = random.uniform(), inward = 0.5 - std::abs(u);
        const double k = std::floor((2 * a / inward + b) * u + n * p + 0.5);
        if (!(k >= 0 && k <= n)) continue;
        if (inward >= 0.07 && v <= 0.92 - 4.2 / b) return k;
        // The logarithm of the chance of k over that of the mode, in terms that do not cancel for a huge n.
        const double past = k - mode;
        const double ratio = -(mode + 0.5) * std::log1p(past / (mode + 1)) +
                             (n - mode + 0.5) * std::log1p(past / (n - k + 1)) +
                             past * std::log(odds * (n - k + 1) / (k + 1)) + stirling_error(mode) +
                             stirling_error(n - mode) - stirling_error(k) - stirling_error(n - k);
        if (std::log(v * alpha / (a / (inward * inward) + b)) <= ratio) return k;
    }
}

std::int64_t successes(std::int64_t trials, double chance, Random& random) {
    if (chance <= 0) return 0;
    if (trials <= kFewTrials) {
        std::int64_t count = 0;
        while (trials--) count += random.uniform() < chance ? 1 : 0;
        return count;
    }
    const double n = static_cast<double>(trials);
    if (n * chance < kLeastMeanToReject) return static_cast<std::int64_t>(by_inversion(n, chance, random));
    return static_cast<std::int64_t>(by_rejection(n, chance, random));
}

}  // namespace

std::int64_t binomial(std::int64_t trials, double first, double second, Random& random) {
    const double chance = rounded(second / (first + second));
    return chance <= 0.5 ? successes(trials, chance, random)
                         : trials - successes(trials, rounded(first / (first + second)), random);
}

// So many trials that the binomial differs from it by less than a double can show.
std::int64_t poisson(double mean, Random& random) { return successes(std::int64_t{1} << 62, mean * 0x1p-62, random); }

}  // namespace zx::shots
