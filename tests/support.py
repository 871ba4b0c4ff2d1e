"""What many tests share: the plants and cases with their answers, and ways to make a model."""

import json
import warnings
from pathlib import Path

import pytest
from click.testing import CliRunner

import rpgt
from rpgt.cli import main
from rpgt.formats.io import example_file

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
PLANTS = sorted(path.stem for path in (DATA / "plants").glob("*.json"))
CASES = sorted(path.stem for path in (DATA / "cases").glob("*.json"))


def known_path(name):
    return example_file(name) if name in PLANTS else DATA / "cases" / f"{name}.yaml"


def known_model(name):
    with warnings.catch_warnings(action="ignore", category=rpgt.RpgtWarning):
        return rpgt.load(known_path(name))


def known_answer(name):
    """`measures` and `state_probabilities`, from an independent solver at 60 digits."""
    answer = json.loads((DATA / ("plants" if name in PLANTS else "cases") / f"{name}.json").read_text("utf-8"))
    return {part: {key: float(value) for key, value in values.items()} for part, values in answer.items()}


def close(expected, rel=1e-9):
    """Relative closeness alone: a tiny number must have its digits too."""
    return pytest.approx(expected, rel=rel, abs=0, nan_ok=True)


def load_text(tmp_path, text, name="model.yaml", **options):
    path = tmp_path / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return rpgt.load(path, **options)


def run(*arguments):
    """The command line, in this process: the result has exit_code, stdout and stderr."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
