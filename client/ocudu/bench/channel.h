#pragma once

#include <cstdint>
#include <random>

namespace mrr::bench {

// One UE's link. It is flat over the band, since OCUDU adapts to a wideband CQI alone.
// Its SINR depends only on the seed, so every policy meets the same channel.
class Channel {
 public:
  Channel(std::seed_seq& seed, double slot_seconds);

  void NextSlot();

  double sinr_db() const { return mean_sinr_db_ + fading_db_; }  // of each layer

  // The highest CQI of the 256QAM table that would now fail at most a tenth of the time.
  uint32_t Cqi() const;

  // Draws whether a block decodes, given the sum of the linear SINRs of its transmissions.
  bool Decodes(double bits_per_re, double combined_sinr) const;

 private:
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
  double memory_;  // the correlation of the fading from one slot to the next
  double mean_sinr_db_;
  double fading_db_;
  double luck_ = 0;  // drawn in every slot, so that policies share their errors where they can
};

}  // namespace mrr::bench
