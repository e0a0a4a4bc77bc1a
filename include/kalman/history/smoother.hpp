// Smoothing: the estimate of a past step given later readings too.
//
//   kalman::Smoother smoother(kf);         // step it as you would the filter
//   for (...) { s = smoother.predict(); r = smoother.update(z); }
//   std::vector<decltype(smoother)::Step> run;
//   s = smoother.smooth(run);              // run[0] is the initial state
//
// Each predict that succeeds starts a new step, which may get any number of updates.
//
// The answer is that of Rauch, Tung and Striebel. The way there needs a factor of P, so a smoother
// keeps one whatever its filter's Form, and always has the accuracy of SquareRoot.
#pragma once

#include <kalman/filters/filter.hpp>
#include <kalman/history/packed_step.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// A filter that remembers its run and smooths it. Time and memory grow with the number of steps.
/// Its updates belong to the current step.
template <class AnyFilter>
class Smoother : public Updates<Smoother<AnyFilter>, typename AnyFilter::Scalar> {
  static_assert(detail::is_single_filter<AnyFilter>,
                "kalman: a Smoother takes a linear, extended or unscented filter; it cannot smooth "
                "a mixture of models, a timeline, a bank or particles");
  using In = detail::SpaceOf<AnyFilter>;
  using T = typename In::Scalar;
  using Estimate = detail::LinkedEstimate<In, detail::EstimateOf<AnyFilter>::axes>;

 public:
  using Scalar = T;                                 ///< float or double.
  using State = typename AnyFilter::State;          ///< What `state()` returns.
  static constexpr int states = AnyFilter::states;  ///< The number of rows of P.

  /// @cond INTERNAL
  using StateSpace = In;
  /// @endcond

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
  explicit Smoother(const AnyFilter& filter) : filter_(filter), now_(start_from(filter)) {}

  /// Filter::predict, which here starts a new step.
  template <class... Args>
  Status predict(const Args&... args) {
    // The step that ends goes to the spare place first, so that running out of memory loses
    // nothing.
    if (spare() < past_.size()) {
      past_[spare()] = now_;
    } else {
      past_.emplace_back(now_);
      if (past_.size() < past_.capacity()) detail::prefetch(past_.data() + past_.size());
    }
    const Status status = detail::fused([&] { return stepper().predict(now_, args...); });
    if (status == Status::ok) ++step_;
    return published(status);
  }

  /// Starts again from x and P, if they are valid, as step 0. The run so far is forgotten.
  template <class Initial = typename AnyFilter::State, class Covariance>
  Status reset(const Initial& x, const Covariance& P) {
    const Status status = filter_.reset(x, P);
    if (status != Status::ok) return status;
    now_ = start_from(filter_);
    step_ = 0;
    return status;
  }

  /// Filter::reset of some entries, in the current step. Later readings of them then say nothing
  /// of the steps before.
  template <int Count, class Whole, class Values, class Covariance>
  Status reset(const Entries<Count, Whole>& entries, const Values& values, const Covariance& P) {
    return published(detail::reset_entries(now_, entries, values, P));
  }

  /// Filter::clone, in the current step. Later readings of the copy revise the steps before too.
  template <int FromCount, class FromWhole, int ToCount, class ToWhole>
  Status clone(const Entries<FromCount, FromWhole>& from, const Entries<ToCount, ToWhole>& to) {
    return published(detail::clone_entries(now_, from, to));
  }

  /// Filter::set_state. The change counts as a known one, as a control's does.
  template <class Given = typename AnyFilter::State>
  Status set_state(const Given& x) {
    return published(detail::set_state(now_, x));
  }

  /// Filter::keep_within, likewise. The smoothed run is not kept within the bounds.
  template <class Row>
  Status keep_within(const Row& entry, T lower, T upper) {
    return published(detail::keep_within(now_, detail::row_of<In>(entry), lower, upper));
  }

  /// Filter::inflate. What P gains counts as process noise.
  Status inflate(T factor) {
    const Status status = detail::inflate(now_, factor);
    if (status == Status::ok) publish();
    return status;
  }

  /// The filter, with the estimate of the current step.
  const AnyFilter& filter() const { return filter_; }

  /// The verdict on what that filter's constructor was given.
  Status status() const { return filter_.status(); }

  /// The estimate of the current step, which no later reading has revised yet.
  const State& state() const { return filter_.state(); }

  /// Its covariance.
  const Matrix<T, states> covariance() const { return filter_.covariance(); }

  /// The square roots of the covariance's diagonal.
  Vector<T, states> standard_deviations() const { return filter_.standard_deviations(); }

  /// The number of the current step: how many predicts have succeeded.
  std::size_t step() const { return step_; }

  /// Sets memory aside, so that this many predicts do not allocate.
  void reserve(std::size_t steps) { past_.reserve(detail::lesser(steps, lag_) + 1); }

