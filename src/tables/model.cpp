#include "tables/model.hpp"

#include "core/options.hpp"
#include "methods/sketch/sizes.hpp"
#include "tables/judge.hpp"
#include "tables/message.hpp"

namespace snipe::tables {

namespace {

/// A sketch serves every rank below its own, so it starts at the highest. Any other tracker waits.
Index first_rank(const Plan& plan) {
  if (plan.settings.options.rank != 0) return plan.settings.options.rank;
  const Options options = resolve(plan.task(1).options);
  return options.method == Method::sketch
             ? plan.highest_rank(RowSample(options.features).capacity(), usual_rank_limit)
             : 1;
}

}  // namespace

Model::Model(const Plan& plan, Poll poll)
    : plan_(plan),
      workers_(plan.settings.execution, std::move(poll)),
      tracker_(new_tracker(first_rank(plan))),
      sample_(plan.settings.options.features),
      profile_(plan.settings.options.features),
      bounds_(plan.bound_rules(), plan.feature_names, profile_.features()),
      markers_(plan.audits ? profile_.features() : 0) {
  require_count("block", plan.settings.options.block, 0, most_block);
}

Ensemble Model::new_tracker(Index rank) const {
  Ensemble tracker(plan_.task(rank));
  tracker.set_feature_names(plan_.feature_names);
  return tracker;
}

/// Until the rank is fixed, the rows of a tracker that waits are in the sample, which is whole.
bool Model::holds_rows() const {
  return rank_is_open() && tracker_.options().method != Method::sketch;
}

/// A sample that was thinned to a few values for each feature knows less than the tracker, and so
/// does one that lacks the first rows.
bool Model::tracker_fills() const {
  constexpr Index least_depth = 100;
  const bool is_fitted = filler_ && fitted_at_ == sample_.length();
  return !plan_.fills_by_factors() || sample_.length() < samples() ||
         (!is_fitted && pasts_.empty() && !sample_.is_whole() && sample_.depth() < least_depth);
}

Index Model::rank() const {
  return rank_is_open() ? verdict_.value().validation.rank : plan_.settings.options.rank;
}

Index Model::samples() const {
  return holds_rows() ? sample_.length() : tracker_.counts(0).samples - tracker_.repeats() + ahead_;
}

Counts Model::counts() const {
  Counts counts = tracker_.counts(0);
  double observed = 0;
  for (Index i = 0; i < profile_.features(); ++i) observed += profile_[i].count;
  // A model that only a tracker saved has no profile of its first rows.
  if (tracker_.repeats() > 0 || ahead_ > 0 || holds_rows())
    counts.observed = static_cast<Index>(observed);
  counts.samples = samples();
  return counts;
}

/// The rows of the present regime when the table had that length.
Index Model::age_at(Index length) const { return std::max<Index>(length - changed_at_, 0); }

/// A new regime costs many fits, so the rows must grow by a quarter from one to the next.
void Model::survey(MatrixView<const double> rows) {
  constexpr Index run = 4;
  for (Index j = 0; filler_ && j < rows.rows; ++j) {
    novel_rows_ = filler_->is_novel(rows.slice(j, 1)) ? novel_rows_ + 1 : 0;
    const Index first = sample_.length() + j + 1 - run;
    if (novel_rows_ == run && first - changed_at_ >= changed_at_ / 4) changed_at_ = first;
  }
  sample_.add(rows);
  profile_.add(rows);
}

void Model::fix_rank() {
  plan_.settings.options.rank = measure(Freshness::exact).validation.rank;
  tracker_ = new_tracker(rank());
  estimate_.reset();
}

void Model::look_ahead(const Source& source, bool for_time) {
  constexpr int refinements = 2;
  const bool fills = plan_.goal == Goal::fill;
  if (!holds_rows() && !(fills && (rank_is_open() || plan_.fills_by_factors() || for_time))) return;
  source([&](MatrixView<const double> rows) {
    InputChecker(1, profile_.features(), plan_.settings.precision).check(batch_of_one(rows));
    survey(rows);
  });
  ahead_ = sample_.length();
  if (rank_is_open()) fix_rank();
  if (tracker_fills()) return;
  Filler filler = fit_filler(Freshness::exact);
  for (int pass = 0; pass < refinements && !sample_.is_whole(); ++pass)
    filler.refine(source, workers_);
  filler_ = std::make_shared<Filler>(std::move(filler));
  fitted_at_ = sample_.length();
}

void Model::learn(MatrixView<const double> rows, bool again) {
  estimate_.reset();
  if (holds_rows()) {
    InputChecker(1, profile_.features(), plan_.settings.precision).check(batch_of_one(rows));
    const Index held =
        again ? 0 : std::clamp<Index>(rows_to_choose() - sample_.length(), 0, rows.rows);
    survey(rows.slice(0, held));
    if (!again && sample_.length() < rows_to_choose()) return;
    fix_rank();
    tracker_.update(sample_.rows());
    rows = rows.slice(held, rows.rows - held);
  }
  // Wild cells are known, and kept from the tracker, only if the whole table was looked at first.
  const bool screens = filler_ && plan_.goal == Goal::fill && (again || ahead_ > 0);
  const Matrix screened = screens ? filler_->screened(rows, workers_) : Matrix();
  if (again) return tracker_.repeat(screens ? screened.view() : rows);
  tracker_.update(screens ? screened.view() : rows);
  const Index surveyed = std::min(ahead_, rows.rows);
  ahead_ -= surveyed;
  survey(rows.slice(surveyed, rows.rows - surveyed));
}

void Model::merge(Model other) {
  if (ahead_ > 0 || other.ahead_ > 0)
    throw std::invalid_argument("cannot merge: one was stopped before it had learnt all its rows");
  check_grid(other.plan_.grid);
  const auto knows_rows = [](const Model& m) {
    return m.sample_.length() == m.samples() &&
           (m.samples() == 0 || m.sample_.rows().rows > 0 || !m.pasts_.empty());
  };
  const bool has_rows = knows_rows(*this) && knows_rows(other);
  const auto lacks_profile = [](const Model& m) {
    return m.profile_.is_empty() && m.tracker_.counts(0).observed > 0;
  };
  const bool has_profile = !lacks_profile(*this) && !lacks_profile(other);
  // Two sketches whose ranks are open keep as many components, whichever rank they last showed.
  const bool stays_open = rank_is_open() && other.rank_is_open() && !holds_rows() &&
                          !other.holds_rows() && profile_.features() == other.profile_.features();
  Ensemble joined = stays_open ? tracker_ : tracker(Freshness::exact);
  joined.merge(stays_open ? other.tracker_.with_rank(joined.options().rank)
                          : other.tracker(Freshness::exact));

  tracker_ = std::move(joined);
  if (!stays_open) plan_.settings.options.rank = tracker_.options().rank;
  plan_.feature_names = tracker_.feature_names();
  // Factor analysis would fill from the rows of one shard alone.
  if (!has_rows && plan_.fills_by_factors()) plan_.names_method = true;
  sample_.merge(other.sample_);
  profile_.merge(other.profile_);
  std::ranges::move(other.pasts_, std::back_inserter(pasts_));
  if (!has_rows) sample_ = RowSample(profile_.features());
  if (!has_rows) pasts_.clear();
  if (!has_profile) profile_ = Profile(profile_.features());
  bounds_ = Bounds(plan_.bound_rules(), plan_.feature_names, profile_.features());
  if (markers_.is_on())
    markers_ = Markers(profile_, markers_.write(false) + other.markers_.write(false));
  verdict_.reset();
  filler_.reset();
  timed_.reset();
  estimate_.reset();
}

const Verdict& Model::measure(Freshness freshness) {
  const Index length = sample_.length();
  if (!verdict_ || (length > measured_at_ && (freshness == Freshness::exact ||
                                              length - measured_at_ >= age_at(measured_at_)))) {
    std::optional<RowSample> drawn;
    // A sketch that has learnt can show only the components that it keeps.
    const Index highest =
        holds_rows() || ahead_ > 0
            ? most_filled_rank
            : std::max<Index>(std::min(tracker_.options().rank + tracker_.options().spare - 1,
                                       portable::most_factors(tracker_.options())),
                              1);
    const RowSample& all = pasts_.empty() ? sample_ : drawn.emplace(sample_with_pasts());
    verdict_ =
        judge(plan_, {all.rows(), profile_, all.thinning(), highest}, !tracker_fills(), workers_);
    measured_at_ = length;
    if (rank_is_open()) filler_.reset();
  }
  return *verdict_;
}

const Ensemble& Model::tracker(Freshness freshness) {
  if (!rank_is_open()) return tracker_;
  const bool has_rank = measure(freshness).validation.rank == tracker_.options().rank;
  if (!has_rank) estimate_.reset();
  if (!holds_rows()) {
    if (!has_rank) tracker_ = tracker_.with_rank(rank());
  } else if (!has_rank || tracker_.counts(0).samples < sample_.length()) {
    tracker_ = new_tracker(rank());
    tracker_.update(sample_.rows());
  }
  return tracker_;
}

std::shared_ptr<const Estimate> Model::estimate(Freshness freshness) {
  const Ensemble& current = tracker(freshness);
  if (!estimate_) estimate_ = std::make_shared<Estimate>(current.flushed_estimate(0));
  return estimate_;
}

/// A column that is new, or has become much better known, does not wait for the rest to grow.
bool Model::filler_is_due(Freshness freshness) const {
  const Index growth = sample_.length() - fitted_at_;
  if (!filler_ || growth == 0) return !filler_;
  if (freshness == Freshness::exact || 4 * growth >= age_at(fitted_at_)) return true;
  for (Index i = 0; i < profile_.features(); ++i) {
    if (profile_[i].count > 0 && std::isnan(filler_->scales()[i].centre)) return true;
    const bool doubled = filler_->scales()[i].spread > 0 &&
                         profile_[i].count > 2 * sample_.thinning() * (filler_->count(i) + 1);
    if (doubled && 64 * growth >= fitted_at_) return true;
  }
  return false;
}

RowSample Model::sample_with_pasts() const {
  RowSample all(profile_.features());
  for (const Past& past : pasts_) {
    RowSample drawn = past.sample;
    drawn.stand_in(
        [&](Index rows) { return past.filler->draw(rows, past.profile, drawn.length()); });
    all.merge(drawn);
  }
  all.merge(sample_);
  return all;
}

Filler Model::fit_filler(Freshness freshness) {
  profile_.require_values();
  const Verdict& verdict = measure(freshness);
  std::optional<RowSample> drawn;
  const RowSample& all = pasts_.empty() ? sample_ : drawn.emplace(sample_with_pasts());
  Filler filler(all.rows(), profile_);
  filler.fit(all.rows(), rank(), workers_);
  if (drawn) filler.inherit(pasts_, sample_.rows(), sample_.thinning(), workers_);
  filler.calibrate(verdict.widening);
  return filler;
}

Imputer Model::imputer(Freshness freshness) {
  if (tracker_fills()) return {nullptr, estimate(freshness), bounds()};
  if (filler_is_due(freshness)) {
    filler_ = std::make_shared<Filler>(fit_filler(freshness));
    fitted_at_ = sample_.length();
  }
  return {filler_, nullptr, bounds()};
}

void Model::check_grid(std::string_view grid) const {
  if (grid.empty() || plan_.grid.empty() || grid == plan_.grid) return;
  const auto at = std::ranges::mismatch(grid, plan_.grid).in1 - grid.begin();
  const std::size_t from = grid.substr(0, at).find_last_of(' ') + 1;
  throw std::invalid_argument("the features are not the model's, or not in its order: there is " +
                              excerpt(grid.substr(from)) + " where the model has " +
                              excerpt(plan_.grid.substr(from)));
}

void Model::add_bounds(const std::vector<std::string>& rules) {
  Plan plan = plan_;
  plan.bounds.insert(plan.bounds.end(), rules.begin(), rules.end());
  Bounds bounds(plan.bound_rules(), plan.feature_names, profile_.features());
  if (bounds.needs_profile() && profile_.is_empty() && samples() > 0)
    throw std::invalid_argument(
        "bounds cannot be auto: this model does not know its columns' ranges");
  plan_ = std::move(plan);
  bounds_ = std::move(bounds);
}

}  // namespace snipe::tables
