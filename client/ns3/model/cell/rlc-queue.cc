#include "rlc-queue.h"

#include <algorithm>
#include <cmath>

namespace mrr {
namespace {

constexpr uint32_t kAmHeaderBytes = 4;
constexpr uint32_t kSmallestAmPduBytes = 7;  // ns-3's AM refuses less
constexpr uint32_t kLongestPduBytes = UINT16_MAX;
// A length indicator has 11 bits (TS 36.322), so a longer packet ends its PDU.
constexpr uint32_t kLongestIndicatedBytes = 2047;
constexpr double kRateWindowMs = 200;

}  // namespace

bool RlcQueue::Update(const Report& report, double nowMs) {
  const uint32_t neededBefore = NeededBytes();
  retransmitBytes_ = report.retransmitBytes;
  statusBytes_ = report.statusBytes;

  bool agreed = true;
  while (ReportedBytes() > report.newBytes) {
    TakeFromHead(std::min(ReportedBytes() - report.newBytes, packets_.front().leftBytes));
    agreed = false;
  }
  if (const uint32_t growth = report.newBytes - ReportedBytes(); growth > 0) {
    const uint32_t allowance = mode_ == Mode::kUnacknowledged ? kUmHeaderBytes : 0;
    Append(growth > allowance ? growth - allowance : 1, nowMs);
  }
  arrivedBytes_ += std::max(NeededBytes(), neededBefore) - neededBefore;
  return (frames_.empty() || AgeHead(report.headDelayMs, nowMs)) && agreed;
}

void RlcQueue::Append(uint32_t bytes, double nowMs) {
  packets_.push_back({bytes, bytes > kLongestIndicatedBytes});
  payloadBytes_ += bytes;
  pduEnds_ += packets_.back().endsPdu;
  if (!frames_.empty() && nowMs - lastArrivalMs_ < frameGapMs_) {
    frames_.back().lengthBytes += kUmHeaderBytes + bytes;
    frames_.back().leftBytes += kUmHeaderBytes + bytes;
  } else {
    frames_.push_back({nextSerial_++, nowMs, bytes, bytes});
  }
  arrivingBytesPerMs_ *= std::exp((lastArrivalMs_ - nowMs) / kRateWindowMs);
  arrivingBytesPerMs_ += bytes / kRateWindowMs;
  lastArrivalMs_ = nowMs;
}

double RlcQueue::UntilFullMs(uint32_t sentBytes) const {
  if (capacityBytes_ == 0 || frames_.empty()) return INFINITY;
  const double takenBytes = payloadBytes_ + packets_.back().leftBytes;  // with one more arrival
  return (capacityBytes_ - takenBytes + sentBytes) / arrivingBytesPerMs_;
}

void RlcQueue::TakeFromHead(uint32_t bytes) {
  while (bytes > 0 && !packets_.empty()) {
    Packet& packet = packets_.front();
    Frame& frame = frames_.front();
    const uint32_t taken = std::min(bytes, packet.leftBytes);
    bytes -= taken;
    payloadBytes_ -= taken;
    sentPayloadBytes_ += taken;
    frame.leftBytes -= taken;
    if ((packet.leftBytes -= taken) > 0) return;
    pduEnds_ -= packet.endsPdu;
    packets_.pop_front();
    if (frame.leftBytes == 0) {
      frames_.pop_front();
    } else {
      frame.leftBytes -= kUmHeaderBytes;
    }
  }
}

bool RlcQueue::AgeHead(uint16_t headDelayMs, double nowMs) {
  // The report is in whole milliseconds and wraps after 65.5 s, which a starved queue can reach.
  const double errorMs = std::remainder(nowMs - frames_.front().arrivalMs - headDelayMs, 65536);
  if (std::abs(errorMs - 0.5) <= 1) return true;
  // The head may be a later packet of a frame that has been arriving for a while.
  const bool inMidFrame = frames_.front().leftBytes < frames_.front().lengthBytes;
  if (errorMs > 0 && inMidFrame && frameGapMs_ > 0) return true;
  const double arrivalMs = std::max(0.0, nowMs - headDelayMs);
  frames_.front().arrivalMs = arrivalMs;
  for (Frame& frame : frames_) frame.arrivalMs = std::max(frame.arrivalMs, arrivalMs);
  return false;
}

std::vector<uint32_t> RlcQueue::Send(uint32_t bytes) {
  std::vector<uint32_t> pdus;
  while (bytes > pduHeaderBytes_) {
    const uint32_t size = FillPdu(std::min(bytes - pduHeaderBytes_, kLongestPduBytes));
    if (size == 0) break;
    pdus.push_back(size);
    bytes -= pduHeaderBytes_ + size;
  }
  // Padding is free, and clears whatever this view has missed.
  if (!pdus.empty() && packets_.empty()) {
    pdus.back() = std::min(pdus.back() + bytes, kLongestPduBytes);
  }
  return pdus;
}

// Replays RLC's packing of one PDU of at most `room` bytes, and gives its size: zero for none.
uint32_t RlcQueue::FillPdu(uint32_t room) {
  if (mode_ == Mode::kAcknowledged) return FillAmPdu(room);
  if (packets_.empty()) return 0;
  if (mode_ == Mode::kUnacknowledged) return FillUmPdu(room);
  const uint32_t whole = packets_.front().leftBytes;  // TM cannot cut a packet
  if (whole > room) return 0;
  TakeFromHead(whole);
  return whole;
}

uint32_t RlcQueue::FillUmPdu(uint32_t room) {
  if (room <= kUmHeaderBytes) return 0;
  uint32_t left = room - kUmHeaderBytes;
  for (bool odd = true;; odd = !odd) {
    const uint32_t whole = packets_.front().leftBytes;
    const uint32_t taken = std::min(whole, left);
    TakeFromHead(taken);
    left -= taken;
    if (left <= 2 || packets_.empty() || whole > kLongestIndicatedBytes) return room - left;
    left -= odd ? 2 : 1;  // a 12-bit length indicator, padded to whole bytes
  }
}

uint32_t RlcQueue::FillAmPdu(uint32_t room) {
  if (statusBytes_ > 0) {  // it goes first, in a PDU of its own
    const uint32_t size = std::max(statusBytes_, kSmallestAmPduBytes);
    if (size > room) return 0;
    statusBytes_ = 0;
    return size;
  }
  if (retransmitBytes_ + payloadBytes_ == 0 || room < kSmallestAmPduBytes) return 0;
  // AM counts what merely awaits an ACK as due again, so what it will send is a guess. The guess
  // errs towards a fuller buffer, and the next report settles it.
  const uint32_t again = std::min(retransmitBytes_, room);
  const uint32_t headers = kAmHeaderBytes + 2 * packets_.size();
  retransmitBytes_ -= again;
  if (room - again > headers) {
    TakeFromHead(room - again - headers);
  } else if (again == 0) {
    TakeFromHead(room - kAmHeaderBytes);
  }
  return room;
}

uint32_t RlcQueue::ReportedBytes() const {
  return payloadBytes_ + (mode_ == Mode::kUnacknowledged ? kUmHeaderBytes * packets_.size() : 0);
}

uint32_t RlcQueue::NeededBytes() const {
  if (mode_ != Mode::kAcknowledged) {
    if (packets_.empty()) return 0;
    const uint32_t pdus = mode_ == Mode::kTransparent ? packets_.size() : 1 + pduEnds_;
    return ReportedBytes() + pdus * pduHeaderBytes_;
  }
  const auto pdu = [&](uint32_t bytes, uint32_t headers) {
    return bytes > 0 ? pduHeaderBytes_ + std::max(bytes + headers, kSmallestAmPduBytes) : 0;
  };
  return pdu(statusBytes_, 0) +
         pdu(retransmitBytes_ + payloadBytes_, kAmHeaderBytes + 2 * packets_.size());
}

}  // namespace mrr
