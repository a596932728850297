// Draws shots on several threads, for ThreadSanitizer to watch. It fails if they differ from those of one thread.
#include <cstdio>

#include "cpu/kernel_set.hpp"
#include "shots/batches.hpp"

// Only the portable kernels are built.
const zx::Kernels& zx::chosen_kernels(Precision precision) { return kPortableKernels.tables[int(precision)]; }

namespace {

using namespace zx;
using namespace zx::shots;

constexpr int kQubits = 10, kAncilla = kQubits, kLoopBit = kQubits;

struct TestCircuit {
    std::vector<std::uint8_t> kinds, event_kinds;
    std::vector<double> angles;
    std::vector<std::int64_t> offsets{0}, positions, event_offsets{0};
    std::vector<std::int32_t> operands, event_operands;

    void gate(Op kind, std::initializer_list<int> qubits, double angle = 0) {
        kinds.push_back(std::uint8_t(kind));
        angles.push_back(angle);
        operands.insert(operands.end(), qubits);
        offsets.push_back(operands.size());
    }
    void event(Event kind, std::initializer_list<int> listed) {
        event_kinds.push_back(std::uint8_t(kind));
        positions.push_back(kinds.size());
        event_operands.insert(event_operands.end(), listed);
        event_offsets.push_back(event_operands.size());
    }
    void scramble(int layers) {
        for (int layer = 0; layer < layers; ++layer)
            for (int qubit = 0; qubit < kQubits; ++qubit) {
                gate(Op::H, {qubit});
                gate(Op::Phase, {qubit}, 0.3 + qubit + layer);
                gate(Op::Not, {qubit, (qubit + 1 + layer) % kQubits});
                event(Event::Noise, {0, qubit});
            }
    }
    void measure_all() {
        for (int qubit = 0; qubit < kQubits; ++qubit) event(Event::Measure, {qubit, qubit});
    }
    // Each round leaves a rotation behind, so threads go on meeting blocks that nobody has compiled.
    void loop() {
        event(Event::Xor, {kLoopBit, 1});
        event(Event::While, {kLoopBit, 0});
        event(Event::Reset, {kAncilla});
        gate(Op::H, {kAncilla});
        gate(Op::Phase, {0}, 0.4);
        gate(Op::H, {0});
        event(Event::Measure, {kAncilla, kLoopBit});
        event(Event::End, {});
    }
};

// It has no budget, since counting bytes orders the threads and could hide a race.
std::vector<std::uint8_t> rows_of(const CompiledShots& program, const BatchRange& batches, int threads) {
    std::vector<std::uint8_t> rows(2 * batches.shots);
    Team team(threads);
    draw_rows(program, Exploration::Shots, batches, std::array{OutputArray{rows.data(), 2, 0}}, team);
    return rows;
}

void check(bool holds, const char* what) {
    if (!holds) throw std::logic_error(what);
}

}  // namespace

int main() {
    TestCircuit source;
    // Errors are frequent, so that the first table is listed for many signs and shared among the threads.
    source.scramble(8);  // wide tables, which end at a merge point
    source.measure_all();
    source.scramble(3);  // and which go through branches
    source.event(Event::Measure, {3, 3});
    source.loop();
    source.measure_all();
    source.loop();  // and tiny ones, which wait for each other there
    const DynamicCircuit circuit(kQubits + 1, {source.kinds, source.angles, source.offsets, source.operands},
                                 {source.event_kinds, source.positions, source.event_offsets, source.event_operands},
                                 kQubits + 1, {PauliChannel({0.1, 0.1}, {"X", "Y"})});
    ShotReadout readout;
    for (int bit = 0; bit < kQubits; ++bit) readout.reported.push_back(2 * bit);
    const CompileSettings settings{Precision::Double, 1 << 30, 24, 6, 0};

    for (const std::int64_t size : {8, 96}) {  // a batch for each thread, and then one batch that they share
        const BatchRange batches{1, 0, size, 96};
        Team compiling;
        const CompiledShots program(circuit, readout, settings, compiling);
        check(program.costs.width >= 8 && program.costs.blocks == 3, "the circuit is too easy");
        const BasicBlock& entry = program.graph.entry()->block;
        check(std::get<Evolution>(entry.steps[0].action).room >= 8, "the first table is too small to be shared out");

        // Two calls at once share the program's cache.
        std::vector<std::int64_t> totals;
        std::thread other([&] {
            Team team(3, {}, std::make_shared<Allocator>(1 << 30));
            totals = draw_totals(program, batches, team);
        });
        const std::vector<std::uint8_t> rows = rows_of(program, batches, 3);
        other.join();
        check(totals[0] == batches.shots, "shots were lost");
        check(rows == rows_of(program, batches, 1), "the shots depend on the threads");

        Team team(3, {}, std::make_shared<Allocator>(1 << 30));
        check(draw_counts(program, batches, 1000, team).rows.size() > 48, "the shots are too alike");
    }
    std::puts("done");
}
