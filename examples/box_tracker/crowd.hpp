// Simulated people in a video, and what a detector makes of them.
//
//   const boxes::Crowd crowd = boxes::simulate(10, 200, seed);
#pragma once

#include "mot_file.hpp"

namespace boxes {

/// Both have the columns of a MOTChallenge file.
struct Crowd {
  support::Log truth{"simulation", mot_columns().names()};
  support::Log detections{"simulation", mot_columns().names()};
};

/// Ten people start in 1920 x 1080 pixels, and more in a scene as much larger. In each frame 0.5%
/// give way to new ones, 10% go undetected, and there are 2 false boxes for 100 people.
inline Crowd simulate(int people, int frames, std::uint64_t seed) {
  struct Person {
    int id;
    double x, y, height, vx, vy;
  };
  support::Random random(seed);
  const double scale = std::sqrt(people / 10.0);
  const auto anyone = [&](int id) {
    return Person{id,  // braces fix the order of the draws
                  random.uniform(0, 1920 * scale),
                  random.uniform(0, 1080 * scale),
                  random.uniform(100, 250),
                  random.normal(3),
                  random.normal(1)};
  };
  const auto add = [&](support::Log& log, int frame, int id, const Person& person, double sd) {
    const double x = person.x + random.normal(sd);
    const double y = person.y + random.normal(sd);
    const double width = 0.4 * person.height + random.normal(sd);
    const double height = person.height + random.normal(sd);
    log.add_simulated(frame, id, x - width / 2, y - height / 2, width, height, 1);
  };

  Crowd crowd;
  std::vector<Person> present(static_cast<std::size_t>(people));
  int last_id = 0;
  for (int frame = 1; frame <= frames; ++frame) {
    for (Person& person : present) {
      if (frame == 1 || random.chance(0.005)) person = anyone(++last_id);
      person.x += person.vx += random.normal(0.2);
      person.y += person.vy += random.normal(0.1);
      person.height *= 1 + person.vy / 2000;  // lower in the picture is nearer
      add(crowd.truth, frame, person.id, person, 0);
      if (random.chance(0.9)) add(crowd.detections, frame, -1, person, person.height / 40);
      if (random.chance(0.02)) add(crowd.detections, frame, -1, anyone(0), 0);
    }
  }
  return crowd;
}

}  // namespace boxes
