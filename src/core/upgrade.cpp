#include "core/upgrade.hpp"

namespace snipe {

StateLayout Upgrade::unnamed_fields(const Options& options) {
  std::vector<StateLayout::Field> fields;
  const auto add = [&](bool by_feature, Index width, std::initializer_list<const char*> names) {
    for (const char* name : names) fields.push_back({name, width, by_feature});
  };
  const Index n = options.features;
  const Index r = options.rank;
  const Method method = options.method;
  const bool is_algorithm_one = method == Method::snipe || method == Method::snipe_overlap;
  add(false, 1, {"started", "seeded", "unit", "age", "weight", "noise"});
  if (method != Method::sketch) add(false, r * r, {"moment"});
  if (is_algorithm_one && n >= 8 * options.block * r) add(false, r * r, {"deferred"});
  add(true, r + options.spare, {"factor"});
  add(true, 1, {"known"});
  if (options.center) add(true, 1, {"origin", "mean"});
  if (options.center || options.scale) add(true, 1, {"count", "average", "variance"});
  if (options.scale) add(true, 1, {"deviation"});
  if (method == Method::power || options.warmup > 0) {
    add(true, r, {"block_sum"});
    add(true, 1, {"block_squares"});
    add(false, 1, {"block_samples", "block_entries"});
  }
  if (is_algorithm_one) {
    add(false, 1, {"drift"});
  } else if (method == Method::snipe_memory) {
    add(false, 1, {"observed_share", "freedom", "recent_noise"});
  } else if (method == Method::petrels) {
    add(true, r * r, {"precisions"});
    add(true, 1, {"growth"});
  } else if (method == Method::refit) {
    add(true, (r + 1) * (r + 2) / 2, {"past_grams"});
    add(true, r + 1, {"past_rhs"});
    add(false, 1, {"past_entries", "past_noise", "window_noise"});
  } else if (method == Method::sketch) {
    add(true, 1, {"feature_variances"});
    n <= 512 ? add(true, n, {"covariance"}) : add(true, 1, {"unfilled"});
    add(true, 1, {"observed_weights"});
  }
  return StateLayout(std::move(fields));
}

/// Version 3 starts the section with nine integers, which are all 0 for an earlier model.
std::string Upgrade::table_section(std::string_view stored) const {
  return std::string(version < 3 && !stored.empty() ? 9 * 8 : 0, '\0') += stored;
}

}  // namespace snipe
