// The bindings of shots. bindings.pyi documents them.
#include "common/bindings.hpp"
#include "shots/batches.hpp"
#include "shots/linking.hpp"

namespace zx {
namespace {

using namespace shots;
using namespace nb::literals;
using ByteRows = nb::ndarray<std::uint8_t, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using ListedChannel = std::pair<std::vector<double>, std::vector<std::string>>;

std::vector<PauliChannel> checked_channels(const std::vector<ListedChannel>& listed) {
    std::vector<PauliChannel> channels;
    for (const auto& [probabilities, words] : listed) {
        require(!words.empty() && words.size() == probabilities.size(), "a channel's lists differ in length");
        for (std::size_t at = 0; at < words.size(); ++at)
            require(probabilities[at] >= 0 && probabilities[at] <= 2 &&
                        std::ranges::equal(words[at], words[0], {}, flips_a_bit, flips_a_bit),
                    "a channel is invalid");
        channels.emplace_back(probabilities, words);
    }
    return channels;
}

// A circuit with the arrays that it reads.
struct HeldCircuit {
    InArray<std::uint8_t> kinds, event_kinds;
    InArray<double> angles;
    InArray<std::int64_t> offsets, positions, event_offsets;
    InArray<std::int32_t> operands, event_operands;
    DynamicCircuit circuit;

    HeldCircuit(int qubits, InArray<std::uint8_t> kinds, InArray<double> angles, InArray<std::int64_t> offsets,
                InArray<std::int32_t> operands, InArray<std::uint8_t> event_kinds, InArray<std::int64_t> positions,
                InArray<std::int64_t> event_offsets, InArray<std::int32_t> event_operands, int bits,
                const std::vector<ListedChannel>& channels)
        : kinds(kinds),
          event_kinds(event_kinds),
          angles(angles),
          offsets(offsets),
          positions(positions),
          event_offsets(event_offsets),
          operands(operands),
          event_operands(event_operands),
          circuit(qubits, {view(kinds), view(angles), view(offsets), view(operands)},
                  {view(event_kinds), view(positions), view(event_offsets), view(event_operands)}, bits,
                  checked_channels(channels)) {}
};

void compile_shots(CompiledShots* self, const HeldCircuit& held, std::string input, std::string last,
                   InArray<std::int64_t> reported, InArray<std::int64_t> required, bool single, std::size_t memory,
                   int widest, int shot_bits, double effort, bool branches, int draws, const Device& device) {
    require(shot_bits >= 0 && shot_bits < 64, "the number of shots is out of range");
    const auto listed = [](const auto& array) { return std::vector(array.data(), array.data() + array.size()); };
    ShotReadout readout{std::move(input), std::move(last), listed(reported), listed(required)};
    const Precision precision = single ? Precision::Single : Precision::Double;
    const CompileSettings settings{precision, memory, widest, shot_bits, effort, branches, Draws(draws)};
    without_gil(device,
                [&](Team& team) { new (self) CompiledShots(held.circuit, std::move(readout), settings, team); });
}

BatchRange checked_batches(Word seed, Word first, std::int64_t size, std::int64_t shots) {
    require(size > 0 && shots >= 0, "the batches are invalid");
    return {seed, first, size, shots};
}

void fill_rows(const CompiledShots& self, const std::vector<ByteRows>& arrays, bool support, Word seed, Word first,
               std::int64_t size, const Device& device) {
    const ShotReadout& readout = self.graph.readout;
    require(!arrays.empty() && readout.required.empty() && size <= INT32_MAX &&
                readout.last.find_first_of("01+-rl") == std::string::npos,
            "these shots cannot be listed");
    std::vector<OutputArray> outputs;
    int words = 0;
    for (const ByteRows& array : arrays) {
        require(array.shape(0) == arrays[0].shape(0), "the arrays differ in length");
        outputs.push_back({array.data(), array.shape(1), words});
        words += words_for(8 * array.shape(1));
    }
    require(words <= self.graph.output_words(), "the arrays are wider than the outputs");
    const BatchRange batches = checked_batches(seed, first, size, arrays[0].shape(0));
    const Exploration exploration = support ? Exploration::PossibleShots : Exploration::Shots;
    without_gil(device, [&](Team& team) { draw_rows(self, exploration, batches, outputs, team); });
}

// Each row's words, and then the bits of its amount.
template <class Amount>
OutArray<Word> flattened(const Histogram<Amount>& histogram, int words, const Device& device) {
    const std::size_t size = std::size_t{histogram.rows.size()} * (words + 1);
    const Reservation memory(device.allocator, sizeof(Word) * size);
    std::vector<Word> flat;
    flat.reserve(size);
    for (std::uint32_t at = 0; at < histogram.rows.size(); ++at) {
        flat.insert(flat.end(), histogram.rows[at], histogram.rows[at] + words);
        flat.push_back(std::bit_cast<Word>(histogram.amounts[at]));
    }
    return to_numpy(std::move(flat));
}

OutArray<Word> count_shots(const CompiledShots& self, Word seed, std::int64_t size, Word first, std::int64_t shots,
                           std::size_t most_distinct, const Device& device) {
    const BatchRange batches = checked_batches(seed, first, size, shots);
    const auto counts =
        without_gil(device, [&](Team& team) { return draw_counts(self, batches, most_distinct, team); });
    return flattened(counts, self.graph.output_words(), device);
}

OutArray<std::int64_t> total_shots(const CompiledShots& self, Word seed, std::int64_t size, Word first,
                                   std::int64_t shots, const Device& device) {
    const BatchRange batches = checked_batches(seed, first, size, shots);
    return to_numpy(without_gil(device, [&](Team& team) { return draw_totals(self, batches, team); }));
}

nb::tuple follow_every_branch(const CompiledShots& self, bool support, double cutoff, std::int64_t most_forks,
                              const Device& device) {
    require(self.graph.settings.draws == Draws::Never, "a program with draws cannot follow its branches");
    OutcomeRule rule(support ? Exploration::Possibilities : Exploration::Probabilities, self.graph.settings.precision);
    rule.cutoff = cutoff;
    rule.most_forks = most_forks;
    const auto weights = without_gil(device, [&](Team& team) { return follow_branches(self, rule, team); });
    return nb::make_tuple(flattened(weights, self.graph.output_words(), device), rule.omitted, rule.forks);
}

std::pair<OutArray<Word>, OutArray<Word>> constant_outputs(const CompiledShots& self) {
    std::vector<Word> zeros(self.graph.output_words()), ones(zeros.size());
    if (const CompiledBlock& entry = *self.graph.entry(); !entry.rest) {
        const std::vector<Word> varying = varying_outputs(entry.block);
        for (std::size_t word = 0; word < varying.size(); ++word) {
            const Word initial = entry.block.initial[entry.block.control_words + word];
            zeros[word] = ~varying[word] & ~initial;
            ones[word] = ~varying[word] & initial;
        }
    }
    return {to_numpy(std::move(zeros)), to_numpy(std::move(ones))};
}

void bind_shot_errors(nb::module_& module) {
    struct ErrorTypes {
        nb::handle too_wide, too_large, endless, too_many;
    };
    const auto define = [&](const char* name) {
        const nb::handle kind =
            PyErr_NewException(("zxcontract.native._core." + std::string(name)).c_str(), nullptr, nullptr);
        module.attr(name) = kind;
        return kind;
    };
    static const ErrorTypes kinds{define("OrderTooWide"), define("TooLarge"), define("EndlessLoop"),
                                  define("TooManyBranches")};
    nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
        try {
            std::rethrow_exception(thrown);
        } catch (const OrderTooWide& error) {
            PyErr_SetObject(kinds.too_wide.ptr(), nb::make_tuple(error.width, error.work).ptr());
        } catch (const TooLarge& error) {
            PyErr_SetString(kinds.too_large.ptr(), error.what());
        } catch (const EndlessLoop& error) {
            PyErr_SetObject(kinds.endless.ptr(), nb::int_(error.loop).ptr());
        } catch (const TooManyBranches&) {
            PyErr_SetNone(kinds.too_many.ptr());
        }
    });
}

}  // namespace

