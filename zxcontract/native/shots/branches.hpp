// The blocks of a question, each compiled when a shot first reaches it.
#pragma once

#include <memory>
#include <mutex>

#include "shots/compiler.hpp"

namespace zx::shots {

class Branches {
   public:
    struct Node {
        Block block;
        std::unique_ptr<const Compiler> rest;  // as it stands at the branch; none if the circuit ends here
        int depth = 0;                         // negative if the node is not kept
        mutable std::array<std::shared_ptr<const Node>, 2> next = {};
    };
    using Shared = std::shared_ptr<const Node>;

    // The script must outlive it.
    Branches(const Script& script, Question question, const Settings& settings, Team& team);

    const Question question;
    const Settings settings;
    const Kernels& kernels;
    const Shared& first() const { return first_; }
    // Any thread may ask.
    Shared after(const Node& node, bool holds, Team& team) const;

    // The blocks of one likely path, on which every condition holds and every loop runs once.
    std::vector<Shared> probe(Team& team) const;

   private:
    Shared compiled(Compiler compiler, int depth, Team& team) const;

    Shared first_;
    mutable std::mutex mutex_;
    mutable std::size_t kept_bytes_ = 0;
};

}  // namespace zx::shots
