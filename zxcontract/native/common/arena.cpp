#include "common/arena.hpp"

#include <cstdlib>
#include <new>

#include "common/system.hpp"

namespace zx {
namespace {

constexpr std::size_t kWidestBlock = 128;

}  // namespace

Arena::Arena(std::size_t bytes, std::shared_ptr<Allocator> allocator) : reservation_(std::move(allocator), bytes) {
    const std::size_t page = bytes >= kHugePage / 2 ? kHugePage : kWidestBlock,
                      rounded = (bytes + page - 1) / page * page;
    data_ = std::aligned_alloc(page, rounded ? rounded : page);
    if (!data_) throw std::bad_alloc();
    // Cosets are scattered over the whole table, which small pages cannot cover.
    if (page == kHugePage) prefer_huge_pages(data_, rounded);
}

Arena::~Arena() { std::free(data_); }

}  // namespace zx
