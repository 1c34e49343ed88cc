// Variational EM for factor analysis, on the open rows, the complete ones, and the evidence of
// those that are closed. Feature i is y = w_iᵀz + noise of variance ψ_i, with z = [scores, 1].

#include "reference/sketch/rows.hpp"

namespace snipe::reference::sketch {

namespace {

using Eigen::indexing::all;

template <class... Rest>
MatrixXd chain(const MatrixXd& a, const MatrixXd& b, const Rest&... rest) {
  if constexpr (sizeof...(Rest) == 0) {
    return product(a, b);
  } else {
    return chain(product(a, b), rest...);
  }
}

MatrixXd eye(Index side) { return MatrixXd::Identity(side, side); }
double form(const MatrixXd& a, const VectorXd& x) { return x.dot(product(a, x).col(0)); }
double inner(const MatrixXd& a, const MatrixXd& b) { return a.cwiseProduct(b).sum(); }

/// The inverse, once each entry d of the diagonal is raised by relative · d + absolute.
MatrixXd raised_inverse(MatrixXd a, double relative, double absolute) {
  a.diagonal().array() += relative * a.diagonal().array() + absolute;
  return inverse(a);
}

/// The same inverse times b, without the rounding of the inverse.
MatrixXd solved(MatrixXd a, const MatrixXd& b, double relative) {
  a.diagonal() *= 1 + relative;
  const MatrixXd root = cholesky(a);
  const MatrixXd half = root.triangularView<Eigen::Lower>().solve(b);
  return root.transpose().triangularView<Eigen::Upper>().solve(half);
}

/// The same matrix or rows with more scores before the last entry, which are 0.
MatrixXd widened(const MatrixXd& a, Index s, bool is_square) {
  MatrixXd spread = MatrixXd::Zero(a.cols(), s + 1);
  spread.topLeftCorner(a.cols() - 1, a.cols() - 1).setIdentity();
  spread(a.cols() - 1, s) = 1;
  return is_square ? chain(spread.transpose(), a, spread) : product(a, spread);
}

/// Sums of z zᵀ with more scores, which are standard normal.
MatrixXd with_idle(const MatrixXd& sum, Index s) {
  MatrixXd out = widened(sum, s, true);
  out.diagonal().segment(sum.cols() - 1, s + 1 - sum.cols()).setConstant(out(s, s));
  return out;
}

/// Sums over feature i's entries: a[i] of E[z zᵀ], and row i of b of y z. g has those over all
/// rows.
struct Sums {
  std::vector<MatrixXd> a;
  MatrixXd b;
  MatrixXd g;

  Sums(Index n, Index s)
      : a(n, MatrixXd::Zero(s + 1, s + 1)),
        b(MatrixXd::Zero(n, s + 1)),
        g(MatrixXd::Zero(s + 1, s + 1)) {}

  [[nodiscard]] Index size() const { return g.rows() - 1; }
  [[nodiscard]] double rows() const { return g(size(), size()); }
  [[nodiscard]] double count(Index i) const { return a[i](size(), size()); }

  Sums operator+(const Sums& other) const {
    Sums sum = *this;
    for (Index i = 0; i < b.rows(); ++i) sum.a[i] += other.a[i];
    sum.b += other.b;
    sum.g += other.g;
    return sum;
  }

  /// z ← map · z.
  void move(const MatrixXd& map) {
    for (MatrixXd& each : a) each = chain(map, each, map.transpose());
    b = product(b, map.transpose());
    g = chain(map, g, map.transpose());
  }

  void widen(Index s) {
    for (MatrixXd& each : a) each = with_idle(each, s);
    b = widened(b, s, false);
    g = with_idle(g, s);
  }
};

/// visit(entry of the matrix, its place in a lower triangle that is packed by rows).
template <class Visit>
void each_packed(MatrixXd& a, Visit visit) {
  for (Index row = 0, place = 0; row < a.rows(); ++row) {
    for (Index col = 0; col <= row; ++col) {
      visit(a(row, col), place++);
      a(col, row) = a(row, col);
    }
  }
}

class Em {
 public:
  Em(Tracker& tracker, const OpenRows& open_rows)
      : t(tracker),
        open(open_rows),
        n(t.options.features),
        past(n, static_cast<Index>(t.scalar("factors"))) {
    for (Index i = 0; i < n; ++i)
      each_packed(past.a[i], [&](double& x, Index k) { x = t["past_grams"](i, k); });
    each_packed(past.g,
                [&](double& x, Index k) { x = t["score_moments"].reshaped<Eigen::RowMajor>()(k); });
    past.b = t["past_rhs"].leftCols(past.size() + 1);
  }

