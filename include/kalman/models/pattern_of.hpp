// Writes the text for `with_pattern`. It is a tool for set-up:
//
//   std::puts(kalman::pattern_of(motion, x, u, dt).c_str());
//
// One Jacobian cannot tell a zero that is always there from the sine of an angle that is zero now.
// So an entry counts as known only if it is the same at a thousand points around the given one.
#pragma once

#include <kalman/models/function.hpp>
#include <kalman/models/seconds.hpp>

#include <kalman/core/hide_macros.hpp>

#include <string>

namespace KALMAN_NAMESPACE {
namespace detail {

// Draws points around a given one, the same ones in every run. Near ones stay in a model's domain,
// far ones reach its other branches, and those near zero keep an exponential from underflowing.
class Probe {
 public:
  // The next point lies near, far or at zero in all its entries, or in each as it falls.
  void next() {
    decade_ = below(7) - 3;
    way_ = below(2 * ways);
  }

  // How far to move a number of this size.
  template <class T>
  T step(T size, int most = 3) {
    const bool mixed = way_ >= ways;
    const int decade = lesser(mixed ? below(7) - 3 : decade_, most);
    const T share = static_cast<T>((below(2001) - 1000.5) / 100 * std::pow(10, decade - 1));
    switch (mixed ? below(ways) : way_) {
      case 0:
        return size > 0 ? share * size : share;
      case 1:
        return share;
      default:
        return (below(2) == 0 ? size : -size) + share;
    }
  }

  // An argument of a process, moved less far, since a model may take a step for each part of dt.
  // A whole number may be an index, and stays as it is, like any type that is not known here.
  template <class Argument>
  decltype(auto) moved(const Argument& given) {
    if constexpr (std::is_floating_point_v<Argument>) {
      return given + step(magnitude(given), 1);
    } else if constexpr (is_eigen<Argument>) {
      return moved_entries(given);
    } else {
      return given;
    }
  }
  template <class Rep, class Period>
  auto moved(const std::chrono::duration<Rep, Period>& given) {
    return given + (given + std::chrono::duration<Rep, Period>(1)) * below(4);
  }

 private:
  static constexpr int ways = 3;

  template <class Expression>
  auto moved_entries(const Expression& given) {
    typename Expression::PlainObject out = given;
    for (Eigen::Index k = 0; k < out.size(); ++k) out.data()[k] = moved(out.data()[k]);
    return out;
  }

  int below(int count) {
    seed_ = seed_ * 6364136223846793005U + 1442695040888963407U;
    return static_cast<int>(seed_ >> 33U) % count;
  }

  std::uint64_t seed_ = 1;
  int decade_ = 0;
  int way_ = 0;
};

// What the Jacobians that it is shown have in common.
template <int Rows, int Cols>
class CommonPattern {
 public:
  // A row that is not finite is from outside the model's domain, and says nothing.
  template <class Jacobian>
  void add(const Jacobian& J) {
    for (int i = 0; i < Rows; ++i) {
      bool finite = true;
      for (int j = 0; j < Cols; ++j) finite &= is_finite(J(i, j));
      if (!finite) continue;
      ++seen_[i];
      for (int j = 0; j < Cols; ++j) {
        not_zero_[i].add(j, J(i, j) != 0);
        not_one_[i].add(j, J(i, j) != 1);
      }
    }
  }

  // Nothing is known of a row that was seen less often than this.
  std::string text(int often) const {
    std::string out;
    for (int i = 0; i < Rows; ++i) {
      for (int j = 0; j < Cols; ++j) {
        const bool varies = seen_[i] < often || (not_zero_[i].has(j) && not_one_[i].has(j));
        out += varies ? 'x' : not_zero_[i].has(j) ? '1' : '0';
        out += j + 1 < Cols ? " " : i + 1 < Rows ? ";\n" : ";";
      }
    }
    return out;
  }

 private:
  IndexSet<Cols> not_zero_[std::size_t{Rows}] = {};
  IndexSet<Cols> not_one_[std::size_t{Rows}] = {};
  int seen_[std::size_t{Rows}] = {};
};

template <class Matrix>
std::string pattern_of_matrix(const Matrix& A) {
  CommonPattern<Matrix::rows, Matrix::cols> pattern;
  pattern.add(A);
  return pattern.text(1);
}

template <class In, class Out, class Terms, class... Args>
std::string pattern_of_function(const Terms& terms, const typename In::Point& x,
                                const Args&... args) {
  CommonPattern<Out::dof, In::dof> pattern;
  const auto add = [&](const typename In::Point& at, const auto&... arguments) {
    if constexpr (Terms::has_jacobian) {
      Status status = Status::ok;
      const auto J = by_hand<Out::dof, In>(terms, status, at, arguments...);
      if (status == Status::ok) pattern.add(J);
    } else {
      pattern.add(derivative<In, Out>(terms.function, at, arguments...).jacobian);
    }
  };
  add(x, args...);
  Probe probe;
  for (int k = 0; k < 1000; ++k) {
    probe.next();
    Tangent<In> step = In::sizes(x);
    for (int i = 0; i < In::dof; ++i) step.data()[i] = probe.step(step.data()[i]);
    add(In::plus(x, step), probe.moved(args)...);
  }
  return pattern.text(20);
}

}  // namespace detail

/// The text for `with_pattern` of a process or sensor: its Jacobian's zeros and ones, a line for
/// each row. `args` are the further arguments of a process.
///
/// The model is called at many states around x, up to a thousand times as large, and with other
/// values of those arguments that are floating-point numbers, Eigen matrices or durations. Other
/// arguments, and what the model has captured, stay as they are: give those typical values.
template <class AnyModel, class X, class... Args>
std::string pattern_of(const AnyModel& model, [[maybe_unused]] const X& x,
                       [[maybe_unused]] const Args&... args) {
  static_assert(detail::is_process<AnyModel> || detail::is_sensor<AnyModel>,
                "kalman: pattern_of needs a model; make one with make_process or make_sensor");
  using Terms = detail::TermsOf<AnyModel>;
  using In = detail::SpaceOfGiven<X>;
  static_assert(!detail::is_on_entries<Terms>, "kalman: a pattern comes before on()");
  static_assert(!detail::is_continuous<Terms> && !detail::has_numeric_jacobian<Terms>,
                "kalman: a continuous process, or a numeric Jacobian, has no use for a pattern");
  const Terms& terms = terms_of(model);
  if constexpr (Terms::linear && Terms::job == detail::Job::process) {
    return detail::pattern_of_matrix(terms.F);
  } else if constexpr (Terms::linear) {
    return detail::pattern_of_matrix(terms.H);
  } else if constexpr (Terms::job == detail::Job::process) {
    return detail::pattern_of_function<In, In>(terms, x, args...);
  } else {
    using Out = detail::OutputSpace<In, typename Terms::Callable, typename Terms::Angles>;
    return detail::pattern_of_function<In, Out>(terms, x);
  }
}

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
