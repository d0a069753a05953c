#pragma once

#include <cstdint>
#include <deque>
#include <vector>

namespace mrr {

// One logical channel's RLC buffer, as far as the MAC can know it. LTE's and NR's work alike.
//
// RLC reports its size when a packet arrives and on a slow timer, never when it sends. So the
// growth from one report to the next is a packet, and sending is replayed here.
class RlcQueue {
 public:
  enum class Mode { kTransparent, kUnacknowledged, kAcknowledged };

  struct Setup {
    Mode mode;
    uint32_t capacityBytes = 0;  // past which it drops arrivals; zero means no limit
  };

  // Packets that came in one burst, or a lone one. Its bytes include the headers between them.
  struct Frame {
    int64_t serial;
    double arrivalMs;
    uint32_t lengthBytes;
    uint32_t leftBytes;
  };

  struct Report {
    uint32_t newBytes;
    uint16_t headDelayMs;
    uint32_t retransmitBytes;
    uint32_t statusBytes;
  };

  // What UM adds to a report for each packet, and the most that a packet costs it in headers.
  static constexpr uint32_t kUmHeaderBytes = 2;

  // The MAC adds `pduHeaderBytes` to each PDU. A packet less than `frameGapMs` behind another
  // joins its frame.
  RlcQueue(Setup setup, uint32_t pduHeaderBytes, double frameGapMs)
      : mode_(setup.mode),
        capacityBytes_(setup.capacityBytes),
        pduHeaderBytes_(pduHeaderBytes),
        frameGapMs_(frameGapMs) {}

  // Takes in a report. False means that it contradicted this view, which was put right.
  bool Update(const Report& report, double nowMs);

  // Spends up to `bytes` of a transport block, and gives the transmit opportunities to offer RLC.
  std::vector<uint32_t> Send(uint32_t bytes);

  // The bytes of a transport block, headers included, that would empty the buffer.
  uint32_t NeededBytes() const;

  // The running total that has left, as NeededBytes() counts. The sum of the two grows only when
  // something arrives, which is how the service finds the bursts in a bearer.
  uint64_t SentBytes() const { return arrivedBytes_ - NeededBytes(); }

  // The same without headers.
  uint64_t sentPayloadBytes() const { return sentPayloadBytes_; }

  // How long arrivals at their recent rate would find room, if all but the first `sentBytes` stay.
  double UntilFullMs(uint32_t sentBytes) const;

  Mode mode() const { return mode_; }
  const std::deque<Frame>& frames() const { return frames_; }

 private:
  struct Packet {
    uint32_t leftBytes;
    bool endsPdu;
  };

  void Append(uint32_t bytes, double nowMs);
  void TakeFromHead(uint32_t bytes);
  bool AgeHead(uint16_t headDelayMs, double nowMs);
  uint32_t ReportedBytes() const;
  uint32_t FillPdu(uint32_t room);
  uint32_t FillUmPdu(uint32_t room);
  uint32_t FillAmPdu(uint32_t room);

  Mode mode_;
  uint32_t capacityBytes_;
  uint32_t pduHeaderBytes_;
  double frameGapMs_;
  std::deque<Packet> packets_;
  std::deque<Frame> frames_;
  uint32_t payloadBytes_ = 0;
  uint32_t pduEnds_ = 0;  // of `packets_`
  uint32_t retransmitBytes_ = 0;
  uint32_t statusBytes_ = 0;
  uint64_t arrivedBytes_ = 0;
  uint64_t sentPayloadBytes_ = 0;
  int64_t nextSerial_ = 0;
  double lastArrivalMs_ = 0;
  double arrivingBytesPerMs_ = 0;  // as of the last arrival
};

}  // namespace mrr
