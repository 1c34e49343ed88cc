// Dispatch over a list of methods. kernels/methods/methods.hpp has the list of all. A GPU's kernel
// has a list of one, whose dispatch costs nothing.
#pragma once

#include "tracker/method.hpp"

namespace snipe::SNIPE_TARGET {

template <class Method, class Block>
using StepOf = typename Method::template Step<Block>;

/// The method whose kernels serve this one.
template <class Method>
using KernelsOf =
    std::conditional_t<std::is_void_v<typename Method::Kernels>, Method, typename Method::Kernels>;

template <class First, class... Rest>
struct MethodList {
  static constexpr int size = 1 + sizeof...(Rest);

  /// body(the method of the options). `resolve` has refused any that is not in the list.
  template <class Body>
  SNIPE_INLINE static auto with(const Options& options, Body body) {
    if constexpr (size > 1) {
      if (options.method != First::id) return MethodList<Rest...>::with(options, body);
    }
    return body(First{});
  }

  /// The same for the method that takes the next step, which at first may be its warm-up.
  template <class Body>
  SNIPE_INLINE static auto with(const Options& options, const Clock& clock, Body body) {
    return with(options, [&]<class Method>(Method method) SNIPE_INLINE_LAMBDA {
      if constexpr (!std::is_void_v<typename Method::Warmup>) {
        if (clock.stepped < options.warmup) return body(typename Method::Warmup{});
      }
      return body(method);
    });
  }

  /// Of the method; or, given a clock, of the one that takes the next step.
  template <class... Now>
  SNIPE_INLINE static Facts facts(const Options& options, const Now&... clock) {
    return with(options, clock..., []<class Method>(Method) SNIPE_INLINE_LAMBDA {
      constexpr Facts known = Method::facts;
      return known;
    });
  }

  SNIPE_INLINE static Position next_step(const Options& options, const Clock& clock) {
    return with(options, clock,
                [&](auto method) SNIPE_INLINE_LAMBDA { return method.next_step(options, clock); });
  }

  SNIPE_INLINE static Needs needs(const Options& options, Position rows, Position members = 1) {
    return with(options, [&](auto method) { return method.needs(options, rows, members); });
  }

  /// body(the method's Step).
  template <class Block, class Body>
  SNIPE_INLINE static auto with_step(const Context<Block>& context, Body body) {
    return with(context.options, [&]<class Method>(Method) SNIPE_INLINE_LAMBDA {
      return body(StepOf<Method, Block>(context));
    });
  }

  /// The same with the Step's `Reader`, if it has one.
  template <class Block, class Body>
  SNIPE_INLINE static auto with_reader(const Context<Block>& context, Body body) {
    return with(context.options, [&]<class Method>(Method) SNIPE_INLINE_LAMBDA {
      if constexpr (requires { typename StepOf<Method, Block>::Reader; }) {
        return body(typename StepOf<Method, Block>::Reader(context));
      } else {
        return body(StepOf<Method, Block>(context));
      }
    });
  }
};

/// Does an operation for which `is_step` holds.
template <class Step>
SNIPE_INLINE void take_step(const Step& step, Operation operation) {
  if constexpr (requires { &Step::merge; }) {  // Only a method of the whole stream has previews.
    const bool previews = operation == Operation::preview_step;
    if (operation == Operation::step || (previews && pending(step.context.clock) > 0)) step.step();
    if (operation != Operation::step) step.close();
  } else {
    if constexpr (requires { &Step::close; }) {
      if (operation == Operation::close) return step.close();
    }
    step.step();
  }
}

}  // namespace snipe::SNIPE_TARGET
