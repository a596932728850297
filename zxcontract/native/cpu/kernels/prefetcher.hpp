// Which blocks a pass asks for, so that they arrive before it needs them.
#pragma once

#include "cpu/kernels/tile.hpp"

namespace zx {
namespace {

// Consecutive cosets fill regions of memory together. While one such group is computed, the next is asked for
// region by region, which memory serves better than scattered runs.
template <class Part, int LaneBits>
class CosetPrefetcher {
    using Base = TileCommon<Part, LaneBits>;
    using SplitBlock = typename Base::SplitBlock;

    // A region is a small page, within which the processor's own prefetcher helps.
    static constexpr std::size_t kRegionBytes = 4096;
    static constexpr std::size_t kRegionBlocks = kRegionBytes / sizeof(SplitBlock);
    static constexpr std::uint64_t kWithinRegion = kRegionBytes / sizeof(Part) - 1;

   public:
    const char* blocks[Base::kBlocks];
    const std::size_t count;

    explicit CosetPrefetcher(const PassView& pass)
        : count(pass.prefetch && Base::kReaches ? pass.load_count / kRegionBlocks * kRegionBlocks : 0),
          pass_(pass),
          group_mask_(pass.base_mask & kWithinRegion),
          group_bits_(__builtin_popcountll(group_mask_)) {}

    void aim(const void* table, std::uint64_t base, std::uint64_t cosets_left) {
        const std::uint64_t next_group = ((base | group_mask_) - pass_.base_mask) & pass_.base_mask;
        const std::uint64_t target = cosets_left >> group_bits_ ? next_group : base;
        for (std::size_t at = 0; at < count; at += kRegionBlocks, ++turn_) {
            const std::uint64_t load = pass_.fetches[turn_ * (kRegionBlocks >> group_bits_) & (pass_.load_count - 1)];
            const char* region = static_cast<const char*>(table) + ((target ^ load) & ~kWithinRegion) * sizeof(Part);
            for (std::size_t slot = 0; slot < kRegionBlocks; ++slot)
                blocks[at + slot] = region + slot * sizeof(SplitBlock);
        }
    }

   private:
    const PassView& pass_;
    const std::uint64_t group_mask_;
    const int group_bits_;
    std::size_t turn_ = 0;
};

}  // namespace
}  // namespace zx
