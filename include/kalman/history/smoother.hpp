// Smoothing: the estimate of a past step given later readings too (Rauch-Tung-Striebel).
//
//   kalman::Smoother smoother(kf);         // step it as you would the filter
//   for (...) { s = smoother.predict(); r = smoother.update(z); }
//   std::vector<decltype(smoother)::Step> run;
//   s = smoother.smooth(run);              // run[0] is the initial state
//
// Each predict that succeeds starts a new step, which may get any number of updates.
//
// The way back needs a factor of P, so a smoother keeps one whatever its filter's Form, and always
// has the accuracy of SquareRoot. A state that decays with no noise of its own, as in an ARMA model
// that is read exactly, is smoothed to about half the digits. Use double for those.
#pragma once

#include <kalman/filters/filter.hpp>
#include <kalman/history/exact_states.hpp>
#include <kalman/history/link.hpp>

namespace kalman {

/// A filter that remembers its run and smooths it. Time and memory grow with the number of steps.
template <class AnyFilter>
class Smoother {
  using In = detail::SpaceOf<AnyFilter>;
  using T = typename In::Scalar;
  using Factor = detail::Factor<T, In::dof>;

 public:
  /// The smoothed estimate of one step.
  struct Step {
    typename AnyFilter::State state;          ///< x
    Matrix<T, AnyFilter::states> covariance;  ///< P

    /// The square roots of P's diagonal.
    Vector<T, AnyFilter::states> standard_deviations() const {
      return covariance.diagonal().cwiseSqrt();
    }
  };

  /// Starts from a copy of the filter, whose estimate is step 0.
  explicit Smoother(const AnyFilter& filter) : filter_(filter) {
    const auto& given = detail::Access::parts(filter).estimate;
    estimate_.x = given.x;
    estimate_.P.assign(given.P.factor());
    estimate_.status = given.status;
  }

  /// Filter::predict, which here starts a new step.
  template <class... Args>
  Status predict(const Args&... args) {
    // Grow first, so that running out of memory loses nothing.
    if (links_.size() == links_.capacity() && links_.size() < most_links_) {
      reserve(2 * links_.size() + 16);
    }
    auto& parts = detail::Access::parts(filter_);
    std::optional<detail::Link<In>> link;
    auto next = estimate_.P;
    bool finite = true;
    const auto watch = [&](const auto& predicted, const auto& F, const auto& Q) {
      const Factor& P = estimate_.P.factor();
      const Factor noise = detail::factor_of<T>(Q);
      const auto FL = detail::along_without_rounding(F, P);
      link.emplace(estimate_.x, P, predicted, FL, noise);
      finite = next.predict(FL, noise, 0);
    };
    const Status status = parts.predict(watch, args...);
    if (status != Status::ok) return status;
    if (finite) estimate_ = {next, parts.estimate.x, Status::ok};
    publish();
    if (!finite) return Status::not_finite;
    if (links_.size() < most_links_) {
      links_.push_back(*link);
    } else if (most_links_ > 0) {
      links_[step_ % most_links_] = *link;
    }
    ++step_;
    return status;
  }

  /// Filter::update, in the current step.
  template <class... Args>
  auto update(const Args&... args) {
    const Vector<T, In::dof> before = estimate_.P.variances();
    auto result = detail::Access::parts(filter_).update(estimate_, args...);
    if (result && result.dof() > 0) {
      estimate_.P.assign(detail::untie_exact_states(estimate_.P.factor(), before));
      publish();
    }
    return result;
  }

  /// The filter, with the estimate of the current step.
  const AnyFilter& filter() const { return filter_; }

  /// The number of the current step: how many predicts have succeeded.
  std::size_t step() const { return step_; }

  /// Sets memory aside, so that this many predicts do not allocate.
  void reserve(std::size_t steps) { links_.reserve(detail::lesser(steps, most_links_)); }

  /// Fills `run` with every remembered step, oldest first, given all readings so far. The smoother
  /// can go on afterwards. On failure `run` is as it was.
  Status smooth(std::vector<Step>& run) const {
    std::vector<Step> steps(links_.size() + 1, Step{filter_.state(), filter_.covariance()});
    const Status status = go_back([&](std::size_t k, const auto& x, const auto& P) {
      steps[k] = {x, P.matrix()};
    });
    if (status == Status::ok) run.swap(steps);
    return status;
  }

 protected:
  /// @cond INTERNAL
  Smoother(const AnyFilter& filter, std::size_t lag) : Smoother(filter) {
    most_links_ = lag;
    links_.reserve(lag);
  }

  // Calls visit(k, x, P) for each step before the current one, newest first; the oldest has k = 0.
  template <class Visit>
  Status go_back(const Visit& visit) const {
    if (estimate_.status != Status::ok) return estimate_.status;
    auto x = estimate_.x;
    auto P = estimate_.P;
    for (std::size_t k = links_.size(); k-- > 0;) {
      if (!links_[(step_ + k) % links_.size()].step_back(x, P)) return Status::not_finite;
      visit(k, x, P);
    }
    return Status::ok;
  }
  /// @endcond

 private:
  void publish() {
    auto& shown = detail::Access::parts(filter_).estimate;
    shown.x = estimate_.x;
    shown.P.assign(estimate_.P.factor());
  }

  AnyFilter filter_;  // the models, and a copy of the estimate in the filter's own form
  detail::Estimate<In, SquareRoot> estimate_;
  std::vector<detail::Link<In>> links_;  // a ring, once it has `most_links_`
  std::size_t most_links_ = (std::numeric_limits<std::size_t>::max)();
  std::size_t step_ = 0;
};

/// A Smoother that remembers only the last `lag` steps before the current one. It allocates when it
/// is built, and not in `predict`, `update` or `lagged`.
template <class AnyFilter>
class FixedLagSmoother : public Smoother<AnyFilter> {
 public:
  /// Starts from a copy of the filter, whose estimate is step 0.
  FixedLagSmoother(const AnyFilter& filter, std::size_t lag) : Smoother<AnyFilter>(filter, lag) {}

  /// The estimate of step `step() - lag`, or of step 0 until there is one, given all readings so
  /// far. It takes time in proportion to the lag. On failure `past` is as it was.
  Status lagged(typename Smoother<AnyFilter>::Step& past) const {
    typename Smoother<AnyFilter>::Step oldest{this->filter().state(), this->filter().covariance()};
    const Status status = this->go_back([&](std::size_t k, const auto& x, const auto& P) {
      if (k == 0) oldest = {x, P.matrix()};
    });
    if (status == Status::ok) past = oldest;
    return status;
  }
};

}  // namespace kalman
