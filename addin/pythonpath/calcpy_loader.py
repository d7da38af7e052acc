"""What the engine asks of the loader. See `idl/engine.idl`."""
from __future__ import annotations

import json
from collections import Counter
from typing import Any, Callable

import unohelper
from calcpy_answers import Answers
from calcpy_documents import Documents
from calcpy_guard import Guard
from calcpy_hold import Hold
from calcpy_repairs import Repairs, make_described
from org.calcpy import XLoader


class Loader(unohelper.Base, XLoader):
    def __init__(self, documents: Documents, on_main_thread: Callable[[Callable[[], None]], None]) -> None:
        self._documents = documents
        self._on_main_thread = on_main_thread
        self._answers: dict[tuple[str, Any], Answers] = {}
        self._answered: Counter[tuple[str, Any]] = Counter()
        self._watches: dict[str, tuple[Any, Any]] = {}
        self._deleted: list[Any] = []
        self._holds: dict[str, Hold] = {}
        self.repairs = Repairs()
        self.interceptions: dict[str, Any] = {}

    def watch(self, key: str, cells: Any, listener: Any) -> None:
        """LibreOffice 26.8 can crash if a range with a listener is released, as the engine's are when it dies."""
        cells.addModifyListener(listener)
        self._watches[key] = cells, listener

    def unwatch(self, key: str) -> None:
        cells, listener = self._watches.pop(key)
        try:
            cells.removeModifyListener(listener)
        except Exception:
            self._deleted.append(cells)  # It keeps the listener, and an undo may bring its cells back.

    def intercept(self, document: Any, taker: Any, commands: tuple[str, ...], revived: tuple[str, ...]) -> None:
        from calcpy_intercept import Interception

        self.stopIntercepting(document.RuntimeUID)
        self.interceptions[document.RuntimeUID] = Interception(
            document, taker, commands, revived, self.repairs, self._on_main_thread)

    def stopIntercepting(self, document_id: str) -> None:
        if document_id in self.interceptions:
            self.interceptions.pop(document_id).stop()

    def hold(self, document: Any, step: str) -> None:
        self._holds[document.RuntimeUID] = Hold(document, step)

    def letGo(self, document_id: str) -> None:
        self._holds.pop(document_id).end()

    def expectRepair(self, number: int, document: Any, repair: str) -> None:
        self.repairs.expect(number, lambda: make_described(document, repair))

    def cancelRepair(self, number: int) -> None:
        self.repairs.cancel(number)

    def release_all(self) -> None:
        self.repairs.make()
        while self._holds:
            self._holds.popitem()[1].roll_back()
        for key in list(self._watches):
            self.unwatch(key)
        for document_id in list(self.interceptions):
            self.stopIntercepting(document_id)

    def takeEntries(self, document_id: str) -> str:
        entries = self._documents.entries.get(document_id)
        made = [entries.made.popleft() for _ in range(len(entries.made))] if entries else None
        return json.dumps(made)

    def stopNotingEntries(self, document_id: str) -> None:
        self._documents.stop_noting(document_id)

    def unopenedFiles(self) -> tuple[Any, ...]:
        entries, opened = self._documents.entries, self._documents.opened
        return tuple(each.document for name, each in entries.items() if each and name not in opened)

    def keepOwnCode(self, document_id: str, keys: tuple[str, ...]) -> None:
        self._documents.own_code.setdefault(document_id, set()).update(keys)

    def ownCode(self, document_id: str) -> tuple[str, ...]:
        return tuple(self._documents.own_code.get(document_id, ()))

    def guard(self, target: Any) -> Guard:
        return Guard(target)

    def setColumns(self, cells: Any, columns: tuple[Any, ...]) -> None:
        values = (json.loads(each, parse_int=float) if isinstance(each, str) else memoryview(each.value).cast("d")
                  for each in columns)
        cells.setDataArray(tuple(zip(*values)))

    def giveAnswers(self, document: Any, document_id: str, code: str, rows: Any) -> None:
        self._answers.pop((document_id, code), None)
        if rows:
            self._answers[document_id, code] = Answers(document, rows)

    def countAnswered(self, document_id: str, code: str) -> int:
        return self._answered.pop((document_id, code), 0)

    def answer(self, document_id: str, arguments: tuple[Any, ...]) -> Any:
        """The result that the engine has given ahead for this call of PY, or None."""
        if not self._answers or not arguments:
            return None
        key = document_id, arguments[0]
        result = self._answers[key].get(arguments[1:]) if key in self._answers else None
        if result is not None:
            self._answered[key] += 1
        return result
