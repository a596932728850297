#include "core/stabiliser/terms.hpp"

namespace zx {
namespace {

using Byte = std::uint8_t;

// The linear map that sends bit j to images(j), on every index below 2^count.
template <class Image>
void fill_linear(Byte* __restrict values, int count, Byte at_zero, Image&& images) {
    values[0] = at_zero;
    for (int j = 0; j < count; ++j) {
        const Byte image = static_cast<Byte>(images(j));
        Byte* __restrict upper = values + bit(j);
        for (Word at = 0; at < bit(j); ++at) upper[at] = values[at] ^ image;
    }
}

}  // namespace

Complex Sum::align(const Scalar& scalar) {
    if (scalar.exponent() > exponent + 200) {
        const double scale = shifted(1.0, exponent - scalar.exponent()).real();
        if (!zero())
            for (Complex& value : values) value *= scale;
        exponent = scalar.exponent();
    }
    return shifted(scalar.mantissa(), scalar.exponent() - exponent);
}

void Sum::multiply(const Sum& other) {
    if (other.zero()) *this = other;
    if (zero()) return;
    for (std::size_t at = 0; at < values.size(); ++at) values[at] *= other.values[at];
    exponent += other.exponent;
    normalise(values, exponent);
}

double TermEvaluator::passes(const Term& term) {
    const auto general = std::ranges::count(term.factors, Term::Factor::General, &Term::Factor::kind);
    return 1 + 0.12 * term.factors.size() + (general > 4 ? 1 + (general + 3) / 8 : 0);
}

// Phases in eighths and constraints are one byte an assignment, which vectorises well. The remaining factors go a
// few at a time: their parities make a code, and a table holds the product for each code.
void TermEvaluator::add(const Term& term, Sum& sum) {
    constexpr Byte kExcluded = 8;
    const int count = static_cast<int>(term.eighths.size());
    const Complex coefficient = sum.align(term.scalar);
    if (!count) return void(sum.values[0] += coefficient);
    const std::size_t size = sum.values.size();
    phases_.resize(size), parities_.resize(size), codes_.resize(size);
    Byte* __restrict phases = phases_.data(), * __restrict parities = parities_.data(), * __restrict codes = codes_.data();
    Complex* __restrict out = sum.values.data();

    phases[0] = 0;
    for (int j = 0; j < count; ++j) {
        fill_linear(parities, j, term.eighths[j], [&](int k) { return 4 * (term.couplings[j] >> k & 1); });
        for (Word at = 0; at < bit(j); ++at) phases[bit(j) + at] = (phases[at] + parities[at]) & 7;
    }
    std::vector<const Term::Factor*> general;
    for (const Term::Factor& factor : term.factors) {
        if (factor.kind == Term::Factor::General) {
            general.push_back(&factor);
            continue;
        }
        const bool turns = factor.kind == Term::Factor::Turn;
        const int step = turns ? factor.setting : kExcluded;
        fill_linear(parities, count, turns ? 0 : factor.setting * kExcluded,
                    [&](int j) { return step * (factor.mask >> j & 1); });
        for (std::size_t at = 0; at < size; ++at)
            phases[at] = ((phases[at] + parities[at]) & 7) | ((phases[at] | parities[at]) & kExcluded);
    }

    const auto tabulate = [&](std::size_t first, std::size_t last, int low_bits_used) {
        fill_linear(codes, count, 0, [&](int j) {
            int code = 0;
            for (std::size_t f = first; f < last; ++f)
                code |= int(general[f]->mask >> j & 1) << (f - first + low_bits_used);
            return code;
        });
        for (std::size_t f = first; f < last; ++f) {
            const std::size_t filled = lookup_.size();
            lookup_.resize(2 * filled);
            for (std::size_t at = 0; at < filled; ++at)
                lookup_[filled + at] = lookup_[at] * general[f]->values[1], lookup_[at] *= general[f]->values[0];
        }
    };
    const std::size_t with_phase = std::min<std::size_t>(general.size(), std::clamp(count - 5, 0, 4)),
                      group = std::clamp(count - 1, 1, 8);
    for (std::size_t first = with_phase; first < general.size(); first += group) {
        lookup_.assign(1, 1.0);
        tabulate(first, std::min(first + group, general.size()), 0);
        if (first == with_phase) product_.assign(size, 1.0);
        for (std::size_t at = 0; at < size; ++at) product_[at] *= lookup_[codes[at]];
    }
    lookup_.assign(2 * kExcluded, 0.0);
    for (int eighths = 0; eighths < 8; ++eighths) lookup_[eighths] = coefficient * eighth_root(eighths);
    tabulate(0, with_phase, 4);
    const Complex* __restrict lookup = lookup_.data();
    if (general.size() > with_phase)
        for (std::size_t at = 0; at < size; ++at) out[at] += lookup[codes[at] | phases[at]] * product_[at];
    else
        for (std::size_t at = 0; at < size; ++at) out[at] += lookup[codes[at] | phases[at]];
}

}  // namespace zx
