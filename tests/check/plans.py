"""Plans as JSON, to be changed one field at a time and then checked."""

import copy

from google.protobuf.json_format import ParseDict

from mrr.v1.scheduler_pb2 import DecideRequest, DecideResponse
from mrr_client.check import check_plan


def packet(id, subscriber, length_bytes, arrival=9, expiry=20, **more):
    fields = {"arrival": arrival, "expiry": expiry, "length_bytes": length_bytes}
    return {"id": id, "subscriber": subscriber, **fields, **more}


def grant(packet_id, rbs, start, fraction, bits, completes=False):
    fields = {"start": start, "fraction": fraction, "bits": bits, "completes": completes}
    return {"packet_id": packet_id, "rbs": rbs, **fields}


def check(plan, changes):
    """Checks `plan` after setting each path: `q` is the request, `r` the reply."""
    documents = dict(zip("qr", plan(), strict=True))
    for path, value in changes.items():
        *parents, last = [int(key) if key.isdigit() else key for key in path.split(".")]
        node = documents
        for key in parents:
            node = node.setdefault(key, {}) if isinstance(node, dict) else node[key]
        if isinstance(node, list) and last == len(node):
            node.append(copy.deepcopy(value))
        else:
            node[last] = copy.deepcopy(value)
    check_plan(
        ParseDict(documents["q"], DecideRequest()), ParseDict(documents["r"], DecideResponse())
    )
