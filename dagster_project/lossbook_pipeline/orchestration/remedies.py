"""A message's remedy, in terms of what the web UI offers."""

import re

_IN_THE_UI = {
    r"`lossbook run` without --vintages": "materialise the job lossbook with every partition",
    r"`lossbook run --refit`": "The job refit",
    r"(?<=next )`lossbook run`": "run of the job lossbook",
    r"`lossbook run`": "the job lossbook",
    r"`lossbook close --restate --reason TEXT`": "the job close, with restate and a reason",
    r"--with-gap --reason TEXT": "with_gap and a reason in the launchpad",
    r"--restate --reason TEXT": "restate and a reason in the launchpad",
    r"--preparer NAME and --reviewer NAME": "preparer and reviewer in the launchpad",
    r"--with-gap": "with_gap",
    r"--(restate|reason)\b(?! TEXT)": r"\1",
    # The web UI has no counterpart of the other commands.
    r"`lossbook [^`]*`": r"\g<0> (in a terminal)",
}


def for_the_ui(message: str) -> str:
    for command, counterpart in _IN_THE_UI.items():
        message = re.sub(command, counterpart, message)
    return message
