import re
import subprocess
import sys

import pytest


@pytest.mark.parametrize("page", ["README.md", "docs/examples.md"])
def test_examples_run(page, request, tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (request.config.rootpath / page).read_text("utf-8"), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    assert blocks
    exec("\n".join(blocks), {})


def test_demo_saves_its_figures(tmp_path):
    subprocess.run([sys.executable, "-m", "xdas_register.demo"], cwd=tmp_path, check=True)
    assert len(list(tmp_path.glob("demo-figures/*.png"))) == 3