  void run() {
    constexpr int most_sweeps = 300;
    centre();
    start();
    bool is_calm = true;
    for (int sweep = 1; sweep <= most_sweeps; ++sweep) {
      if (past.rows() > 0 && (!is_calm || sweep > 3)) carry();
      expect();
      if (sweep == 1 && raises_noise()) {
        is_calm = false;
        start();
        continue;
      }
      learn_sizes();
      maximise(past + of_open + of_complete, true);
      settle();
      const bool has_converged = note_progress(is_calm);
      const bool grows = wanted() > s() && (has_converged || sweep % 4 == 0);
      const bool is_quieter = usual_noise() * (has_converged ? 1.5 : 16) < noise_at_guess;
      if (sweep < most_sweeps && (grows || is_quieter)) {
        add_factors(grows ? wanted() : s());
      } else if (has_converged) {
        return;
      }
    }
  }

  /// The covariance of the modelled rows. A cell that was seen has the misfit that it showed. One
  /// that was not has the noise, and the doubt about its loadings.
  void describe(bool with_complete) {
    const Sums sums = modelled(with_complete);
    const double per_row = t.inverse(sums.rows());
    const double share = t.scalar("modelled_share") = per_row > 0 ? sums.rows() / rows() : 0;
    t["modelled_root"].setZero().leftCols(s()) =
        product(w.leftCols(s()), cholesky(covariance(sums.g)));
    t["modelled_mean"] = t["centres"] + per_row * product(w, sums.g.col(s()));
    for (Index i = 0; i < n; ++i) {
      const double seen = std::min(sums.count(i) * per_row, 1.0);
      const double unseen =
          std::min(noises(i) + per_row * doubt(i, sums.g), sizes(i)) * std::min(counts(i), 1.0);
      t["modelled_diagonal"](i) = seen * misfits(i) * t.inverse(counts(i)) + (1 - seen) * unseen;
    }
    summarise(t, counts, t["centres"], variances,
              share * t["modelled_mean"] + (1 - share) * t["complete_mean"]);
    t.scalar("awaits_fit") = 0;
  }

  void close(bool with_complete) {
    past = modelled(with_complete);
    t["past_squares"] = with_complete ? squares : VectorXd(t["past_squares"] + open_squares);
    t.scalar("seeded") = 0;
    if (!with_complete) return;
    for (const char* name :
         {"complete_weight", "complete_features", "complete_mean", "complete_variances"})
      t[name].setZero();
    complete_root(t).setZero();
  }

  /// The evidence is kept with white scores.
  void store() {
    past.move(to_white);
    t.scalar("factors") = static_cast<double>(s());
    t["noises"] = noises;
    t["loading_prior"].topLeftCorner(s(), s()) = white_prior;
    t["past_rhs"].leftCols(s() + 1) = past.b;
    for (Index i = 0; i < n; ++i)
      each_packed(past.a[i], [&](double x, Index k) { t["past_grams"](i, k) = x; });
    each_packed(past.g,
                [&](double x, Index k) { t["score_moments"].reshaped<Eigen::RowMajor>()(k) = x; });
  }

 private:
  [[nodiscard]] Index s() const { return w.cols() - 1; }
  [[nodiscard]] Index leading() const { return std::max<Index>(t["factor"].cols() / 2 - 2, 1); }
  [[nodiscard]] double rows() const { return moments(s(), s()); }
  [[nodiscard]] Sums modelled(bool with_complete) const {
    return with_complete ? past + of_open + of_complete : past + of_open;
  }
  [[nodiscard]] double precision(Index i) const {
    return variances(i) > 0 ? t.inverse(noises(i)) : 0;
  }
  /// E[w wᵀ] / ψ.
  [[nodiscard]] MatrixXd information(Index i) const {
    return doubts[i] + precision(i) * product(w.row(i).transpose(), w.row(i));
  }
  [[nodiscard]] double doubt(Index i, const MatrixXd& g) const {
    return noises(i) * inner(doubts[i], g);
  }
  [[nodiscard]] VectorXd values(const Sample& row) const {
    return row.values * t.inverse(t.scalar("unit")) - t["centres"](row.seen, 0);
  }
  [[nodiscard]] VectorXd complete_offsets() const {
    return t["complete_features"].cwiseProduct(t["complete_mean"] - t["centres"]);
  }

