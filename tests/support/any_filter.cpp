#include "support/any_filter.hpp"

#include <kalman/tuning/consistency.hpp>

#include <ostream>

#include "support/allocations.hpp"

namespace test {
namespace {

Mat or_zeros(const Mat& given, int rows, int cols) {
  return given.rows() > 0 ? given : Mat(rows, cols);
}

// A x + b u + bend (x .* x), as a generic function.
template <class T, int M, int N>
struct Quadratic {
  kalman::Matrix<T, M, N> A, bend;
  kalman::Vector<T, M> b;

  template <class U>
  kalman::Vector<U, M> operator()(const kalman::Vector<U, N>& x, T u = 0) const {
    kalman::Vector<U, M> y;
    for (int i = 0; i < M; ++i) {
      y[i] = b[i] * u;
      for (int j = 0; j < N; ++j) y[i] += (A(i, j) + bend(i, j) * x[j]) * x[j];
    }
    return y;
  }
};

template <class T, int M, int N>
Quadratic<T, M, N> quadratic(const Mat& A, const Mat& bend, const Mat& b) {
  return {A.as<T, M, N>(), or_zeros(bend, M, N).as<T, M, N>(), or_zeros(b, M, 1).as<T, M>()};
}

template <class T, int N, bool Linear>
auto model_of(const Process& p) {
  const auto Q = p.Q.as<T, N, N>();
  if constexpr (Linear) {
    p.bend.require_size(0, 0);
    return kalman::LinearProcess<T, N, 1>(p.F.as<T, N, N>(), Q, or_zeros(p.B, N, 1).as<T, N>());
  } else {
    return kalman::make_process(quadratic<T, N, N>(p.F, p.bend, p.B), Q);
  }
}

template <class T, int N, int M, bool Linear>
auto model_of(const Sensor& s) {
  const auto R = s.R.as<T, M, M>();
  if constexpr (Linear) {
    s.bend.require_size(0, 0);
    return kalman::LinearSensor<T, N, M>(s.H.as<T, M, N>(), R);
  } else {
    return kalman::make_sensor(quadratic<T, M, N>(s.H, s.bend, {}), R);
  }
}

template <class T, int M, int GainRows>
Outcome outcome_of(const kalman::UpdateResult<T, M, GainRows>& result) {
  return {innovation_of(result), result.status(), result.dof()};
}

template <class Call>
auto counted(std::size_t& total, const Call& call) {
  const std::size_t before = allocations();
  auto result = call();
  total += allocations() - before;
  return result;
}

template <class Filter, bool Linear>
class Wrapped final : public AnyFilter {
  using T = typename Filter::Scalar;
  static constexpr int n = Filter::states;

 public:
  explicit Wrapped(const System& s) : filter_(built(s)) {}

  Status predict(Real u) override {
    return counted(allocations_, [&] { return filter_.predict(static_cast<T>(u)); });
  }

  Outcome update(const Mat& z) override {
    const auto reading = z.as<T, n>();
    return outcome_of(counted(allocations_, [&] { return filter_.update(reading); }));
  }

  Status predict(const Process& process, Real u) override {
    const auto model = model_of<T, n, Linear>(process);
    return counted(allocations_, [&] { return filter_.predict(model, static_cast<T>(u)); });
  }

  Outcome update(const Sensor& sensor, const Mat& z, Gate gate) override {
    return update_of_size<n>(sensor, z, gate);
  }

  Outcome update_skipping(const Sensor& sensor, const Mat& z, Gate gate) override {
    return update_with<n>(sensor, z, kalman::skip_missing, gate, kalman::with_gain);
  }

  Outcome score(const Sensor& sensor, const Mat& z, Gate gate) const override {
    return outcome_of(
        filter_.score(model_of<T, n, n, Linear>(sensor), z.as<T, n>(), kalman::with_gain, gate));
  }

  Status reset(const Mat& x, const Mat& P) override {
    return filter_.reset(x.as<T, n>(), P.as<T, n, n>());
  }

  Status status() const override { return filter_.status(); }
  Mat state() const override { return filter_.state(); }
  Mat covariance() const override { return filter_.covariance(); }
  Mat standard_deviations() const override { return filter_.standard_deviations(); }
  Real nees(const Mat& truth) const override { return kalman::nees(filter_, truth.as<T, n>()); }
  std::size_t allocations() const override { return allocations_; }
  std::unique_ptr<AnyFilter> copy() const override {
    return std::unique_ptr<AnyFilter>(new Wrapped(*this));
  }

