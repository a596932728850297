#include "common/bindings.hpp"
#include "cpu/scratch.hpp"
#include "stabiliser/decomposer.hpp"

namespace zx {
namespace {

// Each thread holds a few tiles, for the sums and products under way.
std::size_t thread_bytes(int open) { return 8 * sizeof(Complex) << std::clamp(open, 0, kTileBits); }

Decomposition checked(int decomposition) {
    require(decomposition >= 0 && decomposition <= static_cast<int>(Decomposition::Cut),
            "there is no such decomposition");
    return Decomposition{decomposition};
}

// The first `open` parameters stay symbolic. The others are given a row at a time, each row decomposed anew.
auto decompose_rows(const Diagram& diagram, int open, InArray<std::uint8_t> values, std::size_t rows, int decomposition,
                    Word share, Word shares, int tasks, const Device& device) {
    require(open >= 0 && open <= std::min(diagram.parameters, kMostOpenParameters),
            "the open parameters are out of range");
    const std::size_t given = diagram.parameters - open;
    require(rows <= bit(kMostOpenParameters - open) && values.size() == rows * given,
            "the assignments do not fit the diagram");
    const Reservation answer(device.allocator, rows * sizeof(Complex) << open);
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
    without_gil(device, [&](Team& all) {
        Team team(threads_with_room(all, thread_bytes(open)), [&] { all.poll(); }, all.allocator());
        const Reservation tiles = reserve_scratch(team, team.size() * thread_bytes(open));
        if (rows == 1) return fill(0, team);
        team.for_each(rows, [&](std::size_t row, int) {
            Team alone = team.single_thread();
            fill(row, alone);
        });
    });
    double total = 0;
    for (double count : terms) total += count;
    return std::tuple(to_numpy(std::move(mantissas)), to_numpy(std::move(exponents)), total);
}

auto term_arrays(const Diagram& diagram, int decomposition, Word share, Word shares, const Device& device) {
    const auto terms = without_gil(
        device, [&](Team& team) { return list_terms(diagram, checked(decomposition), {share, shares}, team); });
    // The terms, and then their arrays.
    std::size_t bytes = 0;
    for (const Term& term : terms)
        bytes += sizeof(Term) + (1 + sizeof(Word)) * term.couplings.size() + sizeof(Term::Factor) * term.factors.size();
    const Reservation reservation(device.allocator, 2 * bytes);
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

auto effort_of(const Diagram& diagram, int decomposition, int walks, Word seed) {
    const Effort effort = without_gil(
        1, kForever, [&](Team& team) { return estimate_effort(diagram, checked(decomposition), walks, seed, team); });
    return std::tuple(effort.terms, effort.passes, effort.vertices);
}

}  // namespace

void bind_stabiliser(nb::module_& module) {
    using namespace nb::literals;
    module.attr("TILE_BITS") = kTileBits;
    module.def("decompose", &decompose_rows, "graph"_a, "open_count"_a, "values"_a, "rows"_a, "decomposition"_a,
               "share"_a, "shares"_a, "tasks"_a, "device"_a);
    module.def("list_terms", &term_arrays, "graph"_a, "decomposition"_a, "share"_a, "shares"_a, "device"_a);
    module.def("estimate_effort", &effort_of, "graph"_a, "decomposition"_a, "walks"_a, "seed"_a);
}

}  // namespace zx
