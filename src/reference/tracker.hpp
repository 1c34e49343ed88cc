// The references state each method plainly, in Eigen and in double, and share no code with the
// kernels. They are the `eigen` back end, and every tuned path is tested against them.
//
// This is what one step is given, and the pieces that several methods use. The state has the named
// fields of docs/model-format.md.
#pragma once

#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "reference/linear_algebra.hpp"
#include "snipe/options.hpp"

namespace snipe::reference {

using Eigen::MatrixXd;
using Eigen::VectorXd;

struct Sample {
  std::vector<Index> seen;  ///< ω
  VectorXd values;          ///< y on ω.
};

using Block = std::vector<Sample>;

struct Tracker {
  const Options& options;
  bool is_single;  ///< Whether the state is kept in float. Thresholds follow that.
  Index samples;   ///< Taken so far.
  Index stepped;   ///< Of those, used by earlier steps.
  Index steps;
  Index retired;  ///< Samples that have left the window,
  Index leaving;  ///< and that will have after this step.
  bool is_flush;  ///< Whether the step comes before it is due.
  bool closes;    ///< Whether an estimate is to be read after it.
  /// A sample of the window by its number, less the origin.
  std::function<Sample(Index number)> sample;
  /// The seed's standard normal numbers, one for each feature.
  std::function<VectorXd(Index column, Index draw)> gaussian;
  std::map<std::string, MatrixXd> state = {};

  /// A field. One that the options leave out is empty.
  MatrixXd& operator[](const std::string& name) { return state[name]; }
  double& scalar(const std::string& name) { return state.at(name)(0, 0); }

  [[nodiscard]] double n() const { return static_cast<double>(options.features); }
  [[nodiscard]] double r() const { return static_cast<double>(options.rank); }
  [[nodiscard]] double epsilon() const { return is_single ? 0x1p-23 : 0x1p-52; }
  /// The steps of an average, beyond which its updates would vanish in rounding.
  [[nodiscard]] double longest_memory() const { return 1 / (64 * epsilon()); }
  /// 1 / x, or 0 where that would overflow.
  [[nodiscard]] double inverse(double x) const {
    return x > (is_single ? 1e-36 : 1e-300) ? 1 / x : 0;
  }
  [[nodiscard]] bool is_finite(double x) const { return std::abs(x) < (is_single ? 1e36 : 1e300); }
  bool has_basis() { return scalar("started") > 0 || scalar("seeded") > 0; }
  /// What a standardised 1 is in the data's units; 1 if each feature has its own.
  double data_unit() { return options.scale ? 1 : scalar("unit"); }
};

/// One step of a method, which its file defines. Returns what became of the block, or `waiting` if
/// none has ended.
template <Method>
Status step(Tracker& t);

// In standardise.cpp.

/// What a method remembers that has the data's units.
enum class Memory { variances_only, sums, loadings };

struct Observed {
  Block block;   ///< Standardised.
  double ratio;  ///< By which standardised values have changed.
};

/// Takes in the size of the latest `count` samples, and the statistics of those that are new.
Observed observe(Tracker& t, Index count, Memory memory);
/// (y / unit - mean) / deviation, for the samples from `first` up to `last`.
Block standardised(Tracker& t, Index first, Index last);

// In fitting.cpp.

/// A sample on a factor U.
struct Fit {
  VectorXd weights;  ///< w
  VectorXd error;    ///< y - U w on ω, and 0 elsewhere.
  MatrixXd inverse;  ///< Of a posterior: (U_ωᵀU_ω + λI)⁻¹.
  double entries;
  double freedom;  ///< The entries, less the degrees of freedom that w took.
};

/// w = (U_ωᵀU_ω + λI)† U_ωᵀy.
Fit least_squares(const Tracker& t, const MatrixXd& u, const Sample& y, double ridge);
/// The same for loadings, where λ is the noise variance.
Fit posterior(const Tracker& t, const MatrixXd& loadings, const Sample& y, double noise);
/// The noise variance, kept clear of zero.
double noise_ridge(Tracker& t);

/// Sums over fits.
struct Misfit {
  double samples = 0;  ///< Those with an entry.
  double entries = 0;
  double squares = 0;
  double freedom = 0;

  void add(const Fit& fit);
  [[nodiscard]] double variance() const { return freedom > 0 ? squares / freedom : 0; }
};

MatrixXd product(const MatrixXd& a, const MatrixXd& b);
double mean_square(const Block& block);
/// Gram and Schmidt's method. A column that depends on earlier ones is drawn at random.
void orthonormalise(const Tracker& t, MatrixXd& u);
/// Gives a random basis to a tracker that has none.
void seed_at_random(Tracker& t);
/// Turns the basis of a warm start into loadings of the block's size. Returns whether it did.
bool size_seed(Tracker& t, const Block& block);

/// The share of the past that stays when `count` samples arrive in `elapsed` rows. The sample of
/// age a ends with a weight near a^fade.
double fading(Tracker& t, double count, Index elapsed, double fade);
/// Adds samples to the averages' weight, and returns their share of it.
double weigh(Tracker& t, double count, double keep);
/// The factor on the squared weights of a block on U: 1, unless their mean `fitted` exceeds by four
/// deviations both the moment's trace and what the observed entries imply. `stretch` is |U w|² /
/// |w|².
double believed_share(Tracker& t, const Block& block, double fitted, double stretch = 1);
/// Averages a fit into the moment and the noise, of which at most `most_kept` stays.
void remember_sample(Tracker& t, const Fit& fit, double believed, double most_kept);

/// In power.cpp: a step of the power method, whose blocks have that length.
Status power_step(Tracker& t, Index length, Memory memory);

}  // namespace snipe::reference
