// One walk through the readings of `update_many`: each is linearised at an iterate, judged at the
// prediction, and folded in. The outcome is what gauss_newton.hpp asks for.
#pragma once

#include <kalman/filters/many/folded.hpp>
#include <kalman/filters/many/source.hpp>
#include <kalman/filters/many/window.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnySource, bool Iterating>
class Gathered {
  using In = typename AnySource::In;
  using T = typename In::Scalar;
  using One = typename AnySource::One;
  using Terms = typename AnySource::Terms;
  using AnyReading = typename AnySource::AnyReading;
  static constexpr int n = In::dof;
  static constexpr int errors = AnySource::errors;
  static constexpr bool windowed =
      fits_window<In, typename AnySource::Method, Terms, AnyReading>() && AnySource::axes == 1;

 public:
  Status status;
  Misfit<T> misfit;

  Gathered(AnySource& source, const Iterate<In>& at)
      : source_(source), at_(at), judging_(source.judges()) {
    if constexpr (Iterating && has_curvature<In>()) {
      if (at.moved) B_ = jacobian_of_plus<In>(source.prediction.x, at.e);
    }
    status = fused([this] { return walk(); });
  }

  T curvature(const Tangent<In>& step) const {
    T sum = 0;
    static_cast<void>(folded_.each_row(to_jacobian(), [&](const Block<T, 1, n>& h, T) {
      const T change = sum_of<n>([&](int j) { return h(0, j) * step[j]; });
      sum += change * change;
      return Status::ok;
    }));
    return sum;
  }

  template <class AnySolution>
  void solve(AnySolution& solution) const {
    ManyStatistics<T> statistics = counts_;
    Status outcome = status;
    if (outcome == Status::ok && statistics.used > 0) {
      statistics.iterations = 1;
      const AnySolution prior = solution;
      outcome = folded_.solve(solution, at_.e, to_jacobian(), statistics);
      if constexpr (One::weighted) {
        // The statistics are those of the plain R.
        AnySolution unused = prior;
        if (outcome == Status::ok && !at_.moved)
          outcome = unweighted_.solve(unused, at_.e, to_jacobian(), statistics);
      }
    } else if (statistics.gated > 0) {
      statistics.status = Status::gated;
      statistics.nis = infinity<T>;
    }
    solution.result = outcome == Status::ok ? ManyResult<T>(statistics) : ManyResult<T>(outcome);
  }

  // What is left of a reading, which is linearised here in all the unknowns, given the error state
  // that was solved for.
  template <class Linearisation, class ErrorState>
  auto remainder(const Linearisation& linear, const ErrorState& error) const {
    return folded_.remainder(linear, error.x - at_.e, error.P.factor(), to_jacobian());
  }

 private:
  // The window at the iterate, and at the prediction with its block of P.
  struct Windows {
    Window<In> here, predicted;
    Factor<T, window_size> P;
  };

  // Turns a row of the fold into a Jacobian in the error state.
  auto to_jacobian() const {
    return [this](const Block<T, 1, n>& h) {
      if constexpr (AnySource::along_factor) {
        return back_substitute(h, source_.P.factor().L);
      } else if constexpr (Iterating && has_curvature<In>()) {
        return at_.moved ? product<Arithmetic<T>>(h, B_) : h;
      } else {
        return h;
      }
    };
  }

  template <class Body>
  Status each_fold(const Body& body) {
    if constexpr (One::weighted) {
      if (!at_.moved) return first_failure(body(folded_, true), body(unweighted_, false));
    }
    return body(folded_, true);
  }

  Status walk() {
    static_cast<void>(each_fold([&](auto& fold, bool) {
      for (int j = 0; j < n; ++j) fold.information.variances[errors + j] = source_.variance(j);
      return Status::ok;
    }));
    const Status walked = source_.each([&](const auto&, const One& one, std::int64_t place) {
      const Status outcome = one.gated || source_.left_out.has(place) ? Status::gated : add(one);
      counts_.gated += int{outcome == Status::gated};
      return outcome == Status::gated ? Status::ok : outcome;
    });
    return walked != Status::ok ? walked
                                : each_fold([](auto& fold, bool) { return fold.finish(); });
  }

  Status add(const One& one) {
    const AnyReading reading = one.template checked<In>();
    const Status verdict = source_.check(one, reading);
    if (KALMAN_RARELY(verdict != Status::ok)) return verdict;
    if constexpr (windowed) {
      if (windows_) {
        const Status inside = add_in_window(one, reading);
        if (inside != Status::no_model) return inside;
      }
    }
    return fused([this, one] { return add_whole(one, one.template checked<In>()); });
  }

