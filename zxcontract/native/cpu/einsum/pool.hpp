// Memory for large results and arenas. A fresh page costs a fault and a clearing, which can take longer than the
// step that fills it, so freed memory is kept for the next results.
#pragma once

#include <cstddef>
#include <vector>

namespace zx::regroup {

// Calls must not overlap, which the GIL ensures.
class Pool {
   public:
    struct Block {
        std::byte* start;
        std::size_t bytes;
    };

    Pool();
    Block take(std::size_t bytes);
    void give_back(Block block) noexcept;

   private:
    Block take_pages(std::size_t bytes);
    bool move_idle_pages_into(Block block);
    std::size_t idle_bytes() const;
    void unmap_down_to(std::size_t bytes) noexcept;

    std::vector<Block> small_, paged_;  // the idle blocks of malloc and those of whole huge pages, oldest first
    std::size_t most_bytes_;
};

// A block of the process's pool, for as long as this lives.
class PooledBlock {
   public:
    explicit PooledBlock(std::size_t bytes);
    PooledBlock(const PooledBlock&) = delete;
    ~PooledBlock();

    std::byte* data() const { return block_.start; }

   private:
    const Pool::Block block_;
};

}  // namespace zx::regroup
