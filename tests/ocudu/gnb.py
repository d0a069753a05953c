"""The Python end of stand_in.cc, whose cell has 100 PRBs and slots of half a millisecond."""

import subprocess
from typing import NamedTuple

from tests.servers import environment


class Queue(NamedTuple):
    id: int = 4
    queued_bytes: int = 1_000_000
    granted_bytes: int = 0
    five_qi: int = 9
    priority_level: int = 90
    delay_budget_ms: int = 300
    guaranteed_bps: int = 0
    max_bps: int = 0


def video(queued_bytes, **fields):
    """5QI 82."""
    qos = {"five_qi": 82, "priority_level": 19, "delay_budget_ms": 10}
    return Queue(queued_bytes=queued_bytes, **qos, **fields)


class Ue(NamedTuple):
    """MCS 20 of table 2 carries 5.332 bits in a resource element, so 150 of them are 100 bytes."""

    id: int
    queues: tuple = (Queue(),)
    mcs: int = 20
    layers: int = 1
    data_res_per_prb: int = 150
    free_harq_processes: int = 16
    max_prbs: int = 100
    bytes_per_prb: float = 100


def settings(**values):
    return environment({f"MRR_OCUDU_{name.upper()}": value for name, value in values.items()})


class Gnb:
    def __init__(self, program, **values):
        env = settings(**{"wait_us": 60_000_000, **values})
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(program, env=env, stdin=pipe, stdout=pipe, text=True)
        self.log = []

    def tell(self, *words):
        print(*words, file=self.process.stdin, flush=True)

    def plan(self, slot, *ues, grant_delay_slots=0):
        """The asks as (UE, bytes), or None where OCUDU's own policy has the slot."""
        for ue in ues:
            self.tell("ue", ue.id, *ue[2:])
            for queue in ue.queues:
                self.tell("queue", *queue)
        self.tell("plan", slot, grant_delay_slots)
        while (line := self.process.stdout.readline()).startswith("log "):
            self.log.append(line[4:].strip())
        answer, *asks = line.split()
        return [tuple(map(int, ask.split(":"))) for ask in asks] if answer == "asks" else None

    def close(self):
        if self.process.returncode is None:
            lines = self.process.communicate(timeout=60)[0].splitlines()
            self.log += [line[4:] for line in lines]
        assert self.process.returncode == 0
