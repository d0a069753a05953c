#pragma once

#include <ns3/nstime.h>
#include <ns3/type-id.h>

#include <memory>
#include <string>

#include "mrr-counters.h"

namespace mrr {

class Band;
class Downlink;
class QosTable;
struct Qos;

// What the LTE and the NR scheduler have in common: their attributes and their downlink.
class SchedulerBase {
 public:
  SchedulerBase();
  virtual ~SchedulerBase();

  // The downlink's.
  Counters GetCounters() const;

 protected:
  static ns3::TypeId AddAttributes(ns3::TypeId id, ns3::Time defaultFrameGap);

  // Dials the service. `name` heads what is said on stderr. `deliveryDelay` is the stack's own:
  // it comes off every budget.
  void Start(const std::string& name, Band band, ns3::Time deliveryDelay);

  // Hangs up, and says on stderr if any slot had to do without the service.
  void Stop();

  // Stops the run if the class is neither standard nor listed in the Qos attribute.
  Qos QosOf(uint8_t qci) const;

  std::unique_ptr<Downlink> m_downlink;

 private:
  std::unique_ptr<QosTable> m_qosTable;
  std::string m_address;
  std::string m_policy;
  std::string m_solver;
  std::string m_qos;
  ns3::Time m_timeout;
  ns3::Time m_connectTimeout;
  ns3::Time m_frameGap;
  double m_floorShare;
  bool m_preemptive;
  bool m_sendPackets;
};

}  // namespace mrr
