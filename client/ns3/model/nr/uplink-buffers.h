#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <vector>

namespace mrr {

// What one UE has left to send, by logical channel group, as far as its gNB can know.
//
// Every uplink block carries a buffer status report of what stayed behind. When that is read,
// later blocks may have been granted already, and their bytes must not be granted again.
//
// A report gives only a range, whose top is 39% above its bottom. Granting the top would spend up
// to that much on padding. So only the bottom is asked for, and the next report shows the rest.
class UplinkBuffers {
 public:
  static constexpr uint8_t kGroups = 4;  // in 5G-LENA's report

  struct Range {
    uint32_t leastBytes;
    uint32_t mostBytes;
  };

  // What one report showed to have arrived, such as a video frame. Its sizes are upper bounds.
  struct Burst {
    int64_t serial;
    double arrivalMs;  // the earliest that the gNB could have heard of it
    uint32_t grantedBytes;
    uint32_t leftBytes;
  };

  // A block of `payloadBytes` was granted. The gNB will have decoded it at `decodedMs`.
  void Grant(uint32_t payloadBytes, double decodedMs);

  // Forgets the grants that are decoded by now. A report that is read after this covers them.
  void Advance(double nowMs);

  // The UE sent a scheduling request, which it does when data reaches its empty buffers.
  void Request(double nowMs);

  void Report(const std::array<Range, kGroups>& ranges, double nowMs);

  // What is worth granting now, and the same in bursts, oldest first.
  uint32_t WaitingBytes(uint8_t group) const;
  std::vector<Burst> WaitingBursts(uint8_t group) const;

  // The running total that grants have taken.
  uint64_t SentBytes(uint8_t group) const { return groups_[group].sentBytes; }

 private:
  // What has not been granted.
  struct Group {
    uint32_t leastBytes = 0;
    std::deque<Burst> bursts;  // oldest first
    uint64_t sentBytes = 0;

    uint32_t MostBytes() const;
    void TakeFromHead(uint32_t bytes);
    void TakeFromTail(uint32_t bytes);
  };

  struct Block {
    double decodedMs;
    std::array<uint32_t, kGroups> shareBytes;
  };

  uint32_t GrantedBytes(uint8_t group) const;

  std::array<Group, kGroups> groups_;
  std::deque<Block> underWay_;  // granted and not yet decoded
  double lastHeardMs_ = 0;
  int64_t nextSerial_ = 0;
};

}  // namespace mrr
