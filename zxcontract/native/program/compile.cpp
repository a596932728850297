// From a tree to a program.
#include <map>
#include <utility>

#include "program/table.hpp"

namespace zx {
namespace {

constexpr int kMergesBetweenPolls = 256;

// The merge sends |a, b> to (-1)^{aEb} |Pa + Qb>. So shifting (a, b) by d, with the signs that E asks for, shifts the
// result, and is a symmetry to project onto when d is in the kernel of [P Q]. This gives one side's halves of the
// result's X and Z operators, then of those symmetries.
std::vector<Pauli> lifted(const std::vector<Pauli>& frame, const MergeShape& shape, int side, int rank) {
    using Displacement = std::array<Word, 2>;
    Displacement preimages[kWidestTable], kernel[2 * kWidestTable];
    int kernel_size = 0;
    Word found = 0;
    for (int s : {0, 1}) {
        for (int at = 0; at < std::ssize(shape.restriction[s]); ++at) {
            const Word image = shape.restriction[s][at];
            const Displacement d = s ? Displacement{0, bit(at)} : Displacement{bit(at), 0};
            if (ones(image) == 1 && !(found & image)) {
                preimages[lowest(image)] = d;
                found |= image;
            } else {
                kernel[kernel_size++] = d;
            }
        }
    }
    const std::size_t own_rank = frame.size() / 2;
    const auto half = [&](const Displacement& d) {
        Word signs = 0;
        for_each_bit(d[1 - side], [&](int at) { signs ^= shape.edges[1 - side][at]; });
        Pauli pauli{0, 0, side == 0 ? 2 * parity(signs & d[0]) : 0};
        for_each_bit(d[side], [&](int at) { pauli *= frame[at]; });
        for_each_bit(signs, [&](int at) { pauli *= frame[own_rank + at]; });
        return pauli;
    };
    std::vector<Pauli> halves(2 * rank + kernel_size);
    for (int j = 0; j < rank; ++j) halves[j] = half(preimages[j]);
    for (std::size_t at = 0; at < own_rank; ++at)
        for_each_bit(shape.restriction[side][at], [&](int j) { halves[rank + j] *= frame[own_rank + at]; });
    for (int k = 0; k < kernel_size; ++k) {
        Displacement d = kernel[k];
        const int s = d[1] != 0;
        for_each_bit(shape.restriction[s][lowest(d[s])],
                     [&](int j) { d = {d[0] ^ preimages[j][0], d[1] ^ preimages[j][1]}; });
        halves[2 * rank + k] = half(d);
    }
    return halves;
}

class ProgramCompiler {
   public:
    ProgramCompiler(Program& program, const Merges& merges, Team& team)
        : program_(program),
          network_(program.network),
          merges_(merges),
          team_(team),
          leaves_(network_.leaves),
          shape_(shape_of(network_, merges, true, team)) {}

    void compile(std::size_t spare_entries) {
        const int root = 2 * leaves_ - 2;
        survey();
        choose_kept(spare_entries);
        program_.stages.resize(network_.cuts + 2);
        program_.sources.reserve(leaves_ + 1);
        program_.sources.push_back({kNoSlot, {Weight{1.0, 0.0}, Weight{1.0, 0.0}}});  // for kOnePlusTag
        for (int node = leaves_; node < root; ++node) {
            if (!slotted(node) && !keeps_[node]) continue;
            std::vector<Instruction>& out = program_.stages[stages_[node]];
            FramedTable table = evaluate(node, out);
            if (slotted(node)) {
                read_slot(table, node, out);
                continue;
            }
            table.copy_in(out);
            program_.kept_tables.push_back(table.id());
            kept_.emplace(node, std::move(table));
        }
        FramedTable table = leaves_ ? evaluate(root, program_.stages[0]) : start(program_.stages[0]);
        read_answer(table);
    }

   private:
    int rank(int node) const { return shape_.ranks[node]; }
    bool slotted(int node) const { return rank(node) <= 1; }
    double entries(int node) const { return std::ldexp(1.0, rank(node)); }

    // Finds each node's own stage, and which child goes first: the order with the lower peak (Sethi and Ullman).
    void survey() {
        std::vector<double> peak(shape_.ranks.size(), 0), count(shape_.ranks.size(), 1);
        for (int v = 0; v < leaves_; ++v) stages_.push_back(stage_of_leaf(v));
        for (int at = 0; at < leaves_ - 1; ++at) {
            const auto [a, b] = merges_[at];
            const auto urgency = [&](int node) {
                return std::tuple(std::min(rank(node), 2), peak[node] - entries(node), count[node]);
            };
            first_side_.push_back(urgency(b) > urgency(a));
            const int first = merges_[at][first_side_[at]], second = merges_[at][1 - first_side_[at]],
                      node = leaves_ + at;
            const double merging = slotted(second)
                                       ? entries(node)
                                       : entries(first) + std::max(peak[second], entries(second) + entries(node));
            peak[node] = std::max(slotted(first) ? 0 : peak[first], merging);
            count[node] = count[a] + count[b];
            stages_.push_back(std::min(stages_[a], stages_[b]));
        }
    }

    int stage_of_leaf(int leaf) const {
        const int first_cut = network_.columns() + network_.given;
        int stage = network_.cuts + 1;
        network_.rows[leaf].for_each([&](int w) {
            if (w >= network_.columns()) stage = std::min(stage, w < first_cut ? network_.cuts : w - first_cut);
        });
        return stage;
    }

