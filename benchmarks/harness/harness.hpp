// Registers contenders as CASE/NxM/CONTENDER. Before one is timed, its estimate after a few steps
// is compared with that of its case's rival: `eigen`, or else `expert`, which is unchecked code
// that knows the model's zeros. Contenders in float have `_float` at the end of their names.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

#include "harness/problem.hpp"

namespace bench {

class Contender {
 public:
  virtual ~Contender() = default;

  /// Takes this many steps from the start.
  virtual void run(int steps) = 0;

  /// x and then P; or nothing, if there is no estimate to compare.
  virtual std::vector<double> estimate() const { return {}; }

  /// How closely the others must agree with this one, if it is their rival.
  virtual double tolerance() const { return 1e-9; }

  /// Times are reported per filter and step.
  virtual double filters() const { return 1; }

  /// The steps that are timed together: enough to hide the call, and about a millisecond at most.
  virtual int batch() const { return filters() > 2000 ? 1 : 16; }
};

using Factory = std::function<std::unique_ptr<Contender>()>;

/// Given several ways to write the contender, the fastest in a short race is the one timed. A
/// lengthy one is repeated only a few times.
void add(const std::string& kind, int states, int readings, const std::string& name,
         std::vector<Factory> ways, bool lengthy = false);

/// The name of a contender whose scalar is T.
template <class T>
std::string named(const std::string& name) {
  return std::is_same_v<T, float> ? name + "_float" : name;
}

/// Whether every contender that ran agreed with its baseline.
bool all_agreed();

/// Makes the optimiser assume that the object is read and changed here.
void touch_memory(const void* object);
inline void touch(const void* object) {
#if defined(__GNUC__)
  asm volatile("" : : "r"(object) : "memory");
#else
  touch_memory(object);
#endif
}

template <class State, class Covariance>
std::vector<double> flatten(const State& x, const Covariance& P) {
  std::vector<double> out(x.data(), x.data() + x.size());
  out.insert(out.end(), P.data(), P.data() + P.size());
  return out;
}

enum class Half { both, predict, update };

/// Steps a Filter that has `step<half>(z)`, `estimate()` and `Reading`. Between steps the filter
/// goes through memory, as it would in a program that does anything else.
template <class Filter, Half half>
class Loop : public Contender {
 public:
  explicit Loop(const Problem& problem) : start_(problem), filter_(start_) {
    for (int k = 0; k < Problem::period; ++k)
      readings_[k] = fixed<typename Filter::Reading>(problem.readings.col(k));
  }

  void run(int steps) override {
    filter_ = start_;
    for (int k = 0; k < steps; ++k) {
      filter_.template step<half>(readings_[k % Problem::period]);
      touch(this);
    }
  }

  std::vector<double> estimate() const override { return filter_.estimate(); }
  int batch() const override { return sizeof(Filter) > 16384 ? 16 : 256; }

 private:
  Filter start_;
  Filter filter_;
  typename Filter::Reading readings_[Problem::period];
};

using MakeProblem = Problem (*)(int, int);

/// Registers the fastest of `Filters` under one name.
template <int N, int M, Half half, class... Filters>
void add_loop(const std::string& kind, const std::string& name, MakeProblem make) {
  add(kind, N, M, name, {[make] { return std::make_unique<Loop<Filters, half>>(make(N, M)); }...});
}

/// The same for the dense problem: the whole step, and each half alone.
template <int N, int M, class... Filters>
void add_halves(const std::string& name) {
  add_loop<N, M, Half::both, Filters...>("dense", name, dense_problem);
  add_loop<N, M, Half::predict, Filters...>("predict", name, dense_problem);
  add_loop<N, M, Half::update, Filters...>("update", name, dense_problem);
}

template <int N, int M>
struct Size {
  static constexpr int n = N;
  static constexpr int m = M;
};

template <class... Sizes, class Add>
bool for_sizes(const Add& add_size) {
  (add_size(Sizes()), ...);
  return true;
}

/// The sizes at which everything is measured.
template <class Add>
bool for_main_sizes(const Add& add_size) {
  return for_sizes<Size<2, 1>, Size<4, 2>, Size<6, 3>, Size<6, 6>, Size<9, 3>, Size<15, 6>>(
      add_size);
}

/// Sizes between and beyond those, at which mostly whole steps are measured.
template <class Add>
bool for_other_sizes(const Add& add_size) {
  return for_sizes<Size<5, 2>, Size<12, 4>, Size<32, 8>, Size<64, 16>>(add_size);
}

template <class Add>
bool for_kinematic_sizes(const Add& add_size) {
  return for_sizes<Size<4, 2>, Size<6, 3>, Size<9, 3>>(add_size);
}

}  // namespace bench
