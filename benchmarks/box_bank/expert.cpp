// Many boxes by hand in float, with a track a lane and each axis on its own.

#include "axes/by_hand.hpp"
#include "box/problem.hpp"
#include "harness/many.hpp"

namespace bench {
namespace {

class ExpertBoxes : public HandBank<float, 4> {
 public:
  using HandBank::HandBank;

  [[gnu::flatten]] void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      for (Group& group : groups_) step(group);
      touch(this);
    }
  }

 private:
  static void step(Group& group) {
    using Noise = BoxNoise<float>;
    const HandAxis<float, width>& height = group.axes[Noise::height];
    const Lanes q_pp = Noise::position * height.position.square();
    const Lanes q_vv = Noise::rate * height.position.square();
    const Lanes R = Noise::reading * (height.position + height.velocity).square();
    for (int a = 0; a < 4; ++a) {
      HandAxis<float, width> next = group.axes[a];
      next.predict(1, q_pp, 0, q_vv);
      next.update(group.z[a], R);
      group.axes[a] = next;
    }
  }
};

[[maybe_unused]] const bool cases = [] {
  add_many<8, 4, ExpertBoxes>("box_bank", "expert_float", bank_filters, box_axes_problem);
  return true;
}();

}  // namespace
}  // namespace bench
