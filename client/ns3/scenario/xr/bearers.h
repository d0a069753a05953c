// Dedicated bearers, whose classes and attributes 5G-LENA v4.2 renamed.
#pragma once

#include <ns3/config.h>
#include <ns3/nr-helper.h>
#include <ns3/string.h>
#include <ns3/uinteger.h>

#if __has_include(<ns3/nr-qos-flow.h>)
#include <ns3/nr-qos-flow.h>
#include <ns3/nr-qos-rule.h>

namespace mrr {

using PacketFilters = ns3::NrQosRule;

inline void SetBearerDefaults() {
  ns3::Config::SetDefault("ns3::NrGnbRrc::QosFlowToRlcMapping", ns3::StringValue("RlcUmAlways"));
}

inline void ActivateBearer(ns3::NrHelper& nr, ns3::Ptr<ns3::NetDevice> ue, uint8_t fiveQi,
                           const ns3::NrGbrQosInformation& rates, ns3::Ptr<PacketFilters> filters) {
  nr.ActivateDedicatedQosFlow(ue, ns3::NrQosFlow(ns3::NrQosFlow::FiveQi(fiveQi), rates), filters);
}

}  // namespace mrr

#else
#include <ns3/nr-epc-tft.h>
#include <ns3/nr-eps-bearer.h>

namespace mrr {

using PacketFilters = ns3::NrEpcTft;

inline void SetBearerDefaults() {
  ns3::Config::SetDefault("ns3::NrEpsBearer::Release", ns3::UintegerValue(18));
  ns3::Config::SetDefault("ns3::NrGnbRrc::EpsBearerToRlcMapping", ns3::StringValue("RlcUmAlways"));
}

inline void ActivateBearer(ns3::NrHelper& nr, ns3::Ptr<ns3::NetDevice> ue, uint8_t fiveQi,
                           const ns3::NrGbrQosInformation& rates, ns3::Ptr<PacketFilters> filters) {
  nr.ActivateDedicatedEpsBearer(ue, ns3::NrEpsBearer(ns3::NrEpsBearer::Qci(fiveQi), rates),
                                filters);
}

}  // namespace mrr

#endif
