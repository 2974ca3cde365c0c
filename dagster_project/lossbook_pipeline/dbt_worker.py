"""dbt in a process of its own, which parses once and then takes one command a line.

It ends with its input, so a run that is killed leaves no dbt behind to hold the database.
"""

import json
import os
import queue
import sys
import threading
from typing import Any


def main() -> None:
    commands: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            commands.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    from dbt.adapters.duckdb import DuckDBConnectionManager
    from dbt.cli.main import dbtRunner

    parsed: Any = None
    while True:
        arguments = json.loads(commands.get())
        if parsed is None or arguments == ["parse"]:
            done = dbtRunner().invoke(["parse"])
            parsed = done.result
        if parsed is not None and arguments != ["parse"]:
            done = dbtRunner(parsed).invoke([*arguments, "--no-write-json"])
            DuckDBConnectionManager.close_all_connections()
        nodes = [
            [each.node.unique_id, str(each.status), each.message or "", each.execution_time]
            for each in getattr(done.result, "results", [])
        ]
        error = None if done.exception is None else str(done.exception)
        print(json.dumps({"nodes": nodes, "error": error}), file=replies, flush=True)


if __name__ == "__main__":
    main()
