#include "trees/bind_search.hpp"
#include "trees/networks/search.hpp"

namespace zx {

void bind_network_search(nb::module_& module) {
    using namespace nb::literals;
    using namespace ordering;
    module.def(
        "find_order",
        [](std::vector<std::vector<int>> inputs, std::vector<int> output, std::vector<double> sizes,
           const Device& device, std::array<double, 4> prices, double cached_entries, bool count_only_multiplications,
           bool narrowest, double most_entries, bool may_slice, double seconds, double repeats, Word seed) {
            const OrderRequest request{
                .inputs = std::move(inputs),
                .output = std::move(output),
                .sizes = std::move(sizes),
                .seconds = {prices[0], prices[1], prices[2], prices[3], log_size(cached_entries)},
                .count_only_multiplications = count_only_multiplications,
                .narrowest = narrowest,
                .most_entries = most_entries,
                .may_slice = may_slice,
                .search_seconds = seconds,
                .repeats = repeats,
                .seed = seed,
            };
            const FoundOrder found = without_gil(device, [&](Team& team) { return find_order(request, team); });
            return nb::make_tuple(found.merges, found.sliced, found.width, found.operations, found.seconds);
        },
        "inputs"_a, "output"_a, "sizes"_a, "device"_a, nb::kw_only(), "prices"_a, "cached_entries"_a,
        "count_only_multiplications"_a, "narrowest"_a, "most_entries"_a, "may_slice"_a, "seconds"_a, "repeats"_a,
        "seed"_a);
}

}  // namespace zx
