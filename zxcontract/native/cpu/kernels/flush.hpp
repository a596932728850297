// Floats soon reach the denormal range, where some x86 processors are a hundred times slower.
#pragma once

namespace zx {
namespace {

// While one of these lives, such results on its thread are zero instead.
template <class Part>
class FlushToZero {
#if defined(__x86_64__)
   public:
    FlushToZero() {
        if (!kNeeded) return;
        saved_ = __builtin_ia32_stmxcsr();
        __builtin_ia32_ldmxcsr(saved_ | kFlushResults | kFlushInputs);
    }
    ~FlushToZero() {
        if (kNeeded) __builtin_ia32_ldmxcsr(saved_);
    }

   private:
    static constexpr bool kNeeded = sizeof(Part) == sizeof(float);
    static constexpr unsigned kFlushResults = 1 << 15, kFlushInputs = 1 << 6;
    unsigned saved_ = 0;
#endif
};

}  // namespace
}  // namespace zx