  /// The weights of what is usual: the squares of the counts. They are divided by the sizes.
  [[nodiscard]] VectorXd say() const {
    const VectorXd share =
        (variances.array() > 0).select(counts * t.inverse(rows()), 0).cwiseAbs2();
    return t.inverse(share.sum()) *
           share.cwiseProduct(sizes.unaryExpr([&](double x) { return t.inverse(x); }));
  }
  [[nodiscard]] double usual_noise() const { return say().dot(noises); }

  /// The strength at which a factor's signal in an average row equals the noise.
  [[nodiscard]] double faint() const {
    double sum = 0;
    for (Index i = 0; i < n; ++i) sum += counts(i) * sizes(i) * precision(i);
    return rows() * t.inverse(sum);
  }
  [[nodiscard]] Index clear_factors() const {
    const auto varying = static_cast<double>((variances.array() > 0).count());
    return (strengths.array() > faint() * (1 + 3 * varying * t.inverse(rows()))).count();
  }
  [[nodiscard]] Index wanted() const {
    return clear_factors() + 2 > s()
               ? std::min(s() + std::max<Index>(s() / 2, 4), t["loading_prior"].cols())
               : s();
  }

  [[nodiscard]] MatrixXd covariance(const MatrixXd& g) const {
    MatrixXd mean = g * t.inverse(g(s(), s()));
    mean.diagonal().head(s()).array() += 64 * t.epsilon() * (1 + mean.diagonal().head(s()).array());
    return (mean - product(mean.col(s()), mean.row(s()))).topLeftCorner(s(), s());
  }

  /// Each feature's centre becomes the average of all its values.
  void centre() {
    const VectorXd in_complete = t.scalar("complete_weight") * t["complete_features"];
    const Index last = past.size();
    counts = in_complete;
    VectorXd sums = past.b.col(last) + in_complete.cwiseProduct(complete_offsets());
    for (std::size_t j = 0; j < open.rows.size(); ++j) {
      counts(open.rows[j].seen).array() += open.weights[j];
      sums(open.rows[j].seen) += open.weights[j] * values(open.rows[j]);
    }
    for (Index i = 0; i < n; ++i) {
      const double shift = sums(i) * t.inverse(counts(i) += past.count(i));
      t["past_squares"](i) = std::max(
          t["past_squares"](i) + shift * (shift * past.count(i) - 2 * past.b(i, last)), 0.0);
      past.b.row(i) -= shift * past.a[i].row(last);
      t["centres"](i) += shift;
    }
    open_squares.setZero(n);
    for (std::size_t j = 0; j < open.rows.size(); ++j)
      open_squares(open.rows[j].seen) += open.weights[j] * values(open.rows[j]).cwiseAbs2();
    squares =
        open_squares + t["past_squares"] +
        t.scalar("complete_weight") * (complete_offsets().cwiseAbs2() + t["complete_variances"]);
    noises = t["noises"];
    variances.resize(n);
    for (Index i = 0; i < n; ++i) {
      const double variance = squares(i) * t.inverse(counts(i));
      const double least =
          std::max(std::pow(8 * t.epsilon() * t["centres"](i), 2), t.is_single ? 1e-28 : 1e-280);
      variances(i) = variance > least ? variance : 0;
      if (!(noises(i) > 0 && noises(i) < variance)) noises(i) = variances(i);
    }
    sizes = variances;
  }

  /// The model of the evidence alone, whose scores are white.
  void start() {
    if (!(past.rows() > 0)) {
      past = Sums(n, 0);
      for (const char* name :
           {"past_grams", "past_rhs", "past_squares", "score_moments", "loading_prior"})
        t[name].setZero();
    }
    w.setZero(n, past.size() + 1);
    double weight = past.rows() + t.scalar("complete_weight");
    for (const double each : open.weights) weight += each;
    moments = weight * eye(s() + 1);
    of_open = Sums(n, s());
    prior = t["loading_prior"].topLeftCorner(s(), s());
    find_axes();
    maximise(past, false);
    const Index first =
        std::min(std::clamp<Index>(t["factor"].cols() / 2 + 1, 10, 24), t["loading_prior"].cols());
    add_factors(std::max(wanted(), first));
  }

