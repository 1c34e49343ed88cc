// EM for probabilistic PCA on a window. With z = [scores, 1], each feature sums G = Σ E[z zᵀ] and
// c = Σ y z over the samples in which it was seen, and its loadings and mean are G⁻¹c. Samples that
// leave the window stay in the past's sums. kernels/methods/refit.hpp gives the reasons for the
// constants.

#include "reference/tracker.hpp"

namespace snipe::reference {

namespace {

struct Sums {
  std::vector<MatrixXd> grams;
  MatrixXd rhs;  ///< Of y / unit, neither centred nor scaled.
};

/// Calls visit(entry of a feature's G, its place among the stored lower triangles).
template <class Visit>
void each_stored(Tracker& t, Sums& sums, Visit visit) {
  MatrixXd& stored = t["past_grams"];
  for (Index i = 0; i < stored.rows(); ++i) {
    for (Index a = 0, k = 0; a <= t.options.rank; ++a) {
      for (Index b = 0; b <= a; ++b, ++k) {
        visit(sums.grams[i](a, b), stored(i, k));
        sums.grams[i](b, a) = sums.grams[i](a, b);
      }
    }
  }
}

/// What an M step says of the next.
struct Verdict {
  bool informed;
  double idle;   ///< The rank, less the entries that a sample's scores absorb.
  bool is_near;  ///< One more sweep is enough, if no component is idle.
  bool is_at_answer;
  bool keeps_up;  ///< One for each step is enough.
};

class Refit {
 public:
  explicit Refit(Tracker& tracker)
      : t_(tracker),
        r_(tracker.options.rank),
        l_(tracker["factor"]),
        noise_(tracker.scalar("noise")),
        past_entries_(tracker.scalar("past_entries")),
        past_noise_(tracker.scalar("past_noise")),
        window_noise_(tracker.scalar("window_noise")),
        at_rest_(tracker.scalar("at_rest")),
        past_{std::vector(l_.rows(), MatrixXd(r_ + 1, r_ + 1)), tracker["past_rhs"]} {}

  Status step() {
    each_stored(t_, past_, [](double& own, double stored) { own = stored; });
    const double former_unit = t_.scalar("unit");
    const auto [fresh, ratio] = observe(t_, t_.samples - t_.stepped, Memory::loadings);
    if (former_unit != t_.scalar("unit")) past_.rhs *= former_unit / t_.scalar("unit");
    past_noise_ *= ratio * ratio;
    window_noise_ *= ratio * ratio;
    start();
    fade_past();

    const double likeness = std::min(20 * variance_ * t_.inverse(mean_square(fresh)), 1.0);
    run_sweeps(likeness);
    t_.scalar("age") += static_cast<double>(fresh.size());
    each_stored(t_, past_, [](double own, double& stored) { stored = own; });
    t_["past_rhs"] = past_.rhs;
    return variance_ > 0 && fresh_misfit_.entries > 0 ? Status::updated : Status::degenerate;
  }

 private:
  double deviation(Index i) { return t_.options.scale ? t_["deviation"](i) : 1; }

  /// The last sweep retires samples.
  void run_sweeps(double likeness) {
    const bool takes_all = t_.steps == 0 || t_.is_flush;
    const Index last = std::clamp<Index>(32 * t_.options.window / t_.samples, 1, 8) - 1;
    const Index first = at_rest_ > 0 && !takes_all ? last : 0;
    for (Index k = first; k <= last; ++k) {
      expect(k == last ? t_.leaving : t_.retired);
      if (k == first && t_.steps > 0) {
        const double misfit = fresh_misfit_.variance();
        const double least = t_.is_flush ? 0 : std::min(misfit, 0.01 * variance_);
        unseen_noise_ = std::max(likeness * likeness * misfit, least);
      }
      const Verdict verdict = maximise(k < last && !takes_all);
      whiten();
      if (k == first) at_rest_ = unseen_noise_ > 0 && rests(verdict) ? 1 : 0;
      if (takes_all) continue;
      if (misfit_.variance() < 1e-3 * variance_) unseen_noise_ *= 0.9;
      if (!verdict.informed && t_.leaving == t_.retired) return;
      if (!verdict.informed || (verdict.is_near && verdict.idle < 0.5) || at_rest_ > 0)
        k = std::max(k, last - 1);
    }
  }

  /// Each step adds a little noise to the loadings, unless they are at rest. For a new tracker,
  /// that is its start.
  void start() {
    variance_ = noise_ + l_.squaredNorm() / t_.n();
    double jitter = 1e-4 * noise_ * (1 - at_rest_);
    if (t_.scalar("started") == 0) {
      const Block window = standardised(t_, t_.retired, t_.samples);
      jitter = variance_ = mean_square(window);
      if (size_seed(t_, window)) {
        trust_warm_start();
        jitter = 1e-4 * noise_;
      } else {
        noise_ = 0.3 * variance_;
      }
    }
    for (Index k = 0; k < r_; ++k)
      l_.col(k) += std::sqrt(jitter / t_.r()) * t_.gaussian(k, t_.steps);
  }