  // The answer is `no_model` if the reading looks outside the window.
  Status add_in_window(const One& one, const AnyReading& reading) {
    const Terms& sensor = terms_of(one.sensor);
    const Window<In>& window = windows_->here;
    const auto linear = window.linearise(sensor, reading, source_.P);
    if (KALMAN_RARELY(linear.status != Status::ok)) return linear.status;
    T noise_factor = 1;
    if (judging_) {
      const auto judge = [&](const auto& predicted) {
        return source_.judge(one, predicted, windows_->P, noise_factor);
      };
      const Status verdict = at_.moved ? out_of_line([&] {
        return judge(windows_->predicted.linearise(sensor, reading, source_.P));
      })
                                       : judge(linear);
      if (verdict != Status::ok) return verdict;
    }
    return fold_in(sensor, reading, linear, noise_factor, [&](const auto& body) {
      repeat<window_size>([&](int u) {
        if (u < window.count) body(u, window.columns[u]);
      });
    });
  }

  Status add_whole(const One& one, const AnyReading& reading) {
    const Terms& sensor = terms_of(one.sensor);
    typename AnySource::Error error;
    const auto linear = source_.linearise(sensor, reading, at_.x, at_.moved, error);
    T noise_factor = 1;
    Status verdict = check<AnySource::axes>(linear);
    if (judging_ && (verdict == Status::ok || at_.moved)) {
      // A reading that is gated need not make sense at the iterate.
      const auto& P = source_.P.factor();
      verdict = first_failure(
          source_.judge(one,
                        at_.moved
                            ? source_.linearise(sensor, reading, source_.prediction.x, false, error)
                            : linear,
                        P, noise_factor),
          verdict);
    }
    if (verdict != Status::ok) return verdict;

    if constexpr (errors == 0) use(used_columns(linear.jacobian));
    return fold_in(
        sensor, reading, AnySource::in_all_unknowns(linear, error), noise_factor,
        [&](const auto& body) { folded_.information.used().each([&](int j) { body(j, j); }); });
  }

  template <class Linearisation, class EachColumn>
  Status fold_in([[maybe_unused]] const Terms& sensor, [[maybe_unused]] const AnyReading& reading,
                 const Linearisation& linear, T noise_factor, const EachColumn& each_column) {
    counts_.used += int{linear.present.count() > 0};
    counts_.dof += linear.present.count();
    if constexpr (Iterating) {
      T sizes[std::size_t{Linearisation::Jacobian::cols}] = {};
      each_column([&](int k, int j) { sizes[k] = sizes_[j]; });
      misfit.add(
          linear, reading, sensor, at_.last, [&](int k) { return sizes[k]; },
          [&](int, T variance) { return noise_factor * variance; });
    }
    return each_fold([&](auto& fold, bool weighted) {
      return fold.add(linear, One::weighted && weighted ? noise_factor : 1, each_column);
    });
  }

  void use(const IndexSet<n>& columns) {
    const int before = folded_.information.used().size();
    static_cast<void>(
        each_fold([&](auto& fold, bool) { return fold.information.use(columns), Status::ok; }));
    if (folded_.information.used().size() > before) open_windows();
  }

  KALMAN_NOINLINE void open_windows() {
    if constexpr (windowed) {
      const IndexSet<n>& used = folded_.information.used();
      windows_.reset();
      if (used.size() > window_size) return;
      windows_.emplace(Windows{
          {at_.x, used}, {source_.prediction.x, used}, factor_of<T>(Nothing<T, window_size>())});
      if (!judging_) return;
      const Window<In>& window = windows_->here;
      const Factor<T, n>& P = source_.P.factor();
      const auto rows = view<window_size, n>(
          [&](int u, int j) { return u < window.count ? P.L(window.columns[u], j) : T(0); });
      windows_->P = add_columns(windows_->P, copy_as<Block<T, window_size, n>>(rows), P.d);
    }
  }

  AnySource& source_;
  const Iterate<In> at_;
  const Tangent<In> sizes_ = Iterating ? at_.sizes() : Tangent<In>::Zero();
  const bool judging_;
  std::conditional_t<(Iterating && has_curvature<In>()), Block<T, n, n>, Absent> B_;
  Folded<T, n, errors> folded_;
  std::conditional_t<One::weighted, Folded<T, n, errors>, Absent> unweighted_;
  ManyStatistics<T> counts_;
  std::optional<std::conditional_t<windowed, Windows, Absent>> windows_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
