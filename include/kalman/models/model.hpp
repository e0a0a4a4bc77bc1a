// What all models share. A model is a public face on its terms, which are what a filter reads:
//
//   job, linear                      a process or a sensor; of matrices or of a function
//   verdict(with_noise)              on what it was built from, with or without its Q or R
//   noise<T, size>(x, args...)       its Q or R at this step
//
// Linear terms add `jacobian<searches>()`, and those of a function the calls of FunctionTerms.
#pragma once

#include <kalman/kernels/embedded.hpp>
#include <kalman/models/noise.hpp>
#include <kalman/spaces/entries.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

enum class Job { process, sensor };

template <Job>
struct JobTag {};

template <class T>
inline constexpr bool is_process = std::is_base_of_v<JobTag<Job::process>, T>;
template <class T>
inline constexpr bool is_sensor = std::is_base_of_v<JobTag<Job::sensor>, T>;

// The terms of a model that is about some entries of the state.
template <class Terms, int K>
struct OnEntries {
  static constexpr Job job = Terms::job;
  static constexpr bool linear = Terms::linear;
  static constexpr int count = K;
  using Inner = Terms;
  Terms inner;
  Entries<K> entries;

  Status verdict(bool with_noise = true) const { return inner.verdict(with_noise); }

  template <class T, int Size, int N, class... Args>
  decltype(auto) noise(const Vector<T, N>& x, const Args&... args) const {
    if constexpr (job == Job::sensor) {
      return inner.template noise<T, Size>(gathered(x, entries));
    } else {
      return Embedded<T, N, decltype(inner.template noise<T, K>(gathered(x, entries), args...)), 0>{
          inner.template noise<T, K>(gathered(x, entries), args...), entries.rows};
    }
  }

  template <class T, int N, class... Args>
  decltype(auto) control_noise(const Vector<T, N>& x, const Args&... args) const {
    return inner.template control_noise<T>(gathered(x, entries), args...);
  }
};

template <class Terms>
inline constexpr bool is_on_entries = false;
template <class Terms, int K>
inline constexpr bool is_on_entries<OnEntries<Terms, K>> = true;

template <class Terms>
inline constexpr bool has_control_noise = Terms::has_control_noise;
template <class Terms, int K>
inline constexpr bool has_control_noise<OnEntries<Terms, K>> = Terms::has_control_noise;

template <class T, int N, class Small>
Status status_of(const Embedded<T, N, Small, 0>& noise) {
  return status_of(noise.small);
}

// The calls that every process and sensor has.
template <class Terms>
class Model : public JobTag<Terms::job> {
 public:
  // The verdict on the matrices that it was built from.
  Status status() const { return terms_.verdict(); }

  // This model as one of a larger vector state, of which it sees only these entries, in this
  // order. A process leaves the others as they are, and its Q is of the entries' size.
  template <int Count, class Whole>
  [[nodiscard]] Model<OnEntries<Terms, Count>> on(const Entries<Count, Whole>& entries) const {
    static_assert(!is_on_entries<Terms>, "kalman: a model takes on() once");
    return Model<OnEntries<Terms, Count>>(Unfilled(), terms_, Entries<Count>{entries.rows});
  }

  // The models that have these calls hide these.
  template <int... Indices>
  Model with_angles() const {
    static_assert(never<std::integer_sequence<int, Indices...>>,
                  "kalman: with_angles is a sensor's, and comes before on(); the angles of a state "
                  "are named by its type, WithAngles");
    return *this;
  }
  template <class Function>
  Model with_noise(Function) const {
    static_assert(never<Function>, "kalman: on() comes last: model.with_noise(f).on(entries)");
    return *this;
  }

  Model() = default;
  template <class... Members>
  explicit Model(Unfilled, const Members&... members) : terms_{members...} {}
  friend const Terms& terms_of(const Model& model) { return model.terms_; }

 protected:
  Terms terms_;
};

template <class AnyModel>
using TermsOf = std::decay_t<decltype(terms_of(std::declval<const AnyModel&>()))>;

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
