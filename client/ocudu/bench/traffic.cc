#include "traffic.h"

#include <algorithm>
#include <cmath>

namespace mrr::bench {
namespace {

// TR 38.838, section 5.1.1: the size and the jitter of a frame are truncated Gaussians.
constexpr double kFramesPerSecond = 60;
constexpr double kSizeDeviation = 0.105;
constexpr double kSizeLimit = 0.5;
constexpr double kJitterDeviationSeconds = 0.002;
constexpr double kJitterLimitSeconds = 0.004;

constexpr uint32_t kDownloadQueueBytes = 6'000'000;  // about what OCUDU's RLC holds by default

double TruncatedGaussian(std::mt19937_64& random, double deviation, double limit) {
  std::normal_distribution<double> normal(0, deviation);
  double value = normal(random);
  while (std::abs(value) > limit) value = normal(random);
  return value;
}

}  // namespace

Traffic::Traffic(std::seed_seq& seed, double bps, double start_seconds, double seconds) {
  std::mt19937_64 random(seed);
  const double mean_bytes = bps / 8 / kFramesPerSecond;
  const double phase = std::uniform_real_distribution()(random);
  uint64_t end = 0;
  for (int index = 0; index < seconds * kFramesPerSecond; ++index) {
    const double jitter = TruncatedGaussian(random, kJitterDeviationSeconds, kJitterLimitSeconds);
    const double scale = 1 + TruncatedGaussian(random, kSizeDeviation, kSizeLimit);
    const uint64_t size = std::ceil(mean_bytes * scale);
    const double tick_seconds = start_seconds + (index + phase) / kFramesPerSecond;
    frames_.push_back({tick_seconds + jitter, {end, end + size}, size});
    end += size;
  }
}

void Traffic::Advance(double now_seconds) {
  while (arrived_frames_ < frames_.size() &&
         frames_[arrived_frames_].arrival_seconds <= now_seconds) {
    ++arrived_frames_;
  }
}

uint32_t Traffic::queued_bytes() const {
  if (!is_video()) return kDownloadQueueBytes;
  if (arrived_frames_ == 0) return 0;
  return std::min<uint64_t>(frames_[arrived_frames_ - 1].bytes.end - taken_bytes_, INT32_MAX);
}

Bytes Traffic::Take(uint32_t bytes) {
  const uint64_t begin = taken_bytes_;
  taken_bytes_ += std::min(bytes, queued_bytes());
  return {begin, taken_bytes_};
}

void Traffic::Receive(Bytes bytes, double now_seconds) {
  received_bytes_ += bytes.end - bytes.begin;
  const auto is_before = [&](const Frame& frame) { return frame.bytes.end <= bytes.begin; };
  auto frame = std::partition_point(frames_.begin(), frames_.end(), is_before);
  for (; frame != frames_.end() && frame->bytes.begin < bytes.end; ++frame) {
    const uint64_t begin = std::max(frame->bytes.begin, bytes.begin);
    frame->missing_bytes -= std::min(frame->bytes.end, bytes.end) - begin;
    if (frame->missing_bytes == 0) frame->whole_seconds = now_seconds;
  }
}

std::vector<double> Traffic::FrameDelays(double from_seconds, double to_seconds) const {
  std::vector<double> delays;
  for (const Frame& frame : frames_) {
    if (frame.arrival_seconds < from_seconds || frame.arrival_seconds >= to_seconds) continue;
    const bool is_whole = frame.missing_bytes == 0;
    delays.push_back(is_whole ? frame.whole_seconds - frame.arrival_seconds : INFINITY);
  }
  return delays;
}

}  // namespace mrr::bench
