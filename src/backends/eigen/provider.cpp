// The stages of SNIPE as a textbook has them: gather the observed rows, apply a pseudo-inverse,
// form the filled block, and take its SVD. It computes in double whatever the precision.

#include "backends/cpu_engine.hpp"
#include "backends/eigen/linear_algebra.hpp"
#include "cpu/group.hpp"

namespace snipe::portable {

namespace {

using Eigen::MatrixXd;

template <class T>
MatrixXd load(Matrix<T> a) {
  MatrixXd out(a.rows, a.cols);
  for (Index i = 0; i < a.rows; ++i) {
    for (Index j = 0; j < a.cols; ++j) out(i, j) = a(i, j);
  }
  return out;
}

template <class T>
void store(Matrix<T> out, const MatrixXd& a) {
  assign(out, [&](Index i, Index j) { return static_cast<T>(a(i, j)); });
}

MatrixXd times(const MatrixXd& a, const MatrixXd& b) { return a * b; }

struct EigenStages {
  static constexpr bool takes_shortcuts = false;

  /// w = (ŜᵀP_ωŜ + λI)† Ŝᵀy
  template <class T>
  static void solve(const Block<T, true>& block, const Systems<T>& systems, Arena<T> /*spare*/) {
    const Index r = systems.factor.cols;
    for (Index j = 0; j < block.size; ++j) {
      MatrixXd rows(block[j].size, r);
      MatrixXd y(block[j].size, 1);
      Index k = 0;
      block[j].each([&](auto entry) {
        for (Index a = 0; a < r; ++a) rows(k, a) = systems.factor(entry.feature, a);
        y(k++, 0) = entry.work;
      });
      const MatrixXd gram = times(rows.transpose(), rows);
      const MatrixXd rhs = times(rows.transpose(), y);
      MatrixXd system = gram;
      for (Index a = 0; a < r; ++a) system(a, a) = systems.raised(static_cast<T>(gram(a, a)));

      MatrixXd w;
      if (systems.regular()) {
        const MatrixXd inverted = inverse(system);
        store(systems.inverses.square(j, r), inverted);
        w = times(inverted, rhs);
      } else {
        w = pseudo_solve(system, rhs, pseudo_inverse_cutoff<T>);
      }
      if (!(w.squaredNorm() < Limits<T>::huge)) w.setZero();
      store(systems.weights.part(j, 1).t(), w);
      store(systems.gradient.part(j, 1).t(), rhs - times(gram, w));
    }
  }

  /// The SVD of R = Ŝ Cᵀ + E Dᵀ.
  template <class Method>
  static void decompose(const Method& method) {
    const auto& filled = method.filled;
    MatrixXd residual = MatrixXd::Zero(method.systems.factor.rows, method.block.size);
    for (Index j = 0; j < method.block.size; ++j) {
      method.block[j].each([&](auto entry) { residual(entry.feature, j) = entry.work; });
    }
    if (!filled.mix.empty()) residual = times(residual, load(filled.mix.t()));
    const RightSvd svd =
        right_svd(times(load(method.systems.factor), load(filled.coefficients.t())) + residual);
    for (Index k = 0; k < filled.sigma.size; ++k) {
      filled.sigma[k] = static_cast<typename Method::Value>(svd.sigma[k]);
    }
    store(filled.vectors.t(), svd.v);
  }
};

EntryPoints entry_points(Precision precision) {
  return precision == Precision::float32
             ? make_entry_points<Apart<Block<float, true>, EigenStages>>()
             : make_entry_points<Apart<Block<double, true>, EigenStages>>();
}

class EigenProvider final : public Provider {
 public:
  [[nodiscard]] std::string describe(int /*device*/) const override {
    return "Eigen " + std::to_string(EIGEN_WORLD_VERSION) + "." +
           std::to_string(EIGEN_MAJOR_VERSION) + "." + std::to_string(EIGEN_MINOR_VERSION);
  }
  [[nodiscard]] std::unique_ptr<Engine> engine(const Task& task) const override {
    return make_cpu_engine(task, entry_points(task.precision));
  }
  [[nodiscard]] std::unique_ptr<Runner> runner(const Task& task,
                                               const Trials& trials) const override {
    return make_cpu_runner(task, trials, entry_points(task.precision));
  }
};

}  // namespace

}  // namespace snipe::portable

const snipe::Provider& snipe::eigen_provider() {
  static const portable::EigenProvider provider;
  return provider;
}