  /// Idle directions get loadings that barely show in a row, and the prior gets room for them to
  /// grow.
  void add_factors(Index count) {
    const bool is_first = s() == 0;
    past.widen(count);
    for (MatrixXd& each : doubts) each = widened(each, count, true);
    w = widened(w, count, false);
    moments = with_idle(moments, count);
    of_open.g = with_idle(of_open.g, count);
    MatrixXd guess(n, count);
    for (Index k = 0; k < count; ++k) guess.col(k) = t.gaussian(k, t.samples);
    if (is_first && t.scalar("seeded") > 0) {
      const MatrixXd seed = t["factor"].leftCols(t.options.rank);
      auto first = guess.leftCols(std::min(count, seed.cols()));
      first += 10 * std::sqrt(t.n()) * product(seed, product(seed.transpose(), first));
    }
    for (int step = 0; is_first && step < 12; ++step) guess = power_step(guess);

    const MatrixXd shown =
        chain(w.leftCols(count).transpose(), say().asDiagonal() * w.leftCols(count)) *
        t.inverse(faint());
    const MatrixXd idle = raised_inverse(shown + eye(count), 4 * t.epsilon(), 4 * t.epsilon());
    w.leftCols(count) += (faint() * variances).cwiseSqrt().asDiagonal() * product(guess, idle);
    settle();
    note_progress(false);
    prior += usual_noise() * eye(count);
    last_change = 0;
    noise_at_guess = usual_noise();
  }

  /// On the standardised rows, with zeros in their holes. The columns have the mean square 1.
  [[nodiscard]] MatrixXd power_step(const MatrixXd& guess) const {
    const VectorXd gains = variances.unaryExpr([&](double x) { return t.inverse(std::sqrt(x)); });
    const MatrixXd x = gains.asDiagonal() * guess;
    const MatrixXd& root = complete_root(t);
    MatrixXd image = t.scalar("complete_weight") * product(root, product(root.transpose(), x));
    for (std::size_t j = 0; j < open.rows.size(); ++j) {
      const VectorXd y = values(open.rows[j]);
      image(open.rows[j].seen, all) +=
          open.weights[j] * product(y, product(y.transpose(), x(open.rows[j].seen, all)));
    }
    image = guess + 10 * t.inverse(counts.mean()) * gains.asDiagonal() * image;
    orthonormalise(t, image);
    return std::sqrt(t.n()) * image;
  }

  /// The inverse of the E[z zᵀ] that rows expect. On the `own` leading axes it is the open rows'
  /// own.
  [[nodiscard]] MatrixXd score_prior(Index own) const {
    constexpr double prior_rows = 16;
    const MatrixXd mixed =
        (chain(to_axes, of_open.g, to_axes.transpose()) + prior_rows * eye(s() + 1)) /
        (of_open.g(s(), s()) + prior_rows);
    std::vector<Index> kept{s()};
    for (Index k = 0; k < own; ++k) kept.push_back(k);
    MatrixXd expected = eye(s() + 1);
    expected(kept, kept) = mixed(kept, kept);
    return chain(to_axes.transpose(), inverse(expected), to_axes);
  }

  /// Adds rows that have these features, and the mean y and the covariance root · rootᵀ on them.
  void add_rows(Sums& sums, const std::vector<Index>& seen, const VectorXd& y, const MatrixXd& root,
                double weight, MatrixXd system) const {
    MatrixXd gains = w(seen, Eigen::seqN(0, s()));
    for (Index k = 0; k < y.size(); ++k) {
      system += information(seen[k]);
      gains.row(k) *= precision(seen[k]);
    }
    const MatrixXd spread = raised_inverse(system.topLeftCorner(s(), s()), 4 * t.epsilon(), 0);
    MatrixXd columns(y.size(), 1 + root.cols());
    columns << y, root;
    MatrixXd rhs = product(gains.transpose(), columns);
    rhs.col(0) -= system.col(s()).head(s());
    MatrixXd z = MatrixXd::Zero(s() + 1, rhs.cols());
    z.topRows(s()) = solved(system.topLeftCorner(s(), s()), rhs, 4 * t.epsilon());
    z(s(), 0) = 1;
    MatrixXd moment = product(z, z.transpose());
    moment.topLeftCorner(s(), s()) += spread;
    for (const Index i : seen) sums.a[i] += weight * moment;
    sums.b(seen, all) += weight * product(columns, z.transpose());
    sums.g += weight * moment;
  }

