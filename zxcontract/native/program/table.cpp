// Merging a leaf into a table, and the rotations that larger merges need.
#include "program/table.hpp"

#include <utility>

namespace zx {
namespace {

// Up to this rank a step takes so little time that precision matters more.
constexpr int kWidestCheapTable = 11;

Complex power_of_i(int quarters) { return eighth_root(2 * quarters); }

}  // namespace

Word solve_parities(const std::vector<Word>& masks, Word wanted) {
    if (!wanted) return 0;
    std::array<Word, 64> columns{};
    for (int k = 0; k < std::ssize(masks); ++k) for_each_bit(masks[k], [&](int at) { columns[at] |= bit(k); });
    Span<Word> span;
    for (int at = 0; at < 64; ++at)
        if (columns[at]) span.add(columns[at], bit(at));
    return span.express(wanted);
}

FramedTable::FramedTable(Program& program, std::vector<Instruction>& out, int rank)
    : program_(&program), out_(&out), id_(program.tables++), rank_(rank) {}

void FramedTable::use_frame_as_reference() {
    reference.stabilisers.assign(frame.begin() + rank_, frame.begin() + 2 * rank_);
}

void FramedTable::flush() {
    if (!operations_.empty()) out_->push_back(UpdateTable{id_, std::exchange(operations_, {})});
}

void FramedTable::copy_in(std::vector<Instruction>& out) {
    flush();
    out.push_back(CopyTable{id_, program_->tables});
    id_ = program_->tables++;
    out_ = &out;
}

int FramedTable::tag_for(const CoefficientSource& source) {
    program_->sources.push_back(source);
    return static_cast<int>(program_->sources.size()) - 1;
}

void FramedTable::absorb(int slot, std::vector<Pauli> leaf, int kernel) {
    const int last = static_cast<int>(frame.size()) - 1;
    if (kernel == 0) {
        grow_by(slot, leaf);
    } else if (kernel == 1) {
        Pauli kept_half{0, 1};
        for (const Pauli& half : {Pauli{1, 1}, Pauli{1, 0}, Pauli{0, 1}})
            if (half.anticommutes(leaf[last]) && (suits(slot, half) || !kept_half.anticommutes(leaf[last])))
                kept_half = half;
        step_by(slot, leaf, last, kept_half);
    } else {
        const int folded = choose_fold(slot, leaf);
        step_by(slot, leaf, folded == last ? last - 1 : last, leaf[folded]);
        fold_by(folded);
    }
    frame.resize(2 * rank_);
    use_frame_as_reference();
}

// Whether this is a good basis in which to drop the leaf's bit. Z keeps its two entries apart, and so their relative
// precision. But when they have equal size, X or Y makes the step's coefficient real or imaginary, at half the cost.
bool FramedTable::suits(int slot, const Pauli& half) const {
    const ParityNetwork& network = program_->network;
    const bool level = slot < network.leaves && rank_ > kWidestCheapTable &&
                       std::abs(std::norm(network.weights[slot][1]) / std::norm(network.weights[slot][0]) - 1) < 1e-14;
    return level == (half.x != 0);
}

void FramedTable::grow_by(int slot, const std::vector<Pauli>& leaf) {
    operations_.push_back(TableOperation::grow(tag_for({slot, {Weight{1.0, 0.0}, Weight{0.0, 1.0}}})));
    for (std::size_t k = 0; k < frame.size(); ++k)
        frame[k] *= {leaf[k].x << rank_, leaf[k].z << rank_, leaf[k].quarters};
    ++rank_;
}

// Projects onto A (x) s, the operator at `entry`, then drops the leaf's bit with the covector w that `kept_half`
// fixes: t <- (w f) t + (w s f) A t.
void FramedTable::step_by(int slot, std::vector<Pauli>& leaf, int entry, Pauli kept_half) {
    const Pauli table_half = frame[entry], leaf_half = leaf[entry];
    const int second_quarters = kept_half.z ? 3 : 0;
    const Weight covector{1.0, kept_half.x ? power_of_i(second_quarters) : 0.0};
    Weight shifted_covector;
    for (Word x : {0, 1}) shifted_covector[x] = covector[x ^ leaf_half.x] * power_of_i(leaf_half.quarters_from(x));
    operations_.push_back(TableOperation::step(table_half, tag_for({slot, {covector, shifted_covector}})));
    if (shifted_covector[0] != 0.0)
        reference.add(table_half * Pauli{0, 0, leaf_half.quarters + (leaf_half.x ? second_quarters : 0)});

    for (std::size_t k = 0; k < frame.size(); ++k) {
        if (leaf[k].anticommutes(kept_half)) {
            frame[k] *= table_half;
            leaf[k] *= leaf_half;
        }
        frame[k].quarters = (frame[k].quarters + leaf[k].quarters + (leaf[k].x & leaf[k].z ? 3 : 0)) & 3;
    }
}

// Projects onto the operator at `entry`. Its two halves of the table then agree, so one is dropped.
void FramedTable::fold_by(int entry) {
    const Pauli projector = frame[entry];
    operations_.push_back(TableOperation::fold(projector, kOnePlusTag));
    const int pivot = highest(projector.x), top = --rank_;
    const auto without_pivot = [&](Word word) {
        word &= ~bit(pivot);
        return (word & low_bits(top)) | word >> top << pivot;
    };
    reference.add(projector);
    if (reference.point & bit(pivot)) reference.move_by(projector);
    reference.point = without_pivot(reference.point);
    for (Pauli& pauli : frame) {
        if (pauli.x & bit(pivot)) pauli *= projector;
        pauli.x = without_pivot(pauli.x);
        pauli.z = without_pivot(pauli.z);
    }
}

bool FramedTable::can_fold(int entry) const {
    const int stable = rank_ > program_->stable_bits + 1 ? program_->stable_bits : 0;
    return frame[entry].x >> stable != 0;
}

// Which of the last two operators to fold by. If both shift only stable bits, a rotation makes one shift the top bit.
int FramedTable::choose_fold(int slot, std::vector<Pauli>& leaf) {
    const int first = static_cast<int>(frame.size()) - 2, second = first + 1;
    if (!can_fold(first) && !can_fold(second)) {
        const Pauli target = frame[frame[first].x ? first : second];
        const Word top = bit(rank_ - 1);
        rotate({top, target.z & top ? 0 : bit(lowest(target.x))});
    }
    if (!suits(slot, leaf[first]) && !suits(slot, leaf[second])) {
        frame[first] *= frame[second];
        leaf[first] *= leaf[second];
    }
    if (suits(slot, leaf[first])) return can_fold(first) ? first : second;
    return can_fold(second) ? second : first;
}

// Applies 1 + G, where G is the generator, times i if that makes it anti-Hermitian.
void FramedTable::rotate(Pauli generator) {
    if (generator.hermitian()) ++generator.quarters;
    operations_.push_back(TableOperation::step(generator, kOnePlusTag));
    reference.add(generator);
    for (Pauli& pauli : frame)
        if (pauli.anticommutes(generator)) pauli = generator * pauli;
}

// Whatever is diagonal and commutes with this entry stays diagonal. The entry becomes Z on a high bit, which
// leaves the low bits to a product's rows, so that neighbouring rows are neighbouring entries.
void FramedTable::make_diagonal(int entry) {
    if (const Pauli pauli = frame[entry]; pauli.x) rotate({pauli.x, pauli.z ^ bit(highest(pauli.x))});
}

}  // namespace zx
