"""Install the project outside its checkout, from a wheel and from a git URL, and have each install serve a job."""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.processes import Service

ROOT = Path(__file__).resolve().parents[1]


def uv(*arguments: object) -> None:
    subprocess.run([ROOT / ".tools/bin/uv", "--quiet", *map(str, arguments)], cwd=ROOT, check=True)


def check(name: str, source: object, folder: Path) -> None:
    environment = folder / name
    uv("venv", "--python", sys.executable, environment)
    uv("pip", "install", "--python", environment, "--constraint", folder / "locked.txt", source)
    command = str(environment / "bin/flowrecon")
    with Service(f"sqlite:///{folder}/{name}.db", env={"PYTHONPATH": ""}, program=command) as service:
        request = json.loads((ROOT / "examples/flotation.json").read_bytes())
        job = service.http.post("/v1/jobs?wait=100", json=request).json()
        assert (job.get("state"), job.get("status")) == ("succeeded", "optimal"), job
        for path in (f"/v1/jobs/{job['id']}/result", f"/v1/jobs/{job['id']}/model", "/", "/openapi.json"):
            service.http.get(path).raise_for_status()
        assert '"level": "error"' not in service.log(), service.log()
    print(f"ok   the install from a {name} served a job", flush=True)


with tempfile.TemporaryDirectory(prefix="flowrecon-") as temporary, ThreadPoolExecutor() as threads:
    folder = Path(temporary)
    uv("export", "--frozen", "--no-dev", "--no-emit-project", "--no-hashes", "--output-file", folder / "locked.txt")
    uv("build", "--wheel", "--python", sys.executable, "--out-dir", folder)
    sources = {"wheel": next(folder.glob("*.whl")), "git-url": f"git+{ROOT.as_uri()}"}
    for outcome in [threads.submit(check, name, source, folder) for name, source in sources.items()]:
        outcome.result()