  void expect() {
    const MatrixXd own = score_prior(std::min(clear_factors(), leading()));
    of_complete = of_open = Sums(n, s());
    for (std::size_t j = 0; j < open.rows.size(); ++j) {
      const Sample& row = open.rows[j];
      add_rows(of_open, row.seen, values(row), MatrixXd(row.values.size(), 0), open.weights[j],
               own);
    }
    std::vector<Index> seen;
    for (Index i = 0; i < n; ++i) {
      if (t["complete_features"](i) > 0) seen.push_back(i);
    }
    if (t.scalar("complete_weight") > 0) {
      add_rows(of_complete, seen, complete_offsets()(seen), complete_root(t)(seen, all),
               t.scalar("complete_weight"), score_prior(0));
    }
    moments = past.g + of_open.g + of_complete.g;
  }

  /// If the open rows' misfit is clearly above the noise, that is raised to it.
  bool raises_noise() {
    double misfit = 0;
    double entries = 0;
    for (Index i = 0; i < n; ++i) {
      misfit += precision(i) * (open_squares(i) - 2 * w.row(i).dot(of_open.b.row(i))) +
                inner(of_open.a[i], information(i));
      entries += of_open.count(i);
    }
    const double ratio = past.rows() > 0 ? misfit * t.inverse(entries) : 0;
    if (ratio > 1.3) noises = (ratio * noises).cwiseMin(variances);
    return ratio > 1.3;
  }

  /// A feature's size is its variance; or that of its signal in all rows, less four times the
  /// doubt.
  void learn_sizes() {
    for (Index i = 0; i < n; ++i) {
      const double mean = w.row(i).dot(moments.row(s())) * t.inverse(rows());
      const double square = (form(moments, w.row(i)) - 4 * doubt(i, moments)) * t.inverse(rows());
      sizes(i) = std::clamp(square - mean * mean, variances(i), 16 * variances(i));
    }
  }

  /// Each feature's posterior of w, under the prior variance size · Λ. The noise is the misfit over
  /// the values that w has left free, with one more value at the usual share of the size.
  void maximise(const Sums& sums, bool learns_noise) {
    const double usual = usual_noise();
    MatrixXd penalty = 1e-3 * eye(s() + 1);
    penalty.topLeftCorner(s(), s()) =
        raised_inverse(prior, 0, std::max(16 * t.epsilon() * prior.trace(), 1e-20));
    doubts.assign(n, MatrixXd::Zero(s() + 1, s() + 1));
    misfits = squares;
    for (Index i = 0; i < n; ++i) {
      const MatrixXd own = variances(i) > 0 ? noises(i) / sizes(i) * penalty : penalty;
      if (variances(i) > 0) doubts[i] = raised_inverse(sums.a[i] + own, 4 * t.epsilon(), 0);
      w.row(i) = product(sums.b.row(i), doubts[i]);
      if (!learns_noise) continue;
      misfits(i) = std::max(squares(i) - w.row(i).dot(sums.b.row(i)) - form(own, w.row(i)), 0.0);
      const double free = counts(i) - static_cast<double>(s() + 1) + inner(own, doubts[i]);
      noises(i) = std::max((misfits(i) + usual * sizes(i)) / (std::max(free, 0.0) + 1),
                           (t.is_single ? 64 * t.epsilon() : 1e-11) * variances(i));
    }
  }

  void settle() {
    const VectorXd weights = say().cwiseProduct(noises);
    prior.setZero(s(), s());
    for (Index i = 0; i < n; ++i) prior += weights(i) * information(i).topLeftCorner(s(), s());
    find_axes();
  }

  /// The maps to white scores, and to those on which Λ is diagonal too.
  void find_axes() {
    to_axes = to_white = eye(s() + 1);
    strengths.resize(0);
    if (s() == 0) return;
    const MatrixXd spread = covariance(moments);
    const MatrixXd root = cholesky(spread);
    const MatrixXd whitener = root.triangularView<Eigen::Lower>().solve(eye(s()));
    to_white.topRows(s()) << whitener,
        -t.inverse(rows()) * product(whitener, moments.col(s()).head(s()));
    white_prior = chain(root.transpose(), prior, root);
    const SymmetricEigen found = symmetric_eigen(white_prior);
    strengths = found.values;
    to_axes.topRows(s()) = product(found.vectors.transpose(), to_white.topRows(s()));
  }

