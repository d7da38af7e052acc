"""Completions and signatures from Jedi. It reads code and runs none, in a kernel that holds no variables."""
from __future__ import annotations

import json
import os
from typing import Any

from ..syntax.analysis import DEFAULT_IMPORTS

MAX_NAMES, MAX_DOCUMENTATION = 1000, 4000
PREDEFINED = "".join(f"import {module} as {name}\n" for name, module in DEFAULT_IMPORTS.items()) + '''
from __builtins__ import calc
def xl(ref: str, headers: int = False, visible: bool = False) -> pd.DataFrame:
    """A value for one cell, the object of a PY.OBJECT cell, or a DataFrame for a range."""
'''


def answer(request: dict[str, Any]) -> list[str]:
    """Nothing if there is no Jedi."""
    try:
        import jedi
    except ImportError:
        return []
    before = f"{PREDEFINED}\n{request['context']}\n{request['before']}"
    lines = before.split("\n")
    here = os.path.dirname(os.path.dirname(__file__))
    # The stubs lie in the folder above.
    project = jedi.Project(here, smart_sys_path=False, added_sys_path=[os.path.dirname(here)])
    script = jedi.Script(before + request["after"], project=project, environment=jedi.InterpreterEnvironment())
    place = len(lines), len(lines[-1])
    if request["help"] == "signature":
        found = [{"signature": each.to_string(), "documentation": each.docstring(raw=True)[:MAX_DOCUMENTATION]}
                 for each in script.get_signatures(*place)[:1]]
        return [json.dumps(found[0] if found else {})]
    return [json.dumps([each.name for each in script.complete(*place)[:MAX_NAMES]])]
