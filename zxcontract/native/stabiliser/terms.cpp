#include "stabiliser/terms.hpp"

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
void TermEvaluator::add(const Term& term, Word first, Sum& sum) {
    constexpr Byte kExcluded = 8;
    const int count = highest(sum.values.size());
    const Complex coefficient = sum.align(term.scalar);
    if (count == 0) {
        sum.values[0] += coefficient;
        return;
    }
    const std::size_t size = sum.values.size();
    phases_.resize(size);
    parities_.resize(size);
    codes_.resize(size);
    Byte* __restrict phases = phases_.data();
    Byte* __restrict parities = parities_.data();
    Byte* __restrict codes = codes_.data();
    Complex* __restrict out = sum.values.data();

    // The parameters past `count` are fixed, so they only add to the phase and to the signs of the others.
    int fixed_eighths = 0;
    Word flipped = 0;
    for (Word rest = first; rest; rest &= rest - 1) {
        const int j = lowest(rest);
        fixed_eighths += term.eighths[j] + 4 * parity(term.couplings[j] & first);
        flipped ^= term.couplings[j];
    }
    phases[0] = fixed_eighths & 7;
    for (int j = 0; j < count; ++j) {
        fill_linear(parities, j, term.eighths[j] + 4 * (flipped >> j & 1),
                    [&](int k) { return 4 * (term.couplings[j] >> k & 1); });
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
        fill_linear(parities, count, step * (parity(factor.mask & first) ^ (turns ? 0 : factor.setting)),
                    [&](int j) { return step * (factor.mask >> j & 1); });
        for (std::size_t at = 0; at < size; ++at)
            phases[at] = ((phases[at] + parities[at]) & 7) | ((phases[at] | parities[at]) & kExcluded);
    }

    const auto tabulate = [&](std::size_t begin, std::size_t end, int low_bits_used) {
        fill_linear(codes, count, 0, [&](int j) {
            int code = 0;
            for (std::size_t f = begin; f < end; ++f)
                code |= int(general[f]->mask >> j & 1) << (f - begin + low_bits_used);
            return code;
        });
        for (std::size_t f = begin; f < end; ++f) {
            const std::size_t filled = lookup_.size();
            const int odd = parity(general[f]->mask & first);
            lookup_.resize(2 * filled);
            for (std::size_t at = 0; at < filled; ++at) {
                lookup_[filled + at] = lookup_[at] * general[f]->values[1 - odd];
                lookup_[at] *= general[f]->values[odd];
            }
        }
    };
    const std::size_t with_phase = std::min<std::size_t>(general.size(), std::clamp(count - 5, 0, 4)),
                      group = std::clamp(count - 1, 1, 8);
    for (std::size_t begin = with_phase; begin < general.size(); begin += group) {
        lookup_.assign(1, 1.0);
        tabulate(begin, std::min(begin + group, general.size()), 0);
        if (begin == with_phase) product_.assign(size, 1.0);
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
