#pragma once

#include <ns3/node.h>
#include <ns3/nstime.h>
#include <ns3/socket.h>
#include <ns3/xr-traffic-mixer-helper.h>

#include <ostream>

namespace mrr {

// The budgets are written out, so that the score owes nothing to the adapter.
struct XrClass {
  const char* name;
  ns3::NrXrConfig streams;
  uint8_t fiveQi;
  double budgetMs;
  double videoMbps;  // zero for poses alone
  uint32_t framesPerSecond;
};

// 5G-LENA's XR generators on one bearer. Its video frames, or its poses if it has no video, are
// scored by the socket that receives them.
class XrFlow {
 public:
  static constexpr uint16_t kPorts = 3;  // one for each stream

  XrFlow(const XrClass& kind, uint16_t firstPort) : kind_(kind), firstPort_(firstPort) {}

  void Start(ns3::Ptr<ns3::Node> sender, ns3::Ptr<ns3::Node> receiver, ns3::Time from,
             ns3::Time until);

  void WriteJson(std::ostream& out) const;

 private:
  void Stamp(ns3::Ptr<const ns3::Packet> frame);
  void Receive(ns3::Ptr<ns3::Socket> socket);

  const XrClass& kind_;
  uint16_t firstPort_;
  uint64_t sent_ = 0, received_ = 0, onTime_ = 0, receivedBytes_ = 0;
};

}  // namespace mrr
