"""Where an application's journal and state are kept, unless a command is told otherwise."""

import re
from pathlib import Path

from supervisor.application.application import Application


def default_state_folder(application: Application, suffix: str = "") -> Path:
    return Path("apc-state", re.sub(r"[^\w-]", "_", application.name) + suffix)