  /// A warm start joins the past, as if from 8r samples.
  void trust_warm_start() {
    const double weight = 8 * t_.r();
    for (Index i = 0; i < l_.rows(); ++i) {
      past_.grams[i].diagonal().array() += weight;
      past_.rhs.row(i).head(r_) += weight * deviation(i) * l_.row(i);
      if (t_.options.center) past_.rhs(i, r_) += weight * t_["mean"](i);
    }
    past_entries_ += weight * t_.n();
    past_noise_ = window_noise_ = noise_;
  }

  double window_entries() {
    double entries = 0;
    for (Index number = t_.retired; number < t_.samples; ++number)
      entries += static_cast<double>(t_.sample(number).seen.size());
    return entries;
  }

  /// The past fades as far as it was fitted worse than the window is, but leaves each loading three
  /// entries. A feature that the window has not seen is not forgotten.
  void fade_past() {
    if (past_entries_ == 0) return;
    const Index fresh = t_.samples - t_.stepped;
    const auto count = static_cast<double>(fresh);
    const double clearly = window_noise_ < 1e-3 * variance_ ? 1.3 : 30;
    const double loadings = t_.n() * t_.r();
    double fade = 1;
    if (!t_.is_flush && past_entries_ < 32 * loadings)
      fade += std::clamp(16 * (past_noise_ * t_.inverse(window_noise_) - 1.15), 0.0, 30.0);
    if (past_noise_ > clearly * window_noise_) fade = 200;
    const double least =
        std::min((3 * loadings - window_entries()) / past_entries_, fading(t_, count, fresh, 1));
    const double longest = t_.longest_memory();
    const double keep =
        std::min(std::max(fading(t_, count, fresh, fade), least), longest / (longest + count));
    VectorXd kept = VectorXd::Constant(
        l_.rows(), t_.options.forget < 1 ? std::max(fading(t_, count, 0, fade), keep) : keep);
    for (Index number = t_.retired; number < t_.samples; ++number) {
      for (const Index i : t_.sample(number).seen) kept[i] = keep;
    }
    for (Index i = 0; i < l_.rows(); ++i) {
      past_.grams[i] *= kept[i];
      past_.rhs.row(i) *= kept[i];
    }
    past_entries_ *= keep;
  }

  void absorb(Sums& sums, Index first, Index last) {
    for (Index number = first; number < last; ++number) {
      const Fit fit = posterior(t_, l_, standardised(t_, number, number + 1)[0], ridge_);
      VectorXd z(r_ + 1);
      z << fit.weights, 1;
      MatrixXd moment = product(z, z.transpose());
      moment.topLeftCorner(r_, r_) += ridge_ * fit.inverse;
      const auto [seen, y] = t_.sample(number);
      for (Index k = 0; k < y.size(); ++k) {
        sums.grams[seen[k]] += moment;
        sums.rhs.row(seen[k]) += y[k] * t_.inverse(t_.scalar("unit")) * z.transpose();
      }
      misfit_.add(fit);
      if (number >= t_.stepped) fresh_misfit_.add(fit);
    }
  }

  /// The E step. The samples before `leaving` join the past for good.
  void expect(Index leaving) {
    ridge_ = noise_ridge(t_);
    if (t_.retired == 0 && window_entries() < 16 * t_.n() * t_.r())
      ridge_ = std::max(ridge_, 4 * t_.epsilon() * l_.squaredNorm());
    misfit_ = fresh_misfit_ = {};
    absorb(past_, t_.retired, leaving);
    retired_entries_ = misfit_.entries;
    all_ = past_;
    absorb(all_, leaving, t_.samples);
  }

  /// Sets the loadings and the mean, and returns their squared distance from their fit.
  double fit_features(double relaxation) {
    const Index size = t_.options.center ? r_ + 1 : r_;
    double moved = 0;
    for (Index i = 0; i < l_.rows(); ++i) {
      const double mean = t_.options.center ? t_["mean"](i) : 0;
      MatrixXd g = all_.grams[i];
      const VectorXd c = all_.rhs.row(i).transpose() - mean * g.col(r_);
      g.diagonal().head(r_).array() += ridge_ * t_.r() / variance_;
      g(r_, r_) += 1e-9;
      const VectorXd x = pseudo_solve(g.topLeftCorner(size, size), c.head(size), 0);
      if (!t_.is_finite(x.squaredNorm())) continue;
      const VectorXd scaled = x * t_.inverse(deviation(i));
      moved += (scaled.head(r_) - l_.row(i).transpose()).squaredNorm() +
               scaled.tail(size - r_).squaredNorm();
      l_.row(i) += relaxation * (scaled.head(r_).transpose() - l_.row(i));
      if (t_.options.center) t_["mean"](i) += x[r_];
    }
    return moved;
  }

