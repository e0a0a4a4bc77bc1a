// Does the filter's uncertainty match its real error?
//
//   kalman::Consistency check;
//   check.add(kf.update(z));           // NIS: needs no truth
//   puts(kalman::to_string(check.verdict()));
//
// The bounds assume independent samples. The residuals of a tuned filter are independent, so add
// the NIS of every step. Its errors are not: add the NEES of one step from each of many runs.
// A wrong model can pass, so test whiteness first: whiteness.hpp.
// A sum can hide a bad stretch or component, which local_consistency.hpp finds.
#pragma once

#include <kalman/filters/filter.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// What a Consistency found. Test Whiteness first: if the residuals are not white, mend the model
/// or the balance of Q and R, whatever their size is.
enum class Verdict {
  no_data,        ///< Nothing was added.
  consistent,     ///< The errors are of the size that the filter expects.
  overconfident,  ///< They are larger. If they are white, raise Q and R.
  too_cautious,   ///< They are smaller. If they are white, Q and R can come down.
};

/// The verdict in words.
constexpr const char* to_string(Verdict verdict) {
  switch (verdict) {
    case Verdict::consistent:
      return "consistent";
    case Verdict::overconfident:
      return "overconfident";
    case Verdict::too_cautious:
      return "too cautious";
    case Verdict::no_data:
      break;
  }
  return "no data";
}

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

template <class T>
struct Nees {
  T value;
  int dof;  // the rank of P
};

// e' P^-1 e, for the error e of an estimate. NaN if the estimate is a bad one.
template <class AnyEstimate, class In = typename AnyEstimate::In, class T = typename In::Scalar>
Nees<T> nees_of(const AnyEstimate& estimate, const typename In::Point& truth) {
  if (estimate.status != Status::ok) return {not_a_number<T>, 0};
  const auto& P = estimate.P.factor();
  // w = L^-1 e. Where P claims no error, one that is only the rounding of its terms is none.
  Tangent<In> w = In::minus(truth, estimate.x);
  Tangent<In> terms = In::sizes(truth) + In::sizes(estimate.x);
  Nees<T> sum{0, 0};
  for (int i = 0; i < In::dof; ++i) {
    for (int k = 0; k < i; ++k) {
      w[i] -= P.L(i, k) * w[k];
      terms[i] += magnitude(P.L(i, k)) * terms[k];
    }
    const bool is_rounding =
        is_finite(terms[i]) && magnitude(w[i]) <= rounding<T, In::dof> * terms[i];
    if (P.d(i) == 0 && is_rounding) continue;
    sum.value += w[i] / P.d(i) * w[i];
    ++sum.dof;
  }
  return sum;
}

template <class AnyFilter>
auto nees_of_filter(const AnyFilter& filter, const typename AnyFilter::State& truth) {
  if constexpr (is_single_filter<AnyFilter>) {
    return nees_of(Inside::estimate(filter), truth);
  } else {
    using Moments = EstimateIn<SpaceOf<AnyFilter>, SquareRoot>;
    Moments moments = make_estimate<Moments>(filter.state(), filter.covariance());
    moments.status = first_failure(filter.status(), moments.status);
    return nees_of(moments, truth);
  }
}

// The space named by X or, if that is void, the one that a State is in.
template <class X, class State>
using NamedSpace = SpaceOfGiven<std::conditional_t<std::is_void_v<X>, State, X>>;

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// The normalised estimation error squared, e' P^-1 e, of a filter against the true state. It is
/// infinite if there is error in a direction where P claims none, and NaN if x or P is bad. Of a
/// mixture or of particles, x and P are the mean and covariance.
template <class AnyFilter>
typename AnyFilter::Scalar nees(const AnyFilter& filter, const typename AnyFilter::State& truth) {
  return detail::nees_of_filter(filter, truth).value;
}

