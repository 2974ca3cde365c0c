"""dbt in a process of its own, which parses once and then takes one command a line.

It ends with its input, so a run that is killed leaves no dbt behind to hold the database.
"""

import gc
import json
import logging
import os
import queue
import sys
import threading
from typing import Any

# Beside dbt's own commands: write the manifest to a path.
MANIFEST = "manifest"


def main() -> None:
    """The one argument is the folder to work in."""
    for folder in sys.argv[1:]:
        os.chdir(folder)
        # Neither ~/.dbt nor ~/.duckdb is there.
        os.environ["HOME"] = folder
    # Parsing makes millions of objects, and the usual threshold scans them for seconds.
    gc.set_threshold(100_000)
    gc.disable()
    logging.raiseExceptions = False  # a full disk is told once, by the step that it stops
    commands: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            commands.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    from dbt.adapters.duckdb.connections import DuckDBConnectionManager
    from dbt.cli.main import dbtRunner, dbtRunnerResult

    parse: Any = dbtRunner().invoke(["parse", "--no-write-json"])
    gc.freeze()
    gc.enable()
    while True:
        command, *arguments = json.loads(commands.get())
        done = parse
        if parse.success and command != MANIFEST:
            # A model that an earlier command has run would otherwise lose its ephemeral parents.
            for node in parse.result.nodes.values():
                if node.resource_type != "seed":
                    node.extra_ctes_injected = False
            done = dbtRunner(parse.result).invoke([command, *arguments, "--no-write-json"])
            DuckDBConnectionManager.close_all_connections()  # type: ignore[no-untyped-call]
        elif parse.success:
            try:
                parse.result.write(*arguments)
            except OSError as error:
                done = dbtRunnerResult(False, error)
        nodes = [
            [each.node.unique_id, str(each.status), each.message or "", each.execution_time]
            for each in getattr(done.result, "results", [])
        ]
        problem = None if done.exception is None else str(done.exception)
        print(json.dumps({"nodes": nodes, "error": problem}), file=replies, flush=True)


if __name__ == "__main__":
    main()
