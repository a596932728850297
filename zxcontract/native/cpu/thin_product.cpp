// Running a product with few rows and columns. Each entry is used only a few times, so gathering is the cost, and the
// vectors lie along the batch or the sum. Sums are gathered in double precision.
#include <optional>

#include "common/arena.hpp"
#include "cpu/gather.hpp"
#include "cpu/kernels/flush.hpp"
#include "cpu/scratch.hpp"

namespace zx {
namespace {

// Sizes are in bits.
constexpr int kMostOwnBits = kMostLaneBits;  // rows or columns: one fewer than the widest register tile
constexpr int kLeastVectorBits = 7;          // of the batch and the sum together, to repay setting up the gathers
constexpr int kLongSumBits = 10;             // from here, adding up the lanes at the end costs nothing
constexpr int kThinPackedBits = 7;           // blocks of one operand at once, so that both fit the first-level cache
constexpr int kThinTaskBits = 12;            // blocks that repay the start of a task
// A long sum is cut into pieces whose number does not depend on the threads, so neither does the rounding.
constexpr int kWantedTaskBits = 6;

template <class Part>
double store(const ProductRun<Part>& run, Word index, Complex value) {
    const PlacedTable& out = run.product.out;
    Part* const real = run.table(out) + out.address(index);
    real[0] = Part(value.real());
    real[out.imaginary()] = Part(value.imag());
    return magnitude(value);
}

template <class Part>
double scalar_product(const ProductRun<Part>& run) {
    const auto read = [&](const PackedMultiply::Gathered& from, double scale, Word batch, const Pauli& term,
                          Complex* entries) {
        const Part* const table = run.table(from.table);
        Word address = from.origin ^ image(from.batch, batch) ^ term.x;
        for (Word count = 0; count < bit(int(from.own.size())); ++count) {
            if (count) address ^= from.own[lowest(count)];
            entries[count ^ count >> 1] = Complex(table[address], table[address ^ from.table.imaginary()]) * scale *
                                          eighth_root(2 * term.quarters_from(address));
        }
    };
    const PackedMultiply::Gathered &left = run.product.left, &right = run.product.right;
    const int cell_bits = run.rows + run.columns;
    Complex cell[1 << 2 * kMostOwnBits], rows[1 << kMostOwnBits], columns[1 << kMostOwnBits];
    double peak = 0;
    for (Word batch = 0; batch < bit(run.batch); ++batch) {
        std::fill_n(cell, bit(cell_bits), 0.0);
        for (Word term = 0; term < bit(run.depth); ++term) {
            read(left, run.left_scale, batch, power(left.summed, term), rows);
            read(right, run.right_scale, batch, power(right.summed, term), columns);
            for (Word at = 0; at < bit(cell_bits); ++at)
                cell[at] += rows[at & low_bits(run.rows)] * columns[at >> run.rows];
        }
        for (Word at = 0; at < bit(cell_bits); ++at)
            peak = std::max(peak, store(run, batch << cell_bits | at, cell[at]));
    }
    return peak;
}

// The low bits of a lane's number are the first terms of the sum, and the others are the first bits of the batch.
// A term's Pauli P acts as (P Q t)(row) = phase(P, row) (Q t)(row ^ x), so lanes are gathered as if they were rows, and
// their phases wait until the end.
template <class Part>
class LaneProduct {
   public:
    explicit LaneProduct(const ProductRun<Part>& run)
        : run_(run),
          lane_bits_(run.kernels.lane_bits),
          term_lanes_(run.depth >= kLongSumBits ? lane_bits_ : std::max(lane_bits_ - run.batch, 0)),
          batch_lanes_(lane_bits_ - term_lanes_),
          batch_bits_(run.batch - batch_lanes_),
          depth_(run.depth - term_lanes_),
          near_depth_(std::min(depth_, kThinPackedBits - run.rows)),
          piece_bits_(std::clamp(kWantedTaskBits - batch_bits_, 0, std::max(depth_ - kThinTaskBits, 0))),
          left_(*this, run.product.left, run.left_scale),
          right_(*this, run.product.right, run.right_scale) {}

    double operator()() const {
        const int group_bits = std::clamp(kThinTaskBits - depth_ - run_.rows, 0, batch_bits_);
        std::vector<Complex> pieces(piece_bits_ ? bit(piece_bits_ + run_.product.out.rank) : 0);
        const std::size_t scratch_bytes = 2 * sizeof(Part) * left_.gather.packed_parts();
        const int threads = threads_with_room(run_.team, scratch_bytes);
        const Reservation reservation =
            reserve_scratch(run_.team, threads * scratch_bytes + pieces.size() * sizeof(Complex));
        std::vector<double> peaks(threads, 0);
        std::vector<std::optional<Arena>> scratch(threads);
        for_each_on(run_.team, threads, bit(piece_bits_ + batch_bits_ - group_bits), [&](std::size_t task, int worker) {
            if (!scratch[worker]) scratch[worker].emplace(scratch_bytes);
            const Word piece = task & low_bits(piece_bits_);
            double peak = peaks[worker];
            sum_piece(task >> piece_bits_ << group_bits, bit(group_bits), piece,
                      static_cast<Part*>(scratch[worker]->data()), [&](Word index, Complex value) {
                          if (piece_bits_) pieces[index << piece_bits_ | piece] = value;
                          else peak = std::max(peak, store(run_, index, value));
                      });
            peaks[worker] = peak;
        });
        for (Word index = 0; index < pieces.size() >> piece_bits_; ++index) {
            Complex sum = 0;
            for (Word piece = 0; piece < bit(piece_bits_); ++piece) sum += pieces[index << piece_bits_ | piece];
            peaks[0] = std::max(peaks[0], store(run_, index, sum));
        }
        return *std::ranges::max_element(peaks);
    }

