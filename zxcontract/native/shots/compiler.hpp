// Reads a script from where the last block ended, and compiles the next.
//
// A condition becomes signs of rotations where it can, so that all shots run one block. A loop, and if the settings say
// so a condition that changes the frame, is a branch instead: the block ends there, its outputs are all the parities
// that are still needed, and a copy of the compiler goes on for each way that some shot takes.
#pragma once

#include "rotations/order.hpp"
#include "shots/lowering.hpp"
#include "shots/script.hpp"

namespace zx::shots {

struct Settings {
    Precision precision = Precision::Double;
    std::size_t memory = 0;
    int widest = 0;          // rank of a table
    int shot_bits = 0;       // the logarithm of the number of shots to plan for
    double most_effort = 0;  // of searching, in nanoseconds of the reference machine
    bool branches = false;   // whether conditions that change the frame are branches
    Draws draws = Draws::WhereCheaper;
};

// The best order that was found has a table too wide for the memory.
struct TooWide {
    int width;
    double work;
};

class Compiler {
   public:
    Compiler(const Script& script, const Question& question, const Settings& settings);

    Block compile(Team& team);
    bool ended() const { return ended_; }
    // After a block that ended in a branch, whose condition is its output 0.
    void take(bool holds);
    bool repeats_a_loop() const {
        return script_[at_].kind == Event::While && !scopes_.empty() && scopes_.back().start == at_;
    }
    std::size_t bytes() const;

   private:
    struct Scope {
        std::size_t start;
        Form outer_condition;
        std::int64_t rounds = 0;
    };

    // Both return false at a branch.
    bool read(Draft& draft, Team& team);
    bool control(const Script::Entry& entry);
    void count_looped(std::size_t steps);
    void assign(int bit, Form value);
    void add_noise(const Script::Entry& entry);
    void answer(std::vector<Form>& outputs, std::vector<Form>& required, Team& team);
    // With `wanted`, all that is pending and that those forms need; otherwise the measurements and some rotations.
    void schedule(Draft& draft, const std::vector<Form>* wanted, int forced, Team& team);
    std::vector<Form> hand_over(Parities& fresh);
    template <class Visit>
    void for_each_form(Visit&& visit);

    const Script& script_;
    const Question& question_;
    Settings settings_;
    const Kernels& kernels_;
    Listing listing_;
    std::optional<Tableau> table_frame_;
    Storage storage_;
    std::vector<Form> bits_, imports_;
    std::vector<Site> sites_;
    std::vector<Scope> scopes_;
    Form condition_ = 1;
    std::size_t at_ = 0, gate_ = 0;
    std::int64_t looped_steps_ = 0;
    int loops_ = 0, draws_ = 0;
    bool ended_ = false;
};

}  // namespace zx::shots
