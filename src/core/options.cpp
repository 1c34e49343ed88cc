#include "core/options.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/settings.hpp"
#include "core/words.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

/// What a method's `fill_in` checks its options with.
struct Check {
  static constexpr auto count = require_count;
  static void that(bool holds, const char* message) {
    if (!holds) throw std::invalid_argument(message);
  }
};

/// The options that all methods read, and those that this one names.
Options used_by(std::string_view own_options, const Options& asked) {
  const Settings given{asked, {}, 0, {}};
  Settings used{};
  for (const Setting& setting : all_settings()) {
    if (is_among(setting.name, "features rank method center scale forget seed") ||
        is_among(setting.name, own_options))
      setting.copy(used, given);
  }
  return used.options;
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
  require_count("method", static_cast<Index>(options.method), 0, portable::Methods::size - 1);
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

  return portable::Methods::with(options, [&](auto method) {
    Options used = used_by(method.own_options, options);
    require_count("spare", used.spare, 0, most_rank + 4);
    Check::that(used.history == options.history, "only the method sketch keeps a history");
    method.fill_in(used, Check{});
    used.block = portable::or_default(used.block, 1);
    for (Index* size : {&used.stride, &used.first_block, &used.window})
      *size = portable::or_default(*size, used.block);
    return used;
  });
}

}  // namespace snipe
