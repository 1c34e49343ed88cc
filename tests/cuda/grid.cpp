// Threads run one at a time, each as far as it can: a lane to its warp's next meeting, a warp to
// its block's next barrier, a block to the grid's. So a missing barrier shows, in one of the two
// orders.

#include "cuda/grid.hpp"

#include <boost/context/detail/fcontext.hpp>
#include <cstring>
#include <memory>
#include <span>
#include <vector>

#include "cuda/emulator.hpp"

namespace emulator {

Place place;
Observer* observer = nullptr;

namespace {

// Boost's lowest layer, by which one lane jumps straight to the next.
namespace context = boost::context::detail;

constexpr unsigned warp_size = 32;

struct Fibre {
  static constexpr std::size_t stack_bytes = 1 << 16;

  context::fcontext_t context = nullptr;
  Fibre* next = nullptr;  ///< Runs when this one stops.
  unsigned number = 0;
  unsigned thread = 0;
  Meeting meeting = Meeting::end;
  int source = 0;
  std::uint64_t word = 0;
  std::unique_ptr<char[]> stack;
};

Fibre scheduler;
Fibre* running = &scheduler;
const std::function<void()>* work_of_thread = nullptr;

void arrive(context::transfer_t from) { static_cast<Fibre*>(from.data)->context = from.fctx; }

void run_next() {
  Fibre* const own = running;
  running = own->next;
  place.thread.x = running->thread;
  if (observer != nullptr && running != &scheduler) observer->resume(running->number);
  arrive(context::jump_fcontext(running->context, own));
}

/// A fibre serves one thread after another, for good.
void serve(context::transfer_t from) {
  for (arrive(from);; meet(Meeting::end)) (*work_of_thread)();
}

std::span<Fibre> fibres(std::size_t count) {
  static auto* const all = new std::vector<Fibre>;
  all->reserve(1 << 17);  // a fibre that is waiting must not move
  require(count <= all->capacity(), "the emulator's limit of threads at once");
  while (all->size() < count) {
    Fibre& fibre = all->emplace_back();
    fibre.number = all->size() - 1;
    // Stacks that start at different offsets do not all share a few sets of the cache.
    const std::size_t offset = std::size_t{fibre.number} % 61 * 64;
    fibre.stack = std::make_unique_for_overwrite<char[]>(Fibre::stack_bytes);
    fibre.context = context::make_fcontext(fibre.stack.get() + Fibre::stack_bytes - offset,
                                           Fibre::stack_bytes - offset, serve);
  }
  return std::span(*all).first(count);
}

unsigned in_order(unsigned k, std::size_t count) {
  return machine.reverses_threads ? count - 1 - k : k;
}

void exchange(std::span<Fibre> lanes, Meeting kind) {
  std::uint64_t words[warp_size];
  std::uint64_t votes = 0;
  for (unsigned k = 0; k < warp_size; ++k) votes |= ((words[k] = lanes[k].word) & 1U) << k;
  for (Fibre& lane : lanes) {
    if (kind == Meeting::ballot) {
      lane.word = votes;
    } else if (lane.source >= 0 && lane.source < static_cast<int>(warp_size)) {
      lane.word = words[lane.source];
    }
  }
}

/// Each of these two returns the wider meeting at which its threads have stopped.
Meeting run_warp(std::span<Fibre> lanes) {
  Fibre* last = &scheduler;
  for (unsigned k = 0; k < warp_size; ++k) last = last->next = &lanes[in_order(k, warp_size)];
  last->next = &scheduler;
  for (;;) {
    run_next();
    if (observer != nullptr) observer->warp_stops(lanes[0].number / warp_size);
    const Meeting kind = lanes[0].meeting;
    bool alike = true;
    for (const Fibre& lane : lanes) alike = alike && lane.meeting == kind;
    require(alike, "every lane of a warp comes to each shuffle, vote and barrier");
    if (kind >= Meeting::block) return kind;
    exchange(lanes, kind);
  }
}

/// Runs `count` parts of the threads, again and again while they meet at a barrier of their own.
template <class Run>
Meeting run_parts(std::span<Fibre> threads, unsigned count, Meeting own, Run run) {
  const std::size_t size = threads.size() / count;
  for (;;) {
    Meeting first = Meeting::end;
    for (unsigned k = 0; k < count; ++k) {
      const unsigned part = in_order(k, count);
      const Meeting kind = run(threads.subspan(part * size, size), part);
      require(k == 0 || kind == first, "every thread comes to each barrier");
      first = kind;
    }
    if (observer != nullptr)
      observer->warps_meet(threads[0].number / warp_size, threads.size() / warp_size);
    if (first != own) return first;
  }
}

}  // namespace

std::uint64_t meet(Meeting kind, unsigned lanes, std::uint64_t word, int source) {
  if (lanes != ~0U) require(false, "the emulator knows only meetings of whole warps");
  Fibre* const own = running;
  own->meeting = kind;
  own->word = word;
  own->source = source;
  run_next();
  return own->word;
}

void run_grid(const Grid& grid, const std::function<void()>& thread) {
  constexpr std::size_t guard = 4096;
  const unsigned blocks = grid.blocks.x * grid.blocks.y;
  const unsigned together = grid.cooperates ? blocks : 1;
  const std::span<Fibre> threads = fibres(std::size_t{together} * grid.threads);
  for (Fibre& fibre : threads) fibre.thread = fibre.number % grid.threads;
  work_of_thread = &thread;
  place = {{}, {}, {grid.threads, 1}, grid.blocks, nullptr, grid.shared_bytes};
  if (observer != nullptr) observer->begin_launch(grid);
  for (unsigned k = 0; k < blocks; k += together) {
    std::vector shared(together, std::vector<char>(grid.shared_bytes + guard, '\xff'));  // NaN
    if (observer != nullptr) observer->begin_threads(threads.size());
    run_parts(threads, together, Meeting::grid, [&](std::span<Fibre> block, unsigned part) {
      const unsigned number = grid.cooperates ? part : in_order(k, blocks);
      place.block = {number % grid.blocks.x, number / grid.blocks.x};
      place.shared = shared[part].data();
      const Meeting kind =
          run_parts(block, grid.threads / warp_size, Meeting::block,
                    [](std::span<Fibre> warp, unsigned) { return run_warp(warp); });
      require(kind == Meeting::end || grid.cooperates,
              "a grid's barrier needs a cooperative launch");
      return kind;
    });
    if (observer != nullptr) observer->end_threads();
    static const std::vector<char> untouched(guard, '\xff');
    for (const std::vector<char>& memory : shared) {
      require(std::memcmp(memory.data() + grid.shared_bytes, untouched.data(), guard) == 0,
              "stay within the shared memory of the launch");
    }
  }
  if (observer != nullptr) observer->end_launch();
}

}  // namespace emulator
