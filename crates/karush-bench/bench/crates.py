"""Builds a model as a user would, in a crate of its own, and runs it."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np

from .problems import ROOT, WORK, Answer, Instance

MANIFEST = """
[package]
name = "bench"
edition = "2024"
[workspace]
[dependencies]
karush = {{ path = {path} }}
"""

# The smallest solver's crate would hold all of this too.
BASELINE = """
fn main() {
    for line in std::io::stdin().lines() {
        let numbers: Vec<f64> = line.unwrap().split_whitespace().map(|n| n.parse().unwrap()).collect();
        println!("{numbers:?} {:e}", std::time::Instant::now().elapsed().as_secs_f64());
    }
}
"""


def code_bytes(binary: Path) -> int:
    """The size of the machine code."""
    sections = (line.split() for line in subprocess.check_output(["size", "-A", str(binary)], text=True).splitlines())
    return next(int(words[1]) for words in sections if words[:1] == [".text"])


class Workshop:
    """One crate, with its dependencies built, in which the models take turns."""

    def __init__(self, native: bool) -> None:
        self.folder = WORK / ("native" if native else "default")
        self.flags = "-C target-cpu=native" if native else ""
        (self.folder / "src").mkdir(parents=True, exist_ok=True)
        (self.folder / "Cargo.toml").write_text(MANIFEST.format(path=json.dumps(str(ROOT / "crates/karush"))))
        self.baseline = code_bytes(self.compile(BASELINE))

    def compile(self, main: str) -> Path:
        (self.folder / "src/main.rs").write_text(main)
        environment = {**os.environ, "RUSTFLAGS": self.flags, "CARGO_TARGET_DIR": str(self.folder / "target")}
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=self.folder, env=environment, check=True)
        return self.folder / "target/release/bench"

    def build(self, name: str, stages: int | None = None) -> "Solver":
        shutil.copy(ROOT / f"examples/models/{name}.kar", self.folder / "model.kar")
        arguments = "" if stages is None else f"<N = {stages}>"
        (self.folder / "src/solver.rs").write_text(f'karush::solver!(pub mod model{arguments} = "model.kar");')
        began = time.perf_counter()
        binary = self.compile(Path(__file__).with_name("driver.rs").read_text())
        seconds = time.perf_counter() - began
        kept = Path(shutil.copy(binary, self.folder / f"{name}-{stages}"))
        return Solver(kept, seconds, code_bytes(kept) - self.baseline)


class Solver:
    def __init__(self, binary: Path, build_seconds: float, code: int) -> None:
        self.binary, self.build_seconds, self.code = binary, build_seconds, code
        self.ram = 0

    def solve(self, instances: list[Instance]) -> list[Answer]:
        lines = (" ".join(str(n) for value in instance for n in value.ravel().tolist()) for instance in instances)
        output = subprocess.check_output([str(self.binary)], input="\n".join(lines), text=True)
        answers = []
        for line in output.splitlines():
            point, seconds, iterations, solved, self.ram = json.loads(line)
            answers.append(Answer(np.array(point), seconds, iterations, solved))
        return answers
