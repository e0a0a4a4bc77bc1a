// Three independent axes, in one filter and in a bank: with a full P, and in the PerAxis form.

#include "bank/ours.hpp"
#include "harness/many.hpp"

namespace bench {
namespace {

template <class Form>
void add_form(const std::string& name) {
  add_loop<6, 3, Half::both, Ours<double, 6, 3, Form, KinematicModels>>("axes", name, axes_problem);
  add_many<6, 3, Bank<double, 6, 3, Form>>("axes_bank", name, bank_filters, axes_problem);
}

[[maybe_unused]] const bool cases = [] {
  add_form<kalman::Standard>("kalman");
  add_form<kalman::PerAxis<3, kalman::Standard>>("kalman_per_axis");
  add_form<kalman::PerAxis<3>>("kalman_per_axis_joseph");
  return true;
}();

}  // namespace
}  // namespace bench