  /// Fills `run` with every remembered step, oldest first, given all readings so far. The smoother
  /// can go on afterwards. On failure `run` is as it was. An empty one lends its memory.
  Status smooth(std::vector<Step>& run) const {
    std::vector<Step> steps;
    if (run.empty()) steps.swap(run);
    steps.assign(remembered() + 1, current());
    const Status status = go_back([&](std::size_t place, const Estimate& past, const Smoothed& u) {
      return write(steps[place], past, u);
    });
    if (status == Status::ok) run.swap(steps);
    return status;
  }

  /// The same without the memory of a run: calls `visit(place, step)` with what would be
  /// `run[place]`, newest first. A failure ends the calls.
  template <class Visit,
            std::enable_if_t<std::is_invocable_v<Visit&, std::size_t, const Step&>, int> = 0>
  Status smooth(Visit visit) const {
    if (now_.status != Status::ok) return now_.status;
    Step step = current();
    visit(remembered(), std::as_const(step));
    return go_back([&](std::size_t place, const Estimate& past, const Smoothed& u) {
      const Status status = write(step, past, u);
      if (status == Status::ok) visit(place, std::as_const(step));
      return status;
    });
  }

 protected:
  /// @cond INTERNAL
  Smoother(const AnyFilter& filter, std::size_t lag) : Smoother(filter) {
    lag_ = detail::lesser(lag, lag_);
    reserve(lag);
  }

  Status oldest(Step& out) const {
    Step step = current();
    const Status status = go_back([&](std::size_t place, const Estimate& past, const Smoothed& u) {
      return place == 0 ? write(step, past, u) : Status::ok;
    });
    if (status == Status::ok) out = step;
    return status;
  }
  /// @endcond

 private:
  using Smoothed = detail::Smoothed<T, In::dof>;

  friend Updates<Smoother, T>;

  template <class Self, class AnyStep, class... Args>
  static auto apply(Self& self, const AnyStep& step, const Args&... args) {
    auto result = detail::fused([&] { return step(self.stepper(), self.now_, args...); });
    if constexpr (!std::is_const_v<Self>) {
      if (!result || result.dof() == 0) return result;
      self.now_.note_update(self.filter_.state(), result.iterations() > 1);
      self.publish();
    }
    return result;
  }

  const auto& stepper() const { return detail::Inside::stepper(filter_); }
  Step current() const { return {filter_.state(), filter_.covariance()}; }
  std::size_t remembered() const { return detail::lesser(step_, lag_); }
  std::size_t place_of(std::size_t step) const { return step <= lag_ ? step : step % (lag_ + 1); }
  std::size_t spare() const { return place_of(step_); }
  const auto& before(std::size_t back) const { return past_[place_of(step_ - back)]; }

  static Estimate start_from(const AnyFilter& filter) {
    Estimate start{{{}, filter.state(), detail::Inside::estimate(filter).status}, {}};
    start.P.assign(detail::Inside::estimate(filter).P.factor());
    start.restart_sum();
    return start;
  }

  Status published(Status status) {
    if (status != Status::ok) return status;
    now_.restart_sum();
    publish();
    return status;
  }

  void publish() {
    detail::fused([&] {
      auto& shown = detail::Inside::estimate(filter_);
      shown.x = now_.x;
      shown.P.assign(now_.P.factor());
    });
  }

  // Calls at(place in the run, filtered estimate, smoothed u) for each past step, newest first,
  // until one fails.
  template <class At>
  Status go_back(const At& at) const {
    Smoothed u = now_.P.unsmoothed();
    Status status = now_.status;
    if (remembered() > 0) step_back(u, now_);
    for (std::size_t back = 1; back <= remembered() && status == Status::ok; ++back) {
      const bool more = back < remembered();
      if (more) detail::prefetch(&before(back + 1));
      const Estimate& past = detail::unpacked(before(back));
      status = at(remembered() - back, past, u);
      if (more) step_back(u, past);
    }
    return status;
  }

  static void step_back(Smoothed& u, const Estimate& from) {
    detail::fused([&] { from.step_back(u); });
  }

  // x + L mean(u), and L covariance(u) L'.
  static Status write(Step& step, const Estimate& filtered, const Smoothed& u) {
    return detail::fused([&] {
      using namespace detail;
      const auto& L = filtered.P.factor().L;
      const Factor<T, In::dof> root{product<Arithmetic<T>>(L, u.covariance.L), u.covariance.d};
      const auto P = multiplied_out(root);
      step.state = In::plus(filtered.x, to_eigen<T>(product<Arithmetic<T>>(L, u.mean)));
      step.covariance = to_eigen<T>(mirror_tiles(P));
      return require(is_finite_lower(P, In::checksum(step.state)), Status::not_finite);
    });
  }

  AnyFilter filter_;  // the models, and a copy of the estimate in the filter's own form
  Estimate now_;
  std::vector<detail::PastStep<Estimate>> past_;  // a ring of `lag_` steps and a spare place
  std::size_t lag_ = (std::numeric_limits<std::size_t>::max)() - 1;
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
  Status lagged(typename Smoother<AnyFilter>::Step& past) const { return this->oldest(past); }
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
