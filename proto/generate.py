"""Writes the Python code of the API into a folder: python proto/generate.py FOLDER

protoc's output rejects any runtime older than protoc, but the light client runs on protobuf 4.25
and grpcio 1.66. The code needs nothing that those lack, so the version checks are removed, and
tests/client/installs.py tests those versions.
"""

import re
import sys
from pathlib import Path

from grpc_tools import protoc

_REFUSALS = {
    "scheduler_pb2.py": (
        r"from google\.protobuf import runtime_version .*?\n",
        r"_runtime_version\.Validate.*?\n\)\n",
    ),
    "scheduler_pb2_grpc.py": (r"import warnings\n", r"\nGRPC_GENERATED_VERSION = .*?\n    \)\n"),
}


def generate(folder: Path) -> None:
    outputs = [f"--{kind}_out={folder}" for kind in ("python", "pyi", "grpc_python")]
    if protoc.main(["protoc", f"-I{Path(__file__).parent}", *outputs, "mrr/v1/scheduler.proto"]):
        sys.exit(1)
    for name, patterns in _REFUSALS.items():
        path = folder / "mrr/v1" / name
        code = path.read_text()
        for pattern in patterns:
            code = re.sub(pattern, "", code, count=1, flags=re.DOTALL)
        path.write_text(code)


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
