#include "shots/control_flow.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace zx::shots {
namespace {

// The cache takes at most this part of the budget. Past that, a block is compiled again each time that it is reached.
constexpr std::size_t kBudgetOverCache = 8, kMostCachedBytes = std::size_t{1} << 29;

constexpr std::chrono::milliseconds kLongCompiling{20};  // a shorter one cannot have filled much memory

// Compiling frees many small pieces, which glibc would keep although no table can use them.
void return_freed_memory() {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

std::shared_ptr<CompiledBlock> compile_block(BlockCompiler&& given, Team& team) {
    const auto started = std::chrono::steady_clock::now();
    auto compiled = std::make_shared<CompiledBlock>();
    auto compiler = std::make_unique<BlockCompiler>(std::move(given));
    compiled->position = compiler->position();
    compiled->first_storage = compiler->storage();
    compiled->block = compiler->compile(team);
    compiled->loops = compiler->loop_counts();
    if (compiler->ended()) compiler.reset();
    compiled->rest = std::move(compiler);
    if (std::chrono::steady_clock::now() - started > kLongCompiling) return_freed_memory();
    return compiled;
}

}  // namespace

ControlFlowGraph::ControlFlowGraph(const DynamicCircuit& circuit, ShotReadout asked, const CompileSettings& chosen,
                                   Team& team)
    : readout(std::move(asked)), settings(chosen), kernels(chosen_kernels(settings.precision)) {
    readout.check(circuit);
    entry_ = compile_block(BlockCompiler(circuit, readout, settings), team);
}

Reservation ControlFlowGraph::reserve(const Team& team, bool evicting) const {
    const std::lock_guard lock(mutex_);
    if (evicting) {
        cache_.clear();
        cached_bytes_ = 0;
    }
    return Reservation(team.allocator(), entry_->bytes() + cached_bytes_);
}

BlockPointer ControlFlowGraph::successor(const CompiledBlock& from, bool holds, Reservation& reserved,
                                         Team& team) const {
    std::unique_lock lock(mutex_);
    if (BlockPointer known = from.successors[holds].lock()) return known;
    lock.unlock();
    Reservation copy(team.allocator(), from.rest->bytes());
    BlockCompiler compiler = *from.rest;
    compiler.take(holds);
    const Wide fingerprint = compiler.fingerprint();

    lock.lock();
    if (!cache_.contains(fingerprint)) {
        lock.unlock();
        copy.resize(0);  // a compiler counts itself while it works
        const std::shared_ptr<CompiledBlock> compiled = compile_block(std::move(compiler), team);
        const std::size_t budget = team.allocator() ? team.allocator()->limit() : kUnlimitedBytes;
        lock.lock();
        if (!cache_.contains(fingerprint)) {  // unless another thread was quicker
            if (cached_bytes_ >= std::min(budget / kBudgetOverCache, kMostCachedBytes)) {
                compiled->memory = Reservation(team.allocator(), compiled->bytes());
                return compiled;
            }
            reserved.resize(reserved.bytes() + compiled->bytes());
            cached_bytes_ += compiled->bytes();
            compiled->cached = true;
            cache_.emplace(fingerprint, compiled);
        }
    }
    const BlockPointer& found = cache_.at(fingerprint);
    from.successors[holds] = found;
    return found;
}

}  // namespace zx::shots
