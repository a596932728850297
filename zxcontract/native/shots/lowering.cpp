#include "shots/lowering.hpp"

#include <numbers>
#include <utility>

#include "rotations/sequence.hpp"

namespace zx::shots {
namespace {

constexpr std::size_t kRecent = 64;     // rotations that a new one is compared with
constexpr std::size_t kLeastDense = 9;  // rotations that cost more than one dense gate
constexpr double kDenseSteps = 8;
constexpr int kWidestTable = 48;  // far past any memory, and within a word with a pass's new bits

// Up to two directions, in which vectors are written as two bits.
struct BinaryPlane {
    Word first = 0, second = 0;

    // -1 if the vector is not in the plane.
    int express(Word vector) const {
        if (vector == 0) return 0;
        if (vector == first) return 1;
        if (vector == second) return 2;
        return vector == (first ^ second) ? 3 : -1;
    }
    // Returns false if that would take a third direction.
    bool include(Word vector) {
        if (express(vector) >= 0) return true;
        if (second) return false;
        if (first) second = vector;
        else first = vector;
        return true;
    }
};

}  // namespace

void UnlinkedBlock::resolve(Form form, const Parities& forms) {
    if (!forms[form].conjoined) return;
    resolved.resize(forms.size());
    std::vector<Form> stack{form}, found;
    while (!stack.empty()) {
        const Form next = stack.back() & ~1u;
        stack.pop_back();
        if (!forms[next].conjoined || resolved[next >> 1]) continue;
        resolved[next >> 1] = true;
        if (forms[next].kind == Parities::Kind::Conjunction) found.push_back(next);
        stack.insert(stack.end(), {forms[next].left, forms[next].right});
    }
    std::ranges::sort(found);
    for (const Form conjunction : found) {
        const int first = static_cast<int>(targets.size());
        targets.insert(targets.end(), {forms[conjunction].left, forms[conjunction].right});
        block.steps.push_back({AndGate{first, first + 1, {conjunction}}});
    }
}

BlockLowering::BlockLowering(UnlinkedBlock& unlinked, Parities& forms, Tableau& tableau, Storage& storage,
                             const Kernels& kernels)
    : unlinked_(unlinked),
      forms_(forms),
      tableau_(tableau),
      storage_(storage),
      kernels_(kernels),
      lanes_(unlinked.block.in_lanes ? kernels.lane_bits : 0) {
    open();
}

void BlockLowering::open() {
    builder_.emplace(*this, lanes_ ? Storage{storage_.rank + lanes_, lanes_} : storage_);
    evolution_ = {};
    evolution_.before = storage_;
    evolution_.room = storage_.rank;
    signs_.clear();
    recent_.clear();
}

void BlockLowering::close() {
    flush_gathered();
    builder_->fit_layout();
    builder_->end_pass();
    storage_ = lanes_ ? Storage{builder_->rank() - lanes_, 0} : builder_->storage();
    if (!evolution_.code.empty()) {
        std::vector<Form>& targets = unlinked_.targets;
        if (targets.size() % 64 + signs_.size() > 64) targets.resize(64 * words_for(targets.size()));
        evolution_.first_sign = static_cast<int>(targets.size());
        evolution_.sign_count = static_cast<int>(signs_.size());
        targets.insert(targets.end(), signs_.begin(), signs_.end());
        for (TableGate& operation : evolution_.operations) operation.plain = TableGate::rotation(operation.angle(0));
        evolution_.only_negates =
            std::ranges::all_of(evolution_.operations, [](const TableGate& each) { return each.turns.size() == 1; });
        evolution_.after = storage_;
        evolution_.room = std::max(evolution_.room, storage_.rank);
        unlinked_.block.width = std::max(unlinked_.block.width, storage_.rank);
        unlinked_.block.steps.push_back({std::move(evolution_)});
    }
    open();
}

void BlockLowering::emit(Pass&& pass) {
    unlinked_.block.bytes +=
        sizeof(BlockStep) + pass.ops.size() * (sizeof(TileOp) + sizeof(TableGate) + 32) + 2 * pass.offsets.capacity() +
        sizeof(Word) * (pass.loads.size() + pass.stores.size() + pass.load_parities.size() + pass.fetches.size());
    evolution_.code.emplace_back(std::move(pass));
}

void BlockLowering::count_work(double steps) {
    BasicBlock& block = unlinked_.block;
    block.work[std::min<int>(block.draws, 63)] +=
        steps * entry_work(kernels_.precision) *
        (std::ldexp(1.0, builder_->rank() - lanes_) + kStepOverhead / (1 << lanes_));
}

std::uint32_t BlockLowering::sign_bit(Form sign) {
    if (is_constant(sign)) return 0;
    const auto found = std::ranges::find_if(signs_, [&](Form other) { return forms_.aligned(sign, other); });
    const std::size_t at = found - signs_.begin();
    if (found == signs_.end()) {
        unlinked_.resolve(sign, forms_);
        signs_.push_back(sign & ~1u);
    }
    return std::uint32_t{1} << at;
}

int BlockLowering::new_operation(double angle, std::uint32_t sign) {
    evolution_.operations.push_back({{{angle, sign}}, {}});
    return static_cast<int>(evolution_.operations.size()) - 1;
}

// Strings that differ only on dormant slots are one Pauli here, so more rotations merge than did in the list.
bool BlockLowering::merge(const Pauli& pauli, double angle, std::uint32_t sign) {
    for (auto earlier = recent_.rbegin(); earlier != recent_.rend() && !earlier->pauli.anticommutes(pauli); ++earlier) {
        if (earlier->pauli.x != pauli.x || earlier->pauli.z != pauli.z) continue;
        std::vector<TableGate::SignedAngle>& turns = evolution_.operations[earlier->tag].turns;
        const double turned = (earlier->pauli.quarters ^ pauli.quarters) & 2 ? -angle : angle;
        if (const auto same = std::ranges::find(turns, sign, &TableGate::SignedAngle::sign); same != turns.end()) {
            same->angle += turned;
            return true;
        }
        // Lanes can differ only in their signs, and so can small tables that take a pass together.
        if (!lanes_ && builder_->rank() >= kArrangedWidth) {
            turns.push_back({turned, sign});
            return true;
        }
    }
    return false;
}

void BlockLowering::rotate(const PauliString& listed, double angle) {
    if (signs_.size() == kMostSigns) close();
    const bool grows = tableau_.leads_out(tableau_.unsigned_image(listed)) >= 0;
    if (recent_.size() > 2 * kRecent) recent_.erase(recent_.begin(), recent_.end() - kRecent);
    if (grows) {
        if (builder_->rank() >= kWidestTable) throw TooLarge("its table is too wide");
        flush_gathered();
        const int tag = new_operation(angle, 0), fresh = builder_->rank();
        builder_->add(TableOperation::grow(tag));
        const PauliString string = tableau_.image(listed, forms_);
        unlinked_.resolve(string.sign, forms_);
        tableau_.grow(string, tableau_.leads_out(string), tableau_.table_slot(fresh), forms_);
        recent_.push_back({{bit(fresh)}, tag});
        count_work(1);
        return;
    }
    const PauliString string = tableau_.image(listed, forms_);
    const Pauli pauli = tableau_.on_table(string);
    if (!(pauli.x | pauli.z)) return;
    const std::uint32_t sign = sign_bit(string.sign);
    if (string.sign & 1) angle = -angle;
    if (merge(pauli, angle, sign)) return;
    recent_.push_back({pauli, new_operation(angle, sign)});
    gather(recent_.back());
}

void BlockLowering::gather(TaggedRotation rotation) {
    BinaryPlane shifts, signs;
    for (const TaggedRotation& earlier : gathered_) {
        shifts.include(earlier.pauli.x);
        signs.include(earlier.pauli.z);
    }
    if (!shifts.include(rotation.pauli.x) || !signs.include(rotation.pauli.z)) flush_gathered();
    gathered_.push_back(rotation);
    if (builder_->rank() < kArrangedWidth || lanes_) flush_gathered();
}

void BlockLowering::flush_gathered() {
    BinaryPlane shifts, signs;
    for (const TaggedRotation& rotation : gathered_) {
        shifts.include(rotation.pauli.x);
        signs.include(rotation.pauli.z);
    }
    if (gathered_.size() >= kLeastDense && shifts.second) {
        TableGate gate;
        for (const auto& [pauli, tag] : gathered_)
            gate.factors.push_back({tag, shifts.express(pauli.x), signs.express(pauli.z),
                                    parity(pauli.x & signs.first) + 2 * parity(pauli.x & signs.second),
                                    pauli.quarters});
        evolution_.operations.push_back(std::move(gate));
        const int tag = int(evolution_.operations.size()) - 1;
        builder_->add(TableOperation::gate(shifts.first, shifts.second, signs.first, signs.second, tag));
        count_work(kDenseSteps);
    } else {
        for (const auto& [pauli, tag] : gathered_) {
            builder_->add(TableOperation::step(pauli, tag));
            count_work(1);
        }
    }
    gathered_.clear();
}

// A quarter turn of the table, which the tableau undoes.
void BlockLowering::turn_table(Pauli generator) {
    generator.quarters = parity(generator.x & generator.z);
    builder_->add(TableOperation::step(generator, new_operation(std::numbers::pi / 2, 0)));
    const Pauli turn{generator.x, generator.z, generator.quarters + 3};
    tableau_.change_table([&](Pauli& pauli) {
        if (pauli.anticommutes(turn)) pauli = turn * pauli;
    });
    recent_.clear();
    count_work(1);
}

// Whatever is diagonal and commutes with the string stays diagonal.
void BlockLowering::make_diagonal(const PauliString& listed) {
    if (const Pauli pauli = tableau_.on_table(tableau_.unsigned_image(listed)); pauli.x)
        turn_table({pauli.x, pauli.z ^ bit(highest(pauli.x))});
}

// The value of a string that is a fair coin, or certain.
std::optional<Form> BlockLowering::without_table(const PauliString& listed) {
    PauliString string = tableau_.unsigned_image(listed);
    const int slot = tableau_.leads_out(string);
    if (const Pauli pauli = tableau_.on_table(string); slot < 0 && (pauli.x || pauli.z)) return std::nullopt;
    string = tableau_.image(listed, forms_);
    if (slot < 0) return string.sign ^ string.quarters / 2;
    const Form coin = unlinked_.coins.emplace_back(forms_.variable());
    tableau_.collapse(string, slot, coin, forms_);
    ++unlinked_.block.draws;
    return forms_.sum(string.sign, coin);
}

Form BlockLowering::measure(const PauliString& listed) {
    if (const std::optional<Form> value = without_table(listed)) return *value;
    flush_gathered();
    make_diagonal(listed);
    close();
    count_work(measurement_steps(storage_.rank));

    const PauliString string = tableau_.image(listed, forms_);
    const Word mask = tableau_.on_table(string).z;
    const int pivot = highest(mask);
    const Form odd = forms_.variable(), outcome = odd ^ string.quarters / 2;
    unlinked_.block.steps.push_back({TableMeasurement{storage_, mask >> lanes_, {odd}}});
    ++unlinked_.block.draws;
    tableau_.turn_slot(tableau_.table_slot(pivot));
    tableau_.collapse(tableau_.unsigned_image(listed), tableau_.table_slot(pivot), outcome, forms_);
    const int top = storage_.rank - 1;
    const auto without_pivot = [&](Word word) {
        if (pivot < storage_.lane_bits) return (word & low_bits(top) & ~bit(pivot)) | (word >> top) << pivot;
        return (word & low_bits(pivot)) | (word >> 1 & ~low_bits(pivot));
    };
    tableau_.change_table([&](Pauli& pauli) {
        pauli.x = without_pivot(pauli.x);
        pauli.z = without_pivot(pauli.z);
    });
    --storage_.rank;
    open();
    return forms_.sum(string.sign, outcome);
}

std::vector<Form> BlockLowering::draw(std::span<const PauliString> listed, Team& team) {
    flush_gathered();
    std::vector<std::optional<Form>> known;
    for (const PauliString& string : listed) {
        known.push_back(without_table(string));
        team.poll();
    }
    for (std::size_t at = 0; at < listed.size(); ++at) {
        if (!known[at]) make_diagonal(listed[at]);
        team.poll();
    }
    close();
    FinalDraw draw{storage_, {}};
    std::vector<Form> values;
    for (std::size_t at = 0; at < listed.size(); ++at) {
        if (known[at]) {
            values.push_back(*known[at]);
            continue;
        }
        team.poll();
        const PauliString string = tableau_.image(listed[at], forms_);
        draw.parities.emplace_back(tableau_.on_table(string).z >> lanes_, TracedVariable{forms_.variable()});
        values.push_back(forms_.sum(string.sign, draw.parities.back().second.variable) ^ string.quarters / 2);
    }
    if (draw.parities.empty()) return values;
    count_work(measurement_steps(storage_.rank));
    unlinked_.block.draws += storage_.rank;
    unlinked_.block.steps.push_back({std::move(draw)});
    return values;
}

}  // namespace zx::shots
