#include "backends/arithmetic.hpp"

#ifdef __x86_64__
#include <xmmintrin.h>
#else
#include <cfenv>
#endif

namespace snipe {

namespace {

thread_local bool in_own_arithmetic = false;

#ifdef __x86_64__
// We use no x87 instruction, and saving that unit too would cost a tenth of a small update.
thread_local unsigned host_environment;

void enter_own() {
  constexpr unsigned all_masked = 0x1f80;
  host_environment = _mm_getcsr();
  _mm_setcsr(all_masked | (host_environment & 0x3fU));  // clearing the flags would stall
}
void enter_host() { _mm_setcsr(host_environment); }
#else
thread_local std::fenv_t host_environment;

void enter_own() {
  std::fegetenv(&host_environment);
  std::fesetenv(FE_DFL_ENV);
}
void enter_host() { std::fesetenv(&host_environment); }
#endif

/// A call that the compiler cannot see into, so that it moves no arithmetic across.
[[gnu::noinline]] void switch_arithmetic() {
  in_own_arithmetic = !in_own_arithmetic;
  in_own_arithmetic ? enter_own() : enter_host();
  asm volatile("" ::: "memory");
}

}  // namespace

template <bool Own>
Arithmetic<Own>::Arithmetic() : switched_(in_own_arithmetic != Own) {
  if (switched_) switch_arithmetic();
}

template <bool Own>
Arithmetic<Own>::~Arithmetic() {
  if (switched_) switch_arithmetic();
}

template class Arithmetic<true>;
template class Arithmetic<false>;

}  // namespace snipe
