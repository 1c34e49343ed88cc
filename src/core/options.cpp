#include "core/options.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/settings.hpp"
#include "tracker/schedule.hpp"

namespace snipe {

namespace {

Index or_default(Index value, Index fallback) { return value != 0 ? value : fallback; }

void resolve_algorithm_one(const Options& asked, Options& out) {
  out.ridge = asked.ridge;
  out.sigma_min = asked.sigma_min;
  out.tau = asked.tau;
  out.warmup = asked.warmup;
  out.first_block = out.window = or_default(asked.first_block, out.block);
  require_count("first_block", out.first_block, out.block, most_block);
  if (out.warmup > 0 && out.first_block > out.block) {
    throw std::invalid_argument("choose one start: first_block or warmup");
  }
  if (asked.method == Method::snipe_overlap) out.stride = or_default(asked.stride, 1);
  require_count("stride", out.stride, 1, out.block);
}

/// Samples in a window all weigh the same, so it must not outlast the tracker's memory.
Index within_memory(const Options& options, Index samples) {
  const auto full = static_cast<double>(samples);
  return static_cast<Index>(options.forget < 1 ? std::min(1 / (1 - options.forget), full) : full);
}

Index default_window(const Options& options) {
  const Index remembered = within_memory(options, std::max<Index>(64 * options.rank, 256));
  return std::max({remembered, 4 * options.rank, options.block});
}

void resolve_sketch(const Options& asked, Options& out) {
  constexpr Index most_cells = 8'000'000;
  require_count("spare", asked.spare, 0, most_rank + 4);
  out.spare = std::min(or_default(asked.spare, asked.rank + 4), asked.features - asked.rank);
  // However wide the table, a feature that is seen half the time needs more values than loadings.
  const Index affordable = std::max(most_cells / asked.features, 8 * asked.rank);
  const Index wanted = std::min(std::clamp<Index>(64 * asked.rank, 512, 1024), affordable);
  const Index usual = std::max(within_memory(asked, wanted), 2 * asked.rank);
  out.block = or_default(asked.block, or_default(asked.window, usual));
  require_count(asked.block != 0 ? "block" : "window", out.block, 1, most_window);
  out.stride = out.first_block = out.window = out.block;
}

}  // namespace

void require(bool holds, const char* name, const std::string& rule, double value) {
  if (holds) return;
  throw std::invalid_argument(std::string(name) + " must be " + rule + ", not " + to_text(value));
}

void require_count(const char* name, Index value, Index least, Index most) {
  if (value >= least && value <= most) return;
  throw std::invalid_argument(std::string(name) + " must be from " + std::to_string(least) +
                              " to " + std::to_string(most) + ", not " + std::to_string(value));
}

Options resolve(const Options& options, Index feature_limit) {
  const auto is_size = [](double x) { return x >= 0 && std::isfinite(x); };
  require_count("method", static_cast<Index>(options.method), 0,
                static_cast<Index>(Method::sketch));
  require_count("features", options.features, 1, feature_limit);
  require_count("rank", options.rank, 1, most_rank);
  require(options.rank <= options.features, "rank",
          "at most the number of features, " + std::to_string(options.features),
          static_cast<double>(options.rank));
  require_count("block", options.block, 0, 10 * most_window);
  require_count("warmup", options.warmup, 0, 10 * most_window);
  require(is_size(options.ridge), "ridge", "finite and not negative", options.ridge);
  require(is_size(options.sigma_min), "sigma_min", "finite and not negative", options.sigma_min);
  require(is_size(options.tau), "tau", "finite and not negative", options.tau);
  require(is_size(options.step) && options.step > 0, "step", "finite and positive", options.step);
  require(options.forget > 0 && options.forget <= 1, "forget", "in (0, 1]", options.forget);
  require(options.discount > 0 && options.discount <= 1, "discount", "in (0, 1]", options.discount);

  Options out{.features = options.features,
              .rank = options.rank,
              .method = options.method,
              .block = 1,
              .stride = 1,
              .center = options.center,
              .scale = options.scale,
              .forget = options.forget,
              .first_block = 1,
              .window = 1,
              .seed = options.seed};
  switch (options.method) {
    case Method::grouse:
      out.step_rule = options.step_rule;
      out.step = options.step;
      break;
    case Method::petrels: out.discount = options.discount; break;
    case Method::power:
      out.block = or_default(options.block, std::max<Index>(1000, options.rank));
      require_count("block", out.block, options.rank, 10 * most_window);
      break;
    case Method::refit:
      out.block = or_default(options.block, options.rank);
      require_count("block", out.block, 1, most_window);
      out.window = or_default(options.window, default_window(out));
      require_count("window", out.window, std::max(out.block, 2 * options.rank), most_window);
      break;
    case Method::sketch: resolve_sketch(options, out); break;
    default:
      out.block = or_default(options.block, 2 * options.rank);
      require_count("block", out.block, options.rank, most_block);
      out.stride = out.first_block = out.window = out.block;
      if (portable::is_algorithm_one(options)) resolve_algorithm_one(options, out);
  }
  return out;
}

Method method_for_measured_data(Index features, Index rank) {
  constexpr Index typical_rank = 10;
  rank = rank > 0 ? std::min(rank, most_rank) : typical_rank;
  constexpr double most_bytes = 512e6;
  const auto r = static_cast<double>(rank);
  const auto window = static_cast<double>(default_window({.rank = rank}));
  const double bytes_a_feature = 12 * window + 8 * (r + 2) * (r + 4);
  return static_cast<double>(features) * bytes_a_feature <= most_bytes ? Method::refit
                                                                       : Method::snipe_memory;
}

}  // namespace snipe
