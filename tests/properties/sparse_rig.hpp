// One filter and several ways to hand it a model, behind plain matrices. Only a way is compiled for
// each filter; the cases that drive it are ordinary functions.
#pragma once

#include <functional>
#include <kalman/kalman.hpp>
#include <memory>

#include "support/checks.hpp"

namespace test::rig {

using kalman::Status;

/// The matrices of a step, at the size of the whole state. A way takes what it needs of them.
struct Call {
  Mat F, Q, B, u, W;  ///< x' = F x + B (u + noise W) + noise Q, with two controls
  Mat H, R, z;
  std::vector<int> entries;
};

struct Said {
  Status status = Status::ok;
  Innovation innovation = {};  ///< Of an update that was made.
};

enum class Noise { additive, of_control, through_gain };

struct Way {
  std::string name;
  std::function<Said(const Call&)> step;
  int components = 0;  ///< Of the reading; 0 for a process.
  int entries = 0;     ///< How many the model is `on`; 0 for the whole state.
  Noise noise = Noise::additive;
  const char* pattern = nullptr;
};

struct Rig {
  int states;
  Real tolerance;
  Real largest;
  std::function<Status(const ReferenceFilter&)> reset;
  std::function<ReferenceFilter()> estimate;
  std::function<std::vector<unsigned char>()> bytes;
  std::vector<Way> ways;

  /// Takes a step that must succeed, and takes it with the reference too.
  void check_step(const Way& way, const Call& call, ReferenceFilter& expected) const {
    INFO(way.name << " at " << states << " states\n" << (way.components > 0 ? call.H : call.F));
    const Said said = way.step(call);
    REQUIRE(said.status == Status::ok);
    if (way.components == 0) {
      expected.predict(call.F, call.Q + call.B * call.W * call.B.t(), call.B, call.u);
    } else {
      check_update(said.innovation, call, expected);
    }
    const ReferenceFilter found = estimate();
    check_estimate(found.x, found.P, expected, tolerance);
    expected = found;
  }

  void check_refusal(const Way& way, const Call& call, Status cause) const {
    INFO(way.name << " at " << states << " states\n" << (way.components > 0 ? call.H : call.F));
    const auto before = bytes();
    CHECK(way.step(call).status == cause);
    CHECK((bytes() == before));
  }

 private:
  // The reference reads the components that are not NaN.
  void check_update(const Innovation& said, const Call& call, ReferenceFilter& expected) const {
    std::vector<int> kept;
    for (int i = 0; i < call.z.rows(); ++i) {
      if (!std::isnan(call.z(i))) kept.push_back(i);
    }
    if (kept.empty()) return;
    const Innovation own =
        expected.update(call.H.pick(kept), call.R.pick(kept, kept), call.z.pick(kept));
    CHECK(close_covariance(said.S.pick(kept, kept), own.S, tolerance));
    CHECK(within(said.K.t().pick(kept), own.K.t(), tolerance));
    CHECK(within(said.nis, own.nis, tolerance * (1 + own.nis)));
    CHECK(within(said.log_likelihood, own.log_likelihood, tolerance * (10 + own.nis)));
  }
};

/// A x as a user would write it: zeros are left out and ones are not multiplied. An entry that is
/// not finite stands for a square root, whose derivative at x = 0 is infinite though its value is
/// not.
template <class T, int Rows>
struct Times {
  Mat A;

  template <class S, int Cols>
  kalman::Vector<S, Rows> operator()(const kalman::Vector<S, Cols>& x) const {
    using std::sqrt;
    kalman::Vector<S, Rows> y;
    for (int i = 0; i < Rows; ++i) {
      S& sum = y.data()[i] = S(T(0));
      for (int j = 0, terms = 0; j < Cols; ++j) {
        if (A(i, j) == 0) continue;
        S term = x.data()[j];
        if (A(i, j) != 1) term = std::isfinite(A(i, j)) ? term * T(A(i, j)) : sqrt(term);
        sum = terms++ == 0 ? term : sum + term;
      }
    }
    return y;
  }
};

/// F x + B u
template <class T, int N>
struct Driven {
  Times<T, N> F;
  Mat B;

  template <class S, class U>
  kalman::Vector<S, N> operator()(const kalman::Vector<S, N>& x, const U& u) const {
    kalman::Vector<S, N> y = F(x);
    for (int i = 0; i < N; ++i) {
      for (int j = 0; j < 2; ++j) {
        if (B(i, j) != 0) y.data()[i] += u.data()[j] * T(B(i, j));
      }
    }
    return y;
  }
};

/// A Jacobian by hand.
template <class T, int Rows, int Cols>
struct Always {
  kalman::Matrix<T, Rows, Cols> A;

