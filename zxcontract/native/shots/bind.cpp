// The bindings of shots. _core.pyi documents them.
#include "common/bindings.hpp"
#include "shots/batches.hpp"

namespace zx {
namespace {

using namespace shots;
using Bytes = nb::ndarray<std::uint8_t, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using Outcomes = std::pair<std::vector<double>, std::vector<std::string>>;

std::vector<Channel> checked_channels(const std::vector<Outcomes>& listed) {
    std::vector<Channel> channels;
    const auto on_bit = [](char letter) { return letter == '0' || letter == '1'; };
    for (const auto& [probabilities, words] : listed) {
        require(!words.empty() && words.size() == probabilities.size(), "a channel's lists differ in length");
        for (std::size_t at = 0; at < words.size(); ++at)
            require(probabilities[at] >= 0 && probabilities[at] <= 2 &&
                        std::ranges::equal(words[at], words[0], {}, on_bit, on_bit),
                    "a channel is invalid");
        channels.emplace_back(probabilities, words);
    }
    return channels;
}

// A script with the arrays that it reads.
struct HeldScript {
    InArray<std::uint8_t> kinds, event_kinds;
    InArray<double> angles;
    InArray<std::int64_t> offsets, positions, event_offsets;
    InArray<std::int32_t> operands, event_operands;
    Script script;

    HeldScript(int qubits, InArray<std::uint8_t> kinds, InArray<double> angles, InArray<std::int64_t> offsets,
               InArray<std::int32_t> operands, InArray<std::uint8_t> event_kinds, InArray<std::int64_t> positions,
               InArray<std::int64_t> event_offsets, InArray<std::int32_t> event_operands, int bits,
               const std::vector<Outcomes>& channels)
        : kinds(kinds),
          event_kinds(event_kinds),
          angles(angles),
          offsets(offsets),
          positions(positions),
          event_offsets(event_offsets),
          operands(operands),
          event_operands(event_operands),
          script(Gates(qubits, view(kinds), view(angles), view(offsets), view(operands)), view(event_kinds),
                 view(positions), view(event_offsets), view(event_operands), bits, checked_channels(channels)) {}
};

struct ShotProgram {
    Branches branches;
    std::vector<Branches::Shared> path;

    ShotProgram(const Script& script, Question question, const Settings& settings, Team& team)
        : branches(script, std::move(question), settings, team), path(branches.probe(team)) {}

