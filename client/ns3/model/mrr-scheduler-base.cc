#include "mrr-scheduler-base.h"

#include <ns3/abort.h>
#include <ns3/boolean.h>
#include <ns3/double.h>
#include <ns3/object-base.h>
#include <ns3/string.h>

#include <stdexcept>

#include "cell/downlink.h"

namespace mrr {

using namespace ns3;

SchedulerBase::SchedulerBase() = default;
SchedulerBase::~SchedulerBase() = default;

TypeId SchedulerBase::AddAttributes(TypeId id, Time defaultFrameGap) {
  using Self = SchedulerBase;
  return id
      .AddAttribute(
          "Address", "HOST:PORT or socket:PATH of mrr-server. Empty schedules every slot locally.",
          StringValue("127.0.0.1:50051"), MakeStringAccessor(&Self::m_address), MakeStringChecker())
      .AddAttribute("Policy", "One of the server's policies.", StringValue("mrr-lp2"),
                    MakeStringAccessor(&Self::m_policy), MakeStringChecker())
      .AddAttribute("Solver", "ortools or native. Empty means the server's default.",
                    StringValue(""), MakeStringAccessor(&Self::m_solver), MakeStringChecker())
      .AddAttribute("Timeout", "Wall-clock wait for each slot's plan.",
                    TimeValue(MilliSeconds(100)), MakeTimeAccessor(&Self::m_timeout),
                    MakeTimeChecker(MicroSeconds(1)))
      .AddAttribute("ConnectTimeout", "Wall-clock wait for the server before the first slot.",
                    TimeValue(Seconds(5)), MakeTimeAccessor(&Self::m_connectTimeout),
                    MakeTimeChecker(Seconds(0)))
      .AddAttribute("Preemptive", "Decide all RBs afresh each slot.", BooleanValue(true),
                    MakeBooleanAccessor(&Self::m_preemptive), MakeBooleanChecker())
      .AddAttribute("FloorShare",
                    "The part of an equal share of the RBs that every backlogged queue gets under "
                    "the MRR policies. Zero turns this floor off.",
                    DoubleValue(0.2), MakeDoubleAccessor(&Self::m_floorShare),
                    MakeDoubleChecker<double>(0, 1))
      .AddAttribute("SendPackets", "Send RLC UM queues as packets, not as bearers.",
                    BooleanValue(true), MakeBooleanAccessor(&Self::m_sendPackets),
                    MakeBooleanChecker())
      .AddAttribute("FrameGap",
                    "Packets that reach a bearer less than this apart are one frame, which earns "
                    "only if all of it is on time.",
                    TimeValue(defaultFrameGap), MakeTimeAccessor(&Self::m_frameGap),
                    MakeTimeChecker(Seconds(0)))
      .AddAttribute("Qos",
                    "QCI:BUDGET_MS:REWARD_PER_BYTE, with commas between, for QCIs or 5QIs that are "
                    "not to have their standard budget and 90 / priority level. "
                    "A class that is listed is never elastic.",
                    StringValue(""), MakeStringAccessor(&Self::m_qos), MakeStringChecker());
}

void SchedulerBase::Start(const std::string& name, Band band, Time deliveryDelay) {
  Downlink::Settings settings;
  settings.service.name = name;
  settings.service.address = m_address;
  settings.service.policy.set_name(m_policy);
  settings.service.policy.set_solver(m_solver);
  settings.service.policy.set_preemptive(m_preemptive);
  settings.service.policy.set_floor_share(m_floorShare);
  settings.service.timeout = std::chrono::nanoseconds(m_timeout.GetNanoSeconds());
  settings.service.connectTimeout = std::chrono::nanoseconds(m_connectTimeout.GetNanoSeconds());
  settings.snapshot = {m_sendPackets, deliveryDelay.GetNanoSeconds() / 1e6};
  settings.frameGapMs = m_frameGap.GetNanoSeconds() / 1e6;
  try {
    m_qosTable = std::make_unique<QosTable>(m_qos);
  } catch (const std::invalid_argument& error) {
    NS_FATAL_ERROR(name << "::Qos: " << error.what());
  }
  try {
    m_downlink = std::make_unique<Downlink>(std::move(settings), std::move(band));
  } catch (const std::invalid_argument& error) {
    NS_FATAL_ERROR(name << "::Address: " << error.what());
  }
}

void SchedulerBase::Stop() {
  if (m_downlink) m_downlink->service().Stop();
}

Qos SchedulerBase::QosOf(uint8_t qci) const {
  const std::optional<Qos> qos = m_qosTable->Of(qci);
  NS_ABORT_MSG_IF(!qos, m_downlink->service().settings().name
                            << ": QCI " << +qci << " is not standard: list it in Qos");
  return *qos;
}

Counters SchedulerBase::GetCounters() const {
  return m_downlink ? m_downlink->counters() : Counters{};
}

}  // namespace mrr
