#include "mrr-ff-mac-scheduler.h"

#include <ns3/boolean.h>
#include <ns3/component-carrier-enb.h>
#include <ns3/lte-enb-net-device.h>
#include <ns3/lte-enb-rrc.h>
#include <ns3/lte-radio-bearer-info.h>
#include <ns3/lte-rlc-am.h>
#include <ns3/uinteger.h>

#include "cell/devices.h"
#include "cell/rlc-setup.h"
#include "lte/lte-radio.h"
#include "lte/relays.h"

namespace ns3 {

NS_OBJECT_ENSURE_REGISTERED(MrrFfMacScheduler);

// Both PF and the downlink follow the configuration.
class MrrFfMacScheduler::ConfigTap : public mrr::ConfigRelay {
 public:
  ConfigTap(MrrFfMacScheduler& owner, FfMacCschedSapProvider* pf)
      : ConfigRelay(pf), m_owner(owner) {}

  void CschedCellConfigReq(const CschedCellConfigReqParameters& params) override {
    m_owner.StartCell(params.m_dlBandwidth);
    ConfigRelay::CschedCellConfigReq(params);
  }

  void CschedUeConfigReq(const CschedUeConfigReqParameters& params) override {
    m_owner.m_radio->AddSubscriber(params.m_rnti);
    ConfigRelay::CschedUeConfigReq(params);
  }

  void CschedUeReleaseReq(const CschedUeReleaseReqParameters& params) override {
    m_owner.m_radio->RemoveSubscriber(params.m_rnti);
    ConfigRelay::CschedUeReleaseReq(params);
  }

  void CschedLcConfigReq(const CschedLcConfigReqParameters& params) override {
    for (const auto& channel : params.m_logicalChannelConfigList) {
      m_owner.AddBearer(params.m_rnti, channel.m_logicalChannelIdentity, channel.m_qci);
    }
    ConfigRelay::CschedLcConfigReq(params);
  }

  void CschedLcReleaseReq(const CschedLcReleaseReqParameters& params) override {
    for (const uint8_t channel : params.m_logicalChannelIdentity) {
      m_owner.m_downlink->RemoveBearer(params.m_rnti, channel);
    }
    ConfigRelay::CschedLcReleaseReq(params);
  }

 private:
  MrrFfMacScheduler& m_owner;
};

// Holds back PF's downlink result, which has only random access responses, to add the blocks.
class MrrFfMacScheduler::ResultTap : public mrr::ResultRelay {
 public:
  using ResultRelay::ResultRelay;

  void SchedDlConfigInd(const SchedDlConfigIndParameters& params) override { m_held = params; }

  void Release(std::vector<BuildDataListElement_s> blocks) {
    m_held.m_buildDataList = std::move(blocks);
    m_held.m_nrOfPdcchOfdmSymbols = 1;
    ResultRelay::SchedDlConfigInd(m_held);
    m_held = {};
  }

 private:
  SchedDlConfigIndParameters m_held{};
};

// PF sees no downlink buffer and no HARQ feedback, so it allocates no downlink RB.
class MrrFfMacScheduler::RequestTap : public mrr::RequestRelay {
 public:
  RequestTap(MrrFfMacScheduler& owner, FfMacSchedSapProvider* pf)
      : RequestRelay(pf), m_owner(owner) {}

  void SchedDlRlcBufferReq(const SchedDlRlcBufferReqParameters& params) override {
    m_owner.m_downlink->ReportBuffer(params);
  }

  void SchedDlCqiInfoReq(const SchedDlCqiInfoReqParameters& params) override {
    for (const auto& cqi : params.m_cqiList) m_owner.m_radio->Report(cqi);
    m_owner.m_reuse->ReportDlCqiInfo(params);
  }

  void SchedDlTriggerReq(const SchedDlTriggerReqParameters& params) override {
    for (const auto& feedback : params.m_dlInfoList) m_owner.m_radio->Report(feedback);
    RequestRelay::SchedDlTriggerReq({params.m_sfnSf, {}, {}});
    m_owner.m_resultTap->Release(m_owner.m_radio->Plan(*m_owner.m_reuse));
  }

 private:
  MrrFfMacScheduler& m_owner;
};

TypeId MrrFfMacScheduler::GetTypeId() {
  static const TypeId id =
      AddAttributes(TypeId("ns3::MrrFfMacScheduler").SetParent<PfFfMacScheduler>(), Seconds(0))
          .SetGroupName("Lte")
          .AddConstructor<MrrFfMacScheduler>()
          .AddAttribute("DeliveryDelay",
                        "From a TTI's decision to its transmission. It comes off every budget.",
                        TimeValue(MilliSeconds(2)),
                        MakeTimeAccessor(&MrrFfMacScheduler::m_deliveryDelay),
                        MakeTimeChecker(Seconds(0)));
  return id;
}

MrrFfMacScheduler::MrrFfMacScheduler()
    : m_configTap(
          std::make_unique<ConfigTap>(*this, PfFfMacScheduler::GetFfMacCschedSapProvider())),
      m_requestTap(
          std::make_unique<RequestTap>(*this, PfFfMacScheduler::GetFfMacSchedSapProvider())) {}

MrrFfMacScheduler::~MrrFfMacScheduler() = default;

void MrrFfMacScheduler::StartCell(uint16_t prbs) {
  BooleanValue harqEnabled;
  UintegerValue cqiLifeSlots;
  GetAttribute("HarqEnabled", harqEnabled);
  GetAttribute("CqiTimerThreshold", cqiLifeSlots);
  Start("MrrFfMacScheduler", mrr::LteBand(prbs), m_deliveryDelay);
  m_radio = std::make_unique<mrr::LteRadio>(*m_downlink, cqiLifeSlots.Get(), harqEnabled.Get());
}

void MrrFfMacScheduler::AddBearer(uint16_t rnti, uint8_t channel, uint8_t qci) {
  if (channel < mrr::kFirstDataChannel) return;
  const auto rlc =
      mrr::RlcSetupOf<LteDataRadioBearerInfo, LteRlcAm>(*FindRrc()->GetUeManager(rnti), channel);
  m_downlink->AddBearer(rnti, channel, QosOf(qci), rlc);
}

Ptr<LteEnbRrc> MrrFfMacScheduler::FindRrc() const {
  for (const auto& enb : mrr::AllDevices<LteEnbNetDevice>()) {
    for (const auto& [index, carrier] : enb->GetCcMap()) {
      const auto scheduler = DynamicCast<ComponentCarrierEnb>(carrier)->GetFfMacScheduler();
      if (PeekPointer(scheduler) == this) return enb->GetRrc();
    }
  }
  NS_FATAL_ERROR("MrrFfMacScheduler: it belongs to no eNB");
}

void MrrFfMacScheduler::SetFfMacSchedSapUser(FfMacSchedSapUser* mac) {
  m_resultTap = std::make_unique<ResultTap>(mac);
  PfFfMacScheduler::SetFfMacSchedSapUser(m_resultTap.get());
}

void MrrFfMacScheduler::SetLteFfrSapProvider(LteFfrSapProvider* reuse) {
  m_reuse = reuse;
  PfFfMacScheduler::SetLteFfrSapProvider(reuse);
}

FfMacCschedSapProvider* MrrFfMacScheduler::GetFfMacCschedSapProvider() { return m_configTap.get(); }

FfMacSchedSapProvider* MrrFfMacScheduler::GetFfMacSchedSapProvider() { return m_requestTap.get(); }

void MrrFfMacScheduler::DoDispose() {
  Stop();
  PfFfMacScheduler::DoDispose();
}

}  // namespace ns3
