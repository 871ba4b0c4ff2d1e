"""PRISM's and Storm's formats: against closed forms, and in both directions against Storm itself."""

import re

import networkx as nx
import pytest
from support import PLANTS, close, known_answer, known_model, load_text, run

import rpgt

pytestmark = pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")

EXPONENTIAL = [*PLANTS, "two_crews", "edge_two_endings", "edge_starts_failed", "stiff_standby"]
BY_STATUS = ("mtsf", "availability", "full_availability", "unavailability", "failure_frequency", "mean_down_time")

# Two units in parallel that fail at 0.1 and share a repairer of rate 2, in states 1 (both), 0 (one) and 2 (none).
TRA = "3 4\n1 0 .2 fail\n2 0 2\n\n0 2 1/10 fail\n0 1 2.0e0\n"
LAB = '0="init" 1="deadlock" 2="dark" 3="whole"\n1: 0 3\n2: 2\n'
DRN = """// a comment
@type: CTMC
@parameters

@placeholders
$0 : 2
@reward_models
cost
@nr_states
3
@model
state 0 !2.1 [1]
\taction 0 [0]
\t\t1 : $0
\t\t2 : 1/10
state 1 !0.2 [0] init whole "all is well"
\taction 0
\t\t0 : 0.2
state 2 dark
\taction __NOLABEL__
\t\t0 : 2
"""
PARALLEL = {"mtsf": (3 * 0.1 + 2) / (2 * 0.1**2), "unavailability": 0.005 / 1.105}


def load_tra(tmp_path, tra=TRA, lab=LAB, **options):
    (tmp_path / "chain.lab").write_text(lab)
    return load_text(tmp_path, tra, "chain.tra", **options)


def picked(solution, names):
    return {name: solution[name] for name in names}


@pytest.fixture
def stormpy():
    return pytest.importorskip("stormpy", reason="the peer stormpy is not installed")


def storm_value(stormpy, chain, formula):
    result = stormpy.model_checking(chain, stormpy.parse_properties(formula)[0])
    return float(result[next(iter(chain.initial_states))])


@pytest.mark.parametrize("ending", [".tra", ".drn"])
@pytest.mark.parametrize("name", EXPONENTIAL)
def test_round_trip_keeps_the_answers(tmp_path, name, ending):
    rpgt.save(known_model(name), tmp_path / f"plant{ending}")
    solution = rpgt.solve(rpgt.load(tmp_path / f"plant{ending}"))
    assert picked(solution, BY_STATUS) == close(picked(known_answer(name)["measures"], BY_STATUS))


def test_labels_and_actions_of_explicit_files(tmp_path):
    model = load_tra(tmp_path, failed=["dark"], reduced=["not whole"]).add_measure("faults", "count(fail)")
    solution = rpgt.solve(model)
    assert picked(solution, PARALLEL) == close(PARALLEL)
    assert solution["reduced_availability"] == close(0.1 / 1.105)
    assert solution["faults"] == close((0.2 + 0.1 * 0.1) / 1.105)


def test_newer_explicit_files_and_storms_variant(tmp_path):
    newer = "# Transitions (CTMC)\n" + TRA.replace("3 4\n", "3 4\n- 1\n# a remark\n")
    assert rpgt.solve(load_text(tmp_path, newer, "alone.tra", failed=[2]))["mtsf"] == close(PARALLEL["mtsf"])
    storms = load_tra(tmp_path, TRA.replace("3 4", "ctmc"), "#DECLARATION\ninit failed\n#END\n1 init\n2 failed\n")
    assert picked(rpgt.solve(storms), PARALLEL) == close(PARALLEL)


def test_drn_with_placeholders_rewards_and_parameters(tmp_path):
    assert picked(rpgt.solve(load_text(tmp_path, DRN, "a.drn", failed="dark")), PARALLEL) == close(PARALLEL)
    parametric = DRN.replace("@parameters\n", "@parameters\nx").replace("0 : 0.2", "0 : (2*x)/(1)")
    model = load_text(tmp_path, parametric, "b.drn", failed="dark", parameters={"x": 0.1})
    assert picked(rpgt.solve(model), PARALLEL) == close(PARALLEL)
    with pytest.raises(rpgt.ModelError, match="x has no value"):
        rpgt.solve(load_text(tmp_path, parametric, "b.drn", failed="dark"))


@pytest.mark.parametrize(
    ("tra", "lab", "cause"),
    [
        (TRA, LAB, "does not say which states are failed.*dark"),
        ("# Transitions (DTMC)\n" + TRA, LAB, "line 1: the model's type is 'DTMC'"),
        ("2 3\n0 1 1\n1 0 0.5\n1 1 0.5\n", LAB, "discrete-time"),
        ("3 3 4\n", LAB, "line 1: the first line"),
        (TRA[:-10], LAB, "promises 4 transitions, but there are 3"),
        (TRA.replace("2 0 2", "2 7 2"), LAB, "line 3: there is no state 7"),
        (TRA.replace("2 0 2", "2 0 -2"), LAB, "line 3: a rate must"),
        (TRA.replace("2 0 2", "2 0 nan"), LAB, "line 3: a rate must"),
        (TRA.replace("2 0 2", "2 0 2,5"), LAB, "decimal comma"),
        ("99999999999 1\n", LAB, "limit"),
        (TRA, LAB + "0: 0\n", "one initial state"),
        (TRA, LAB + "0: 9\n", r"(?s)chain\.lab.*line 4: the label '9'"),
    ],
)
def test_bad_explicit_files(tmp_path, tra, lab, cause):
    with pytest.raises(rpgt.RpgtError, match=cause):
        load_tra(tmp_path, tra, lab)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DRN.replace("CTMC", "DTMC"), "line 2: the model's type is 'DTMC'"),
        (DRN[: DRN.index("state 2")], "promises 3 states"),
        (DRN.replace("!2.1", "!21"), "add up to 2.1, not to its exit rate 21"),
        (DRN.replace("state 1 ", "state 2 "), "in order"),
        (DRN.replace("@reward_models", "@prizes"), "unknown section"),
        ("", "no @model"),
    ],
)
def test_bad_drn_files(tmp_path, text, cause):
    with pytest.raises(rpgt.ModelError, match=cause):
        load_text(tmp_path, text, "bad.drn", failed=["dark"])