    template <class Measured>
    double most(Measured&& measured) const {
        double most = 0;
        for (const auto& node : path) most = std::max<double>(most, measured(node->block));
        return most;
    }
    template <class Measured>
    double total(Measured&& measured) const {
        double total = 0;
        for (const auto& node : path) total += measured(node->block);
        return total;
    }
};

Batches checked_batches(Word seed, Word first, std::int64_t size, std::int64_t shots, std::size_t memory) {
    require(size > 0 && shots >= 0, "the batches are invalid");
    return {seed, first, size, shots, memory};
}

template <class Amount>
auto as_arrays(Tally<Amount> tally, const Branches& branches) {
    const std::size_t words = tally.rows.size() * words_for(branches.question.outputs());
    return std::pair(to_numpy(std::vector<Word>(tally.rows[0], tally.rows[0] + words)),
                     to_numpy(std::move(tally.amounts)));
}

void bind_errors(nb::module_& module) {
    struct Kinds {
        nb::handle too_wide, too_large, endless, too_many;
    };
    const auto define = [&](const char* name) {
        const nb::handle kind =
            PyErr_NewException(("zxcontract.native._core." + std::string(name)).c_str(), nullptr, nullptr);
        module.attr(name) = kind;
        return kind;
    };
    static const Kinds kinds{define("TooWide"), define("TooLarge"), define("EndlessLoop"), define("TooManyBranches")};
    nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
        try {
            std::rethrow_exception(thrown);
        } catch (const TooWide& error) {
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
    bind_errors(module);
    module.attr("MOST_ROUNDS") = kMostRounds;
    module.attr("MOST_LOOPED_STEPS") = kMostLoopedSteps;
    nb::class_<HeldScript>(module, "Script")
        .def(nb::init<int, InArray<std::uint8_t>, InArray<double>, InArray<std::int64_t>, InArray<std::int32_t>,
                      InArray<std::uint8_t>, InArray<std::int64_t>, InArray<std::int64_t>, InArray<std::int32_t>, int,
                      const std::vector<Outcomes>&>())
        .def_prop_ro("has_choice", [](const HeldScript& held) { return held.script.has_choice(); });

    using Self = const ShotProgram&;
    nb::class_<ShotProgram>(module, "ShotProgram")
        .def(
            "__init__",
            [](ShotProgram* self, const HeldScript& held, std::string input, std::string last,
               InArray<std::int64_t> reported, InArray<std::int64_t> required, bool single, std::size_t memory,
               int widest, int shot_bits, double effort, bool branches, int draws, double seconds) {
                require(shot_bits >= 0 && shot_bits < 64, "the number of shots is out of range");
                const auto listed = [](const auto& array) {
                    return std::vector<std::int64_t>(array.data(), array.data() + array.size());
                };
                Question question{std::move(input), std::move(last), listed(reported), listed(required)};
                const Settings settings{single ? Precision::Single : Precision::Double,
                                        memory,
                                        widest,
                                        shot_bits,
                                        effort,
                                        branches,
                                        Draws(draws)};
                without_gil(1, seconds, [&](Team& team) {
                    new (self) ShotProgram(held.script, std::move(question), settings, team);
                });
            },
            nb::keep_alive<1, 2>())
        .def_prop_ro("outputs", [](Self self) { return self.branches.question.outputs(); })
        .def_prop_ro("width", [](Self self) { return int(self.most([](const Block& block) { return block.width; })); })
        .def_prop_ro("blocks", [](Self self) { return self.path.size(); })
        .def_prop_ro("steps",
                     [](Self self) { return self.total([](const Block& block) { return block.steps.size(); }); })
        .def_prop_ro("hits",
                     [](Self self) { return self.total([](const Block& block) { return block.noise.hits(); }); })
        .def_prop_ro("coins",
                     [](Self self) { return self.total([](const Block& block) { return block.coins.size(); }); })
        .def_prop_ro("shot_bytes", [](Self self) { return self.most(shot_bytes); })
        .def_prop_ro("draws", [](Self self) { return self.path.back()->block.draws; })
        .def_prop_ro("few_histories", [](Self self) { return few_histories(self.branches); })
        .def_prop_ro("work",
                     [](Self self) {
                         std::array<double, 64> work{};
                         for (std::size_t at = 0; at < work.size(); ++at)
                             work[at] = self.total([&](const Block& block) { return block.work[at]; });
                         return work;
                     })
        .def("table_bytes",
             [](Self self, double shots) {
                 return self.most([&](const Block& block) {
                     return Walker::bytes_for(block, self.branches.settings.precision, shots);
                 });
             })
        .def("rows",
             [](Self self, const std::vector<Bytes>& arrays, bool support, Word seed, Word first, std::int64_t size,
                std::size_t memory, int threads, double seconds) {
                 require(!arrays.empty() && self.branches.question.required.empty() && size <= INT32_MAX &&
                             self.branches.question.last.find_first_of("01+-rl") == std::string::npos,
                         "these shots cannot be listed");
                 std::vector<Destination> destinations;
                 int words = 0;
                 for (const Bytes& array : arrays) {
                     require(array.shape(0) == arrays[0].shape(0), "the arrays differ in length");
                     destinations.push_back({array.data(), array.shape(1), words});
                     words += words_for(8 * array.shape(1));
                 }
                 require(words <= words_for(self.branches.question.outputs()), "the arrays are wider than the outputs");
                 const Batches batches = checked_batches(seed, first, size, arrays[0].shape(0), memory);
                 without_gil(threads, seconds, [&](Team& team) {
                     draw_rows(self.branches, support ? Mode::Support : Mode::Shots, batches, destinations, team);
                 });
             })
        .def("counts",
             [](Self self, std::int64_t shots, std::size_t most_distinct, Word seed, Word first, std::int64_t size,
                std::size_t memory, int threads, double seconds) {
                 const Batches batches = checked_batches(seed, first, size, shots, memory);
                 return as_arrays(
                     without_gil(threads, seconds,
                                 [&](Team& team) { return draw_counts(self.branches, batches, most_distinct, team); }),
                     self.branches);
             })
        .def("probabilities", [](Self self, std::size_t memory, double seconds) {
            require(self.branches.settings.draws == Draws::Never, "a program with draws cannot follow its branches");
            return as_arrays(
                without_gil(1, seconds, [&](Team& team) { return follow_branches(self.branches, memory, team); }),
                self.branches);
        });
}

}  // namespace zx
