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

// The readings are linearised at x, but always gated at the prediction.
template <class AnyEstimate, class Method, class One>
class Gathering {
  using In = typename AnyEstimate::In;
  using T = typename In::Scalar;
  using Terms = typename One::Terms;
  using AnyReading = decltype(std::declval<const One&>().template taken<In>());
  using Out = typename AnyReading::Out;
  static constexpr int n = In::dof;
  static constexpr int m = Out::dof;
  static constexpr bool windowed =
      fits_window<In, Method, Terms, AnyReading>() && AnyEstimate::axes == 1;
  static_assert(check_fit<In, Method, Terms>());

 public:
  // Sigma points give their slopes along the factor of P.
  static constexpr bool along_factor = Method::needs_factor && !Terms::linear;

  Information<T, n> information;
  ManyStatistics<T> statistics;

  Gathering(const AnyEstimate& prediction, const Method& method, const Gate& gate,
            const typename In::Point& x, bool moved)
      : prediction_(prediction), method_(method), x_(x), moved_(moved), gating_(!gate.is_open()) {
    for (int dof = 1; dof <= m && gating_; ++dof) limits_[dof] = gate.limit<T>(dof);
  }

  template <class Range, class ToReading>
  Status visit(Range& range, const ToReading& to_reading) {
    for (auto&& item : range) {
      const Status status = take(to_reading(item));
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
    FullCovariance<T, window_size, Standard> P;
  };

  Status take(const One& one) {
    const Terms& sensor = terms_of(one.sensor);
    const AnyReading reading = one.template taken<In>();
    const Status status =
        first_failure(verdict_on<In>(sensor, !reading.with_own_noise), reading.status);
    if (KALMAN_RARELY(status != Status::ok)) return status;
    if constexpr (windowed) {
      if (windows_) {
        const Status inside = take_in_window(sensor, reading);
        if (inside != Status::no_model) return inside;
      }
    }
    return fused(
        [this, one] { return take_whole(terms_of(one.sensor), one.template taken<In>()); });
  }

  Status take_in_window(const Terms& sensor, const AnyReading& reading) {
    const Window<In>& window = windows_->here;
    const auto line = window.line(sensor, reading);
    if (KALMAN_RARELY(line.status != Status::ok)) return line.status;
    if (gating_) {
      const Status verdict =
          moved_
              ? apart([&] { return judge(windows_->predicted.line(sensor, reading), windows_->P); })
              : judge(line, windows_->P);
      if (verdict != Status::ok) return passed_over(verdict);
    }
    return add(line, [&](int row, const auto& h) {
      repeat<window_size>([&](int u) {
        if (u < window.count) information.h(row, window.columns[u]) = h(u);
      });
    });
  }

  Status take_whole(const Terms& sensor, const AnyReading& reading) {
    const auto line_at = [&](const typename In::Point& x, bool moved) {
      return fused(
          [&] { return local_line<In>(method_, sensor, x, prediction_.P, reading, moved); });
    };
    const auto line = line_at(x_, moved_);
    if (const Status verdict = check<AnyEstimate::axes>(line); verdict != Status::ok)
      return verdict;
    if (gating_) {
      const Status verdict = judge(moved_ ? line_at(prediction_.x, false) : line, prediction_.P);
      if (verdict != Status::ok) return passed_over(verdict);
    }
    const int before = information.used().size();
    information.use(used_columns(line.slope));
    if (information.used().size() > before) open_windows();
    return add(line, [&](int row, const auto& h) {
      information.used().each([&](int j) { information.h(row, j) = h(j); });
    });
  }

  KALMAN_APART void open_windows() {
    if constexpr (windowed) {
      const IndexSet<n>& used = information.used();
      windows_.reset();
      if (used.size() > window_size) return;
      windows_.emplace(Windows{{x_, used}, {prediction_.x, used}, {}});
      const Window<In>& window = windows_->here;
      for (int u = 0; u < window.count; ++u) {
        for (int v = 0; v <= u; ++v)
          windows_->P.set(u, v, prediction_.P(window.columns[u], window.columns[v]));
      }
    }
  }

  // The gate's verdict. An S that is too vague to factorise gates nothing.
  template <class Line, class Covariance>
  Status judge(const Line& line, const Covariance& P) const {
    const int dof = line.present.count();
    if (line.status != Status::ok || dof == 0) return line.status;
    if constexpr (m == 1 && !along_factor) {
      if (line.residual(0, 0) * line.residual(0, 0) <= limits_[1] * line.noise(0, 0))
        return Status::ok;
    }
    const auto innovation = P.innovation(line);
    const T nis = innovation.nis(innovation.decorrelated(line.residual));
    return require(!innovation.sound || !is_finite(nis) || nis <= limits_[dof], Status::gated);
  }

  Status passed_over(Status verdict) {
    statistics.gated += int{verdict == Status::gated};
    return verdict == Status::gated ? Status::ok : verdict;
  }

  // With R = L D L', the rows of L^-1 [H y] are independent readings with the variances D.
  template <class Line, class Write>
  Status add(const Line& line, const Write& write) {
    static constexpr int cols = Line::Slope::cols;
    const Factor<T, m>& R = factor_of<T>(line.noise);
    const auto y = forward_substitute(line.residual, R.L);
    const auto H = forward_substitute(copy_as<Scalars<T, cols, m>>(transposed(line.slope)), R.L);
    for (int j = 0; j < m; ++j) {
      if (KALMAN_RARELY(R.d(j) < smallest<T>)) return Status::singular;
      log_R_.add(R.d(j));
      write(information.add(y(0, j), 1 / R.d(j)), [&](int k) { return H(k, j); });
    }
    statistics.used += int{line.present.count() > 0};
    statistics.dof += line.present.count();
    return Status::ok;
  }

  const AnyEstimate& prediction_;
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
