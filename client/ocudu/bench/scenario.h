#pragma once

#include <cstdint>
#include <vector>

namespace mrr::bench {

// One run. Each UE has one bearer, with a video or a download.
struct Scenario {
  uint32_t seed = 1;
  double seconds = 5;
  bool uplink = false;
  uint32_t videos = 8;
  uint32_t downloads = 4;
  double video_mbps = 30;
  uint32_t video_five_qi = 80;  // a frame is due within its delay budget
  double guaranteed_mbps = 0;

  // OCUDU's own policy.
  bool round_robin = false;
  double fairness = 2;
  bool geometric_mean = false;
  uint32_t max_blocks = 0;  // in a slot; zero leaves OCUDU's default
};

struct Outcome {
  uint64_t frames = 0;
  uint64_t late_frames = 0;
  std::vector<double> download_mbps;
  double used_prb_share = 0;  // of the slots that can carry data in the scenario's direction
  double block_error_rate = 0;
  std::vector<double> slot_us;  // the scheduler's wall time in each slot in which it grants
};

Outcome Run(const Scenario& scenario);

}  // namespace mrr::bench
