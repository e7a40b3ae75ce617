"""The daemon's manual and its runbook against the code."""

import re
import shlex
import tomllib

from adapters import Adapter
from adapters.telemetry.modbus import ModbusAdapter
from adapters.telemetry.mqtt import MqttAdapter
from opsd.daemon.metrics import write_metrics
from opsd.site.tables import DaemonTable, PublishTable
from tests.desk import battery, unit
from tests.opsd.daemon.support import Ticks
from tests.plant.device import Device, free_port
from tests.shared import ROOT

SERVICE, RUNBOOK, WIRING = (
    (ROOT / "docs" / f"{name}.md").read_text() for name in ("service", "runbook", "wiring")
)
NOW = "2027-01-15T17:00+01:00"


def test_every_event_is_in_both():
    files = [ROOT / "opsd/outputs/alerts.py", *(ROOT / "opsd/daemon").glob("*.py")]
    source = "".join(path.read_text() for path in files)
    raised = r'(?:Alert\(|Faults\(site, |db, site, |key, |REFUSED = )"(\w+)"|"(\w+_plan)"'
    events = {"".join(groups) for groups in re.findall(raised, source)}
    for page, heading in ((SERVICE, "### Webhook"), (RUNBOOK, "## Alerts")):
        section = page.partition(heading)[2].partition("\n#")[0]
        assert set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)) - {"event"} == events


def test_every_metric_and_every_key_is_described(desk):
    desk.write(publish={"metrics_file": "opsd.prom"})
    write_metrics(desk.site(), 2e9)
    written = re.findall(r"# TYPE (\w+)", (desk.folder / "opsd.prom").read_text())
    assert set(re.findall(r"\bopsd_\w+", SERVICE)) == set(written)
    assert all(f"| `{key}` |" in SERVICE for key in DaemonTable.model_fields)
    example = tomllib.loads(re.findall(r"```toml\n(.*?)```", SERVICE, re.DOTALL)[-1])
    on_mqtt = set(re.findall(r"\bmqtt_\w+", WIRING))
    assert {*example["publish"], *on_mqtt} == set(PublishTable.model_fields)


def test_the_worked_register_map_gives_the_values_beside_it(desk):
    rows = re.findall(r"^\| (\d)(\d{4}).*?\| (`0x.*`) \| ([\d.]+) MW", WIRING, re.MULTILINE)
    site = re.findall(r"```toml\n(.*?)```", WIRING, re.DOTALL)[0]
    with Device() as device:
        for table, number, words, _ in rows:
            registers = enumerate(re.findall(r"0x\w+", words), int(number) - 1)
            (device.input if table == "3" else device.holding).update(
                {address: int(word, 16) for address, word in registers}
            )
        site = site.replace('"plc.example"', f'"127.0.0.1"\nport = {device.port}')
        desk.config.write_text(site.replace("broker.example", f"127.0.0.1:{free_port()}"))
        found = desk.json("readings")
    assert [one["value"] for one in found.values()] == [float(row[-1]) for row in rows]
    assert [one["usable"] for one in found.values()] == [True] * 3
    keys = {*ModbusAdapter.model_fields, *MqttAdapter.model_fields} - {*Adapter.model_fields}
    assert {key for key in keys if f"`{key}`" not in WIRING} == set()


def test_the_runbooks_commands_run_in_their_order(desk):
    units = [unit(max_mw=200), unit("geothermal", daily_energy_mwh=900)]
    storages = [battery(max_mwh=40, discharge_mw=40)]
    Ticks(desk, unit=units, storage=storages, publish={"directory": "out"}).at(NOW)
    commands = re.findall(r"^opsd (.*)$", RUNBOOK, re.MULTILINE)
    for command in commands:  # with no daemon, the status is unhealthy
        result = desk.run(*shlex.split(command), at=NOW)
        assert result.status == (command == "status"), (command, result.err)
    assert len(commands) >= 9
