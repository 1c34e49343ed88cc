#include "cli/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "io/byte_stream.hpp"
#include "tables/message.hpp"

namespace snipe::cli {

namespace {

Voice current_voice = Voice::everything;
bool bar_is_shown = false;

void clear_bar() {
  if (bar_is_shown) std::fputs("\r\x1b[K", stderr);
  bar_is_shown = false;
}

void say(Voice least, const char* kind, const std::string& text) {
  if (current_voice < least) return;
  clear_bar();
  std::fputs(("snipe: " + (kind + printable(text)) + "\n").c_str(), stderr);
}

}  // namespace

void set_voice(Voice voice) { current_voice = std::min(current_voice, voice); }
void note(const std::string& text) { say(Voice::everything, "", text); }
void warn(const std::string& text) { say(Voice::warnings, "warning: ", text); }
void warn(const std::vector<std::string>& texts) {
  for (const std::string& text : texts) warn(text);
}
void complain(const std::string& text) { say(Voice::warnings, "error: ", text); }

void print(const std::string& text) {
  clear_bar();
  File(STDOUT_FILENO, "standard output").write(text);
}

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int signal) { io::stop_signal = signal; };
  for (const int signal : {SIGTERM, SIGINT, SIGHUP, SIGPIPE}) {
    struct sigaction before {};
    sigaction(signal, &action, &before);
    if (signal == SIGHUP && before.sa_handler == SIG_IGN)
      sigaction(signal, &before, nullptr);  // nohup
  }
}

Progress::Progress(std::string job) : job_(std::move(job)) {}

Progress::~Progress() { clear_bar(); }

double Progress::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

void Progress::show(double share) {
  constexpr int width = 30;
  const double now = seconds();
  if (now < shown_at_ + 0.2 || share < 0) return;
  shown_at_ = now;
  if (current_voice != Voice::everything || isatty(STDERR_FILENO) == 0) return;
  const std::string bar(static_cast<std::size_t>(std::min(share, 1.0) * width), '#');
  fmt::print(stderr, "\r{} [{:<{}}] {:3.0f}%, {:.0f} s left\x1b[K", job_, bar, width, 100 * share,
             now * (1 - share) / std::max(share, 1e-6));
  bar_is_shown = true;
}

}  // namespace snipe::cli