@pytest.mark.parametrize("ending", [".tra", ".drn", ".prism"])
def test_other_laws_are_refused_and_nothing_is_written(tmp_path, ending):
    with pytest.raises(rpgt.RpgtError, match="exponential times only, and repair is weibull"):
        rpgt.save(known_model("cold_standby_weibull"), tmp_path / f"plant{ending}")
    assert not list(tmp_path.iterdir())


def test_convert_says_what_is_left_out(tmp_path):
    result = run("convert", "hybrid_boiler", tmp_path / "plant.drn")
    assert (result.exit_code, "leaves out the measures busy, visits" in result.stderr) == (0, True)
    assert run("convert", tmp_path / "plant.drn", tmp_path / "plant.yaml").exit_code == 0
    assert rpgt.solve(rpgt.load(tmp_path / "plant.yaml"))["availability"] == close(0.664948, 1e-6)


def test_graphml_holds_the_whole_diagram(tmp_path):
    model = known_model("restart")
    model.graph.nodes["good"]["label"] = '<b>&"λ'
    rpgt.save(model, tmp_path / "plant.graphml")
    graph = nx.read_graphml(tmp_path / "plant.graphml", force_multigraph=True)
    assert graph.nodes["good"] == {"status": "up", "label": '<b>&"λ'}
    assert sorted(graph.edges()) == sorted(model.graph.edges())
    assert list(graph["mending"]["mending"].values()) == [{"rate": 0.1, "restart": "true", "tags": '["shock"]'}]
    assert "erlang(shape=4, mean=8)" in graph.graph["activities"]


@pytest.mark.parametrize("name", PLANTS)
def test_storm_reads_our_drn_and_explicit_rates(stormpy, tmp_path, name):
    expected = known_answer(name)["measures"]
    rpgt.save(known_model(name), tmp_path / "plant.drn")
    rpgt.save(known_model(name), tmp_path / "plant.tra")
    # Storm takes PRISM's transition lines as they are, but under another first line, and with labels by name.
    (tmp_path / "storm.tra").write_text("ctmc\n" + (tmp_path / "plant.tra").read_text().split("\n", 1)[1])
    first, *rows = (tmp_path / "plant.lab").read_text().splitlines()
    names = dict(re.findall(r'(\d+)="(\w+)"', first))
    rows = [" ".join([row.split(":")[0], *(names[at] for at in row.split()[1:])]) for row in rows]
    (tmp_path / "storm.lab").write_text("\n".join(["#DECLARATION", " ".join(names.values()), "#END", *rows, ""]))
    for chain in (
        stormpy.build_model_from_drn(str(tmp_path / "plant.drn")),
        stormpy.build_model_from_explicit(str(tmp_path / "storm.tra"), str(tmp_path / "storm.lab")),
    ):
        assert storm_value(stormpy, chain, 'T=? [F "failed"]') == close(expected["mtsf"], 1e-5)
        assert storm_value(stormpy, chain, 'LRA=? ["up"]') == close(expected["full_availability"], 1e-4)


@pytest.mark.parametrize("name", [*PLANTS, "two_crews"])
def test_storm_builds_our_prism_program_and_we_read_its_drn(stormpy, tmp_path, name):
    expected = known_answer(name)["measures"]
    rpgt.save(known_model(name), tmp_path / "plant.prism")
    program = stormpy.parse_prism_program(str(tmp_path / "plant.prism"), prism_compatibility=True, simplify=False)
    assert len(program.constants) == len(known_model(name).parameters)
    chain = stormpy.build_model(program)
    assert storm_value(stormpy, chain, 'R{"mtsf"}=? [F "failed"]') == close(expected["mtsf"], 1e-5)
    for measure in set(chain.reward_models) - {"mtsf"}:
        assert storm_value(stormpy, chain, f'R{{"{measure}"}}=? [LRA]') == close(expected[measure], 1e-3)
    stormpy.io.export_to_drn(chain, str(tmp_path / "storm.drn"))
    solution = rpgt.solve(rpgt.load(tmp_path / "storm.drn"))
    assert picked(solution, BY_STATUS) == close(picked(expected, BY_STATUS), 1e-5)


def test_prism_program_with_reserved_names_and_functions(stormpy, tmp_path):
    model = rpgt.Model("a\nb").add_state("x", "up", tags=["init", "two words"]).add_state("y", "failed")
    model.add_parameter("rate", 2).add_parameter("E", "sqrt(rate^2) / 8").add_parameter("λ₁", "max(E, 1/8) * exp(-1)")
    model.add_transition("x", "y", "λ₁ * log(rate) * min(3)").add_transition("y", "x", 1)
    rpgt.save(model, tmp_path / "plant.prism")
    chain = stormpy.build_model(stormpy.parse_prism_program(str(tmp_path / "plant.prism"), prism_compatibility=True))
    assert storm_value(stormpy, chain, 'T=? [F "failed"]') == close(4 * 2.718281828 / 0.693147181 / 3, 1e-6)
