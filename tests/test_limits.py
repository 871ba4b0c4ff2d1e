"""Past a stated limit the refusal is quick and clear. Each runs in a child with caps on memory and time."""

import io
import subprocess
import sys
import zipfile

import pytest

resource = pytest.importorskip("resource", reason="this system cannot cap a child's memory")

SMALL = "states: {a: up, b: failed}\ntransitions: [{from: a, to: b, rate: '%s'}, {from: b, to: a, rate: 1}]\n"
RING = "states:\n" + "".join(f"  s{k}: up\n" for k in range(300)) + "transitions:\n"
RING += "".join(f"  - {{from: s{k}, to: s{(k + 1) % 300}, rate: 1}}\n" for k in range(300))
ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{k}: &a{k} [*a{k - 1}, *a{k - 1}, *a{k - 1}]\n" for k in range(1, 40))

UNITS = "system: {works: u0}\nunits:\n"
UNITS += "".join(f"  u{k}: {{failure: 1, repair: exponential(rate=1)}}\n" for k in range(40))


def workbook_of_a_gigabyte():
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as part,
    ):
        for _ in range(1000):
            part.write(bytes(1_000_000))
    return content.getvalue()


PAST = {
    "workbook": ("m.xlsx", workbook_of_a_gigabyte, ["solve"], "once unpacked, is past the limit of 100 MB"),
    "states from units": ("m.yaml", lambda: UNITS, ["solve", "--method", "reduction"], "limit of 300,000 states"),
    "file size": ("m.yaml", lambda: "#" * 21_000_000, ["solve"], "larger than the limit of 20 MB"),
    "nesting": ("m.yaml", lambda: "states: " + "[" * 500_000, ["solve"], "nested deeper than the limit"),
    "aliases": ("m.yaml", lambda: ALIASES, ["solve"], "aliases written out"),
    "an alias of itself": ("m.yaml", lambda: "states: &a {x: *a}", ["solve"], "no earlier anchor"),
    "a tower of powers": ("m.yaml", lambda: SMALL % "9^9^9^9", ["solve"], "no finite value"),
    "a tower in formulas": ("m.yaml", lambda: SMALL % "1 + 1/9^9^9^9", ["formulas"], "large"),
    "brackets": ("m.yaml", lambda: SMALL % ("(" * 9000), ["solve"], "nested deeper than the limit"),
    "expression": ("m.yaml", lambda: SMALL % ("1+" * 3_000_000), ["solve"], "longer than the limit"),
    "spaces in a measure": (
        "m.yaml",
        lambda: SMALL % 1 + f"measures:\n  x: time({'a ' * 9000}",
        ["solve"],
        "takes names",
    ),
    "many faults": ("m.yaml", lambda: RING + "  - {from: s0, to: z, rate: y}\n" * 20_000, ["solve"], "faults"),
    "states": ("m.tra", lambda: "900000000 0\n", ["solve"], "limit of 20,000,000"),
    "diagram": ("m.yaml", lambda: RING, ["draw", "-o", "m.svg"], "limit"),
    "sweep points": (
        "m.yaml",
        lambda: SMALL % "x*y" + "parameters: {x: 1, y: 1}",
        ["sweep", "--vary", "x=1:2:100000", "--vary", "y=1:2:100000"],
        "limit",
    ),
}


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.mark.parametrize("limit", PAST)
def test_a_quick_refusal(tmp_path, limit):
    name, text, (command, *options), message = PAST[limit]
    content = text()
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    arguments = [sys.executable, "-m", "rpgt", command, name, *options]
    result = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, preexec_fn=cap, timeout=300)
    assert (result.returncode, result.stdout) == (2, ""), result.stderr
    assert message in result.stderr
    assert "Traceback" not in result.stderr
    assert len(result.stderr) < 20_000
