// Ready-made kinematic models with position readings, passed to the calls.

#include "harness/ours.hpp"

namespace bench {
namespace {

template <class T, int N, int M, class Form>
void add_structured(const std::string& name) {
  add_loop<N, M, Half::both, Ours<T, N, M, Form, KinematicModels>>("structured", name,
                                                                   kinematic_problem);
}

[[maybe_unused]] const bool sizes = for_kinematic_sizes([](auto size) {
  add_structured<double, size.n, size.m, kalman::Standard>("kalman");
  add_structured<double, size.n, size.m, kalman::Joseph>("kalman_joseph");
  add_structured<float, size.n, size.m, kalman::Standard>("kalman_float");
});

}  // namespace
}  // namespace bench
