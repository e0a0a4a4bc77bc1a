// Smoothing: the estimate of a past step given later readings too (Rauch-Tung-Striebel).
//
//   kalman::Smoother smoother(kf);         // step it as you would the filter
//   for (...) { s = smoother.predict(); r = smoother.update(z); }
//   std::vector<decltype(smoother)::Step> run;
//   s = smoother.smooth(run);              // run[0] is the initial state
//
// Each predict that succeeds starts a new step, which may get any number of updates.
#pragma once

#include <kalman/filters/filter.hpp>

namespace kalman {
namespace detail {

// What a prediction leaves for the way back. Given the next state exactly, this one would be
// filtered + J (next - predicted), with covariance `given_next`.
template <class In>
struct Link {
  using T = typename In::Scalar;
  using Point = typename In::Point;
  static constexpr int n = In::dof;

  Point filtered;
  Point predicted;
  Block<T, n, n> J;
  Factor<T, n> given_next;

  // The next state is a reading of this one with H = F and R = Q, and J is that update's gain.
  // Directions in which the predicted covariance is singular say nothing and are left out, and so
  // are those too narrow for the state's numbers to resolve.
  template <class Transition, class Noise>
  static Link make(const Point& x, const Factor<T, n>& P, const Point& predicted,
                   const Transition& F, const Noise& Q) {
    const Tangent<In> sizes = In::sizes(predicted);
    const auto floor = [&](int i) {
      return (2 * epsilon<T> * sizes[i]) * (2 * epsilon<T> * sizes[i]);
    };
    const auto update = condition(P, along(F, P), factor_of<T>(Q), floor);
    return {x, predicted, update.gain(), update.posterior};
  }

  // Takes the smoothed x and P of the next step back to this one.
  bool step_back(Point& x, FactoredCovariance<T, n>& P) const {
    const Tangent<In> surprise = In::minus(x, predicted);
    x = In::plus(filtered, to_eigen<T>(product<Arithmetic<T>>(J, view(surprise))));
    // P = J P J' + given_next: a sum of covariances, so no variance can turn negative.
    return P.predict(J, given_next, checksum<In>(x));
  }
};

}  // namespace detail

/// A filter that remembers its run and smooths it. Time and memory grow with the number of steps.
template <class AnyFilter>
class Smoother {
  using In = detail::SpaceOf<AnyFilter>;
  using T = typename In::Scalar;

 public:
  /// The smoothed estimate of one step.
  struct Step {
    typename AnyFilter::State state;          ///< x
    Matrix<T, AnyFilter::states> covariance;  ///< P
  };

  /// Starts from a copy of the filter, whose estimate is step 0.
  explicit Smoother(const AnyFilter& filter) : filter_(filter) {}

  /// Filter::predict, which here starts a new step.
  template <class... Args>
  Status predict(const Args&... args) {
    // Grow first, so that running out of memory loses nothing.
    if (links_.size() == links_.capacity() && links_.size() < most_links_) {
      links_.reserve(2 * links_.size() + 16);
    }
    auto& parts = detail::Access::parts(filter_);
    std::optional<detail::Link<In>> link;
    const auto watch = [&](const auto& predicted, const auto& F, const auto& Q) {
      link = detail::Link<In>::make(parts.estimate.x, parts.estimate.P.factor(), predicted, F, Q);
    };
    const Status status = parts.predict(watch, args...);
    if (status != Status::ok) return status;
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
    return filter_.update(args...);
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
  Smoother(const AnyFilter& filter, std::size_t lag) : filter_(filter), most_links_(lag) {
    links_.reserve(lag);
  }

  // Calls visit(k, x, P) for each step before the current one, newest first; the oldest has k = 0.
  template <class Visit>
  Status go_back(const Visit& visit) const {
    const auto& estimate = detail::Access::parts(filter_).estimate;
    if (estimate.status != Status::ok) return estimate.status;
    auto x = estimate.x;
    detail::FactoredCovariance<T, In::dof> P;
    P.assign(estimate.P.factor());
    for (std::size_t k = links_.size(); k-- > 0;) {
      if (!links_[(step_ + k) % links_.size()].step_back(x, P)) return Status::not_finite;
      visit(k, x, P);
    }
    return Status::ok;
  }
  /// @endcond

 private:
  AnyFilter filter_;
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
