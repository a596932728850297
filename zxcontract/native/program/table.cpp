// Merging a leaf into a table, and the rotations that larger merges need.
#include "program/table.hpp"

namespace zx {
namespace {

constexpr Source kOnePlus{-1, {Weight{1.0, 0.0}, Weight{1.0, 0.0}}};

Complex power_of_i(int quarters) { return eighth_root(2 * quarters); }

}  // namespace

Word solve_parities(const std::vector<Word>& masks, Word wanted) {
    std::array<Word, 64> columns{};
    for (int k = 0; k < std::ssize(masks); ++k) for_each_bit(masks[k], [&](int at) { columns[at] |= bit(k); });
    Span<Word> span;
    for (int at = 0; at < 64; ++at)
        if (columns[at]) span.add(columns[at], bit(at));
    return span.express(wanted);
}

void Table::use_frame_as_reference() {
    reference.stabilisers.assign(frame.begin() + rank(), frame.begin() + 2 * rank());
}

Table::Table(Program& program, std::vector<Instruction>& out, Place place)
    : PassBuilder(*program.kernels, place), program_(&program), out_(&out), id_(place.id) {}

void Table::emit(Pass&& pass) {
    auto& counts = program_->counts;
    const int widest = std::max(pass.before.rank, pass.after.rank);
    const auto count = [&](TileOp::Kind kind) { return std::ranges::count(pass.ops, kind, &TileOp::kind); };
    counts["steps"] += count(TileOp::Step);
    counts["folds"] += count(TileOp::Fold);
    counts["grows"] += count(TileOp::Grow);
    counts["passes"] += 1;
    counts["passed_entries"] += std::ldexp(1.0, widest);
    out_->push_back(PassAt{{pass.before, id_}, std::move(pass)});
}

void Table::emit(const Relayout& relayout) { out_->push_back(RelayoutAt{place(), relayout}); }

void Table::repack(const Repacking& repacking) {
    reference.point = repacking(reference.point);
    for (Pauli& pauli : frame) pauli = repacking(pauli);
    for (Pauli& pauli : reference.stabilisers) pauli = repacking(pauli);
}

void Table::copy_in(std::vector<Instruction>& out) {
    end_pass();
    const Place from = place();
    id_ = program_->tables++;
    out_ = &out;
    out.push_back(Move{from, place()});
}

int Table::tag_for(const Source& source) {
    program_->sources.push_back(source);
    return static_cast<int>(program_->sources.size()) - 1;
}

void Table::absorb(int slot, std::vector<Pauli> leaf, int kernel) {
    fit_layout();
    const int last = static_cast<int>(frame.size()) - 1;
    if (kernel == 0) {
        grow_by(slot, leaf);
    } else if (kernel == 1) {
        if (!reserve(frame[last].x, 0, 0)) end_pass(), reserve(frame[last].x, 0, 0);
        Pauli kept_half{0, 1};
        for (const Pauli& half : {Pauli{1, 1}, Pauli{1, 0}, Pauli{0, 1}})
            if (half.anticommutes(leaf[last]) && (suits(slot, half) || !kept_half.anticommutes(leaf[last])))
                kept_half = half;
        step_by(slot, leaf, last, kept_half);
    } else {
        const int folded = choose_fold(slot, leaf), stepped = folded == last ? last - 1 : last;
        if (!reserve(frame[stepped].x, frame[folded].x, -1)) end_pass(), reserve(frame[stepped].x, frame[folded].x, -1);
        step_by(slot, leaf, stepped, leaf[folded]);
        fold_by(folded);
    }
    frame.resize(2 * rank());
    use_frame_as_reference();
}

// Whether this is a good basis in which to drop the leaf's bit. Z keeps its two entries apart, and so their relative
// precision. But when they have equal size, X or Y makes the step's coefficient real or imaginary, at half the cost.
bool Table::suits(int slot, const Pauli& half) const {
    const Network& network = program_->network;
    const bool level = slot < network.leaves && rank() > kTileBits &&
                       std::abs(std::norm(network.weights[slot][1]) / std::norm(network.weights[slot][0]) - 1) < 1e-14;
    return level == (half.x != 0);
}

void Table::grow_by(int slot, const std::vector<Pauli>& leaf) {
    const int position = grow(tag_for({slot, {Weight{1.0, 0.0}, Weight{0.0, 1.0}}}));
    for (std::size_t k = 0; k < frame.size(); ++k)
        frame[k] *= {leaf[k].x << position, leaf[k].z << position, leaf[k].quarters};
}

// Projects onto A (x) s, the operator at `entry`, then drops the leaf's bit with the covector w that `kept_half`
// fixes: t <- (w f) t + (w s f) A t.
void Table::step_by(int slot, std::vector<Pauli>& leaf, int entry, Pauli kept_half) {
    const Pauli table_half = frame[entry], leaf_half = leaf[entry];
    const int second_quarters = kept_half.z ? 3 : 0;
    const Weight covector{1.0, kept_half.x ? power_of_i(second_quarters) : 0.0};
    Weight shifted_covector;
    for (Word x : {0, 1}) shifted_covector[x] = covector[x ^ leaf_half.x] * power_of_i(leaf_half.quarters_from(x));
    push(TileOp::Step, table_half, tag_for({slot, {covector, shifted_covector}}));
    if (shifted_covector[0] != 0.0)
        reference.add(table_half * Pauli{0, 0, leaf_half.quarters + (leaf_half.x ? second_quarters : 0)});

    for (std::size_t k = 0; k < frame.size(); ++k) {
        if (leaf[k].anticommutes(kept_half)) frame[k] *= table_half, leaf[k] *= leaf_half;
        frame[k].quarters = (frame[k].quarters + leaf[k].quarters + (leaf[k].x & leaf[k].z ? 3 : 0)) & 3;
    }
}

// Projects onto the operator at `entry`. Its two halves of the table then agree, so one is dropped.
void Table::fold_by(int entry) {
    const Pauli projector = frame[entry];
    const int pivot = push(TileOp::Fold, projector, tag_for(kOnePlus));
    reference.add(projector);
    if (reference.point & bit(pivot)) reference.move_by(projector);
    for (Pauli& pauli : frame) {
        if (pauli.x & bit(pivot)) pauli *= projector;
        pauli.z &= ~bit(pivot);
    }
}

// A fold drops whole vectors, so it needs an operator that shifts some bit outside the lanes.
int Table::choose_fold(int slot, std::vector<Pauli>& leaf) {
    const int first = static_cast<int>(frame.size()) - 2, second = first + 1;
    const auto shifts_blocks = [&](int entry) { return can_fold(frame[entry]); };
    if (!shifts_blocks(first) && !shifts_blocks(second)) {
        rotate([&] {
            const Pauli& target = frame[frame[first].x ? first : second];
            const Word far = bit(highest(live_bits()));
            return Pauli{far, target.z & far ? 0 : target.x & -target.x};
        });
    }
    if (!suits(slot, leaf[first]) && !suits(slot, leaf[second]))
        frame[first] *= frame[second], leaf[first] *= leaf[second];
    const int preferred = suits(slot, leaf[first]) ? first : second;
    return shifts_blocks(preferred) ? preferred : first + second - preferred;
}

// Applies 1 + G for an anti-Hermitian G. Ending a pass changes the coordinates, so G is asked for afresh.
void Table::rotate(const std::function<Pauli()>& generator) {
    if (!reserve(generator().x, 0, 0)) end_pass(), reserve(generator().x, 0, 0);
    Pauli g = generator();
    g.quarters += g.hermitian();
    push(TileOp::Step, g, tag_for(kOnePlus));
    reference.add(g);
    for (Pauli& pauli : frame)
        if (pauli.anticommutes(g)) pauli = g * pauli;
    program_->counts["rotations"] += 1;
}

// Whatever is diagonal and commutes with this entry stays diagonal. The entry becomes Z on a high bit, which
// leaves the low bits to a product's rows, and so whole vectors and runs to its gathers.
void Table::make_diagonal(int entry) {
    if (!frame[entry].x) return;
    rotate([&] { return Pauli{frame[entry].x, frame[entry].z ^ bit(highest(frame[entry].x))}; });
}

}  // namespace zx