   private:
    struct LaneOperand {
        const PackedMultiply::Gathered& operand;
        const std::vector<Word> directions;  // the lanes', then its own
        const Gather gather;
        std::vector<Pauli> lane_terms;

        LaneOperand(const LaneProduct& of, const PackedMultiply::Gathered& from, double scale)
            : operand(from),
              directions(of.directions_of(from)),
              gather(from.table, of.run_.table(from.table), scale, directions, of.lane_bits_,
                     std::span(from.summed).subspan(of.term_lanes_), of.near_depth_) {
            for (Word term = 0; term < bit(of.term_lanes_); ++term) lane_terms.push_back(power(from.summed, term));
        }

        Word row(Word batch, Word own) const {
            return operand.origin ^ image(operand.batch, batch) ^ image(operand.own, own);
        }
        int quarters(Word term, Word row) const { return lane_terms[term].quarters_from(row ^ lane_terms[term].x); }
    };

    std::vector<Word> directions_of(const PackedMultiply::Gathered& operand) const {
        std::vector<Word> directions;
        for (int at = 0; at < term_lanes_; ++at) directions.push_back(operand.summed[at].x);
        directions.insert(directions.end(), operand.batch.begin(), operand.batch.begin() + batch_lanes_);
        directions.insert(directions.end(), operand.own.begin(), operand.own.end());
        return directions;
    }

    template <class Emit>
    void sum_piece(Word first_group, Word groups, Word piece, Part* rows, Emit&& emit) const {
        [[maybe_unused]] const FlushToZero<Part> flush;
        const ProductKernels& kernels = *run_.kernels.products;
        const int cell_bits = run_.rows + run_.columns, term_bits = depth_ - piece_bits_;
        const std::size_t block = bit(lane_bits_ + 1), panel = block << near_depth_;
        Part* const columns = rows + left_.gather.packed_parts();
        std::vector<double> sums(block << cell_bits);
        Gather::Shifts left_shifts, right_shifts;
        PackView left{}, right{};
        for (Word group = first_group; group < first_group + groups; ++group) {
            const Word batch = group << batch_lanes_;
            std::ranges::fill(sums, 0.0);
            for (Word term = piece << term_bits; term < (piece + 1) << term_bits; term += bit(near_depth_)) {
                if (group == first_group || term_bits > near_depth_) {
                    left = left_.gather.from_term(term, left_shifts);
                    right = right_.gather.from_term(term, right_shifts);
                }
                kernels.pack(left, left_.row(batch, 0), rows);
                kernels.pack(right, right_.row(batch, 0), columns);
                for (Word at = 0; at < bit(cell_bits); ++at)
                    kernels.add_dots(rows + (at & low_bits(run_.rows)) * panel, columns + (at >> run_.rows) * panel,
                                     1 << near_depth_, &sums[at * block]);
                if (term && !(term & low_bits(kThinTaskBits))) run_.team.poll();
            }
            for (Word at = 0; at < bit(cell_bits); ++at)
                for (Word member = 0; member < bit(batch_lanes_); ++member)
                    emit((batch | member) << cell_bits | at,
                         total(&sums[at * block + (member << term_lanes_)], batch | member, at));
        }
    }

    // Of the lanes that hold one output's terms.
    Complex total(const double* reals, Word batch, Word cell) const {
        const double* const imags = reals + bit(lane_bits_);
        Complex sum(reals[0], imags[0]);
        if (!term_lanes_) return sum;
        const Word row = left_.row(batch, cell & low_bits(run_.rows)), column = right_.row(batch, cell >> run_.rows);
        for (Word term = 1; term < bit(term_lanes_); ++term)
            sum += Complex(reals[term], imags[term]) *
                   eighth_root(2 * (left_.quarters(term, row) + right_.quarters(term, column)));
        return sum;
    }

    const ProductRun<Part>& run_;
    const int lane_bits_, term_lanes_, batch_lanes_;
    const int batch_bits_, depth_;  // those outside the lanes
    const int near_depth_, piece_bits_;
    const LaneOperand left_, right_;
};

}  // namespace

template <class Part>
double thin_product(const ProductRun<Part>& run) {
    return run.batch + run.depth < kLeastVectorBits ? scalar_product(run) : LaneProduct<Part>(run)();
}

template double thin_product(const ProductRun<float>&);
template double thin_product(const ProductRun<double>&);

}  // namespace zx
