// A callable that is borrowed for the length of a call. Unlike std::function, it never allocates.
#pragma once

namespace snipe {

template <class... Arguments>
class FunctionRef {
 public:
  template <class Callable>
  FunctionRef(const Callable& callable)
      : callable_(&callable), call_([](const void* borrowed, Arguments... arguments) {
          (*static_cast<const Callable*>(borrowed))(arguments...);
        }) {}

  void operator()(Arguments... arguments) const { call_(callable_, arguments...); }

 private:
  const void* callable_;
  void (*call_)(const void*, Arguments...);
};

}  // namespace snipe