  template <class... Args>
  kalman::Matrix<T, Rows, Cols> operator()(const Args&...) const {
    return A;
  }
};

template <int Count>
kalman::Entries<Count> entries_in(const Call& call) {
  kalman::Entries<Count> entries{};
  std::copy(call.entries.begin(), call.entries.end(), entries.rows.begin());
  return entries;
}

/// The call as a model `on` its entries sees it. An entry out of range is read as 0.
inline Call seen(Call call) {
  const int states = std::max(call.F.cols(), call.H.cols());
  std::vector<int> rows = call.entries;
  for (int& row : rows) row = row < 0 || row >= states ? 0 : row;
  if (call.H.rows() > 0) {
    call.H = call.H.t().pick(rows).t();
  } else {
    call.F = call.F.pick(rows, rows);
    call.Q = call.Q.pick(rows, rows);
    call.B = call.B.pick(rows);
  }
  return call;
}

/// The models of a call, for N states or entries.
template <class T, int N>
struct Models {
  static auto linear(const Call& c) {
    return kalman::LinearProcess<T, N>(c.F.as<T, N, N>(), c.Q.as<T, N, N>());
  }
  static auto function(const Call& c) {
    return kalman::make_process(Times<T, N>{c.F}, c.Q.as<T, N, N>());
  }
  static auto by_hand(const Call& c) {
    return function(c).with_jacobian(Always<T, N, N>{c.F.as<T, N, N>()});
  }
  static auto driven(const Call& c) {
    return kalman::make_process(Driven<T, N>{{c.F}, c.B}, c.Q.as<T, N, N>())
        .with_control_noise(c.W.as<T, 2, 2>());
  }
  static auto through_gain(const Call& c) {
    return kalman::make_process(Times<T, N>{c.F}, c.W.as<T, 2, 2>())
        .with_noise_matrix(c.B.as<T, N, 2>());
  }
  template <int M>
  static auto linear_sensor(const Call& c) {
    return kalman::LinearSensor<T, N, M>(c.H.as<T, M, N>(), c.R.as<T, M, M>());
  }
  template <int M>
  static auto function_sensor(const Call& c) {
    return kalman::make_sensor(Times<T, M>{c.H}, c.R.as<T, M, M>());
  }
  template <int M>
  static auto sensor_by_hand(const Call& c) {
    return function_sensor<M>(c).with_jacobian(Always<T, M, N>{c.H.as<T, M, N>()});
  }
};

/// Builds the Rig of a filter. `make` gives the model of a call.
template <class Filter>
class RigOf : public Rig {
  using T = typename Filter::Scalar;
  static constexpr int n = Filter::states;

 public:
  RigOf() : Rig{n, rounding<T>, std::numeric_limits<T>::max(), {}, {}, {}, {}} {
    reset = [f = filter_](const ReferenceFilter& to) {
      return f->reset(to.x.as<T, n>(), to.P.as<T, n, n>());
    };
    estimate = [f = filter_] { return ReferenceFilter{f->state(), f->covariance()}; };
    bytes = [f = filter_] { return bytes_of(*f); };
  }

  /// With `Entries`, the model is `on` that many.
  template <int Entries = 0, Noise noise = Noise::additive, class Make>
  void process(const char* name, Make make, const char* pattern = nullptr) {
    const auto step = [f = filter_, make](const Call& c) {
      if constexpr (noise == Noise::of_control) {
        return Said{f->predict(model<Entries>(make, c), c.u.as<T, 2>())};
      } else {
        return Said{f->predict(model<Entries>(make, c))};
      }
    };
    ways.push_back({name, step, 0, Entries, noise, pattern});
  }

  template <int M, int Entries = 0, class Make, class... Options>
  void sensor(const char* name, Make make, Options... options) {
    const auto step = [f = filter_, make, options...](const Call& c) {
      const auto r = f->update(model<Entries>(make, c), c.z.as<T, M>(), kalman::with_gain,
                               kalman::Gate::nis(1e9), options...);
      if (!r) return Said{r.status()};
      return Said{r.status(),
                  {r.residual(), r.covariance(), r.gain(), r.nis(), r.log_likelihood()}};
    };
    ways.push_back(
        {std::string(name) + (sizeof...(options) > 0 ? ", skipping" : ""), step, M, Entries});
  }

 private:
  template <int Entries, class Make>
  static auto model(Make make, const Call& call) {
    if constexpr (Entries > 0) {
      return make(seen(call)).on(entries_in<Entries>(call));
    } else {
      return make(call);
    }
  }

  std::shared_ptr<Filter> filter_ =
      std::make_shared<Filter>(Mat(n, 1).as<T, n>(), identity(n).as<T, n, n>());
};

inline bool skips(const Way& way) { return way.name.find("skipping") != std::string::npos; }

inline int below(Random& random, int count) {
  return std::min(count - 1, static_cast<int>(random.uniform(0, count)));
}

inline ReferenceFilter random_start(Random& random, int states) {
  return {random_matrix(random, states), random_covariance(random, states)};
}

}  // namespace test::rig
