#include "backends/fork.hpp"

#include <unistd.h>

#include <condition_variable>
#include <fstream>
#include <mutex>
#include <sstream>
#include <string>
#include <thread>

namespace snipe {

namespace {

const pid_t loading_process = getpid();

/// Whether Linux says that this process has run no new program since its fork. That tells of a fork
/// before the library was loaded.
bool has_fork_flag() {
  constexpr unsigned forked_without_exec = 0x40;
  std::string line;
  std::getline(std::ifstream("/proc/self/stat"), line);
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  std::string skipped;
  for (int k = 0; k < 6; ++k) fields >> skipped;
  unsigned flags = 0;
  fields >> flags;
  return (flags & forked_without_exec) != 0;
}

/// A thread that works for another, and lives as long as its process.
class Deputy {
 public:
  Deputy() {
    std::thread([this] { serve(); }).detach();
  }

  void run(const FunctionRef<>& work) {
    std::unique_lock lock(mutex_);
    work_ = &work;
    changed_.notify_one();
    changed_.wait(lock, [&] { return work_ == nullptr; });
  }

  const pid_t process = getpid();

 private:
  [[noreturn]] void serve() {
    for (std::unique_lock lock(mutex_);; changed_.notify_one()) {
      changed_.wait(lock, [&] { return work_ != nullptr; });
      (*work_)();
      work_ = nullptr;
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  const FunctionRef<>* work_ = nullptr;
};

}  // namespace

void clear_of_forks(FunctionRef<> work) {
  static const bool loaded_after_fork = has_fork_flag();
  const pid_t process = getpid();
  const bool forked = loaded_after_fork || process != loading_process;
  if (!forked || gettid() != process) return work();
  static Deputy* deputy = nullptr;  // only the thread that forked comes here
  if (deputy == nullptr || deputy->process != process) deputy = new Deputy;
  deputy->run(work);
}

}  // namespace snipe
