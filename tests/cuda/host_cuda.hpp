// Just enough of CUDA to build a kernel for the host and run it over a launch
// grid, one thread at a time.
#include <cstddef>
#include <cstring>
#include <type_traits>
#include <utility>

#define __global__
#define __device__

struct double2 {
  double x, y;
};
static struct {
  unsigned x;
} threadIdx, blockIdx, blockDim;

inline double2 make_double2(double x, double y) { return {x, y}; }
inline int __popcll(unsigned long long bits) {
  return __builtin_popcountll(bits);
}
inline int __ffsll(long long bits) { return __builtin_ffsll(bits); }
inline double atomicAdd(double *address, double value) {
  return std::exchange(*address, *address + value);
}

template <class T> T unpack(const unsigned long long &word) {
  static_assert(sizeof(T) == sizeof word);
  T value;
  std::memcpy(&value, &word, sizeof value);
  return value;
}

// `kinds` has a p for each array that was passed and an n for each number.
// Returns whether they fit the kernel.
template <class... Parameters>
bool run_grid(void (*kernel)(Parameters...), unsigned blocks, unsigned threads,
              const char *kinds, const unsigned long long *words) {
  const char expected[] = {(std::is_pointer_v<Parameters> ? 'p' : 'n')..., 0};
  if (std::strcmp(kinds, expected))
    return false;
  blockDim.x = threads;
  // Blocks run in reverse, because a GPU promises no order.
  for (blockIdx.x = blocks; blockIdx.x--;) {
    for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x) {
      [&]<std::size_t... At>(std::index_sequence<At...>) {
        kernel(unpack<Parameters>(words[At])...);
      }(std::index_sequence_for<Parameters...>{});
    }
  }
  return true;
}
