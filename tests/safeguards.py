#!/usr/bin/env python3
"""Shows that the simulation can fail: removes each safeguard in turn, and expects a failure.

It edits the sources in place and puts them back. Names choose some of the safeguards.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CARGO = ["cargo", "test", "--workspace", "--test", "simulation"]


@dataclass(frozen=True)
class Safeguard:
    name: str
    file: str
    code: str
    without: str
    # A second check that stops the same fault, and so has to go too.
    backstop: "Safeguard | None" = None


SAFEGUARDS = [
    Safeguard(
        "markers-are-create-only",
        "shared/store/src/log/entry.rs",
        "Write::Put(unrevised(key, value), Condition::Absent)",
        "Write::Put(unrevised(key, value), Condition::None)",
    ),
    Safeguard(
        "heads-advance-conditionally",
        "shared/store/src/log/writer.rs",
        "Write::document(head_key, &mark, head.unchanged)",
        "Write::document(head_key, &mark, Condition::None)",
    ),
    Safeguard(
        "no-answer-is-no-acknowledgement",
        "shared/store/src/log/writer.rs",
        "Ok(()) => return Ok(batch.recovered",
        "Ok(()) | Err(TableError::Unknown(_)) => return Ok(batch.recovered",
    ),
    Safeguard(
        "readers-wait-for-an-unseen-entry",
        "shared/store/src/log/reader.rs",
        "entry.mark.entry != expected ||",
        "entry.mark.entry < expected ||",
        Safeguard(
            "a-manifest-must-add-up",
            "shared/manifest/src/file.rs",
            "if let Some(contradiction) = self.contradiction() {",
            "if let Some(contradiction) = self.contradiction().filter(|_| false) {",
        ),
    ),
    Safeguard(
        "retention-respects-holds",
        "shared/store/src/log/retention.rs",
        "|| number > passed ||",
        "||",
    ),
    Safeguard(
        "the-floor-rises-conditionally",
        "shared/store/src/log/retention.rs",
        "let raise = Write::document(layout::readers(self.tenant), &readers, unchanged)",
        "let raise = Write::document(layout::readers(self.tenant), &readers, Condition::None)",
    ),
    Safeguard(
        "a-lost-answer-is-not-a-lost-race",
        "shared/store/src/document.rs",
        "Err(TableError::ConditionFailed(_)) if in_doubt",
        "Err(TableError::ConditionFailed(_)) if false",
    ),
    Safeguard(
        "jobs-commit-conditionally",
        "functions/export/src/prepare.rs",
        "let outcome = self.exporter.store.commit(&[write]).await;",
        "let uam_store::table::Write::Put(item, _) = write else { unreachable!() };"
        "let write = uam_store::table::Write::Put(item, uam_store::table::Condition::None);"
        "let outcome = self.exporter.store.commit(&[write]).await;",
    ),
    Safeguard(
        "staged-names-are-random",
        "functions/export/src/staging.rs",
        "uam_store::random_hex(12)",
        "0",
    ),
    Safeguard(
        "a-committed-job-is-never-made-again",
        "functions/export/src/run.rs",
        "if let Some(job) = &progress.value.committed {",
        "if let Some(job) = progress.value.committed.as_ref().filter(|_| self.goal.is_some()) {",
    ),
    Safeguard(
        "a-409-is-not-a-delivery",
        "functions/export/src/deliver.rs",
        "let Err(error) = outcome else {",
        'let Some(error) = outcome.err().filter(|e| !e.to_string().contains("409")) else {',
    ),
    Safeguard(
        "a-restored-table-halts-exports",
        "functions/export/src/run.rs",
        "return Err(JobError::Restored);",
        "",
    ),
    Safeguard(
        "rebinding-checks-the-last-job",
        "functions/config/src/exports/change.rs",
        "if last_job != before.last_job {",
        "if false {",
    ),
]


@contextmanager
def removed(safeguard: Safeguard | None) -> Iterator[None]:
    if safeguard is None:
        yield
        return
    path = ROOT / safeguard.file
    original = path.read_text()
    if original.count(safeguard.code) != 1:
        sys.exit(f"{safeguard.name}: its code is not in {safeguard.file} exactly once")
    try:
        path.write_text(original.replace(safeguard.code, safeguard.without))
        with removed(safeguard.backstop):
            yield
    finally:
        path.write_text(original)


def failure_without(safeguard: Safeguard) -> str | None:
    with removed(safeguard):
        run = subprocess.run(
            [*CARGO, "every_acknowledged_event"],
            cwd=ROOT,
            env={"UAM_SEEDS": "0..2000", **os.environ},
            capture_output=True,
            text=True,
            check=False,
        )
    if run.returncode == 0:
        return None
    found = re.search(r"^seed \d+: .*", run.stdout, re.MULTILINE)
    if not found:
        sys.exit(f"{safeguard.name}: the simulation broke:\n{run.stdout}{run.stderr}")
    return found.group()[:150]


def main(names: list[str]) -> int:
    missed = 0
    for safeguard in SAFEGUARDS:
        if not names or safeguard.name in names:
            failure = failure_without(safeguard)
            print(f"{safeguard.name}: {failure or 'NOT CAUGHT'}", flush=True)
            missed += failure is None
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
