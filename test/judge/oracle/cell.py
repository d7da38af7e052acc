"""Works out one formula from the variables so far and from what the cells that it reads show."""
import datetime
import operator
import re
from types import SimpleNamespace

from addresses import area_at
from conversions import argument, frame, plain, to_cells, to_label, typed
from document import Error
from formulas import parse, parts
from functions import FUNCTIONS, source_of
from variables import Failed, compiled

OPERATORS = {"+": operator.add, "*": operator.mul, ">": operator.gt}
CALLS = ("PY", "PYOBJECT", "PYCALL")
EXCEPTIONS = {ZeroDivisionError: "#DIV/0!", NameError: "#NAME?"}


class Where(str):
    def __new__(cls, document, area):
        self = super().__new__(cls, area.address)
        self.sheet, self.address = document.sheets[area.sheet], area.address
        self.first_row, self.last_row = area.top + 1, area.bottom + 1
        self.first_column, self.last_column = area.left + 1, area.right + 1
        return self


class Cell:
    def __init__(self, document, place, objects, spills_as_results):
        self.document, self.place, self.objects = document, place, objects
        self.spills_as_results = spills_as_results
        self.tree = parse(document.formulas[place])
        self.calls = [part for part in parts(self.tree) if part[0] in CALLS]
        # Formulas, by their places. These only grow from pass to pass, since a failure hides what lies behind it.
        self.needs, self.may_need = set(), set()
        self.reads = set()
        self.in_cycle = self.after_cycle = self.fails_anyway = False

    def work_out(self, variables, stopped):
        """Sets `expected`, which is rows of (value, kind of format) or an Error, and `may_fail`."""
        self.variables, self.stopped, self.objects_read = variables, stopped and bool(self.calls), {}
        self.may_fail = self.after_cycle or ("broken",) in parts(self.tree)
        self.uncalled = list(self.calls)
        for part in parts(self.tree):
            if part[0] == "reference":
                self.note(self.document.resolve(part[1], self.place), self.may_need)
            # Calc looks at the very first cell in place of a deleted one, and may find a cycle there.
            if part == ("broken",) and self.document.shown[self.place] == Error("Err:522"):
                self.note(area_at((0, 0, 0)), self.may_need)
        try:
            result = self.value(self.tree)
            self.expected = to_label(result) if self.tree[0] == "PYOBJECT" else to_cells(result)
            if self.tree[0] in CALLS:
                self.objects[self.place] = result
        except Failed as failure:
            self.expected = failure.error if self.tree[0] in CALLS else Error()
            self.objects.pop(self.place, None)
        if self.excused() or isinstance(self.expected, Error):
            for call in self.uncalled:
                variables.close(self, compiled(source_of(call)), failed=False, doubtful=True)

    def excused(self):
        """Whether the cell shows an error that the reference allows in place of its result."""
        shown = self.document.shown[self.place]
        if not isinstance(shown, Error) or shown.name == "#N/A":
            return False
        return self.may_fail or self.stopped and shown.name == "#VALUE!"

    def note(self, area, needs):
        if area:
            self.reads.add(area)
            needs.update(self.document.owner[place] for place in self.document.within(area, self.document.owner))

    def area(self, tree, needs):
        area = tree[0] == "reference" and self.document.resolve(tree[1], self.place)
        if not area:
            raise Failed()
        self.note(area, needs)
        return area

    def value(self, tree):
        kind, *operands = tree
        if kind == "value":
            return plain(operands[0])
        if kind in ("reference", "broken"):
            area = self.area(tree, self.needs)
            rows = [[plain(self.document.shown.get(place)) for place in row] for row in area.rows()]
            if any(isinstance(value, Error) for row in rows for value in row):
                raise Failed()
            return 0 if rows == [[None]] and ":" not in operands[0] else argument(rows)
        if kind in OPERATORS:
            # Calc works out both sides, even if the first fails.
            return OPERATORS[kind](*map(self.number, self.all_of(self.value, operands)))
        if kind == "IF":
            return self.value(operands[1] if self.value(operands[0]) else operands[2])
        if kind == "SUM":
            if operands[0][0] != "PY":
                return self.total(operands[0])
            # Within a table, NaN is an empty cell.
            return sum(value for value in self.value(operands[0]) if value == value)
        if kind == "SUBTOTAL":
            return self.total(operands[1], self.document.hidden)
        if kind == "ROW":
            return self.place[1] + 1
        if kind in CALLS:
            return self.call(tree)
        raise NotImplementedError(f"the oracle does not know {kind}")

    @staticmethod
    def number(value):
        if value != value:
            raise Failed()
        return value

    @staticmethod
    def all_of(work_out, trees):
        values, failed = [], False
        for tree in trees:
            try:
                values.append(work_out(tree))
            except Failed:
                failed = True
        if failed:
            raise Failed()
        return values

    def total(self, tree, hidden=()):
        places = self.document.within(self.area(tree, self.may_need if hidden else self.needs), self.document.shown)
        values = [self.document.shown[place] for place in places if place[:2] not in hidden]
        if any(isinstance(value, Error) for value in values):
            raise Failed()
        return plain(sum(value for value in values if not isinstance(value, str)))

    def call(self, tree):
        source = source_of(tree)
        code = compiled(source)
        self.uncalled.remove(tree)
        self.variables.foresee(self, code)
        # A function may be taken to need what any other of the start-up code does.
        if tree[0] == "PYCALL" and "x" in self.variables.writer:
            self.may_need.add(self.variables.writer["x"])
        for text in code.texts:
            self.note(self.document.resolve(re.sub(r"^=.*[(;]|\)$", "", text), self.place), self.may_need)
        try:
            names = self.arguments(tree) if tree[0] == "PYCALL" else self.own_names(source, code, tree[2:])
            result = self.variables.run(self, code, names)
            if self.in_cycle:
                raise Failed()
        except (SyntaxError, NotImplementedError):
            raise
        except Exception as exception:
            self.variables.close(self, code, failed=True, doubtful=False)
            raise exception if isinstance(exception, Failed) else Failed(EXCEPTIONS.get(type(exception), "#VALUE!"))
        self.variables.close(self, code, failed=False, doubtful=self.excused())
        return result

    def passed(self, tree):
        """A call that gives NaN has an error for its result."""
        return plain(self.number(self.value(tree))) if tree[0] in CALLS else self.value(tree)

    def arguments(self, tree):
        function = FUNCTIONS[tree[1][1].lower()]

        def pass_on(index):
            operand = tree[index]
            if index > 2 or not function.shape:
                return self.passed(operand)
            # The hint asks for the cells, whether or not the formula has got its PY.REF.
            return self.read(self.area(operand[1] if operand[0] == "PYREF" else operand, self.needs), tuple)

        first, second, *_ = *self.all_of(pass_on, range(2, len(tree))), function.default
        # Only an object is a list here.
        if function.shape and not isinstance(first, list):
            first = function.shape(first if isinstance(first, tuple) else [[first]])
        return {"args": [first, function.second(second) if function.second else second]}

    def own_names(self, source, code, operands):
        def pass_on(operand):
            if operand[0] != "PYREF":
                return self.passed(operand), None
            area = self.area(operand[1], self.needs if "data" in code.mentions else self.may_need)
            return self.read(area, argument), area

        passed = self.all_of(pass_on, operands)
        written = passed.pop()[1] if "%1" in source else None
        names = {
            "xl": lambda text, headers=False: self.xl(written if text == "%1" else text, headers),
            "calc": SimpleNamespace(cell=Where(self.document, area_at(self.place)), evaluate=self.evaluate),
            "refs": [area and Where(self.document, area) for _, area in passed],
        }
        return {**names, "args": [value for value, _ in passed], "data": passed[0][0]} if passed else names

    def read(self, area, shape):
        document = self.document
        # An error among the cells may fail the reader, or arrive as a missing value.
        self.may_fail |= any(isinstance(document.shown[each], Error) for each in document.within(area, document.shown))
        if area.shape != (1, 1):
            rows = document.trimmed(area).rows()
            return shape([[typed(document.shown.get(place), document.kind(place)) for place in row] for row in rows])
        shown = document.shown.get(area.first)
        if area.first in document.formulas and parse(document.formulas[area.first])[0] == "PYOBJECT":
            # A failed cell has no object, and the reference does not say whether that is `nan` or a failure.
            self.may_fail |= isinstance(shown, Error)
            if isinstance(shown, str):
                self.objects_read[area.first] = self.objects.get(area.first)
                return self.objects.get(area.first, shown)
        return typed(shown, document.kind(area.first))

    def xl(self, reference, headers):
        area = self.document.resolve(reference, self.place) if isinstance(reference, str) else reference
        if not area:
            raise Failed("#REF!")
        if isinstance(reference, str) and reference.endswith("#"):
            # The reference does not say what this means where no healthy spill starts.
            start = self.document.resolve(reference[:-1], self.place).first
            self.may_fail |= area.shape == (1, 1) or start != area.first
            self.may_fail |= isinstance(self.document.shown.get(start), Error)
            if self.spills_as_results and parse(self.document.formulas.get(start, "0"))[0] in ("PY", "PYCALL"):
                self.objects_read[start] = self.objects.get(start)
                if start in self.objects and not isinstance(self.objects[start], (int, float, str, datetime.date)):
                    self.note(area, self.needs)
                    return [[typed(*each) for each in row] for row in to_cells(self.objects[start])]
        self.note(area, self.needs)
        return self.read(area, lambda rows: frame(rows[1:] if headers else rows))

    def evaluate(self, formula):
        tree = parse(formula)
        self.may_fail |= tree[0] != "SUM"
        return self.value(tree)
