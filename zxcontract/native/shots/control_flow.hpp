// The basic blocks of a program, each compiled when a shot first reaches it.
//
// A block is a function of the compiler's state where it starts. So ways that reach an equal state share the block and
// all that follows, and a loop whose state repeats is a cycle.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "shots/compiler.hpp"

namespace zx::shots {

struct CompiledBlock {
    BasicBlock block;
    std::unique_ptr<const BlockCompiler> rest;  // as it stands at the branch; none if the circuit ends here
    LoopCounts loops;
    std::size_t position = 0;  // of its start among the events
    Storage first_storage;     // of the table at its start
    bool cached = false;
    Reservation memory;  // of one that is not cached
    mutable std::array<std::weak_ptr<const CompiledBlock>, 2> successors = {};

    // With a quarter more for what its many small allocations waste.
    std::size_t bytes() const { return (sizeof(CompiledBlock) + block.bytes + (rest ? rest->bytes() : 0)) * 5 / 4; }
};
using BlockPointer = std::shared_ptr<const CompiledBlock>;

// Any number of threads and runs may use it at once.
class ControlFlowGraph {
   public:
    // The circuit must outlive it.
    ControlFlowGraph(const DynamicCircuit& circuit, ShotReadout readout, const CompileSettings& settings, Team& team);

    const ShotReadout readout;
    const CompileSettings settings;
    const Kernels& kernels;

    const BlockPointer& entry() const { return entry_; }
    int output_words() const { return words_for(readout.outputs()); }

    // A run starts by counting the blocks that exist. If `evicting`, all but the entry are dropped first.
    Reservation reserve(const Team& team, bool evicting) const;
    // A new block that is cached is added to `reserved`.
    BlockPointer successor(const CompiledBlock& from, bool holds, Reservation& reserved, Team& team) const;

   private:
    BlockPointer entry_;
    mutable std::mutex mutex_;
    mutable std::map<Wide, BlockPointer> cache_;  // by the fingerprint of the compiler's state
    mutable std::size_t cached_bytes_ = 0;
};

}  // namespace zx::shots
