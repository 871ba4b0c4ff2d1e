import json
import os
import subprocess
import sys

import pytest
from support import PLANTS, close, known_answer, known_path, run

import rpgt
from rpgt.cli import COMMANDS
from rpgt.files import replacing


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def child(*arguments, encoding="utf-8", **options):
    command = [sys.executable, "-m", "rpgt", *map(str, arguments)]
    return subprocess.Popen(command, env=os.environ | {"PYTHONIOENCODING": encoding}, **options)


@pytest.fixture
def odd_names(tmp_path):
    model = rpgt.Model("[red]λ₁ plant\x1b[2J", time_unit="[b]h").add_state("[red]β").add_state("<b>\\:smile:", "failed")
    model.add_transition("[red]β", "<b>\\:smile:", 1).add_transition("<b>\\:smile:", "[red]β", 1)
    rpgt.save(model, tmp_path / "odd.yaml")
    return tmp_path / "odd.yaml"


@pytest.mark.parametrize("plant", PLANTS)
def test_the_commands_on_each_plant(plant):
    for command in ("solve", "circuits", "compare", "check"):
        for options in ([], ["--json"]):
            result = run(command, plant, *options)
            assert (result.exit_code, result.stderr) == (0, "")
    assert strict_json(run("solve", plant, "--json").stdout)["measures"] == close(known_answer(plant)["measures"])


def test_set_method_and_base():
    options = ["--set", "m=0.15", "--set", "h=7/10", "--method", "reduction", "--base", "S0", "--json"]
    answer = strict_json(run("solve", "hybrid_boiler", *options).stdout)
    assert (answer["method"], answer["base"]) == ("reduction", "S0")
    assert answer["measures"]["availability"] == close(0.605816, 1e-6)


def test_json_is_strict(tmp_path):
    (tmp_path / "sound.yaml").write_text("states: {only: up}")
    measures = strict_json(run("solve", tmp_path / "sound.yaml", "--json").stdout)["measures"]
    assert (measures["mtsf"], measures["mean_down_time"]) == ("inf", None)


def test_tables_have_units_and_show_the_work():
    assert "mtsf 8380.648 hour" in " ".join(run("solve", "boiler_two_fans").stdout.split())
    assert "S0 14.4 S8 → S4 → S0 14.4" in " ".join(run("circuits", "hybrid_boiler").stdout.split())
    assert "product rule (approximation)" in run("compare", "hybrid_boiler").stdout


def test_an_availability_is_not_rounded_up_to_one():
    assert "0.99999999" in run("solve", "hybrid_boiler", "--set", "m=1e-10").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "hybrid_boilr"], "did you mean 'hybrid_boiler'"),
        (["solve", "missing.yaml"], "cannot read missing.yaml"),
        (["solve", "."], "cannot read"),
        (["solve", "hybrid_boiler", "--set", "m"], "NAME=VALUE"),
        (["solve", "hybrid_boiler", "--set", "m=0,15"], "decimal comma"),
        (["solve", "hybrid_boiler", "--set", "mm=1"], "did you mean 'm'"),
        (["solve", "hybrid_boiler", "--failed", "S99"], "unknown state or label 'S99'"),
        (["slove", "hybrid_boiler"], "did you mean 'solve'"),
        (["convert", "hybrid_boiler", "no/such/folder/x.yaml"], "folder does not exist"),
    ],
)
def test_bad_input_is_status_2_with_a_message(arguments, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout, message in result.stderr) == (2, "", True)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command):
    assert f"  rpgt {command}" in run(command, "--help").stdout


def test_example_prints_a_file_to_start_from(tmp_path):
    assert all(plant in run("example").stdout for plant in PLANTS)
    assert run("example", "centrifuge").stdout == known_path("centrifuge").read_text("utf-8")
    assert [run("example", "centrifuge", "-o", tmp_path / "mine.yaml").exit_code for _ in range(2)] == [0, 2]
    assert run("--version").stdout == f"rpgt {rpgt.__version__}\n"


@pytest.mark.parametrize("command", ["solve", "circuits", "compare", "check"])
def test_names_stay_text_on_the_terminal(odd_names, command):
    printed = run(command, odd_names).stdout
    assert "[red]λ₁ plant\\x1b[2J" in printed
    assert command == "check" or ("[red]β" in printed and "<b>\\:smile:" in printed)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_console_without_greek(odd_names, encoding):
    out, err = child(
        "circuits", odd_names, encoding=encoding, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ).communicate()
    assert (b"lambda1 plant" in out, b"[red]beta -> <b>" in out, err) == (True, True, b"")


def test_a_closed_pipe_is_no_error():
    with child("circuits", "hybrid_boiler", stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize("command", [["convert"], ["sweep", "--vary", "m=1,2", "-o"]])
def test_no_command_overwrites_its_input(tmp_path, command):
    path = tmp_path / "plant.xlsx"
    rpgt.save(rpgt.example("hybrid_boiler"), path)
    before = path.read_bytes()
    result = run(command[0], path, *command[1:], tmp_path / "." / "plant.xlsx")
    assert (result.exit_code, "this command's input" in result.stderr, path.read_bytes()) == (2, True, before)


@pytest.mark.parametrize("command", [["convert"], ["uncertainty", "-o"], ["versus", "hybrid_boiler", "-o"]])
@pytest.mark.parametrize(
    "plant",
    [
        "states: {up: good, down: failed}\n"
        "transitions: [{from: up, to: down, rate: 0.01}, {from: down, to: up, after: g}]",
        "units: {pump: {mtbf: 100, repair: g}}",
    ],
)
def test_no_command_overwrites_the_records_of_a_law(tmp_path, command, plant):
    path, records, times = tmp_path / "plant.yaml", tmp_path / "repairs.csv", "time\n2\n3\n5\n8\n"
    path.write_text("activities: {g: {records: repairs.csv, law: exponential}}\n" + plant)
    records.write_text(times)
    result = run(command[0], path, *command[1:], records)
    assert (result.exit_code, "this command's input" in result.stderr, records.read_text()) == (2, True, times)


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "old.yaml"
    path.write_text("precious")
    with pytest.raises(rpgt.RpgtError, match="No space left"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("precious", [path])


@pytest.mark.parametrize("arguments", [["solve", "hybrid_boiler"], ["--help"]])
def test_a_small_model_loads_no_heavy_library(arguments):
    code = (
        f"import sys; from rpgt.cli import main; main({arguments}, standalone_mode=False);"
        "sys.exit(str({'sympy', 'pandas', 'matplotlib', 'numba', 'scipy'} & set(sys.modules) or 'none'))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == "none\n"
