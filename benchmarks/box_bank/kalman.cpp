// Many boxes in float, each with noise from its own height: in a bank, and as single filters.

#include "bank/ours.hpp"
#include "box/ours.hpp"
#include "harness/many.hpp"

namespace bench {
namespace {

class Singles : public Contender {
 public:
  Singles(const Problem& problem, int filters)
      : boxes_(static_cast<std::size_t>(filters), Box(problem)),
        readings_(problem.readings.cast<float>()) {}

  void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      int i = 0;
      for (Box& box : boxes_) box.step<Half::both>(readings_.col(i++ % Problem::period));
    }
  }

  std::vector<double> estimate() const override { return boxes_.back().estimate(); }
  double filters() const override { return static_cast<double>(boxes_.size()); }
  int batch() const override { return 1; }

 private:
  using Box = OurBox<float, kalman::Standard>;
  std::vector<Box> boxes_;
  kalman::Matrix<float, 4, Problem::period> readings_;
};

auto box_process() {
  return kalman::ConstantVelocity<float, 4>(1.0F, kalman::continuous_noise(1.0F))
      .with_noise(BoxQ<float>());
}

auto box_sensor() {
  return BoxSensor<float>(kalman::Matrix<float, 4>::Identity()).with_noise(BoxR<float>());
}

struct BoxModels {
  decltype(box_process()) process = box_process();
  decltype(box_sensor()) sensor = box_sensor();

  explicit BoxModels(const Problem&) {}
};

template <class Form>
void add_bank(const std::string& name) {
  add_many<8, 4, Bank<float, 8, 4, Form, 1, BoxModels>>("box_bank", name, bank_filters,
                                                        box_axes_problem);
}

[[maybe_unused]] const bool cases = [] {
  add_many<8, 4, Singles>("box_bank", "kalman_singles_float", bank_filters, box_axes_problem);
  add_bank<kalman::Standard>("kalman_float");
  add_bank<kalman::PerAxis<4, kalman::Standard>>("kalman_per_axis_float");
  return true;
}();

}  // namespace
}  // namespace bench
