#include "tables/workflow.hpp"

#include "tables/live_filler.hpp"
#include "tables/series/live_series.hpp"

namespace snipe::tables {

namespace {

using RowsView = MatrixView<const double>;

}  // namespace

Workflow::Workflow(Model& model, Feed& feed, const Asked& asked)
    : model_(model),
      feed_(feed),
      asked_(asked),
      features_(model.profile().features()),
      findings_(features_) {}

Source Workflow::source(Feed::Need need) {
  return [this, need](const Visit& visit) {
    in_order().pass(need, [&](RowsView part, std::span<const Step> /*steps*/) { visit(part); });
  };
}

SeriesFeed& Workflow::in_order(bool heeds_times) {
  return series_ ? *series_ : series_.emplace(feed_, features_, heeds_times);
}

TimeOptions Workflow::time_options() const {
  return {asked_.time == true, asked_.season, series_ && series_->has_clock,
          asked_.deviations || asked_.keeps_model};
}

void Workflow::learn() {
  has_learnt_ = true;
  in_order(asked_.time.value_or(model_.plan().fills_by_factors()) || asked_.max_gap);
  if (feed_.can_rewind() && model_.samples() == 0) model_.look_ahead(source(), asked_.time == true);
  if (asked_.time.value_or(!model_.tracker_fills())) {
    StretchSample sample(features_, asked_.season.value_or(0));
    in_order().pass({.times = true},
                    [&](RowsView rows, std::span<const Step> steps) { sample.add(rows, steps); });
    sample.profile().require_values();
    verdict_ = model_.learn_time(sample, time_options());
  }
  const bool needs_tracker = asked_.keeps_model || (model_.tracker_fills() && !verdict_);
  for (Index pass = 0; needs_tracker && pass < model_.plan().passes; ++pass)
    source({.teaching = true})([&](RowsView rows) { feed_.teach(model_, rows, pass > 0); });
  if (model_.counts().observed == 0) model_.profile().require_values();
}

SeriesStream Workflow::open_stream(SeriesImputer imputer) {
  return {
      std::move(imputer),
      {asked_.delay || feed_.can_rewind() ? asked_.delay : 0, asked_.max_gap, asked_.deviations},
      model_.workers(),
      [&series = in_order(true)](RowsView rows, RowsView deviations) {
        series.write(rows, deviations);
      }};
}

void Workflow::fill() {
  const bool uses_time = asked_.time != false && model_.time_filler();
  if (uses_time || asked_.max_gap) {
    SeriesStream stream =
        open_stream(uses_time ? model_.series_imputer()
                              : SeriesImputer{nullptr, model_.imputer(Freshness::exact)});
    in_order().pass({.times = true, .output = true},
                    [&](RowsView rows, std::span<const Step> steps) { stream.take(rows, steps); });
    stream.finish();
    findings_ = stream.findings();
    return;
  }
  const Imputer imputer = model_.imputer(has_learnt_ ? Freshness::exact : asked_.freshness);
  source({.output = true})([&](RowsView rows) {
    Matrix filled = copy_of(rows);
    Matrix deviations(asked_.deviations ? rows.rows : 0, features_, hole);
    imputer.impute(filled, deviations, findings_, model_.workers());
    series_->write(filled, deviations);
  });
}

void Workflow::learn_and_fill() {
  if (asked_.time == true && (asked_.delay || !feed_.can_rewind()))
    return fill_series_while_learning();
  if (!feed_.can_rewind() || model_.plan().fills_while_learning())
    return fill_rows_while_learning();
  learn();
  fill();
}

void Workflow::fill_rows_while_learning() {
  has_learnt_ = true;
  if (feed_.can_rewind()) model_.look_ahead(source());
  LiveFiller live(model_, feed_, asked_.deviations, findings_);
  source({.output = true, .teaching = true})([&](RowsView rows) { live.take(rows); });
  model_.profile().require_values();
  live.finish();
}

void Workflow::fill_series_while_learning() {
  LiveSeries live(model_.plan(), time_options(), model_.workers());
  SeriesStream stream = open_stream(live.imputer());
  in_order().pass({.times = true, .output = true}, [&](RowsView rows, std::span<const Step> steps) {
    for (Index j = 0; j < rows.rows; ++j) {
      live.learn(rows.slice(j, 1), steps[j]);
      model_.set_time_filler(live.choice().filler);
      if (asked_.keeps_model) feed_.teach(model_, rows.slice(j, 1), false);
      stream.use(live.imputer());
      stream.take(rows.slice(j, 1), steps.subspan(j, 1));
    }
  });
  live.profile().require_values();
  stream.finish();
  if (asked_.keeps_model) live.fit();
  model_.set_time_filler(live.choice().filler);
  verdict_ = live.choice().verdict;
  live_profile_ = live.profile();
  findings_ = stream.findings();
}

Advice Workflow::advice() {
  const std::vector<std::string>& names = model_.plan().feature_names;
  Advice all = has_learnt_ ? advise_on_learning(model_) : Advice();
  const bool tells_unseen = has_learnt_ || asked_.freshness == Freshness::exact;
  for (const Advice& more : {live_profile_  ? advise_on_unseen(*live_profile_, names)
                             : tells_unseen ? advise_on_unseen(model_)
                                            : Advice(),
                             advise_on_findings(findings_, names)})
    all.insert(all.end(), more.begin(), more.end());
  return all;
}

}  // namespace snipe::tables