  std::vector<unsigned char> bytes() const override { return bytes_of(filter_); }

 private:
  static Filter built(const System& s) {
    if (s.F.rows() == 0) return Filter(s.x0.as<T, n>(), s.P0.as<T, n, n>());
    return Filter(s.x0.as<T, n>(), s.P0.as<T, n, n>(), model_of<T, n, true>({s.F, s.Q, s.B}),
                  model_of<T, n, n, true>({s.H, s.R}));
  }

  template <int M>
  Outcome update_of_size(const Sensor& sensor, const Mat& z, Gate gate) {
    if constexpr (M > 1) {
      if (z.rows() < M) return update_of_size<M - 1>(sensor, z, gate);
    }
    return update_with<M>(sensor, z, gate, kalman::with_gain);
  }

  template <int M, class... Options>
  Outcome update_with(const Sensor& sensor, const Mat& z, Options... options) {
    const auto model = model_of<T, n, M, Linear>(sensor);
    const auto reading = z.as<T, M>();
    return outcome_of(
        counted(allocations_, [&] { return filter_.update(model, reading, options...); }));
  }

  Filter filter_;
  std::size_t allocations_ = 0;
};

template <Method method, class T, int N, class Kept>
using FilterOf = std::conditional_t<
    method == Method::linear, kalman::KalmanFilter<T, N, N, 1, Kept>,
    std::conditional_t<method == Method::extended, kalman::ExtendedKalmanFilter<T, N, N, 1, Kept>,
                       kalman::UnscentedKalmanFilter<T, N, N, 1, Kept>>>;

template <Method method, class T, class Kept, int N = 3>
std::unique_ptr<AnyFilter> make(const System& system) {
  if constexpr (N > 1) {
    if (system.x0.rows() < N) return make<method, T, Kept, N - 1>(system);
  }
  using Filter = FilterOf<method, T, N, Kept>;
  return std::unique_ptr<AnyFilter>(new Wrapped<Filter, method == Method::linear>(system));
}

template <Method method, class T>
void add_forms(std::vector<Kind>& kinds) {
  constexpr bool is_float = std::is_same_v<T, float>;
  if constexpr (method == Method::unscented) {
    using Parts = kalman::detail::EstimateOf<FilterOf<method, T, 3, kalman::SquareRoot>>;
    using kalman::detail::EstimateOf;
    static_assert(std::is_same_v<Parts, EstimateOf<FilterOf<method, T, 3, kalman::Standard>>> &&
                      std::is_same_v<Parts, EstimateOf<FilterOf<method, T, 3, kalman::Joseph>>>,
                  "the unscented filter's forms now differ, so each needs to be a Kind");
  } else {
    kinds.push_back({method, Form::standard, is_float, make<method, T, kalman::Standard>});
    kinds.push_back({method, Form::joseph, is_float, make<method, T, kalman::Joseph>});
  }
  kinds.push_back({method, Form::square_root, is_float, make<method, T, kalman::SquareRoot>});
}

template <class T>
void add_methods(std::vector<Kind>& kinds) {
  add_forms<Method::linear, T>(kinds);
  add_forms<Method::extended, T>(kinds);
  add_forms<Method::unscented, T>(kinds);
}

}  // namespace

const std::vector<Kind>& all_kinds() {
  static const std::vector<Kind> kinds = [] {
    std::vector<Kind> list;
    add_methods<double>(list);
    add_methods<float>(list);
    return list;
  }();
  return kinds;
}

std::ostream& operator<<(std::ostream& out, const Kind& kind) {
  const char* const methods[] = {"linear", "extended", "unscented"};
  const char* const forms[] = {"Standard", "Joseph", "SquareRoot"};
  return out << methods[static_cast<int>(kind.method)] << ", " << forms[static_cast<int>(kind.form)]
             << (kind.is_float ? ", float" : ", double");
}

System unit_system(int states) {
  const Mat I = identity(states);
  const Mat ones = column(std::vector<Real>(static_cast<std::size_t>(states), 1));
  return {Mat(states, 1), I, I, I, ones, I, I};
}

}  // namespace test