  /// Whether the distance that is left, by the rate of the last two changes, is small.
  bool note_progress(bool is_calm) {
    const double noise = usual_noise();
    double change = std::abs(noise - last_noise) / (4 * noise + (t.is_single ? 3.5e-4 : 1.5e-8));
    const double slight = 4 * faint() + (leading() < s() ? strengths(leading()) : 0);
    for (Index k = 0; k < last_strengths.size(); ++k) {
      const double step = strengths(k) - last_strengths(k);
      change = std::max(
          change, (k < clear_factors() ? std::abs(step) : step) * t.inverse(strengths(k) + slight));
    }
    const double rate = last_change > change ? std::min(change / last_change, 0.95) : 0.95;
    last_change = change;
    last_noise = noise;
    last_strengths = strengths;
    const double share = of_open.g(s(), s()) * t.inverse(rows());
    return change * std::max(rate / (1 - rate), 1.0) <
           std::max(1e-3 * (is_calm ? std::sqrt(share) : share), 1e-5);
  }

  /// Rewrites the model and the evidence for white scores, since their scale drifts.
  void whiten() {
    MatrixXd from_white = eye(s() + 1);
    from_white.topRows(s()) << cholesky(covariance(moments)), moments.col(s()).head(s()) / rows();
    w = product(w, from_white);
    for (MatrixXd& each : doubts) each = chain(from_white.transpose(), each, from_white);
    past.move(to_white);
    for (MatrixXd* sum : {&of_open.g, &moments}) *sum = chain(to_white, *sum, to_white.transpose());
    prior = white_prior;
    find_axes();
  }

  /// A Newton step on the map z ← (I + Δ) z of the closed rows' scores.
  void carry() {
    if ((to_white.diagonal().array() - 1).abs().maxCoeff() > 0.3) whiten();
    const double rounding = t.epsilon();
    const MatrixXd expected = score_prior(0);
    const MatrixXd spread = raised_inverse(past.g / past.rows(), 64 * rounding, 64 * rounding);
    MatrixXd slope = past.rows() * eye(s() + 1) - product(expected, past.g);
    MatrixXd average = expected + spread;
    for (Index i = 0; i < n; ++i) {
      slope += precision(i) * product(w.row(i).transpose(), past.b.row(i)) -
               product(information(i), past.a[i]);
      average += past.count(i) / past.rows() * information(i);
    }
    MatrixXd step = MatrixXd::Zero(s() + 1, s() + 1);
    step.topRows(s()) =
        chain(raised_inverse(average.topLeftCorner(s(), s()), 4 * rounding, 4 * rounding),
              slope.topRows(s()), spread) /
        past.rows();
    double curvature = inner(expected + spread, chain(step, past.g, step.transpose()));
    for (Index i = 0; i < n; ++i)
      curvature += inner(information(i), chain(step, past.a[i], step.transpose()));
    past.move(eye(s() + 1) +
              std::clamp(inner(slope, step) * t.inverse(curvature), 0.0, 1.0) * step);
  }

  Tracker& t;
  const OpenRows& open;
  Index n;
  Sums past;
  Sums of_open{0, 0};
  Sums of_complete{0, 0};
  MatrixXd moments;  ///< Σ E[z zᵀ] over all rows.
  VectorXd counts, squares, open_squares, variances, sizes, noises, misfits;
  MatrixXd w;                    ///< A row for each feature.
  std::vector<MatrixXd> doubts;  ///< The covariance of each w, over ψ.
  MatrixXd prior;                ///< Λ
  MatrixXd white_prior, to_white, to_axes;
  VectorXd strengths, last_strengths;
  double noise_at_guess = 0;
  double last_noise = 0;
  double last_change = 0;
};

}  // namespace

void fit(Tracker& t, const OpenRows& open, bool modelled, bool closes) {
  Em em(t, open);
  em.run();
  em.describe(modelled);
  if (closes) em.close(modelled);
  em.store();
}

}  // namespace snipe::reference::sketch
