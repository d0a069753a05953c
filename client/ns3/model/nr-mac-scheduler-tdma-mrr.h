#pragma once

#include <ns3/nr-mac-scheduler-tdma-pf.h>

#include <memory>

#include "mrr-scheduler-base.h"

namespace mrr {
class NrRadio;
class NrUplink;
struct NrCarrier;
}  // namespace mrr

namespace ns3 {

class NrGnbNetDevice;
class NrGnbPhy;

// A 5G-LENA scheduler whose downlink is planned by mrr-server, one call each slot. So is its uplink
// if the Uplink attribute is set. The rest stays with the PF scheduler that it extends.
// See docs/guides/5g-lena.md.
class NrMacSchedulerTdmaMrr : public NrMacSchedulerTdmaPF, public mrr::SchedulerBase {
 public:
  static TypeId GetTypeId();
  NrMacSchedulerTdmaMrr();
  ~NrMacSchedulerTdmaMrr() override;

  // All zero unless the Uplink attribute is set.
  mrr::Counters GetUplinkCounters() const;

  using Config = NrMacCschedSapProvider;
  using Request = NrMacSchedSapProvider;

  void DoCschedCellConfigReq(const Config::CschedCellConfigReqParameters& params) override;
  void DoCschedUeReleaseReq(const Config::CschedUeReleaseReqParameters& params) override;
  void DoCschedLcConfigReq(const Config::CschedLcConfigReqParameters& params) override;
  void DoCschedLcReleaseReq(const Config::CschedLcReleaseReqParameters& params) override;
  void DoSchedDlRlcBufferReq(const Request::SchedDlRlcBufferReqParameters& params) override;
  void DoSchedDlTriggerReq(const Request::SchedDlTriggerReqParameters& params) override;
  void DoSchedUlSrInfoReq(const Request::SchedUlSrInfoReqParameters& params) override;
  void DoSchedUlMacCtrlInfoReq(const Request::SchedUlMacCtrlInfoReqParameters& params) override;
  void DoSchedUlTriggerReq(const Request::SchedUlTriggerReqParameters& params) override;

 protected:
  UePtr CreateUeRepresentation(const Config::CschedUeConfigReqParameters& params) const override;
  uint8_t ScheduleDlHarq(PointInFTPlane* start, uint8_t symbols, const ActiveHarqMap& failed,
                         const std::unordered_map<uint16_t, UePtr>& ues,
                         std::vector<DlHarqInfo>* waiting, const std::vector<DlHarqInfo>& feedback,
                         SlotAllocInfo* slot) const override;
  BeamSymbolMap AssignULRBG(uint32_t symbols, const ActiveUeMap& active) const override;
  void DoDispose() override;

 private:
  class ResultTap;

  // This scheduler's gNB, and the index of its bandwidth part there.
  std::pair<Ptr<NrGnbNetDevice>, uint8_t> FindGnb() const;

  mrr::NrCarrier DescribeCarrier(Ptr<const NrAmc> amc, std::vector<bool> notchedRbgs) const;
  void StartUplink();

  bool m_planUplink;
  Ptr<NrGnbPhy> m_phy;
  std::unique_ptr<ResultTap> m_resultTap;
  std::unique_ptr<mrr::NrRadio> m_radio;
  std::unique_ptr<mrr::NrUplink> m_uplink;  // null while the uplink is PF's
};

}  // namespace ns3
