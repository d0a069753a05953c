#pragma once

#include <cstdint>
#include <random>
#include <vector>

namespace mrr::bench {

// A stretch of a queue's bytes, counted from its first.
struct Bytes {
  uint64_t begin = 0;
  uint64_t end = 0;
};

// One bearer's source, its FIFO queue, which never discards, and its receiver.
class Traffic {
 public:
  // A download, whose queue is always full.
  Traffic() = default;

  // A video after TR 38.838, section 5.1.1, which lasts for `seconds`.
  Traffic(std::seed_seq& seed, double bps, double start_seconds, double seconds);

  bool is_video() const { return !frames_.empty(); }

  // Queues the frames that have arrived by now.
  void Advance(double now_seconds);

  uint32_t queued_bytes() const;
  Bytes Take(uint32_t bytes);
  void Receive(Bytes bytes, double now_seconds);

  uint64_t received_bytes() const { return received_bytes_; }

  // Of each frame that arrived in this time, until its last byte came: infinity if one never did.
  std::vector<double> FrameDelays(double from_seconds, double to_seconds) const;

 private:
  struct Frame {
    double arrival_seconds = 0;
    Bytes bytes;
    uint64_t missing_bytes = 0;
    double whole_seconds = 0;
  };

  std::vector<Frame> frames_;
  size_t arrived_frames_ = 0;
  uint64_t taken_bytes_ = 0;
  uint64_t received_bytes_ = 0;
};

}  // namespace mrr::bench
