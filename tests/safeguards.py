#!/usr/bin/env python3
"""Shows that the simulation can fail: removes each safeguard in turn, and expects a failure.

It builds once, with a switch put at every safeguard, and then puts the sources back. With no switch
thrown, the simulation must pass. Names choose some of the safeguards.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ["cargo", "test", "--workspace", "--test", "simulation", "--no-run"]
SEEDED = "every_acknowledged_event"
SWITCH = "UAM_WITHOUT"
SEEDS = os.environ.get("UAM_SEEDS", "0..1000")

LOG = "shared/store/src/log"
EXPORT = "functions/export/src"
NO_CONDITION = "uam_store::table::Condition::None"


@dataclass(frozen=True)
class Edit:
    """Replaces `code`, which is in the folder just once, with `switched`.

    In that, `$0` stands for the code, and `$OFF` for whether the safeguard is removed.
    """

    folder: str
    code: str
    switched: str


def swap(folder: str, expression: str, without: str) -> Edit:
    return Edit(folder, expression, f"(if $OFF {{ {without} }} else {{ $0 }})")


def skip(folder: str, statement: str) -> Edit:
    return Edit(folder, statement, "if !$OFF { $0 }")


def before(folder: str, code: str, without: str) -> Edit:
    return Edit(folder, code, f"if $OFF {{ {without} }} $0")


# A second edit removes another check that stops the same fault.
SAFEGUARDS: dict[str, list[Edit]] = {
    "markers-are-create-only": [
        Edit(
            LOG,
            "Condition::Absent).expiring",
            "if $OFF { Condition::None } else { Condition::Absent }).expiring",
        )
    ],
    "entries-are-create-only": [
        Edit(
            LOG,
            "Condition::Absent)];",
            "if $OFF { Condition::None } else { Condition::Absent })];",
        )
    ],
    "heads-advance-conditionally": [
        Edit(
            LOG,
            "&new_head, unchanged",
            "&new_head, if $OFF { crate::table::Condition::None } else { unchanged }",
        )
    ],
    "no-answer-is-no-acknowledgement": [
        before(LOG, "batch.in_doubt.push(", "return Ok(Attempt::Committed);")
    ],
    "readers-wait-for-an-unseen-entry": [
        swap(LOG, "entry.offset.entry != expected", "false"),
        skip(LOG, "entry.check_follows(at)?;"),
    ],
    "seals-are-checked": [swap(LOG, "entries.iter().try_for_each(check)", "Ok(())")],
    "links-are-checked": [skip(LOG, "entry.check_follows(at)?;")],
    "the-end-of-the-log-is-checked": [
        swap(LOG, "self.claims_past(0..lanes, position, heads).await?", "Vec::new()")
    ],
    "readers-go-to-the-end-that-was-checked": [
        Edit(
            "functions/search/src",
            "view.heads = log.check_end(&view.tail_start(), &view.heads).await?;",
            "let first = view.heads.clone(); $0 if $OFF { view.heads = first; }",
        )
    ],
    "writers-stay-above-the-floor": [swap(LOG, "head.0.offset.entry >= floor", "true")],
    "retention-checks-links": [
        skip(LOG, "entry.check_follows(readers.floor.get(lane))?;")
    ],
    "retention-respects-holds": [swap(LOG, "number > passed", "false")],
    "the-floor-rises-conditionally": [
        Edit(
            LOG,
            "let raise =",
            "let unchanged = if $OFF { Condition::None } else { unchanged }; $0",
        )
    ],
    "a-lost-answer-is-not-a-lost-race": [
        Edit("shared/store/src", "if in_doubt", "$0 && !$OFF")
    ],
    "an-enabled-task-stays-on-the-schedule": [
        Edit("shared/store/src", "if plan.switched_on", "$0 && !$OFF")
    ],
    "jobs-commit-conditionally": [
        Edit(
            EXPORT,
            "let outcome = self.exporter.store.commit(",
            "use uam_store::table::Write::Put; let write = match write {"
            f" Put(item, _) if $OFF => Put(item, {NO_CONDITION}), write => write }}; $0",
        )
    ],
    "staged-names-are-random": [
        swap(EXPORT, "uam_store::random_hex(12)", "String::new()")
    ],
    "a-committed-job-is-never-made-again": [
        Edit(
            EXPORT,
            "progress.value.committed.clone() {",
            "progress.value.committed.clone()"
            ".filter(|_| !$OFF || self.goal.is_some()) {",
        )
    ],
    "a-409-is-not-a-delivery": [
        before(
            EXPORT,
            "if !error.may_have_written()",
            'if error.to_string().contains("409") { return Ok(()); }',
        )
    ],
    "a-name-taken-at-the-only-attempt-halts": [
        swap(EXPORT, "!is_only_attempt", "true")
    ],
    "attempts-are-counted-before-sending": [
        swap(EXPORT, "u32::from(job.halted.is_none())", "0"),
        Edit(
            EXPORT,
            "let (is_only_attempt,",
            "self.job.attempts[place] += u32::from($OFF); $0",
        ),
    ],
    "a-refused-attempt-is-taken-back": [
        skip(EXPORT, "self.update(|job| job.uncount(place)).await?;")
    ],
    "a-paused-export-finishes-its-job": [
        Edit(
            EXPORT,
            "!state.settings.common.enabled &&",
            "$OFF && !state.settings.common.enabled || $0",
        )
    ],
    "a-paused-export-begins-no-job": [
        before(
            EXPORT, "return match state.progress.save(", "return Ok(Some(Next::Never));"
        )
    ],
    "a-deleted-export-finishes-its-job": [
        swap("shared/exports/src", "progress.value.is_mid_job()", "false")
    ],
    "a-deleted-export-is-cleared-conditionally": [
        swap(
            EXPORT,
            "progress.delete()",
            f"uam_store::table::Write::Delete(progress.key, {NO_CONDITION})",
        )
    ],
    "remade-files-must-match-their-hashes": [
        swap(EXPORT, "self.files == expected", "true"),
        swap(EXPORT, "sha256_hex(&bytes) == file.sha256", "bytes.starts_with(&[0x1F])"),
    ],
    "rebinding-checks-the-last-job": [
        swap("shared/exports/src", "last_job != before.last_job", "false")
    ],
}


def find(name: str, edit: Edit) -> Path:
    sources = (ROOT / edit.folder).rglob("*.rs")
    places = [
        path for path in sources for _ in range(path.read_text().count(edit.code))
    ]
    if len(places) != 1:
        sys.exit(
            f"{name}: `{edit.code}` is in {edit.folder} {len(places)} times, not once"
        )
    return places[0]


@contextmanager
def switches_in_place() -> Iterator[None]:
    edits = [
        (name, edit, find(name, edit))
        for name, group in SAFEGUARDS.items()
        for edit in group
    ]
    originals = {path: path.read_text() for _, _, path in edits}
    try:
        for name, edit, path in edits:
            is_off = f'std::env::var("{SWITCH}").is_ok_and(|name| name == "{name}")'
            switched = edit.switched.replace("$OFF", is_off).replace("$0", edit.code)
            path.write_text(path.read_text().replace(edit.code, switched))
        yield
    finally:
        for path, original in originals.items():
            path.write_text(original)


def build(binary: Path) -> None:
    command = [*BUILD, "--message-format=json-render-diagnostics"]
    with switches_in_place():
        run = subprocess.run(
            command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True
        )
    for message in map(json.loads, run.stdout.splitlines()):
        if message.get("executable") and message["target"]["name"] == "simulation":
            shutil.copy(message["executable"], binary)


def first_failure(binary: Path, without: str) -> str | None:
    """Tries a few seeds, then the scripted races, and only then all the seeds."""
    for tests, seeds in [(SEEDED, "0..50"), ("races::", SEEDS), (SEEDED, SEEDS)]:
        env = {**os.environ, "UAM_SEEDS": seeds, SWITCH: without}
        run = subprocess.run(
            [binary, tests], env=env, capture_output=True, text=True, check=False
        )
        found = re.search(
            r"^seed \d+: .*|^test races::.*FAILED", run.stdout, re.MULTILINE
        )
        if found:
            return found.group()[:150]
        # Nor is it a catch if a removed safeguard only keeps something from ever happening.
        if run.returncode != 0 and not (without and "never happened" in run.stdout):
            sys.exit(f"the simulation broke:\n{run.stdout}{run.stderr}")
    return None


def main(names: list[str]) -> int:
    if unknown := set(names) - set(SAFEGUARDS):
        sys.exit(f"no such safeguard: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder) / "simulation"
        build(binary)
        if failure := first_failure(binary, without=""):
            sys.exit(f"the simulation fails with every safeguard in place: {failure}")
        print(f"with every safeguard: seeds {SEEDS} pass", flush=True)
        missed = 0
        for name in names or SAFEGUARDS:
            failure = first_failure(binary, without=name)
            print(f"{name}: {failure or 'NOT CAUGHT'}", flush=True)
            missed += failure is None
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
