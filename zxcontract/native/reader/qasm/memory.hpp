// The classical state of a running program, through branches and loops that depend on measurements.
//
// Both sides of such a branch are run, and each variable then becomes a choice between its two values. So an IF is
// written only around what acts on qubits, and a variable lives in bits of its own only while a WHILE changes it.
#pragma once

#include <deque>

#include "reader/qasm/values.hpp"

namespace zx::reader {

template <class Content>
struct Slot {
    Content content{};
    std::uint32_t saved_in = 0;  // the last branch that noted what it held before
};

// What the rounds of a loop may change.
struct LoopState {
    struct Number {
        Slot<Value>* slot;
        NumberType type;
    };
    std::vector<Slot<Signal>*> bits;
    std::vector<Number> variables;
};

class Memory {
   public:
    using Action = std::function<void()>;

    Memory(Emitter& out, Wires& wires) : logic(out, wires), arithmetic(logic, out.formulas), out_(out), wires_(wires) {}

    SignalGraph logic;
    ValueArithmetic arithmetic;
    std::deque<Slot<Value>> elements;  // of all arrays

    void set(Slot<Value>& slot, Value value) {
        values_.set(slot, std::move(value), branch_);
        ++effects_;
    }
    void set(Slot<Signal>& slot, Signal signal) {
        signals_.set(slot, signal, branch_);
        if (&slot != &answer_) ++effects_;
    }

    // Declared bits have numbers of their own here. Returns the first.
    int declare_bits(std::int64_t count, bool is_global);
    Slot<Signal>& slot_of_bit(int index) { return bits_[index].slot; }
    Signal read_bit(int index);
    void assign_bit(int index, Signal signal);
    void measure_into(Qubit qubit, int index, SourcePlace place);
    Signal measure(Qubit qubit, SourcePlace place);
    // Says which bits a shot reports.
    void finish();

    // Must precede whatever acts on qubits.
    void act() {
        ++effects_;
        if (open_marks_.size() < conditions_.size()) open_conditions();
    }

    // `keyword` names the statement in messages.
    void branch(Signal condition, std::string_view keyword, const Action& yes, const Action& no = {});
    // Whether the condition and the test hold. The test is run only where the condition holds.
    Signal both(Signal condition, std::string_view keyword, const std::function<Signal()>& test);
    // Runs `round` while the condition holds. Each round gives the next condition.
    void loop(Signal condition, const LoopState& carried, const std::function<Signal()>& round);

    // Runs an action, if need be once for each value of the measured bits that it must know.
    void deciding(const auto& action) {
        const std::uint64_t effects = effects_;
        Signal wanted;
        try {
            return action();
        } catch (const Undecided& undecided) {
            wanted = undecided.signal;
        }
        if (effects != effects_) refuse("a measured value is needed as a number in the statement that gives it");
        try_both(wanted, action);
    }

   private:
    template <class Content>
    struct Journal {
        using Changes = std::vector<std::pair<Slot<Content>*, Slot<Content>>>;
        Changes saved;

        void set(Slot<Content>& slot, Content content, std::uint32_t branch) {
            if (branch != 0 && slot.saved_in != branch) saved.emplace_back(&slot, slot);
            slot = {std::move(content), branch};
        }
        // Puts back what the slots held at the mark, and gives what they held now.
        Changes undo(std::size_t mark);
    };
    struct BranchChanges {
        Journal<Signal>::Changes signals;
        Journal<Value>::Changes values;
    };
    struct DeclaredBit {
        Slot<Signal> slot;
        Bit bit;
        bool is_written = false, is_measured = false;
    };
    struct DeclaredRegister {
        int first, size;
        bool is_global;
    };
    struct Condition {
        Signal signal;
        std::string_view keyword;
    };

    void open_conditions();
    BranchChanges run_side(Signal condition, std::string_view keyword, const Action& action);
    template <class Changes>
    void join(const Changes& yes, const Changes& no, const auto& choose);
    void try_both(Signal signal, const Action& action);
    void copy_together(const std::vector<Bit>& targets, const SignalWord& signals);
    std::vector<Signal> results(bool are_global) const;

    Emitter& out_;
    Wires& wires_;
    std::deque<DeclaredBit> bits_;
    std::vector<DeclaredRegister> registers_;
    Slot<Signal> answer_;  // of the test in `both`
    Journal<Signal> signals_;
    Journal<Value> values_;
    std::vector<Condition> conditions_;
    std::vector<std::size_t> open_marks_;  // for those of the conditions whose IF is written
    std::uint32_t branch_ = 0, branches_ = 0;
    std::uint64_t effects_ = 0;
    int depth_ = 0, tried_bits_ = 0;
    bool bits_are_read_ = false, bits_have_moved_ = false;
};

}  // namespace zx::reader
