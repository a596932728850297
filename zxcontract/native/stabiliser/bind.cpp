#include "common/bindings.hpp"
#include "stabiliser/decomposer.hpp"

namespace zx {
namespace {

Decomposition checked(int decomposition) {
    require(decomposition >= 0 && decomposition <= static_cast<int>(Decomposition::Cut),
            "there is no such decomposition");
    return Decomposition{decomposition};
}

// The first `open` parameters stay symbolic. The others are given a row at a time, each row decomposed anew.
auto decompose_rows(const Diagram& diagram, int open, InArray<std::uint8_t> values, std::size_t rows, int decomposition,
                    Word share, Word shares, int tasks, int threads, double seconds) {
    require(open >= 0 && open <= std::min(diagram.parameters, kMostOpenParameters),
            "the open parameters are out of range");
    const std::size_t given = diagram.parameters - open;
    require(rows <= bit(kMostOpenParameters - open) && values.size() == rows * given,
            "the assignments do not fit the diagram");
    std::vector<Complex> mantissas(rows << open);
    std::vector<std::int64_t> exponents(rows);
    std::vector<double> terms(rows, 0);
    const auto fill = [&](std::size_t row, Team& team) {
        std::vector<std::uint8_t> assignment(open, 2);
        for (std::uint8_t value : view(values).subspan(row * given, given)) assignment.push_back(value != 0);
        const std::int64_t exponent =
            decompose(diagram.assigned(assignment), checked(decomposition), {share, shares}, tasks,
                      std::span(mantissas).subspan(row << open, bit(open)), terms[row], team);
        exponents[row] = exponent == kZeroExponent ? 0 : exponent;
    };
    without_gil(threads, seconds, [&](Team& team) {
        if (rows == 1) return fill(0, team);
        team.for_each(rows, [&](std::size_t row, int) {
            Team alone(1, [&] { team.poll(); });
            fill(row, alone);
        });
    });
    double total = 0;
    for (double count : terms) total += count;
    return std::tuple(to_numpy(std::move(mantissas)), to_numpy(std::move(exponents)), total);
}

auto term_arrays(const Diagram& diagram, int decomposition, Word share, Word shares, double seconds) {
    const auto terms = without_gil(
        1, seconds, [&](Team& team) { return list_terms(diagram, checked(decomposition), {share, shares}, team); });
    std::int64_t exponent = terms.empty() ? 0 : kZeroExponent;
    for (const Term& term : terms) exponent = std::max(exponent, term.scalar.exponent());
    std::vector<Complex> coefficients, values;
    std::vector<std::uint8_t> eighths;
    std::vector<Word> couplings, masks;
    std::vector<std::int64_t> offsets{0};
    for (const Term& term : terms) {
        coefficients.push_back(shifted(term.scalar.mantissa(), term.scalar.exponent() - exponent));
        eighths.insert(eighths.end(), term.eighths.begin(), term.eighths.end());
        couplings.insert(couplings.end(), term.couplings.begin(), term.couplings.end());
        for (const Term::Factor& factor : term.factors) {
            masks.push_back(factor.mask);
            values.insert(values.end(), factor.values.begin(), factor.values.end());
        }
        offsets.push_back(std::ssize(masks));
    }
    return std::tuple(to_numpy(std::move(coefficients)), to_numpy(std::move(eighths)), to_numpy(std::move(couplings)),
                      to_numpy(std::move(offsets)), to_numpy(std::move(masks)), to_numpy(std::move(values)), exponent);
}

}  // namespace

void bind_stabiliser(nb::module_& module) {
    module.attr("TILE_BITS") = kTileBits;
    module.def("decompose", &decompose_rows);
    module.def("list_terms", &term_arrays);
    module.def("estimate_effort", [](const Diagram& diagram, int decomposition, int walks, Word seed) {
        const Effort effort = without_gil(1, kForever, [&](Team& team) {
            return estimate_effort(diagram, checked(decomposition), walks, seed, team);
        });
        return std::tuple(effort.terms, effort.passes, effort.vertices);
    });
}

}  // namespace zx
