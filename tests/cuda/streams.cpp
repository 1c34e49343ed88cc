// Stand-ins for the CUDA runtime's streams and events. A stream runs only as far as a wait needs.

#include <cuda_runtime_api.h>

#include <deque>
#include <memory>
#include <set>

#include "cuda/emulator.hpp"
#include "cuda/threads.hpp"

struct CUstream_st {
  std::deque<std::function<void()>> queue;
  long finished = 0;

  [[nodiscard]] long end() const { return finished + std::ssize(queue); }
  void run_until(long position) {
    for (; finished < position; ++finished, queue.pop_front()) queue.front()();
  }
};

struct CUevent_st {
  CUstream_st* stream = nullptr;
  long position = 0;

  void wait() const {
    if (stream != nullptr) stream->run_until(position);
  }
};

namespace emulator {

namespace {

CUstream_st callers;
std::deque<CUstream_st> created;  ///< Kept, since an event may outlive its stream.
std::set<CUstream_st*> open_streams;

CUstream_st& stream_of(void* handle) {
  if (open_streams.contains(static_cast<CUstream_st*>(handle)))
    return *static_cast<CUstream_st*>(handle);
  require(handle == machine.stream, "all work goes to the caller's stream, or to one of our own");
  return callers;
}

}  // namespace

void enqueue(void* stream, std::function<void()> work) {
  if (machine.runs_work) stream_of(stream).queue.push_back(std::move(work));
}

void enter_stream(void* stream) { stream_of(stream).run_until(stream_of(stream).end()); }

bool is_idle() {
  bool idle = callers.queue.empty();
  for (const CUstream_st* stream : open_streams) idle = idle && stream->queue.empty();
  return idle;
}

}  // namespace emulator

using namespace emulator;

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  MAY_FAIL;
  open_streams.insert(*stream = &created.emplace_back());
  ++machine.open_objects;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  require(is_idle() && open_streams.erase(stream) == 1, "destroy an idle stream of our own");
  --machine.open_objects;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  enter_stream(stream);
  MAY_FAIL;
  return cudaSuccess;
}

/// Our own streams go first, so that a copy overtakes all work that it does not wait for.
cudaError_t cudaDeviceSynchronize() {
  require(!machine.has_shut_down, "make no call after the libraries have shut down");
  for (CUstream_st* stream : open_streams) stream->run_until(stream->end());
  callers.run_until(callers.end());
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  MAY_FAIL;
  *event = new CUevent_st;
  ++machine.open_objects;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  --machine.open_objects;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  MAY_FAIL;
  *event = {&stream_of(stream), stream_of(stream).end()};
  return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  MAY_FAIL;
  enqueue(stream, [recorded = *event] { recorded.wait(); });
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  event->wait();
  MAY_FAIL;
  return cudaSuccess;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
