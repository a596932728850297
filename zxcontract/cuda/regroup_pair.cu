// One thread for each assignment of a pair's parameters adds its product to the result.
// This kernel has not been run on a GPU.

typedef unsigned long long Position;

// The result's parameters are the low bits of an assignment, so neighbouring threads add to different entries.
// strides[2 * j] and strides[2 * j + 1] are the strides of parameter j in `left` and `right`, or 0 where it is absent.
extern "C" __global__ void regroup_pair(Position start, Position stop, const Position* strides, Position result_mask,
                                        const double2* left, const double2* right, double* result) {
    const Position assignment = start + (Position)blockIdx.x * blockDim.x + threadIdx.x;
    if (assignment >= stop) return;

    Position in_left = 0, in_right = 0;
    for (Position rest = assignment; rest; rest &= rest - 1) {
        const int parameter = __ffsll(rest) - 1;
        in_left += strides[2 * parameter];
        in_right += strides[2 * parameter + 1];
    }
    const double2 a = left[in_left], b = right[in_right];
    double* entry = result + 2 * (assignment & result_mask);
    atomicAdd(entry, a.x * b.x - a.y * b.y);
    atomicAdd(entry + 1, a.x * b.y + a.y * b.x);
}
