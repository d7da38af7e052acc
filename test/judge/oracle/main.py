"""Judges one snapshot a line, in JSON, by the manual in docs/ and with none of CalcPy's code."""
import json
import sys
import time
import traceback

from document import Document
from tables import Widths
from verdict import judge

# Slow cells need not be slow here.
time.sleep = lambda seconds: None

# A sheet is judged until it is right, so the last one with each number stands. None where it could not be judged.
moments = {}
# Of the whole workbook, so that a sheet that cannot be judged does not lose them.
widths = Widths()

for line in sys.stdin:
    request = json.loads(line)
    number = request["number"]
    try:
        if number == 0:
            widths = Widths()
        last = moments.get(number - 1)
        answer, moment = judge(Document(request["snapshot"]), request["stopped"], last, request["steps"], widths)
        moments = {number - 1: last, number: moment}
    except Exception:
        answer = {"bug": traceback.format_exc(limit=-2)}
    print(json.dumps(answer), flush=True)
