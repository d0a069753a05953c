"""The files under deploy/, the Dockerfile and the Compose file."""

import contextlib
import json
import re
import subprocess
import sysconfig
import tomllib
import urllib.parse
from pathlib import Path

import psutil
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from mrr_server.cli import main as server_command
from mrr_sim.commands.run import run as simulator_command
from tests.server.calls import reported, sliced, sliced_uplink
from tests.servers import eventually, fetch, needs

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "deploy/prometheus"
SCRIPTS = Path(sysconfig.get_path("scripts"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.mark.parametrize(
    "command",
    [
        "hadolint Dockerfile",
        "check-jsonschema --builtin-schema vendor.compose-spec compose.yaml",
        "kubernetes-validate --strict deploy/kubernetes.yaml",
    ],
)
def test_its_linter_accepts_the_file(command):
    tool, *arguments = command.split()
    if not (SCRIPTS / tool).exists():
        pytest.skip(f"not installed: {tool}")
    subprocess.run([SCRIPTS / tool, *arguments], cwd=ROOT, check=True)


def test_the_images_pins_satisfy_the_project():
    pins = dict(re.findall(r"(?m)^([\w-]+)==(.+)", (ROOT / "deploy/requirements.txt").read_text()))
    for needed in map(Requirement, PROJECT["dependencies"]):
        pin = pins.get(canonicalize_name(needed.name))
        assert pin and pin in needed.specifier, f"renew deploy/requirements.txt for {needed}"


def test_the_manifests_use_real_flags_variables_and_the_current_image():
    names = ["Dockerfile", "compose.yaml", "deploy/kubernetes.yaml"]
    text = "".join((ROOT / name).read_text() for name in names)
    variables = {option.envvar for option in server_command.params} | {"MRR_CACHE_DIR"}
    assert set(re.findall(r"MRR_\w+", text)) <= variables
    assert set(re.findall(r"image: mrr-scheduler:(\S+)", text)) == {PROJECT["version"]}
    simulator = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]["simulator"]
    flags = simulator_command.make_context("run", simulator["command"][1:]).params
    assert flags["forever"] and flags["pace"]


@needs("promtool")
@pytest.mark.parametrize("command", ["check config prometheus.yml", "test rules alerts_test.yml"])
def test_promtool_accepts_the_configuration_and_the_alerts(command):
    subprocess.run(["promtool", *command.split()], cwd=PROMETHEUS, check=True)


@contextlib.contextmanager
def prometheus(target, folder):
    """Ours, scraping one local server quickly. Yields a function that gives a query's values."""
    config = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
    config["global"]["scrape_interval"] = "500ms"
    config["rule_files"] = [str(PROMETHEUS / name) for name in config["rule_files"]]
    (job,) = config["scrape_configs"]
    job["static_configs"] = [{"targets": [target]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))

    def query(expression):
        answer = json.loads(fetch(url + urllib.parse.urlencode({"query": expression})))
        return [value for row in answer["data"]["result"] if (value := row["value"][1]) != "NaN"]

    def is_up():
        with contextlib.suppress(OSError):  # it listens before it is ready
            return query("up") == ["1"]

    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--log.level=error"]
    command = ["prometheus", "--web.listen-address=127.0.0.1:0", *flags]
    with psutil.Popen(command, cwd=folder) as process:
        try:
            port = eventually(
                lambda: [s.laddr.port for s in process.net_connections() if s.status == "LISTEN"]
            )[0]
            url = f"http://127.0.0.1:{port}/api/v1/query?"
            eventually(is_up)
            yield query
        finally:
            process.kill()


@needs("prometheus")
def test_every_panel_and_alert_has_data_from_a_loaded_server(server, stub, tmp_path):
    dashboard = json.loads((ROOT / "deploy/grafana/dashboards/mrr-scheduler.json").read_text())
    assert all(panel["targets"] for panel in dashboard["panels"])
    targets = [target for panel in dashboard["panels"] for target in panel["targets"]]
    legends = {}
    for target in targets:
        expression = target["expr"].replace("$instance", ".*").replace("$__rate_interval", "1m")
        legends[expression] = target["legendFormat"]
    # The alerts' own tests make their series up, so they cannot see a metric being renamed.
    alerts = re.findall(r"mrr_\w+(?:{.*?})?|up{.*?}", (PROMETHEUS / "alerts.yml").read_text())

    def shown(legend):
        return [query(expression) for expression in legends if legends[expression] == legend]

    def call_until(is_shown, *requests):
        eventually(lambda: all(map(stub.Decide, requests)) and is_shown())

    with prometheus(server.metrics_address, tmp_path) as query:
        call_until(lambda: all(shown("server's view")), sliced())
        assert not any(shown("caller's view"))
        # Half of these round trips outlast their slot, and now most calls bring one.
        call_until(lambda: not any(shown("server's view")), reported(1), reported(11))
        assert 0.4 < float(shown("caller's view")[0][0]) < 0.6

        queries = [*(one for one in legends if legends[one] != "server's view"), *alerts]
        call_until(lambda: all(map(query, queries)), sliced(), sliced_uplink(), reported(1))
        assert not query("mrr_no_such_metric")
