"""Scenario files and the flags that override them."""

import tomllib
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from mrr_sim.cli import main
from mrr_sim.commands.options import scenario_options
from mrr_sim.scenario import Scenario, ScenarioError
from mrr_sim.scenario_file import BUILT_IN, built_in_text, load_scenario

SAMPLE = Path(__file__).parent / "data/scenario-v1.toml"
TYPE = '[[traffic.types]]\nname = "a"\nlength_bytes = 9\ndeadline_seconds = 1\n'
ELASTIC = '[[traffic.types]]\nname = "a"\nlength_bytes = 1500\nelastic = true\n'


def test_version_1_sample():
    scenario = load_scenario(SAMPLE)
    assert (scenario.run.packets, scenario.run.seconds) == (0, 0.25)
    assert scenario.subscribers.distances_m == [50.5, 120]
    assert (scenario.slot_seconds, scenario.rb_sizes) == (0.0005, [4, 4, 3])
    assert [kind.name for kind in scenario.traffic.types] == ["vidéo", "alarm"]
    assert scenario.traffic.types[0].deadline_seconds.exponential == 0.05
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario


def test_printed_scenario_is_the_default_and_explains_every_key(tmp_path):
    text = CliRunner().invoke(main, ["scenario"]).output
    (tmp_path / "mine.toml").write_text(text)
    assert load_scenario(tmp_path / "mine.toml") == Scenario()
    defaults = Scenario().model_dump()
    for section in tomllib.loads(text).keys() - {"version"}:
        for key in defaults[section]:
            assert key in text


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_scenario_loads(name):
    assert len(load_scenario(name).traffic.types) == built_in_text(name).count(
        "\n[[traffic.types]]"
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\n;;\n\n").encode(),
        lambda text: f"My cell, second try\n\n{text}".encode(),
        lambda text: f"```toml\n{text}```\n".encode(),
        lambda text: text.replace("0.25", "0,25").replace("0.05", "0,05").encode(),
        lambda text: text.replace("[50.5, 120]", "[50,5; 120];").encode(),
    ],
)
def test_file_as_people_save_it_reads_like_a_clean_one(tmp_path, save):
    (tmp_path / "saved.toml").write_bytes(save(SAMPLE.read_text("utf-8")))
    assert load_scenario(tmp_path / "saved.toml") == load_scenario(SAMPLE)


def test_a_code_page_is_read_as_windows_1252_with_a_warning(tmp_path):
    (tmp_path / "saved.toml").write_bytes(SAMPLE.read_text("utf-8").encode("cp1252"))
    with pytest.warns(UserWarning, match=r"saved.toml: line \d+ is not UTF-8"):
        assert load_scenario(tmp_path / "saved.toml") == load_scenario(SAMPLE)


def test_the_command_line_warns_of_a_code_page_however_late_it_shows(tmp_path, capsys):
    text = "version = 1\n" + "# a comment\n" * 500 + TYPE.replace('"a"', '"видео"') + "share = 1"
    (tmp_path / "saved.toml").write_bytes(text.encode("cp1251"))
    with_flags("--scenario", str(tmp_path / "saved.toml"))
    assert "line 503 is not UTF-8" in capsys.readouterr().err


def test_groups_set_the_count_and_are_numbered_in_turn():
    scenario = load_scenario("nr-xr").with_values({"subscribers.groups.headsets": 3})
    assert scenario.subscribers.count == 5
    assert [list(scenario.subscribers_of(t)) for t in scenario.traffic.types] == [[2, 3, 4], [0, 1]]