    // Marks each table that changes less often than the one it goes into: all of them up to `width`, and wider ones
    // while they fit in `room`. Returns their entries.
    double mark_kept(int width, double room) {
        keeps_.assign(shape_.ranks.size(), false);
        std::vector<int> run_in(shape_.ranks.size(), 0);
        double total = 0;
        for (int node = 2 * leaves_ - 2; node >= leaves_; --node) {
            const bool rarer = node < 2 * leaves_ - 2 && stages_[node] > run_in[node];
            keeps_[node] = rarer && !slotted(node) && (rank(node) <= width || entries(node) <= room);
            if (keeps_[node]) total += entries(node);
            if (keeps_[node] && rank(node) > width) room -= entries(node);
            for (int child : merges_[node - leaves_])
                run_in[child] = keeps_[node] || (rarer && slotted(node)) ? stages_[node] : run_in[node];
        }
        return total;
    }

    // Narrow tables come first, so that one wide table cannot take the room of many.
    void choose_kept(std::size_t spare_entries) {
        int width = spare_entries ? std::min(highest(Word{spare_entries}), kWidestTable) : 0;
        double needed;
        while ((needed = mark_kept(width, 0)) > double(spare_entries)) --width;
        mark_kept(width, double(spare_entries) - needed);
    }

    FramedTable start(std::vector<Instruction>& out) {
        FramedTable table(program_, out, 0);
        out.push_back(StartTable{table.id()});
        return table;
    }

    FramedTable fetch(int node, std::vector<Instruction>& out) {
        if (const auto found = kept_.find(node); found != kept_.end()) return found->second;
        FramedTable table = start(out);
        if (rank(node) == 0) {
            program_.scalar_slots.push_back(node);
        } else {
            table.frame.resize(2);
            table.absorb(node, kOneBit, 0);
        }
        return table;
    }

    FramedTable evaluate(int top, std::vector<Instruction>& out) {
        std::vector<int> spine;
        int node = top;
        for (; node >= leaves_ && !kept_.contains(node) && (node == top || !slotted(node)); node = first_child(node))
            spine.push_back(node);
        FramedTable table = fetch(node, out);
        // A product reads a kept table where it is, but a step would overwrite it.
        bool borrowed = kept_.contains(node);
        for (; !spine.empty(); spine.pop_back()) {
            const int parent = spine.back(), other = second_child(parent), side = first_side_[parent - leaves_];
            const MergeShape& shape = shape_.merges[parent - leaves_];
            const int kernel = table.rank() + rank(other) - rank(parent);
            if (rank(other) == 0) {
                program_.scalar_slots.push_back(other);
                continue;
            }
            if (borrowed && slotted(other)) table.copy_in(out);
            borrowed = false;
            table.frame = lifted(table.frame, shape, side, rank(parent));
            if (slotted(other)) {
                table.absorb(other, lifted(kOneBit, shape, 1 - side, rank(parent)), kernel);
            } else {
                table.flush();
                FramedTable second = evaluate(other, out);
                second.frame = lifted(second.frame, shape, 1 - side, rank(parent));
                table = multiply_tables(program_, out, table, second, kernel);
            }
            if (++merges_done_ % kMergesBetweenPolls == 0) team_.poll();
        }
        if (borrowed && node != top) table.copy_in(out);
        return table;
    }

    int first_child(int node) const { return merges_[node - leaves_][first_side_[node - leaves_]]; }
    int second_child(int node) const { return merges_[node - leaves_][1 - first_side_[node - leaves_]]; }

    // Makes half of the frame diagonal. The covector that those operators fix is then one entry of the table.
    ReadTable locate(FramedTable& table, int first_entry) {
        for (int at = 0; at < table.rank(); ++at) table.make_diagonal(first_entry + at);
        table.flush();
        std::vector<Word> masks;
        Word signs = 0;
        for (int at = 0; at < table.rank(); ++at) {
            masks.push_back(table.frame[first_entry + at].z);
            signs |= Word(table.frame[first_entry + at].quarters / 2) << at;
        }
        const Word point = solve_parities(masks, signs);
        program_.normaliser.roots -= table.reference.roots;
        program_.normaliser.turn(
            {-(table.reference.eighths + 2 * table.reference.ratio(point ^ table.reference.point).value()) & 7});
        return {table.id(), point, {}, kNoSlot};
    }

    void read_slot(FramedTable& table, int node, std::vector<Instruction>& out) {
        ReadTable readout = locate(table, table.rank());
        readout.slot = node;
        if (table.rank()) readout.shifts.push_back(table.frame[0]);
        out.push_back(std::move(readout));
    }

    // The answer at p is the sum of the table's entries, each with the sign of its edges to the set parameters.
    void read_answer(FramedTable& table) {
        ReadTable readout = locate(table, 0);
        for (int p = leaves_; p < network_.columns(); ++p) {
            Pauli signs;
            for (int at = 0; at < table.rank(); ++at)
                if (network_.rows[p].test(shape_.root_basis[at])) signs *= table.frame[table.rank() + at];
            readout.shifts.push_back(signs);
        }
        program_.stages[0].push_back(std::move(readout));
    }

    inline static const std::vector<Pauli> kOneBit{{1, 0}, {0, 1}};

    Program& program_;
    const ParityNetwork& network_;
    const Merges& merges_;
    Team& team_;
    const int leaves_;
    const TreeShape shape_;
    std::vector<int> stages_;
    std::vector<bool> first_side_, keeps_;
    std::map<int, FramedTable> kept_;
    int merges_done_ = 0;
};

}  // namespace

Program::Program(ParityNetwork source, const Merges& merges, std::size_t spare_entries, int stable_bits, Team& team)
    : network(std::move(source)), stable_bits(stable_bits) {
    require(stable_bits >= 0 && stable_bits <= kWidestTable, "the stable bits are out of range");
    require(network.open <= kWidestTable && network.cuts < 64, "there are too many open parameters or cuts to run");
    ProgramCompiler(*this, merges, team).compile(spare_entries);
}

}  // namespace zx
