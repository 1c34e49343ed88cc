// PETRELS: for each observed feature, discounted recursive least squares of its row u on w.
//
//   k = P w / (discount + wᵀP w),   u ← u + k (y - uᵀw),   P ← (P - k wᵀP) / discount
//
// A feature's P takes the discounts that it has missed, its `growth`, when it is next observed.

#include "reference/tracker.hpp"

namespace snipe::reference {

template <>
Status step<Method::petrels>(Tracker& t) {
  const Index r = t.options.rank;
  const double discount = t.options.discount;
  const double most_precision = t.is_single ? 1e4 : 1e10;
  MatrixXd& growth = t["growth"];
  seed_at_random(t);
  const Sample y = observe(t, 1, Memory::sums).block[0];
  const Fit fit = least_squares(t, t["factor"], y, 0);
  const VectorXd& w = fit.weights;
  growth = growth.cwiseMax(1);
  if (w.squaredNorm() == 0) return Status::degenerate;
  const double stretch = product(t["factor"], w).squaredNorm() / w.squaredNorm();
  remember_sample(t, fit, believed_share(t, {y}, w.squaredNorm(), stretch),
                  1 - (1 - discount) / 24);

  const double initial = std::clamp(100 * t.data_unit() * t.data_unit(), 1.0, 1e3);
  for (const Index i : y.seen) {
    MatrixXd p = t["precisions"].row(i).reshaped(r, r);
    if (!(w.dot(VectorXd(product(p, w))) > 0)) p = initial * MatrixXd::Identity(r, r);
    p *= std::min(std::exchange(growth(i), 1), most_precision * t.inverse(p.trace()));
    const VectorXd pw = product(p, w);
    const double rate = 1 / (discount + w.dot(pw));
    t["factor"].row(i) += fit.error[i] * rate * pw.transpose();
    p -= rate * product(pw, pw.transpose());
    t["precisions"].row(i) = p.reshaped(1, r * r);
  }
  growth = (growth / discount).cwiseMin(most_precision);
  return Status::updated;
}

}  // namespace snipe::reference
