// Reads a circuit from where the last block ended, and compiles the next.
//
// A condition becomes signs of rotations where it can, so that all shots run one block. A loop, and if the settings say
// so a condition that changes the tableau, is a branch instead: the block ends there, its outputs are all the parities
// that are still needed, and a copy of the compiler goes on for each way that some shot takes.
#pragma once

#include "rotations/order.hpp"
#include "shots/dynamic_circuit.hpp"
#include "shots/loop_counts.hpp"
#include "shots/lowering.hpp"

namespace zx::shots {

struct CompileSettings {
    Precision precision = Precision::Double;
    std::size_t memory = 0;
    int widest = 0;          // rank of a table
    int shot_bits = 0;       // the logarithm of the number of shots to plan for
    double most_effort = 0;  // of searching for one block, in nanoseconds of the reference machine
    bool branches = false;   // whether conditions that change the tableau are branches
    Draws draws = Draws::WhereCheaper;
};

// The best order that was found has a table too wide for the memory.
struct OrderTooWide {
    int width;
    double work;
};

class BlockCompiler {
   public:
    BlockCompiler(const DynamicCircuit& circuit, const ShotReadout& readout, const CompileSettings& settings);

    BasicBlock compile(Team& team);
    bool ended() const { return ended_; }
    std::size_t position() const;  // the first event of the next block
    const Storage& storage() const { return storage_; }
    std::size_t bytes() const;

    // branching.cpp. These are for a block that ended in a branch, whose condition is its output 0.
    LoopCounts loop_counts() const;
    bool repeats_a_loop() const;
    void take(bool holds);
    // After take(), a hash of all that later blocks depend on. States that differ collide with a chance of 2^-128.
    Wide fingerprint();

   private:
    // An If or a While that has been entered.
    struct OpenScope {
        std::size_t start;
        Form outer_condition;
        std::int64_t rounds = 0;  // in this block
        bool continued = false;   // from the block before
        int draws = -1;           // that a loop's later rounds and what follows it start from, once it has branched
    };

    // Both return false at a branch.
    bool read(UnlinkedBlock& unlinked, Reservation& memory, Team& team);
    bool control(const CircuitEvent& event);
    void jump(std::size_t event, std::size_t gate_of);
    void count_looped(std::size_t steps);
    void assign(int bit, Form value);
    void add_noise(const CircuitEvent& event);
    void answer(std::vector<Form>& outputs, std::vector<Form>& required, Team& team);
    Form measure_idle(int declared, char symbol);
    // With `wanted`, all that is pending and that those forms need; otherwise the measurements and some rotations.
    void schedule(UnlinkedBlock& unlinked, const std::vector<Form>* wanted, int forced, Reservation& memory,
                  Team& team);
    void apply_narrow_rotations(BlockLowering& lowering);
    std::size_t working_bytes(const UnlinkedBlock& unlinked) const;

    // branching.cpp
    std::vector<Form> hand_over(Parities& fresh, Team& team);
    std::vector<Form*> forms_that_vary_by_round();
    template <class Visit>
    void for_each_form(Visit&& visit);

    const DynamicCircuit& circuit_;
    const ShotReadout& readout_;
    const CompileSettings& settings_;
    const Kernels& kernels_;
    Listing listing_;
    std::optional<Tableau> table_tableau_;  // from the listing's slots to the table's bits
    Storage storage_;
    std::vector<Form> bits_, imports_;
    std::vector<ErrorLocation> locations_;
    std::vector<OpenScope> scopes_;
    Form condition_ = 1;
    std::size_t at_ = 0, gate_ = 0;
    std::int64_t looped_steps_ = 0;  // in this block
    double effort_left_ = 0;
    int draws_ = 0;
    Wide last_fingerprint_ = 0;
    bool ended_ = false, canonical_ = false;
};

}  // namespace zx::shots
