// What goes to standard error: notes, warnings, errors and progress.
#pragma once

#include <chrono>
#include <string>
#include <vector>

namespace snipe::cli {

enum class Voice { silent, warnings, everything };

/// It can only be lowered.
void set_voice(Voice voice);

void note(const std::string& text);
void warn(const std::string& text);
void warn(const std::vector<std::string>& texts);
void complain(const std::string& text);

/// Writes to standard output, and throws if that fails.
void print(const std::string& text);

/// After this, SIGINT, SIGTERM, SIGHUP and SIGPIPE make the next read throw io::Interrupted.
void catch_stop_signals();

/// A bar, on a terminal only, once a job has lasted a moment.
class Progress {
 public:
  explicit Progress(std::string job);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// A negative share is unknown.
  void show(double share);
  [[nodiscard]] double seconds() const;

 private:
  std::string job_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double shown_at_ = 0;
};

}  // namespace snipe::cli
