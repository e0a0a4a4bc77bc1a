// The core checks, which .ci/portability builds for each compiler, flag and chip. The sizes leave
// SIMD vectors part full, and take both the unrolled and the looped kernels.

#include <kalman/filters/bank.hpp>
#include <kalman/filters/extended.hpp>
#include <kalman/filters/linear.hpp>
#include <kalman/filters/unscented.hpp>
#include <memory>

#include "check.hpp"

namespace portability {
namespace {

using kalman::Status;

// Each call is compiled once, however many checks make it.
template <class Filter, class... Args>
__attribute__((noinline)) Status call_predict(Filter& filter, const Args&... args) {
  return filter.predict(args...);
}

template <class Filter, class... Args>
__attribute__((noinline)) auto call_update(Filter& filter, const Args&... args) {
  return filter.update(args...);
}

template <class Fixed>
Fixed with_last(Fixed matrix, typename Fixed::Scalar value) {
  matrix.data()[Fixed::SizeAtCompileTime - 1] = value;
  return matrix;
}

template <class Filter>
bool same_estimate(const Filter& a, const Filter& b) {
  return same_bits(a.state(), b.state()) && same_bits(a.covariance(), b.covariance());
}

template <class T, int N, int M, class Form>
void linear_filter() {
  using Filter = kalman::KalmanFilter<T, N, M, 1, Form>;
  using Process = kalman::LinearProcess<T, N, 1>;
  using Sensor = kalman::LinearSensor<T, N, M>;
  const Inputs<T, N, M> in;
  const Filter fresh(in.x0, in.P0, Process(in.F, in.Q, in.b), Sensor(in.H, in.R));

  // On the heap, where a filter needs more alignment than malloc gives.
  std::vector<Filter> filters(2, fresh);
  filters.push_back(fresh);
  const auto shared = std::make_shared<Filter>(fresh);
  for (Filter* filter : {&filters.front(), &filters.back(), shared.get()}) {
    CHECK(reinterpret_cast<std::uintptr_t>(filter) % alignof(Filter) == 0);
    CHECK(call_predict(*filter, T(1)) == Status::ok);
    CHECK(holds(*filter, in.exact.predicted_x, in.exact.predicted_P));
    const auto result = call_update(*filter, in.z);
    CHECK(result.status() == Status::ok);
    CHECK(near(result.nis(), in.exact.nis, tolerance<T> * in.exact.nis));
    CHECK(holds(*filter, in.exact.x, in.exact.P));
  }

  Filter filter = fresh;
  for (const T bad : non_finite<T>()) {
    CHECK(call_predict(filter, bad) == Status::not_finite);
    CHECK(call_update(filter, with_last(in.z, bad)).status() == Status::not_finite);
    CHECK(filter.reset(with_last(in.x0, bad), in.P0) == Status::not_finite);
    CHECK(filter.reset(in.x0, with_last(in.P0, bad)) == Status::not_finite);
    CHECK(Process(with_last(in.F, bad), in.Q, in.b).status() == Status::not_finite);
    CHECK(Process(in.F, with_last(in.Q, bad), in.b).status() == Status::not_finite);
    CHECK(Process(in.F, in.Q, with_last(in.b, bad)).status() == Status::not_finite);
    CHECK(Sensor(with_last(in.H, bad), in.R).status() == Status::not_finite);
    CHECK(Sensor(in.H, with_last(in.R, bad)).status() == Status::not_finite);
  }
  CHECK(Sensor(in.H, with_last(in.R, -1)).status() == Status::not_a_covariance);
  CHECK(same_estimate(filter, fresh));

  // Finite inputs whose result overflows.
  CHECK(filter.reset(in.x0, with_last(in.P0, std::numeric_limits<T>::max() / 2)) == Status::ok);
  const Filter vague = filter;
  CHECK(call_predict(filter, T(1)) == Status::not_finite);
  CHECK(same_estimate(filter, vague));
}

// With P = I and R = I, a reading of 4 moves its state half way there: NIS = 16 / 2.
void missing_and_gated() {
  using Pair = kalman::Vector<float, 2>;
  const auto I = Table(2, 2, [](int i, int j) { return i == j; }).as<kalman::Matrix<float, 2>>();
  kalman::KalmanFilter<float, 2> filter(Pair(0, 0), I);
  const kalman::LinearSensor<float, 2, 2> sensor(I, I);
  const auto read = [&](float second, float probability) {
    return call_update(filter, sensor, Pair(4, second), kalman::skip_missing,
                       kalman::Gate::probability(probability));
  };
  const auto [nan, infinity, minus_infinity] = non_finite<float>();
  CHECK(read(infinity, 0.999F).status() == Status::not_finite);
  CHECK(read(minus_infinity, 0.999F).status() == Status::not_finite);
  CHECK(read(0, nan).status() == Status::invalid_argument);
  // The limits are 6.63 and 10.83 for one component, and 9.21 at 0.99 for two.
  CHECK(read(nan, 0.99F).status() == Status::gated);
  const auto result = read(nan, 0.999F);
  CHECK(result.status() == Status::ok && result.dof() == 1);
  CHECK(near(result.nis(), 8, 8 * tolerance<float>));
  CHECK(holds(filter, {2, 1, [](int i, int) { return i == 0 ? 2 : 0; }},
              {2, 2, [](int i, int j) { return i == j ? 0.5 * (i + 1) : 0; }}));
}

// The answers of linear_filter, from functions whose last output gains `fault`.
template <class Filter>
void nonlinear_filter() {
  using T = typename Filter::Scalar;
  const Inputs<T, 3, 2> in;
  T fault = 0;
  const auto row = [](const auto& A, int i, const auto& x) {
    return A(i, 0) * x[0] + A(i, 1) * x[1] + A(i, 2) * x[2];
  };
  const auto f = [&](const auto& x) {
    return kalman::vector(row(in.F, 0, x) + in.b[0], row(in.F, 1, x) + in.b[1],
                          row(in.F, 2, x) + in.b[2] + fault);
  };
  const auto h = [&](const auto& x) {
    return kalman::vector(row(in.H, 0, x), row(in.H, 1, x) + fault);
  };
  const Filter fresh(in.x0, in.P0, in.Q, in.R);
  Filter filter = fresh;
  for (const T bad : non_finite<T>()) {
    fault = bad;
    CHECK(call_predict(filter, f) == Status::not_finite);
    CHECK(call_update(filter, h, in.z).status() == Status::not_finite);
    fault = 0;
    CHECK(call_update(filter, h, with_last(in.z, bad)).status() == Status::not_finite);
  }
  CHECK(same_estimate(filter, fresh));
  CHECK(call_predict(filter, f) == Status::ok);
  CHECK(call_update(filter, h, in.z).status() == Status::ok);
  CHECK(holds(filter, in.exact.x, in.exact.P));
}

// 19 tracks fill no whole number of vectors. Three of them get a bad reading.
template <class T>
void bank() {
  const Inputs<T, 3, 2> in;
  const kalman::LinearProcess<T, 3, 1> process(in.F, in.Q, in.b);
  const kalman::LinearSensor<T, 3, 2> sensor(in.H, in.R);
  const std::array<T, 3> bad = non_finite<T>();
  const auto is_spoilt = [](std::size_t i) { return i % 6 == 1; };
  kalman::FilterBank<T, 3> filters;
  kalman::BankReadings<T, 2> scan;
  std::array<kalman::Track, 19> tracks;
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    tracks[i] = filters.add(in.x0, in.P0);
    CHECK(scan.set(tracks[i], is_spoilt(i) ? with_last(in.z, bad[i / 6]) : in.z) == Status::ok);
  }
  for (const T control : {bad[0], bad[1], bad[2], T(1)}) {
    const bool last = near(control, 1, 0);
    CHECK(filters.predict(process, control).status() == (last ? Status::ok : Status::not_finite));
  }
  for (const T value : bad) {
    CHECK(filters.add(with_last(in.x0, value), in.P0).status() == Status::not_finite);
    CHECK(filters.add(in.x0, with_last(in.P0, value)).status() == Status::not_finite);
  }
  CHECK(filters.update(sensor, scan).refused() == 3);
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    const bool spoilt = is_spoilt(i);
    CHECK(filters.status(tracks[i]) == (spoilt ? Status::not_finite : Status::ok));
    CHECK(matches(filters.state(tracks[i])->data(), spoilt ? in.exact.predicted_x : in.exact.x));
    CHECK(
        matches(filters.covariance(tracks[i])->data(), spoilt ? in.exact.predicted_P : in.exact.P));
  }
}

}  // namespace
}  // namespace portability

int main() {
  using namespace portability;
  linear_filter<double, 3, 2, kalman::Joseph>();
  linear_filter<float, 17, 3, kalman::Standard>();
  linear_filter<float, 3, 2, kalman::SquareRoot>();
  missing_and_gated();
  nonlinear_filter<kalman::ExtendedKalmanFilter<double, 3, 2>>();
  nonlinear_filter<kalman::UnscentedKalmanFilter<float, 3, 2>>();
  bank<float>();
  return verdict();
}
