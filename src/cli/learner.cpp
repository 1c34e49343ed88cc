#include "cli/learner.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"
#include "core/options.hpp"
#include "io/byte_stream.hpp"

namespace snipe::cli {

namespace {

/// Makes what the library says of samples a failure of this file, not of the usage.
template <class Work>
auto blaming(const Input& input, Work work) {
  try {
    return work();
  } catch (const std::length_error&) {
    throw;
  } catch (const std::logic_error& error) {
    throw std::runtime_error(input.name() + ": " + error.what());
  }
}

void warn_of_unused_options(const Request& request, const Settings& asked, const Options& used) {
  for (const Axis& given : request.settings) {
    const Setting& setting = find_setting(given.name);
    const std::string text = setting.text(asked);
    if (setting.topic != Topic::method || text == setting.text({}) ||
        text == setting.text({used, {}, 0, {}}))
      continue;
    warn(fmt::format("{} has no effect on the method {}; --method chooses another",
                     flag_of(given.name), name_of(used.method)));
  }
}

}  // namespace

Learner::Learner(const Request& request, Input& input)
    : request_(request),
      input_(input),
      model_(request.model.empty() ? create() : load()),
      matching_(model_, input),
      counts_(model_.counts(0)) {}

Ensemble Learner::create() {
  if (request_.passes > 1 && !input_.can_rewind())
    throw std::invalid_argument("--passes needs a file, not a pipe");
  Settings settings =
      request_.applied_to({{.features = input_.schema().features, .center = true}, {}, 0, {}});
  Options& options = settings.options;
  const auto choose_method = [&](Index rank) {
    if (!request_.has("method")) options.method = method_for_measured_data(options.features, rank);
  };
  if (options.rank == 0) {
    constexpr Index rows_of_a_pipe = 500;
    choose_method(0);
    input_.look_ahead(std::min(rows_of_a_pipe, input_.digest().capacity()));
    run_validation(options);
    options.rank = validation_.value().rank;
  }
  choose_method(options.rank);
  asked_ = options;
  Ensemble model(Task{options, settings.precision, 1, settings.execution});
  model.set_feature_names(input_.schema().feature_names);
  warn_of_unused_options(request_, settings, model.options());
  note(fmt::format("method {}, rank {}, {}{}, on the {} back end", name_of(options.method),
                   options.rank, options.center ? "centred" : "not centred",
                   options.scale ? " and scaled" : "", name_of(model.task().execution.backend)));
  return model;
}

Ensemble Learner::load() const {
  Ensemble model = Ensemble::load(request_.model, request_.applied_to({}).execution);
  if (model.task().count != 1) {
    throw std::runtime_error(
        fmt::format("{} holds {} trackers, not one", request_.model, model.task().count));
  }
  const Settings kept{model.options(), {}, 0, model.task().execution, model.task().precision};
  const Settings asked = request_.applied_to(kept);
  for (const Setting& setting : all_settings()) {
    if (setting.text(asked) == setting.text(kept) || setting.name == "backend") continue;
    throw std::invalid_argument(fmt::format("{} has {} {}, which cannot change; leave out {}",
                                            request_.model, setting.name, setting.text(kept),
                                            flag_of(setting.name)));
  }
  return model;
}

void Learner::learn(MatrixView<double> rows) {
  const Index skipped = std::clamp<Index>(request_.skip_samples - taken_, 0, rows.rows);
  taken_ += skipped;
  MatrixView<const double> rest = matching_.to_model(rows.slice(skipped, rows.rows - skipped));
  const Index every = request_.checkpoint_every;
  while (rest.rows > 0) {
    const Index count = every > 0 ? std::min(rest.rows, every - taken_ % every) : rest.rows;
    blaming(input_, [&] { model_.update(rest.slice(0, count)); });
    rest = rest.slice(count, rest.rows - count);
    taken_ += count;
    if (every > 0 && taken_ % every == 0) model_.save(request_.save);
  }
}

void Learner::learn_all() {
  saving([&] {
    for (Index pass = 0; pass < request_.passes; ++pass) {
      input_.pass("fitting", {}, [&](io::Rows& rows) { learn(rows.samples()); });
      if (pass == 0) counts_ = model_.counts(0);
    }
  });
}

void Learner::saving(const std::function<void()>& work) {
  try {
    work();
  } catch (const io::Interrupted&) {
    if (request_.save.empty() || model_.counts(0).samples == 0) throw;
    model_.save(request_.save);
    warn(
        fmt::format("stopped, and saved {0}; to go on with this input, fit it with --resume {0} "
                    "--skip-samples {1}",
                    request_.save, taken_));
    throw;
  }
  if (model_.counts(0).observed == 0)
    throw std::runtime_error(input_.name() + ": every cell is missing");
  if (!request_.save.empty()) model_.save(request_.save);
}

Estimate Learner::estimate() const {
  return blaming(input_, [&] { return model_.flushed_estimate(0); });
}

void Learner::validate() {
  if (!validation_ && request_.model.empty()) run_validation(asked_);
}

void Learner::run_validation(Options options) {
  const Digest& digest = input_.digest();
  const bool chooses = options.rank == 0;
  resolve([&] {
    Options checked = options;
    checked.rank = std::max<Index>(options.rank, 1);
    return checked;
  }());
  options.forget = std::max(std::pow(options.forget, digest.thinning()), 1e-3);
  const Validation& result =
      validation_.emplace(blaming(input_, [&] { return snipe::validate(digest.rows(), options); }));
  if (result.cells == 0) return warn("there are too few cells to validate the fit");
  for (const auto& [rank, error] : result.candidates) {
    if (chooses)
      note(fmt::format("  rank {:2}: error {:.4g}{}", rank, error,
                       rank == result.rank ? "  <- chosen" : ""));
  }
  note(fmt::format(
      "validation error {:.4g}, against {:.4g} for the column mean ({} on {} hidden cells)",
      result.error, result.column_mean_error,
      options.scale ? "RMSE in standard deviations" : "RMSE", result.cells));
  if (result.error >= 0.99 * result.column_mean_error && result.error > 0) {
    warn(
        "the fills are no better than the column mean: the columns say little about each other at "
        "this rank");
  }
}

void Learner::warn_about(const Estimate& estimate) const {
  std::vector<Index> unseen;
  for (Index i = 0; i < std::ssize(estimate.observed()); ++i) {
    if (!estimate.observed()[i]) unseen.push_back(i);
  }
  if (!unseen.empty())
    warn("never observed, so left missing: " + list_features(unseen, model_.feature_names()));
  if (taken_ == 0) return;

  const Counts counts = model_.counts(0);
  if (counts.rejected + counts.degenerate > counts.updated + 1) {
    warn(fmt::format(
        "only {} blocks moved the estimate; {} were rejected, and {} empty or of too low a rank",
        counts.updated, counts.rejected, counts.degenerate));
  }
  constexpr double widely = 30;
  const std::vector<double> deviations = input_.digest().deviations();
  const Index most = std::max_element(deviations.begin(), deviations.end()) - deviations.begin();
  Index least = most;
  for (Index i = 0; i < std::ssize(deviations); ++i) {
    if (deviations[i] > 0 && deviations[i] < deviations[least]) least = i;
  }
  if (!model_.options().scale && deviations[most] > widely * deviations[least]) {
    const std::vector<std::string>& names = input_.schema().feature_names;
    warn(fmt::format(
        "{} varies {:.3g} times as much as {}; if the columns have different units, give --scale",
        list_features({most}, names), deviations[most] / deviations[least],
        list_features({least}, names)));
  }
}

}  // namespace snipe::cli
