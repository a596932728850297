// Compiling the merge of two tables to a batched matrix product.
//
// The operators that the merge projects onto split into pairs whose halves anticommute, and a rest whose halves
// commute with all. One of each pair, and the rest, are made diagonal on both tables: they then tie index bits
// together. The partners are shifts, and summing over them is the inner dimension of the product.
#include "program/table.hpp"

namespace zx {
namespace {

using Joint = PauliOn<Wide>;  // the left table's bits, then the right's

Wide joined(Word left, Word right) { return Wide{right} << 64 | left; }
Joint joined(const Pauli& left, const Pauli& right) {
    return {joined(left.x, right.x), joined(left.z, right.z), (left.quarters + right.quarters) & 3};
}

struct Roles {
    std::vector<int> paired, partners, batch;
};

// Symplectic Gram-Schmidt, starting from whatever is already diagonal on the larger table.
Roles assign_roles(Table& large, Table& small, int first) {
    const auto multiply = [&](int into, int by) {
        large.frame[into] *= large.frame[by], small.frame[into] *= small.frame[by];
    };
    std::vector<int> waiting;
    for (int entry = first; entry < std::ssize(large.frame); ++entry) {
        for (int earlier = first; earlier < entry; ++earlier)
            if (const Word x = large.frame[earlier].x; large.frame[entry].x & x & -x) multiply(entry, earlier);
        waiting.push_back(entry);
    }
    std::ranges::stable_partition(waiting, [&](int entry) { return large.frame[entry].x != 0; });
    Roles roles;
    while (!waiting.empty()) {
        const int entry = waiting.back();
        waiting.pop_back();
        const auto clashes = [&](int a, int b) { return large.frame[a].anticommutes(large.frame[b]); };
        const auto found = std::ranges::find_if(waiting, [&](int other) { return clashes(entry, other); });
        if (found == waiting.end()) {
            roles.batch.push_back(entry);
            continue;
        }
        const int partner = *found;
        waiting.erase(found);
        roles.paired.push_back(entry);
        roles.partners.push_back(partner);
        for (int other : waiting) {
            if (clashes(other, partner)) multiply(other, entry);
            if (clashes(other, entry)) multiply(other, partner);
        }
    }
    return roles;
}

// Which of these diagonal operators change sign under a shift.
Word signature(const Table& table, const std::vector<int>& entries, Word shift) {
    Word bits = 0;
    for (int at = 0; at < std::ssize(entries); ++at) bits |= Word(parity(table.frame[entries[at]].z & shift)) << at;
    return bits;
}

// The directions of one table that are not summed. Low address bits come first, which keeps gathers local.
struct Directions {
    std::vector<Word> own, batch;
    Span<Word> batch_by_signature;

