// One visit to all the readings of `update_many`: each is gated, linearised and added to the
// information.
#pragma once

#include <kalman/core/many_result.hpp>
#include <kalman/filters/many/reading.hpp>
#include <kalman/filters/many/window.hpp>
#include <kalman/filters/options/iterate.hpp>
#include <kalman/kernels/information.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A sum of logarithms that takes few of them.
template <class T>
class LogSum {
 public:
  void add(T number) {
    if (KALMAN_RARELY(number != last_)) {
      sum_ = total();
      last_ = number;
      count_ = 0;
    }
    ++count_;
  }
  T total() const { return sum_ + static_cast<T>(count_) * std::log(last_); }

 private:
  T sum_ = 0;
  T last_ = 1;
  std::int64_t count_ = 0;
};

// The Method of sigma points, which here also tells the error of each linearisation.
template <class Method, class T>
struct TellingErrors {
  static constexpr bool needs_factor = true;
  const Method& method;
  T* error;

  template <class In, class... Args>
  auto linearise_sensor(const Args&... args) const {
    return method.template linearise_sensor<In>(args..., error);
  }
};

// The readings are linearised at x, but always gated at the prediction.
template <class AnyEstimate, class Method, class One>
class Gathering {
  using In = typename AnyEstimate::In;
  using T = typename In::Scalar;
  using Terms = typename One::Terms;
  using AnyReading = decltype(std::declval<const One&>().template checked<In>());
  using Out = typename AnyReading::Out;
  static constexpr int n = In::dof;
  static constexpr int m = Out::dof;
  static constexpr bool windowed =
      fits_window<In, Method, Terms, AnyReading>() && AnyEstimate::axes == 1;
  static_assert(check_fit<In, Method, Terms>());

 public:
  // Sigma points give their Jacobians along the factor of P.
  static constexpr bool along_factor = Method::needs_factor && !Terms::linear;

  // The errors of their linearisations are shared by all readings. So they are unknowns, in the
  // first columns.
  static constexpr int errors = along_factor ? n + 1 : 0;

  Information<T, errors + n> information;
  ManyStatistics<T> statistics;

  // P is the factor of the prediction's covariance.
  Gathering(const AnyEstimate& prediction, const Factor<T, n>& P, const Method& method,
            const Gate& gate, const typename In::Point& x, bool moved)
      : prediction_(prediction), method_(method), x_(x), moved_(moved), gating_(!is_open(gate)) {
    P_.assign(P);
    for (int dof = 1; dof <= m && gating_; ++dof) limits_[dof] = gate.limit<T>(dof);
    if constexpr (errors > 0) information.use(IndexSet<errors + n>::below(errors + n));
    for (int k = 0; k < errors; ++k) {
      const int row = information.add(0, 1);
      for (int j = 0; j < errors + n; ++j) information.h(row, j) = T(j == k);
    }
  }

  template <class Range, class ToReading>
  Status visit(Range& range, const ToReading& to_reading) {
    for (auto&& item : range) {
      const Status status = add_reading(to_reading(item));
      if (KALMAN_RARELY(status != Status::ok)) return status;
    }
    information.fold();
    statistics.log_determinant = log_R_.total();
    return require(is_finite(information.unexplained()), Status::not_finite);
  }

 private:
  // The window at x, and at the prediction with its block of P.
  struct Windows {
    Window<In> here, predicted;
    FactoredCovariance<T, window_size> P;
  };

  Status add_reading(const One& one) {
    const Terms& sensor = terms_of(one.sensor);
    const AnyReading reading = one.template checked<In>();
    const Status status =
        first_failure(verdict_on<In>(sensor, !reading.with_own_noise), reading.status);
    if (KALMAN_RARELY(status != Status::ok)) return status;
    if constexpr (windowed) {
      if (windows_) {
        const Status inside = add_in_window(sensor, reading);
        if (inside != Status::no_model) return inside;
      }
    }
    return fused(
        [this, one] { return add_whole(terms_of(one.sensor), one.template checked<In>()); });
  }

  Status add_in_window(const Terms& sensor, const AnyReading& reading) {
    const Window<In>& window = windows_->here;
    const auto linear = window.linearise(sensor, reading, P_);
    if (KALMAN_RARELY(linear.status != Status::ok)) return linear.status;
    if (gating_) {
      const Status verdict = moved_ ? out_of_line([&] {
        return judge(windows_->predicted.linearise(sensor, reading, P_), windows_->P);
      })
                                    : judge(linear, windows_->P);
      if (verdict != Status::ok) return passed_over(verdict);
    }
    return add(linear, [&](int row, const auto& h) {
      repeat<window_size>([&](int u) {
        if (u < window.count) information.h(row, window.columns[u]) = h(u);
      });
    });
  }

