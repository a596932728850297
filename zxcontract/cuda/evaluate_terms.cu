// One thread sums a group of parametric terms at one assignment, and adds that to the assignment's entry.
// terms.py gives the formula. This kernel has not been run on a GPU.

typedef unsigned long long Position;

static __device__ double2 times(double2 a, double2 b) {
    return make_double2(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// Multiplies by exp(i pi/4 * eighths), exactly when that is a power of i.
static __device__ double2 rotated(double2 value, unsigned eighths) {
    const double root_half = 0.70710678118654752440;
    if (eighths & 1) value = make_double2((value.x - value.y) * root_half, (value.x + value.y) * root_half);
    if (eighths & 2) value = make_double2(-value.y, value.x);
    return eighths & 4 ? make_double2(-value.x, -value.y) : value;
}

extern "C" __global__ void evaluate_terms(Position start, Position stop, Position count, Position terms,
                                          Position group_size, const double2* coefficients,
                                          const unsigned char* eighths, const Position* couplings,
                                          const long long* factor_offsets, const Position* factor_masks,
                                          const double2* factor_values, double* result) {
    const Position thread = start + (Position)blockIdx.x * blockDim.x + threadIdx.x;
    if (thread >= stop) return;

    const Position assignment = thread & ((1ull << count) - 1), first = (thread >> count) * group_size;
    double2 sum = make_double2(0.0, 0.0);
    for (Position term = first; term < first + group_size && term < terms; ++term) {
        unsigned phase = 0;
        for (Position rest = assignment; rest; rest &= rest - 1) {
            const Position at = term * count + (__ffsll(rest) - 1);
            phase += eighths[at] + 4 * __popcll(couplings[at] & assignment);
        }
        double2 value = rotated(coefficients[term], phase);
        for (long long factor = factor_offsets[term]; factor < factor_offsets[term + 1]; ++factor)
            value = times(value, factor_values[2 * factor + (__popcll(factor_masks[factor] & assignment) & 1)]);
        sum.x += value.x;
        sum.y += value.y;
    }
    atomicAdd(result + 2 * assignment, sum.x);
    atomicAdd(result + 2 * assignment + 1, sum.y);
}