/// The same for any estimate: a track of a bank, a smoothed step. If entries of a vector
/// are angles, name its type: `nees<WithAngles<Vector<double, 3>, 2>>(x, P, truth)`.
template <class X = void, class State, class Covariance, class In = detail::NamedSpace<X, State>>
typename In::Scalar nees(const State& x, const Covariance& P, const typename In::Point& truth) {
  return detail::nees_of(detail::make_estimate<detail::EstimateIn<In, SquareRoot>>(x, P), truth)
      .value;
}

/// Sums NIS or NEES values, and compares the sum with its chi-square bounds.
class Consistency {
 public:
  /// A tuned filter is called consistent with this probability, which must lie in (0, 1).
  explicit Consistency(double probability = 0.99) : probability_(probability) {}

  /// Adds a NIS or NEES of `dof` >= 1 degrees of freedom. A negative or NaN one is refused.
  Status add(double value, int dof) {
    if (detail::is_nan(value)) return Status::not_finite;
    if (value < 0 || dof < 1 || !(probability_ > 0 && probability_ < 1))
      return Status::invalid_argument;
    sum_ += value;
    dof_ += dof;
    return Status::ok;
  }

  /// Adds an update's NIS. A gated reading counts, since leaving it out would hide overconfidence.
  template <class Scalar, int Measurements, int GainRows>
  void add(const UpdateResult<Scalar, Measurements, GainRows>& result) {
    if (result.dof() > 0) static_cast<void>(add(static_cast<double>(result.nis()), result.dof()));
  }

  /// Adds the NIS of the readings that `update_many` used. It has none for those that it gated, so
  /// watch their share too.
  template <class Scalar>
  void add(const ManyResult<Scalar>& result) {
    if (result.dof() > 0 && add(static_cast<double>(result.nis()), 1) == Status::ok)
      dof_ += result.dof() - 1;
  }

  /// Adds a filter's NEES against the true state, unless that is NaN. Its degrees of freedom are
  /// the rank of P. Keep NIS and NEES in separate checks.
  template <class AnyFilter>
  void add(const AnyFilter& filter, const typename AnyFilter::State& truth) {
    static_cast<void>(add_nees(detail::nees_of_filter(filter, truth)));
  }

  /// Adds `nees<X>(x, P, truth)`, or says what is wrong with them.
  template <class X = void, class State, class Covariance, class In = detail::NamedSpace<X, State>>
  Status add(const State& x, const Covariance& P, const typename In::Point& truth) {
    const auto estimate = detail::make_estimate<detail::EstimateIn<In, SquareRoot>>(x, P);
    if (estimate.status != Status::ok) return estimate.status;
    return add_nees(detail::nees_of(estimate, truth));
  }

  /// The degrees of freedom added so far.
  std::int64_t dof() const { return dof_; }

  /// The sum over its degrees of freedom: real over expected variance, so 1 is ideal.
  double ratio() const { return sum_ / static_cast<double>(dof_); }

  /// The least ratio that is consistent.
  double lower_bound() const { return bound((1 - probability_) / 2); }

  /// The greatest ratio that is consistent.
  double upper_bound() const {
    // Halfway from the last double below 1 would round to 1, which has no quantile.
    const double halfway = (1 + probability_) / 2;
    return bound(halfway < 1 ? halfway : probability_);
  }

  /// Where the ratio lies.
  Verdict verdict() const {
    if (dof_ == 0) return Verdict::no_data;
    if (ratio() > upper_bound()) return Verdict::overconfident;
    return ratio() < lower_bound() ? Verdict::too_cautious : Verdict::consistent;
  }

 private:
  friend class WindowedConsistency;

  Consistency(double probability, double sum, std::int64_t dof)
      : probability_(probability), sum_(sum), dof_(dof) {}

  template <class AnyNees>
  Status add_nees(const AnyNees& nees) {
    const auto value = static_cast<double>(nees.value);
    return nees.dof == 0 && !detail::is_nan(value) ? Status::ok : add(value, nees.dof);
  }

  double bound(double probability) const {
    return chi_square_quantile(probability, dof_) / static_cast<double>(dof_);
  }

  double probability_;
  double sum_ = 0;
  std::int64_t dof_ = 0;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
