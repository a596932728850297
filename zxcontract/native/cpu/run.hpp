// Running a program.
#pragma once

#include <memory>

#include "program/program.hpp"

namespace zx {

class Machine;

// Holds its memory and kept tables from call to call, so the pieces of a job share them. No answer depends on the calls
// before it, or on the team. It serves one call at a time, and the program must outlive it.
class Runner {
   public:
    explicit Runner(const Program& program);
    Runner(const Runner&) = delete;
    ~Runner();

    const Program& program() const { return program_; }

    // For each row of values of the given parameters, the sum of `slices` slices from `first`: a table over the open
    // parameters, and its exponent.
    void run(std::span<const std::uint8_t> values, Word first, Word slices, std::span<Complex> mantissas,
             std::span<std::int64_t> exponents, Team& team);

   private:
    Machine& machine(int worker);

    const Program& program_;
    std::vector<std::unique_ptr<Machine>> machines_;  // by worker, each made when first used
};

}  // namespace zx
