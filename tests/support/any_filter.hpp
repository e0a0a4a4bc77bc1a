// Every filter, form and scalar behind one interface, with sizes chosen at run time. The templates
// are compiled once, so a case costs nothing more for running on all of them:
//
//   FOR_EVERY_KIND(kind);
//   const auto filter = kind.make(system);
//   CHECK(filter->update(z).status == Status::ok);
//
// There are 1 to 3 states and one control. A filter's own sensor has a component for each state.
#pragma once

#include <memory>
#include <vector>

#include "support/filters.hpp"

namespace test {

/// x' = F x + B u + bend (x .* x). KalmanFilter gets it as a LinearProcess, and takes no bend. The
/// other filters get it as a function.
struct Process {
  Mat F, Q;
  Mat B = {};
  Mat bend = {};
};

/// z = H x + bend (x .* x), likewise. It has at most a component for each state.
struct Sensor {
  Mat H, R;
  Mat bend = {};
};

/// An UpdateResult.
struct Outcome : Innovation {
  Status status = Status::no_model;
  int dof = 0;
};

class AnyFilter {
 public:
  virtual ~AnyFilter() = default;

  /// With the linear models that the filter owns.
  virtual Status predict(Real u) = 0;
  virtual Outcome update(const Mat& z) = 0;

  /// With a model for this call. Skipping and scoring take a component for each state.
  virtual Status predict(const Process& process, Real u) = 0;
  virtual Outcome update(const Sensor& sensor, const Mat& z, Gate gate) = 0;
  virtual Outcome update_skipping(const Sensor& sensor, const Mat& z, Gate gate) = 0;
  virtual Outcome score(const Sensor& sensor, const Mat& z, Gate gate) const = 0;

  Status predict() { return predict(Real{0}); }
  Status predict(const Process& process) { return predict(process, 0); }
  Outcome update(const Sensor& sensor, const Mat& z) { return update(sensor, z, {}); }

  virtual Status reset(const Mat& x, const Mat& P) = 0;
  virtual Status status() const = 0;
  virtual Mat state() const = 0;
  virtual Mat covariance() const = 0;
  virtual Mat standard_deviations() const = 0;
  virtual Real nees(const Mat& truth) const = 0;

  /// The filter object's bytes.
  virtual std::vector<unsigned char> bytes() const = 0;

  /// The allocations made inside the library's calls so far.
  virtual std::size_t allocations() const = 0;

  /// By the filter's copy constructor.
  virtual std::unique_ptr<AnyFilter> copy() const = 0;
};

enum class Method { linear, extended, unscented };
enum class Form { standard, joseph, square_root };

struct Kind {
  Method method;
  Form form;
  bool is_float;

  /// Owns the system's models; or none, if the system has no F.
  std::unique_ptr<AnyFilter> (*make)(const System& system);

  std::unique_ptr<AnyFilter> bare(const Mat& x0, const Mat& P0) const {
    return make({x0, P0, {}, {}, {}, {}, {}});
  }

  Real tolerance() const { return is_float ? rounding<float> : rounding<double>; }
  Real largest() const {
    return is_float ? Real{std::numeric_limits<float>::max()} : std::numeric_limits<double>::max();
  }
};

std::ostream& operator<<(std::ostream& out, const Kind& kind);

/// The unscented filter is here once per scalar, since its forms are one and the same code.
const std::vector<Kind>& all_kinds();

/// x = 0 and P = F = Q = H = R = I, with B all ones.
System unit_system(int states);

}  // namespace test

/// Runs the rest of the case once for each Kind, with its name in any failure.
#define FOR_EVERY_KIND(kind)                                                  \
  const test::Kind kind = GENERATE(from_range(test::all_kinds())); /*NOLINT*/ \
  CAPTURE(kind)
