// A host may trap floating-point exceptions, round otherwise, or flush tiny numbers to zero. We
// mark holes with NaN and rely on IEEE's defaults, so each public call switches to those, and back.
#pragma once

namespace snipe {

/// Switches this thread for as long as it lives. The host gets back its modes and its flags.
template <bool Own>
class Arithmetic {
 public:
  Arithmetic();
  Arithmetic(const Arithmetic&) = delete;
  Arithmetic& operator=(const Arithmetic&) = delete;
  ~Arithmetic();

 private:
  bool switched_;
};

using OwnArithmetic = Arithmetic<true>;
/// For the host's callbacks, within a call.
using HostArithmetic = Arithmetic<false>;

extern template class Arithmetic<true>;
extern template class Arithmetic<false>;

/// For a number that is returned in a register, which the compiler might otherwise finish only once
/// the host's arithmetic is back.
inline double computed(double x) {
  const volatile double stored = x;
  return stored;
}

template <class Callback>
auto as_host(Callback callback) {
  const HostArithmetic arithmetic;
  return callback();
}

}  // namespace snipe
