"""What a fresh run from top to bottom gives, with none of the kernel's code. One notebook a line, in JSON.

Where the rule for failures leaves open whether a cell fails, it goes by `hasFailed`, which tells what the product did.
"""
import decimal
import json
import os
import random
import sys
import tempfile
import types
import warnings

import numpy as np
import pandas as pd
from failure_rule import lost_by, mentioned

warnings.simplefilter("ignore")
folder = tempfile.TemporaryDirectory()
os.chdir(folder.name)
PRINTING = np.get_printoptions()
launcher = sys.modules["__main__"]


def start_afresh():
    random.seed()
    np.random.seed()
    np.set_printoptions(**PRINTING)
    pd.reset_option("display.precision")
    decimal.setcontext(decimal.Context())
    os.environ.pop("RATE", None)
    for name in os.listdir():
        os.remove(name)
    sys.modules["__main__"] = types.ModuleType("__main__")
    vars(sys.modules["__main__"]).update(np=np, pd=pd)
    return vars(sys.modules["__main__"])


for line in sys.stdin:
    namespace, results, doubtful, generator_is_lost = start_afresh(), [], set(), False
    for cell in json.loads(line):
        statements, _, last = cell["code"].rpartition("\n")
        if "data" in cell:
            namespace["data"] = cell["data"]
        words = mentioned(cell["code"], namespace)
        draws = bool(words & {"sample", "train_test_split"}) and "import" not in words
        generator_is_lost &= "np.random.seed" not in cell["code"]
        try:
            if (cell["hasFailed"] and words & doubtful) or (draws and generator_is_lost):
                raise RuntimeError("for the sake of another cell")
            exec(statements, namespace)
            results.append(eval(last, namespace))
            doubtful -= set(cell["sets"])
        except Exception:
            results.append("error")
            generator_is_lost |= draws
            lost, maybe_lost = lost_by(cell, namespace)
            doubtful |= maybe_lost
            for name in lost:
                namespace.pop(name, None)
        namespace.pop("data", None)
    print(json.dumps(results), flush=True)
