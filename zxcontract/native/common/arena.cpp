#include "common/arena.hpp"

#include <algorithm>
#include <cstdlib>
#include <new>

#include "common/system.hpp"

namespace zx {
namespace {

constexpr std::size_t kWidestBlock = 128;
constexpr std::size_t kRoomForPadding = 64;  // times the padding, so that padding never takes what a table will need

std::size_t rounded_up(std::size_t bytes, std::size_t unit) { return (bytes + unit - 1) / unit * unit; }

std::size_t allocated_for(std::size_t bytes, const Allocator* allocator) {
    if (bytes > kUnlimitedBytes) throw std::bad_alloc();
    const std::size_t least = rounded_up(std::max<std::size_t>(bytes, 1), kWidestBlock);
    if (bytes < kHugePage / 2) return least;
    const std::size_t padded = rounded_up(bytes, kHugePage);
    return !allocator || least + kRoomForPadding * (padded - least) <= allocator->room() ? padded : least;
}

}  // namespace

Arena::Arena(std::size_t wanted, std::shared_ptr<Allocator> allocator)
    : reservation_(allocator, allocated_for(wanted, allocator.get())) {
    const std::size_t huge_bytes = bytes() / kHugePage * kHugePage;
    if (posix_memalign(&data_, huge_bytes ? kHugePage : kWidestBlock, bytes())) throw std::bad_alloc();
    // Cosets are scattered over the whole table, which small pages cannot cover.
    if (huge_bytes) prefer_huge_pages(data_, huge_bytes);
}

std::size_t Arena::most_bytes(std::size_t wanted) { return allocated_for(wanted, nullptr); }

Arena::~Arena() { std::free(data_); }

}  // namespace zx
