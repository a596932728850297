// Compiling the merge of two tables to a batched matrix product.
//
// The operators that the merge projects onto split into pairs whose halves anticommute, and a rest whose halves
// commute with all. One of each pair, and the rest, are made diagonal on both tables: they then tie index bits
// together. The partners are shifts, and summing over them is the inner dimension of the product.
#include "program/table.hpp"

namespace zx {
namespace {

using JointPauli = PauliOn<Wide>;  // the left table's bits, then the right's

Wide joined(Word left, Word right) { return Wide{right} << 64 | left; }
JointPauli joined(const Pauli& left, const Pauli& right) {
    return {joined(left.x, right.x), joined(left.z, right.z), (left.quarters + right.quarters) & 3};
}

struct OperatorRoles {
    std::vector<int> paired, partners, batch;
};

// Symplectic Gram-Schmidt, starting from whatever is already diagonal on the larger table.
OperatorRoles assign_roles(FramedTable& large, FramedTable& small, int first) {
    const auto multiply = [&](int into, int by) {
        large.frame[into] *= large.frame[by];
        small.frame[into] *= small.frame[by];
    };
    std::vector<int> waiting;
    for (int entry = first; entry < std::ssize(large.frame); ++entry) {
        for (int earlier = first; earlier < entry; ++earlier)
            if (const Word x = large.frame[earlier].x; large.frame[entry].x & x & -x) multiply(entry, earlier);
        waiting.push_back(entry);
    }
    std::ranges::stable_partition(waiting, [&](int entry) { return large.frame[entry].x != 0; });
    OperatorRoles roles;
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
Word signature(const FramedTable& table, const std::vector<int>& entries, Word shift) {
    Word bits = 0;
    for (int at = 0; at < std::ssize(entries); ++at) bits |= Word(parity(table.frame[entries[at]].z & shift)) << at;
    return bits;
}

// The directions of one table that are not summed. Those of low bits come first.
struct FreeDirections {
    std::vector<Word> own, batch;
    Span<Word> batch_by_signature;

    FreeDirections(const FramedTable& table, const OperatorRoles& roles) {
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

// Projects the two reference states as the product does. Their joint index is not yet the output's.
ReferenceOn<Wide> joint_reference(const FramedTable& left, const FramedTable& right, const OperatorRoles& roles,
                                  const std::vector<int>& diagonal) {
    const auto joint = [&](int entry) { return joined(left.frame[entry], right.frame[entry]); };
    ReferenceOn<Wide> reference{{},
                                joined(left.reference.point, right.reference.point),
                                left.reference.eighths + right.reference.eighths,
                                left.reference.roots + right.reference.roots};
    reference.stabilisers.reserve(left.rank() + right.rank());
    for (const Pauli& pauli : left.reference.stabilisers) reference.stabilisers.push_back(joined(pauli, {}));
    for (const Pauli& pauli : right.reference.stabilisers) reference.stabilisers.push_back(joined({}, pauli));
    for (int entry : diagonal) {
        reference.add(joint(entry));
        reference.roots -= 2;  // the product selects, and does not double
    }
    for (int entry : roles.partners) reference.add(joint(entry));
    for_each_bit(signature(left, roles.paired, Word(reference.point)),
                 [&](int k) { reference.move_by(joint(roles.partners[k])); });
    return reference;
}

}  // namespace

FramedTable multiply_tables(Program& program, std::vector<Instruction>& out, FramedTable& first, FramedTable& second,
                            int kernel) {
    // The larger table has the more bits of its own, and those become the low bits of the output.
    const bool in_order = first.rank() >= second.rank();
    FramedTable& left = in_order ? first : second;
    FramedTable& right = in_order ? second : first;
    const int rank = left.rank() + right.rank() - kernel;
    const OperatorRoles roles = assign_roles(left, right, 2 * rank);
    std::vector<int> diagonal = roles.paired;
    diagonal.insert(diagonal.end(), roles.batch.begin(), roles.batch.end());
    for (FramedTable* table : {&left, &right}) {
        for (int entry : diagonal) table->make_diagonal(entry);
        table->flush();
    }
    const auto joint = [&](int entry) { return joined(left.frame[entry], right.frame[entry]); };

    std::vector<Word> ties;
    Word signs = 0;
    for (int entry : diagonal) {
        signs |= Word(joint(entry).quarters / 2) << ties.size();
        ties.push_back(right.frame[entry].z);
    }
    const Word right_origin = solve_parities(ties, signs);
    FreeDirections rows(left, roles), columns(right, roles);

    FramedTable merged(program, out, rank);
    MultiplyTables product{{left.id(), 0, std::move(rows.own), std::move(rows.batch), {}},
                           {right.id(), right_origin, std::move(columns.own), {}, {}},
                           merged.id()};
    for (int entry : roles.partners) {
        product.left.summed.push_back(left.frame[entry]);
        product.right.summed.push_back(right.frame[entry]);
    }
    std::vector<Wide> axes;  // what each bit of the output's index does to the two inputs' indices
    axes.reserve(rank);
    for (Word direction : product.left.own) axes.push_back(joined(direction, 0));
    for (Word direction : product.right.own) axes.push_back(joined(0, direction));
    for (Word direction : product.left.batch) {
        const Word matching = columns.batch_by_signature.express(signature(left, roles.batch, direction));
        product.right.batch.push_back(matching);
        axes.push_back(joined(direction, matching));
    }

    Span<Wide> coordinates;
    for (int at = 0; at < rank; ++at) coordinates.add(axes[at], bit(at));
    const Wide origin = joined(0, right_origin);
    merged.frame.reserve(2 * rank);
    for (int entry = 0; entry < 2 * rank; ++entry) {
        JointPauli pauli = joint(entry);
        for_each_bit(signature(left, roles.paired, Word(pauli.x)), [&](int k) { pauli *= joint(roles.partners[k]); });
        Word z = 0;
        for (int at = 0; at < rank; ++at) z |= Word(parity(pauli.z & axes[at])) << at;
        merged.frame.push_back({coordinates.express(pauli.x), z, pauli.quarters_from(origin) & 3});
    }

    const ReferenceOn<Wide> reference = joint_reference(left, right, roles, diagonal);
    merged.reference = {{}, coordinates.express(reference.point ^ origin), reference.eighths & 7, reference.roots};
    merged.use_frame_as_reference();
    out.push_back(std::move(product));
    return merged;
}

}  // namespace zx
