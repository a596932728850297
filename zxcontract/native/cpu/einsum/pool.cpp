#include "cpu/einsum/pool.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <new>

#include "common/system.hpp"

namespace zx::regroup {
namespace {

constexpr std::size_t kLine = 64;
// What a program may be left holding: so many blocks of each kind, and so many bytes or this share of the machine's.
constexpr std::size_t kMostBlocks = 16, kMostBytes = 1 << 30, kShareOfMemory = 16;
constexpr std::size_t kReclaimableBytes = 16 << 20;  // smaller blocks are not worth a system call

// Removes the newest block of this size, which is the likeliest to be in cache still.
std::byte* take_equal(std::vector<Pool::Block>& idle, std::size_t bytes) {
    const auto found = std::find_if(idle.rbegin(), idle.rend(), [&](auto block) { return block.bytes == bytes; });
    if (found == idle.rend()) return nullptr;
    std::byte* const start = found->start;
    idle.erase(std::next(found).base());
    return start;
}

std::byte* map_huge_pages(std::size_t bytes) {
    void* const mapped = mmap(nullptr, bytes + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED) return nullptr;
    const std::size_t before = -reinterpret_cast<std::uintptr_t>(mapped) % kHugePage;
    std::byte* const start = static_cast<std::byte*>(mapped) + before;
    if (before) munmap(mapped, before);
    munmap(start + bytes, kHugePage - before);
    prefer_huge_pages(start, bytes);
    return start;
}

// It lives as long as the process, since arrays may outlive the module.
Pool& process_pool = *new Pool;

}  // namespace

PooledBlock::PooledBlock(std::size_t bytes) : block_(process_pool.take(std::max(bytes, kLine))) {}

PooledBlock::~PooledBlock() { process_pool.give_back(block_); }

Pool::Pool()
    : most_bytes_(std::min<std::size_t>(kMostBytes, sysconf(_SC_PHYS_PAGES) / kShareOfMemory * sysconf(_SC_PAGESIZE))) {
    // Giving back must not allocate.
    small_.reserve(kMostBlocks + 1);
    paged_.reserve(kMostBlocks + 1);
}

Pool::Block Pool::take(std::size_t bytes) {
    if (bytes > kHugePage / 2) return take_pages((bytes + kHugePage - 1) / kHugePage * kHugePage);
    bytes = std::bit_ceil(bytes);
    void* start = take_equal(small_, bytes);
    if (!start && posix_memalign(&start, kLine, bytes)) throw std::bad_alloc();
    return {static_cast<std::byte*>(start), bytes};
}

Pool::Block Pool::take_pages(std::size_t bytes) {
    if (std::byte* const start = take_equal(paged_, bytes)) return {start, bytes};
    if (std::byte* const start = map_huge_pages(bytes)) {
        if (move_idle_pages_into({start, bytes})) return {start, bytes};
        munmap(start, bytes);
    }
    unmap_down_to(0);
    if (std::byte* const start = map_huge_pages(bytes)) return {start, bytes};
    throw std::bad_alloc();
}

// A result of any size reuses the idle pages, or where pages cannot move, replaces them. So the pool never adds to the
// most memory that results have held at once.
bool Pool::move_idle_pages_into(Block block) {
    if (!kCanMovePages) {
        unmap_down_to(idle_bytes() - std::min(idle_bytes(), block.bytes));
        return true;
    }
    for (std::size_t filled = 0; filled < block.bytes && !paged_.empty(); filled += kHugePage) {
        // One at a time, since a move cannot span the seams that earlier moves have left.
        Block& idle = paged_.back();
        if (!move_pages(idle.start, block.start + filled, kHugePage)) return false;
        idle = {idle.start + kHugePage, idle.bytes - kHugePage};
        if (!idle.bytes) paged_.pop_back();
    }
    return true;
}

void Pool::give_back(Block block) noexcept {
    if (block.bytes < kHugePage) {
        small_.push_back(block);
        if (small_.size() <= kMostBlocks) return;
        std::free(small_.front().start);
        small_.erase(small_.begin());
        return;
    }
    if (block.bytes >= kReclaimableBytes) offer_pages(block.start, block.bytes);
    paged_.push_back(block);
    unmap_down_to(most_bytes_ / kHugePage * kHugePage);
}

std::size_t Pool::idle_bytes() const {
    std::size_t held = 0;
    for (const Block& block : paged_) held += block.bytes;
    return held;
}

void Pool::unmap_down_to(std::size_t bytes) noexcept {
    std::size_t held = idle_bytes();
    while (held > bytes || paged_.size() > kMostBlocks) {
        Block& oldest = paged_.front();
        const std::size_t cut = held > bytes ? std::min(oldest.bytes, held - bytes) : oldest.bytes;
        munmap(oldest.start, cut);
        held -= cut;
        oldest = {oldest.start + cut, oldest.bytes - cut};
        if (!oldest.bytes) paged_.erase(paged_.begin());
    }
}

}  // namespace zx::regroup