void bind_shots(nb::module_& module) {
    bind_shot_errors(module);
    module.attr("MOST_ROUNDS") = kMostRounds;
    module.attr("MOST_LOOPED_STEPS") = kMostLoopedSteps;
    module.attr("LARGEST_BATCH") = kLargestBatch;
    nb::class_<HeldCircuit>(module, "DynamicCircuit")
        .def(nb::init<int, InArray<std::uint8_t>, InArray<double>, InArray<std::int64_t>, InArray<std::int32_t>,
                      InArray<std::uint8_t>, InArray<std::int64_t>, InArray<std::int64_t>, InArray<std::int32_t>, int,
                      const std::vector<ListedChannel>&>(),
             "qubits"_a, "kinds"_a, "angles"_a, "offsets"_a, "operands"_a, "event_kinds"_a, "positions"_a,
             "event_offsets"_a, "event_operands"_a, "bits"_a, "channels"_a)
        .def_prop_ro("has_choice", [](const HeldCircuit& held) { return held.circuit.has_choice(); });

    nb::class_<ShotCosts>(module, "ShotCosts")
        .def_ro("width", &ShotCosts::width)
        .def_ro("blocks", &ShotCosts::blocks)
        .def_ro("steps", &ShotCosts::steps)
        .def_ro("hits", &ShotCosts::hits)
        .def_ro("coins", &ShotCosts::coins)
        .def_ro("imports", &ShotCosts::imports)
        .def_ro("history_bits", &ShotCosts::history_bits)
        .def_ro("few_histories", &ShotCosts::few_histories)
        .def_ro("work", &ShotCosts::work)
        .def_ro("program_bytes", &ShotCosts::program_bytes)
        .def("batch_bytes", &ShotCosts::batch_bytes, "shots"_a)
        .def("table_bytes", [](const ShotCosts& self, double shots) { return self.tables.bytes(shots); }, "shots"_a);

    nb::class_<CompiledShots>(module, "CompiledShots")
        .def("__init__", &compile_shots, "circuit"_a, "input"_a, "last"_a, "reported"_a, "required"_a, "single"_a,
             "memory"_a, "widest"_a, "shot_bits"_a, "effort"_a, "branches"_a, "draws"_a, "device"_a,
             nb::keep_alive<1, 2>())
        .def_ro("costs", &CompiledShots::costs)
        .def_prop_ro("outputs", [](const CompiledShots& self) { return self.graph.readout.outputs(); })
        .def("constant_outputs", &constant_outputs)
        .def("fill", &fill_rows, "arrays"_a, "support"_a, "seed"_a, "first"_a, "size"_a, "device"_a)
        .def("counts", &count_shots, "seed"_a, "size"_a, "first"_a, "shots"_a, "most_distinct"_a, "device"_a)
        .def("totals", &total_shots, "seed"_a, "size"_a, "first"_a, "shots"_a, "device"_a)
        .def("follow_branches", &follow_every_branch, "support"_a, "cutoff"_a, "most_forks"_a, "device"_a);
}

}  // namespace zx
