// Running a packed program for many rows and slices.
#pragma once

#include <memory>

#include "cpu/evaluation.hpp"

namespace zx {

// Holds its memory and kept tables from call to call, so the pieces of a job share them. No answer depends on the calls
// before it, or on the team. It serves one call at a time, and the program must outlive it.
//
// Its memory counts against the budget of the last call. It needs room for the program's bytes and, to sum several
// slices, for one more answer.
class ProgramRunner {
   public:
    explicit ProgramRunner(const PackedProgram& packed) : packed_(packed) {}
    ProgramRunner(const ProgramRunner&) = delete;

    const ParityNetwork& network() const { return packed_.program.network; }

    // For each row of values of the given parameters, the sum of `slices` slices from `first`: a table over the open
    // parameters, and its exponent.
    void run(std::span<const std::uint8_t> values, Word first, Word slices, std::span<Complex> mantissas,
             std::span<std::int64_t> exponents, Team& team);

   private:
    void prepare_first(const Team& team);
    void prepare_others(const Team& team);

    const PackedProgram& packed_;
    std::vector<std::unique_ptr<SliceEvaluator>> evaluators_;  // one for each thread that has had an arena of its own
    std::shared_ptr<Allocator> allocator_;
    Reservation others_;  // what all but the first hold besides their arenas
};

}  // namespace zx
