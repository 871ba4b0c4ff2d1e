"""Everything that the README, the docs and examples/ show is run, in a scratch folder.

A ```sh block's lines that begin with `rpgt ` or `python examples/` are run, and so is each ```python block. A
```yaml or ```csv block that opens with `# name.yaml` is saved under that name. An ```output block must be part of what
the block before it printed.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, run

import rpgt

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.*"))


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def run_line(line):
    if line.startswith("python examples/"):
        assert Path(line.split()[1]).exists()  # run once, by test_example_scripts
        return ""
    if re.search(r" [|>] ", line):
        return subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout
    arguments = shlex.split(line, comments=True)[1:]
    result = run(*arguments)
    assert result.exit_code in ((0, 1) if arguments[0] == "audit" else (0,)), f"{line}\n{result.stderr}"
    return result.stdout


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys):
    text, namespace, printed = page.read_text("utf-8"), {"__name__": "docs"}, ""
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "sh":
            lines = block.replace("\\\n", " ").splitlines()
            printed = "".join(run_line(line) for line in lines if line.startswith(("rpgt ", "python examples/")))
        elif language == "python":
            exec(compile(block, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif language == "output":
            for line in block.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split())
        elif name := re.match(r"# (\S+\.(yaml|csv))\n", block):
            Path(name[1]).write_text(block[name.end() :], "utf-8")
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text, flags=re.DOTALL)
    for target in re.findall(r"\]\((?!http)([^)#]+)", prose):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("script", [path for path in EXAMPLES if path.suffix == ".py"], ids=lambda path: path.name)
def test_example_scripts(script, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script.name])
    monkeypatch.syspath_prepend(script.parent)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or len(os.listdir()) > 1


@pytest.mark.parametrize("path", [path for path in EXAMPLES if path.suffix == ".yaml"], ids=lambda path: path.name)
def test_example_models(path):
    assert rpgt.compare(rpgt.load(path)).agree


def test_the_notebook():
    import nbformat
    from nbclient import NotebookClient

    notebook = NotebookClient(nbformat.read("examples/tour.ipynb", as_version=4), timeout=300).execute()
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert {"image/svg+xml", "text/html", "text/latex"} <= shown


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