@pytest.mark.parametrize("jitter", [0.5, {"constant": 0.5}, {"uniform": [0.1, 0.5]}])
def test_jitter_is_stored_as_it_was_written(jitter):
    values = {"traffic.types[0].period_seconds": 1, "traffic.types[0].jitter_seconds": jitter}
    assert (
        load_scenario("xr").with_values(values).value("traffic.types[0].jitter_seconds") == jitter
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[subscriber]\ncount = 3", "subscriber: unknown key. Did you mean subscribers?"),
        ("[carrier]\npower_dmb = 3", "carrier.power_dmb: unknown key. Did you mean power_dbm?"),
        ("[subscribers]\nspeed = 3", "Did you mean speed_kmh?"),
        ("[link]\nnumerology = 1", "Did you mean carrier.numerology?"),
        ("[run]\nzzz = 1", "The keys here are packets, seconds, warmup_seconds."),
        ("[subscribers]\ncount = 0", "count: 0 is not allowed; give a whole number from 1 to 2048"),
        ("[subscribers]\ncount = true", "subscribers.count: True is not allowed"),
        ("[carrier]\npower_dbm = nan", "power_dbm: nan is not allowed; give a number from -50"),
        ('[link]\nmodel = "x"', 'link.model: \'x\' is not allowed; give one of "shannon", "cqi"'),
        ("[cell]\ncontiguous = 1", "cell.contiguous: 1 is not allowed; give true or false"),
        ("[cell]\nreserved_rbs = [15]", "cell.reserved_rbs: give numbers from 0 to 14"),
        ('[cell]\nbearers = true\ngranularity = "symbol"', 'bearers needs granularity "slot"'),
        ("[subscribers]\ndistances_m = [20, 30]", "distances_m needs one distance, or 24"),
        ('[link]\nharq_slots = 4\n[cell]\ngranularity = "symbol"', "harq_slots needs granularity"),
        ("[carrier]\ndownlink_symbols = [0, 0]", "needs a slot with more than 0"),
        ("[carrier]\ndownlink_symbols = [15]", "carrier.downlink_symbols[0]: 15 is not allowed"),
        ("[cell]\nslices = [{id = 1, min_share = 0.6}, {id = 2, min_share = 0.5}]", "more than 1"),
        ("[cell]\nslices = [{id = 1, min_shar = 0.6}]", "Did you mean min_share?"),
        ("[cell]\nbearers = true\nurllc_by_preempt = true", "urllc_by_preempt needs packets"),
        ("[subscribers]\ncount = 3\ngroups = {a = 2}", "change subscribers.groups.a instead"),
        ("[subscribers]\ngroups = {cars = 2}\n" + TYPE + 'share = 1\ngroup = "car"', "mean cars?"),
        ("[cell]\nslices = [{id = 1}]\n" + TYPE + "share = 1\nslice = 2", "no slice has the id 2"),
        (TYPE + "share = 1\nguaranteed_bps = 2\nmax_bps = 1", "must not exceed max_bps"),
        (TYPE + "period_seconds = 1\njitter_seconds = {exponential = 0.1}", "cut it with max"),
        ("[subscribers]\ndistances_m = [2]", "subscribers.distances_m[0]: 2 is not allowed"),
        (
            "[subscribers]\nspeed_kmh = -3",
            "subscribers.speed_kmh: -3 is not allowed; give a number",
        ),
        ("[subscribers]\nspeed_kmh = { unifrom = [1, 2] }", "Did you mean uniform?"),
        ("[subscribers]\nspeed_kmh = { uniform = [2, 1] }", "must not exceed the upper end"),
        ("[traffic]\nrate_per_second = 8,000", "line 3: 8,000 is ambiguous; write 8000 or 8.000"),
        ("[traffic]\nrate_per_second 5", "line 3"),
        ("run = 3", "run: 3 is not allowed; give a table"),
        (TYPE, "traffic.types[0]: give either share"),
        (TYPE + "share = 1\nprority = 2", "types[0].prority: unknown key. Did you mean priority?"),
        (TYPE + "share = 1\nsubscribers = [24]", "types[0].subscribers: give numbers from 0 to 23"),
        (TYPE.replace("= 1", "= 0") + "share = 1", "deadline_seconds must be above 0"),
        ("[uplink]\nenabled = true", "give more than uplink.grant_delay_slots, which is 2"),
        ("[uplink]\nenabled = true\n[link]\nharq_slots = 5", "the uplink has no URLLC"),
        (TYPE + "elastic = true", "has no deadline_seconds"),
        (ELASTIC, "elastic traffic has no packets, so give run.seconds"),
        (ELASTIC + "buffer_bytes = 1000", "length_bytes is its segment"),
        (TYPE + "share = 1\nlate_probability = 1", "it should be less than 1"),
        ("[link]\nharq_processes = 16", "harq_processes needs harq_slots"),
        ((TYPE + "share = 1\n") * 2, "two types are named 'a'"),
        ('[[traffic.types]]\nname = "a"', "traffic.types[0].length_bytes: is missing"),
    ],
)
def test_fault_is_named(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(f"version = 1\n{text}\n")
    with pytest.raises(ScenarioError, match=r"bad\.toml: ") as caught:
        load_scenario(tmp_path / "bad.toml")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"version = 2\n[new]\n", "version: 2 is newer than this mrr-sim"),
        ('version = 1\n[policy]\nname = "表示"\n'.encode("cp932"), "save the file as UTF-8"),
        (b"", "version: is missing"),
        (bytes(range(256)), "is not a text file"),
        (None, "The built-in scenarios are paper, xr, factory"),
    ],
)
def test_file_that_is_no_scenario_is_refused(tmp_path, content, message):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(ScenarioError, match=message):
        load_scenario(tmp_path / "file", warn=print)


def with_flags(*flags):
    command = click.command()(scenario_options(lambda scenario: scenario))
    return command.main(list(flags), standalone_mode=False)


def test_flags_override_the_file_and_leave_the_rest():
    flags = ["--packets", "7", "--no-single-mcs", "--max-subscribers", "0", "--reserved-rb", "2"]
    sets = ["--set", "channel.fading=flat", "--set", "traffic.types[1].priority={choice=[1,2]}"]
    scenario = with_flags("--scenario", str(SAMPLE), *flags, *sets)
    assert (scenario.run.packets, scenario.run.seconds) == (7, 0)
    assert (scenario.cell.single_mcs, scenario.cell.max_subscribers) == (False, 0)
    assert (scenario.cell.reserved_rbs, scenario.channel.fading) == ([2], "flat")
    assert scenario.traffic.types[1].priority.choice == [1, 2]
    assert scenario.carrier == load_scenario(SAMPLE).carrier
    assert with_flags("--scenario", str(SAMPLE)) == load_scenario(SAMPLE)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "link.margin=3"], "Did you mean margin_db?"),
        (["--set", "traffic.types[9].share=3"], "has no such place"),
        (["--set", "margin_db"], "is not KEY=VALUE"),
        (["--seconds", "-1"], "run.seconds: -1.0 is not allowed"),
    ],
)
def test_bad_flag_is_named(flags, message):
    with pytest.raises(click.ClickException) as caught:
        with_flags(*flags)
    assert message in caught.value.message