    Directions(const Table& table, const Roles& roles) {
        Span<Word> seen;
        for (int at = 0; at < table.rank(); ++at) {
            Word direction = bit(at);
            for_each_bit(signature(table, roles.paired, direction),
                         [&](int k) { direction ^= table.frame[roles.partners[k]].x; });
            const auto unbatched = batch_by_signature.add(signature(table, roles.batch, direction), direction);
            if (!unbatched) batch.push_back(direction);
            else if (!seen.add(*unbatched)) own.push_back(*unbatched);
        }
    }
};

// Any basis of the partners gives the same sum, so this one too is ordered by the address bits that it serves.
void list_sums(const Table& left, const Table& right, const Roles& roles, Product& product) {
    Span<Word> seen;
    for (int at = 0; at < std::max(left.rank(), right.rank()); ++at) {
        for (const Table* table : {&left, &right}) {
            const Word chosen = signature(*table, roles.paired, bit(at));
            if (seen.add(chosen)) continue;
            Pauli left_half, right_half;
            for_each_bit(chosen, [&](int k) {
                left_half *= left.frame[roles.partners[k]];
                right_half *= right.frame[roles.partners[k]];
            });
            product.left.summed.push_back(left.place().addressed(left_half));
            product.right.summed.push_back(right.place().addressed(right_half));
        }
    }
}

}  // namespace

Table multiply_tables(Program& program, std::vector<Instruction>& out, Table& first, Table& second, int kernel) {
    // The larger table has the more bits of its own, and those go along the vectors.
    Table &left = first.rank() >= second.rank() ? first : second, &right = &left == &first ? second : first;
    const int rank = left.rank() + right.rank() - kernel;
    const Roles roles = assign_roles(left, right, 2 * rank);
    std::vector<int> diagonal = roles.paired;
    diagonal.insert(diagonal.end(), roles.batch.begin(), roles.batch.end());
    for (Table* table : {&left, &right}) {
        for (int entry : diagonal) table->make_diagonal(entry);
        table->end_pass();
    }
    const auto joint = [&](int entry) { return joined(left.frame[entry], right.frame[entry]); };

    std::vector<Word> ties;
    Word signs = 0;
    for (int entry : diagonal) {
        signs |= Word(joint(entry).quarters / 2) << ties.size();
        ties.push_back(right.frame[entry].z);
    }
    const Word right_origin = solve_parities(ties, signs);
    const Directions rows(left, roles), columns(right, roles);

    Product product;
    product.left.table = left.place();
    product.right.table = right.place();
    product.right.origin = right.place().address(right_origin);
    list_sums(left, right, roles, product);
    std::vector<Wide> axes;  // what each bit of the output's index does to the two inputs' indices
    for (Word direction : rows.own) {
        axes.push_back(direction);
        product.left.own.push_back(left.place().address(direction));
    }
    for (Word direction : columns.own) {
        axes.insert(axes.begin() + std::min<int>(rows.own.size(), Product::kLowRowBits) + product.right.own.size(),
                    joined(0, direction));
        product.right.own.push_back(right.place().address(direction));
    }
    for (Word direction : rows.batch) {
        const Word matching = columns.batch_by_signature.express(signature(left, roles.batch, direction));
        axes.push_back(joined(direction, matching));
        product.left.batch.push_back(left.place().address(direction));
        product.right.batch.push_back(right.place().address(matching));
    }
    const int lanes = program.kernels->lane_bits;
    product.out = {{rank, rank >= lanes ? lanes : 0}, program.tables++};
    Table merged(program, out, product.out);

    Span<Wide> coordinates;
    for (int at = 0; at < rank; ++at) coordinates.add(axes[at], bit(at));
    const Wide origin = joined(0, right_origin);
    for (int entry = 0; entry < 2 * rank; ++entry) {
        Joint pauli = joint(entry);
        for_each_bit(signature(left, roles.paired, Word(pauli.x)), [&](int k) { pauli *= joint(roles.partners[k]); });
        Word z = 0;
        for (int at = 0; at < rank; ++at) z |= Word(parity(pauli.z & axes[at])) << at;
        merged.frame.push_back({coordinates.express(pauli.x), z, pauli.quarters_from(origin) & 3});
    }

    ReferenceOn<Wide> reference{{},
                                joined(left.reference.point, right.reference.point),
                                left.reference.eighths + right.reference.eighths,
                                left.reference.roots + right.reference.roots};
    for (const Pauli& pauli : left.reference.stabilisers) reference.stabilisers.push_back(joined(pauli, {}));
    for (const Pauli& pauli : right.reference.stabilisers) reference.stabilisers.push_back(joined({}, pauli));
    for (int entry : diagonal)
        reference.add(joint(entry)), reference.roots -= 2;  // the product selects, and does not double
    for (int entry : roles.partners) reference.add(joint(entry));
    for_each_bit(signature(left, roles.paired, Word(reference.point)),
                 [&](int k) { reference.move_by(joint(roles.partners[k])); });
    merged.reference = {{}, coordinates.express(reference.point ^ origin), reference.eighths & 7, reference.roots};
    merged.use_frame_as_reference();

    const bool vectorised = std::ssize(rows.own) >= program.kernels->products->row_bits;
    program.counts[vectorised ? "vector_products" : "direct_products"] += 1;
    program.counts["batched_products"] += !roles.batch.empty();
    program.counts["summing_products"] += !roles.paired.empty();
    program.counts["multiply_adds"] += std::ldexp(1.0, rank + static_cast<int>(roles.paired.size()));
    out.push_back(std::move(product));
    return merged;
}

}  // namespace zx