  /// The M step.
  Verdict maximise(bool overshoots) {
    const double n = t_.n();
    const double r = t_.r();
    const double entries = misfit_.entries + past_entries_;
    const double share = misfit_.entries * t_.inverse(entries);
    const double freedom = misfit_.freedom - share * (n - r) * r;
    const bool informed = freedom > 0.1 * misfit_.entries;
    const double free_share = std::max(freedom, 0.0) * t_.inverse(misfit_.entries);
    const double moved =
        variance_ > 0 ? fit_features(overshoots && informed ? 2 / (1 + free_share) : 1) : 0;
    const double overfit = std::min(8 * n * r * t_.inverse(entries), 1.0);
    if (misfit_.entries > 0) {
      window_noise_ =
          informed ? std::max(misfit_.squares / freedom, overfit * unseen_noise_) : 0.1 * variance_;
      noise_ = share * window_noise_ + (1 - share) * past_noise_;
    }
    past_entries_ += retired_entries_;
    past_noise_ += retired_entries_ * t_.inverse(past_entries_) * (window_noise_ - past_noise_);

    const double absorbed = misfit_.entries - misfit_.freedom;
    const double rate = absorbed * t_.inverse(misfit_.entries);
    const double left = rate * t_.inverse(1 - rate);
    const double removed = moved * entries / n;
    const double idle = r - absorbed * t_.inverse(misfit_.samples);
    const auto is_within = [&](double times, double parts) {
      return informed && parts * removed < misfit_.squares &&
             times * left * left * removed < misfit_.variance() * n * r;
    };
    return {informed, idle, is_within(100 * rate * rate, 20), is_within(100, 20), is_within(5, 2)};
  }

  /// Whether the next step needs only one sweep.
  bool rests(const Verdict& verdict) {
    if (t_.leaving == 0) return verdict.idle < 0.5 && verdict.is_at_answer;
    const double weakest = symmetric_eigen(product(l_.transpose(), l_)).values.minCoeff();
    const bool is_strong = weakest * misfit_.entries > 8 * noise_ * t_.n() * misfit_.samples;
    return verdict.keeps_up && (verdict.idle < 0.5 || (is_strong && verdict.idle < t_.r() / 10));
  }

  /// Changes coordinates so that the scores have zero mean and unit covariance.
  void whiten() {
    MatrixXd moments = MatrixXd::Zero(r_ + 1, r_ + 1);
    for (const MatrixXd& gram : all_.grams) moments += gram;
    if (moments(r_, r_) == 0) return;
    moments *= 1 / moments(r_, r_);
    const VectorXd centre = moments.col(r_).head(r_) * (t_.options.center ? 1 : 0);
    MatrixXd covariance = moments.topLeftCorner(r_, r_) - product(centre, centre.transpose());
    covariance.diagonal().array() += t_.is_single ? 3.5e-4 : 1.5e-8;  // √ε
    const MatrixXd root = cholesky(covariance);
    MatrixXd change = MatrixXd::Identity(r_ + 1, r_ + 1);  // zᵀ ← zᵀ · change
    change.topLeftCorner(r_, r_) = product(inverse(covariance), root);
    change.row(r_).head(r_) = -product(centre.transpose(), change.topLeftCorner(r_, r_));

    for (Index i = 0; i < t_["mean"].size(); ++i)
      t_["mean"](i) += deviation(i) * l_.row(i).dot(centre);
    l_ = product(l_, root);
    for (MatrixXd& gram : past_.grams) gram = product(product(change.transpose(), gram), change);
    past_.rhs = product(past_.rhs, change);
  }

  Tracker& t_;
  Index r_;
  MatrixXd& l_;
  double& noise_;
  double& past_entries_;
  double& past_noise_;
  double& window_noise_;
  double& at_rest_;
  Sums past_;
  Sums all_;
  double variance_ = 0;      ///< Of an entry.
  double unseen_noise_ = 0;  ///< The misfit of the fresh samples, before they were learnt.
  double ridge_ = 0;
  double retired_entries_ = 0;
  Misfit misfit_;
  Misfit fresh_misfit_;
};

}  // namespace

template <>
Status step<Method::refit>(Tracker& t) {
  return Refit(t).step();
}

}  // namespace snipe::reference
