#include "shots/branches.hpp"

namespace zx::shots {
namespace {

constexpr int kDeepestKept = 1024;  // few shots go further, and a chain of nodes is freed by recursion
constexpr std::size_t kMemoryShares = 8, kMostKeptBytes = std::size_t{1} << 29;

}  // namespace

Branches::Branches(const Script& script, Question asked, const Settings& settings, Team& team)
    : question(std::move(asked)), settings(settings), kernels(chosen_kernels(settings.precision)) {
    question.check(script);
    first_ = compiled(Compiler(script, question, settings), 0, team);
}

Branches::Shared Branches::compiled(Compiler compiler, int depth, Team& team) const {
    auto node = std::make_shared<Node>(Node{compiler.compile(team), nullptr, depth});
    if (!compiler.ended()) node->rest = std::make_unique<Compiler>(std::move(compiler));
    return node;
}

Branches::Shared Branches::after(const Node& node, bool holds, Team& team) const {
    std::unique_lock lock(mutex_);
    if (node.next[holds]) return node.next[holds];
    const bool kept = node.depth >= 0 && node.depth < kDeepestKept &&
                      kept_bytes_ < std::min(settings.memory / kMemoryShares, kMostKeptBytes);
    lock.unlock();
    Compiler compiler = *node.rest;
    compiler.take(holds);
    const Shared next = compiled(std::move(compiler), kept ? node.depth + 1 : -1, team);
    lock.lock();
    if (kept && !node.next[holds])
        node.next[holds] = next, kept_bytes_ += next->block.bytes + (next->rest ? next->rest->bytes() : 0);
    return next;
}

std::vector<Branches::Shared> Branches::probe(Team& team) const {
    std::vector<Shared> path{first_};
    try {
        while (path.back()->rest && path.size() < kDeepestKept)
            path.push_back(after(*path.back(), !path.back()->rest->repeats_a_loop(), team));
    } catch (const EndlessLoop&) {
        // No shot need take this path.
    }
    return path;
}

}  // namespace zx::shots