  Status add_whole(const Terms& sensor, const AnyReading& reading) {
    [[maybe_unused]] Matrix<T, m, greater(errors, 1)> error;
    const auto linearise_at = [&](const typename In::Point& x, bool moved) {
      return fused([&] {
        if constexpr (along_factor) {
          return linearise_sensor<In>(TellingErrors<Method, T>{method_, error.data()}, sensor, x,
                                      P_, reading);
        } else {
          return linearise_exactly<In>(method_, sensor, x, P_, reading, moved);
        }
      });
    };
    const auto linear = linearise_at(x_, moved_);
    if (const Status verdict = check<AnyEstimate::axes>(linear); verdict != Status::ok)
      return verdict;
    if (gating_) {
      const Status verdict = judge(moved_ ? linearise_at(prediction_.x, false) : linear, P_);
      if (verdict != Status::ok) return passed_over(verdict);
    }
    const auto write = [&](int row, const auto& h) {
      information.used().each([&](int j) { information.h(row, j) = h(j); });
    };
    if constexpr (along_factor) {
      const auto H = view<m, errors + n>(
          [&](int i, int j) { return j < errors ? error(i, j) : linear.jacobian(i, j - errors); });
      const auto R = present_noise(linear.present, factor_of<T>(reading.noise(sensor, x_)));
      return add(LinearisedSensor<T, decltype(H), decltype(R)>{linear.residual, H, R, Status::ok,
                                                               linear.present},
                 write);
    } else {
      const int before = information.used().size();
      information.use(used_columns(linear.jacobian));
      if (information.used().size() > before) open_windows();
      return add(linear, write);
    }
  }

  KALMAN_NOINLINE void open_windows() {
    if constexpr (windowed) {
      const IndexSet<n>& used = information.used();
      windows_.reset();
      if (used.size() > window_size) return;
      windows_.emplace(Windows{{x_, used}, {prediction_.x, used}, {}});
      const Window<In>& window = windows_->here;
      if (!gating_) return;
      const auto rows = view<window_size, n>([&](int u, int j) {
        return u < window.count ? P_.factor().L(window.columns[u], j) : T(0);
      });
      windows_->P.assign(add_columns(windows_->P.factor(), copy_as<Block<T, window_size, n>>(rows),
                                     P_.factor().d));
    }
  }

  // The gate's verdict, on a factor of P. An S that is too vague even for that gates nothing.
  template <class Linearisation, class Covariance>
  Status judge(const Linearisation& linear, const Covariance& P) const {
    const int dof = linear.present.count();
    if (linear.status != Status::ok || dof == 0) return linear.status;

    // The NIS is at most y' R^-1 y.
    if (squared_distance(linear.residual, factor_of<T>(linear.noise)) <= limits_[dof])
      return Status::ok;
    const auto innovation = P.innovation(linear);
    const T nis = innovation.nis(innovation.decorrelated(linear.residual));
    return require(!innovation.sound || !is_finite(nis) || nis <= limits_[dof], Status::gated);
  }

  Status passed_over(Status verdict) {
    statistics.gated += int{verdict == Status::gated};
    return verdict == Status::gated ? Status::ok : verdict;
  }

  // With R = L D L', the rows of L^-1 [H y] are independent readings with the variances D.
  template <class Linearisation, class Write>
  Status add(const Linearisation& linear, const Write& write) {
    static constexpr int cols = Linearisation::Jacobian::cols;
    const Factor<T, m>& R = factor_of<T>(linear.noise);
    const auto y = forward_substitute(linear.residual, R.L);
    const auto H =
        forward_substitute(copy_as<Scalars<T, cols, m>>(transposed(linear.jacobian)), R.L);
    for (int j = 0; j < m; ++j) {
      if (KALMAN_RARELY(R.d(j) < smallest<T>)) return Status::singular;
      log_R_.add(R.d(j));
      write(information.add(y(0, j), 1 / R.d(j)), [&](int k) { return H(k, j); });
    }
    statistics.used += int{linear.present.count() > 0};
    statistics.dof += linear.present.count();
    return Status::ok;
  }

  const AnyEstimate& prediction_;
  FactoredCovariance<T, n> P_;
  const Method& method_;
  const typename In::Point& x_;
  bool moved_;
  bool gating_;
  T limits_[std::size_t{m + 1}] = {};
  LogSum<T> log_R_;
  std::optional<std::conditional_t<windowed, Windows, Absent>> windows_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
