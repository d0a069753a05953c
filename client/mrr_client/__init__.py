"""A typed client for the mrr-scheduler service."""

from mrr.v1.scheduler_pb2 import (
    Bearer,
    CallerReport,
    Candidate,
    Cell,
    DecideRequest,
    DecideResponse,
    DescribeResponse,
    DropReason,
    Flow,
    Grant,
    Granularity,
    Packet,
    Policy,
    PreemptRequest,
    PreemptResponse,
    QueueKind,
    QueueOrder,
    Slice,
    Subscriber,
    TransportBlock,
    UrllcPolicy,
)
from mrr_client.aio import AsyncClient
from mrr_client.channel import Credentials
from mrr_client.client import Client
from mrr_client.errors import SchedulerError
from mrr_client.rb_groups import rb_group_sizes
from mrr_client.transport import Transport
from mrr_client.words import accept_words

__all__ = [
    "AsyncClient",
    "Bearer",
    "CallerReport",
    "Candidate",
    "Cell",
    "Client",
    "Credentials",
    "DecideRequest",
    "DecideResponse",
    "DescribeResponse",
    "DropReason",
    "Flow",
    "Grant",
    "Granularity",
    "Packet",
    "Policy",
    "PreemptRequest",
    "PreemptResponse",
    "QueueKind",
    "QueueOrder",
    "SchedulerError",
    "Slice",
    "Subscriber",
    "Transport",
    "TransportBlock",
    "UrllcPolicy",
    "rb_group_sizes",
]

accept_words(Bearer)
accept_words(Cell)
accept_words(Flow)
accept_words(Policy)
