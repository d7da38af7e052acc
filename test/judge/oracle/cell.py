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
from lookups import Unspecified, checked, equal, flat, match, positions, sum_if, vertical_lookup
from variables import Failed, compiled

OPERATORS = {"+": operator.add, "*": operator.mul, ">": operator.gt}
TABLE_CALLS = ("PY", "PYCALL")
CALLS = (*TABLE_CALLS, "PYOBJECT")
LOOKUPS = ("COUNTIF", "SUMIF", "MATCH", "VLOOKUP")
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
        self.result, self.is_unspecified = None, False
        # A lookup of its own has found nothing, so an #N/A here does not mean that Python is still running.
        self.finds_nothing = False
        for part in parts(self.tree):
            if part[0] == "reference":
                self.note(self.document.resolve(part[1], self.place), self.may_need)
            # Calc looks at the very first cell in place of a deleted one, and may find a cycle there.
            if part == ("broken",) and self.document.shown[self.place] == Error("Err:522"):
                self.note(area_at((0, 0, 0)), self.may_need)
        try:
            result = self.array() if self.place in self.document.ordinary_arrays else self.value(self.tree)
            self.expected = to_label(result) if self.tree[0] == "PYOBJECT" else to_cells(result)
            if self.tree[0] in CALLS:
                self.objects[self.place] = result
            if self.tree[0] in TABLE_CALLS:
                self.result = result
        except Unspecified:
            self.expected, self.is_unspecified = Error(), True
            self.finds_nothing = True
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
        if tree[0] == "SPILL":
            area = self.area(tree[1], needs)
            if area.first not in self.document.formulas:
                raise Failed()
            # CalcPy's part of the rewritten reference is given the cells, and may fail with them.
            self.may_fail |= bool(self.errors_in(area))
            return area
        area = tree[0] == "reference" and self.document.resolve(tree[1], self.place)
        if not area:
            raise Failed()
        self.note(area, needs)
        return area

    def value(self, tree):
        kind, *operands = tree
        if kind == "value":
            return plain(operands[0])
        if kind in ("reference", "broken", "SPILL"):
            rows = [[checked(value) for value in row] for row in self.rows(tree)]
            if rows == [[None]] and kind == "reference" and ":" not in operands[0]:
                return 0
            # Calc passes an empty cell of a range as empty text, so the two cannot be told apart.
            is_range = kind == "SPILL" or ":" in operands[0]
            return argument([[None if is_range and value == "" else value for value in row] for row in rows])
        if kind == "=":
            return equal(*self.all_of(self.single, operands), self.document.ignores_case)
        if kind == "SUMPRODUCT":
            _, cells, text = operands[0]
            return sum(equal(checked(each), text[1], self.document.ignores_case) for each in flat(self.rows(cells)))
        if kind in LOOKUPS:
            return self.look_up(kind, operands)
        if kind == "IFNA":
            try:
                return self.value(operands[0])
            except Failed as failure:
                if failure.error.name != "#N/A":
                    raise
                self.finds_nothing = False
                return self.value(operands[1])
        if kind in ("ROWS", "COLUMNS"):
            return self.area(operands[0], self.may_need).shape[kind == "COLUMNS"]
        if kind == "N":
            return 0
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

    def rows(self, tree):
        """What the cells of a reference show, or would show for the result of a call."""
        if tree[0] not in CALLS:
            rows = self.area(tree, self.needs).rows()
            return [[plain(self.document.shown.get(place)) for place in row] for row in rows]
        rows = [[plain(value) for value, _ in row] for row in to_cells(self.value(tree))]
        # Some functions take a single value for a table, and some do not.
        if len(flat(rows)) == 1:
            raise Unspecified
        return rows

    def single(self, tree):
        if tree[0] == "value":
            return plain(tree[1])
        first, *others = flat(self.rows(tree))
        if others:
            raise Unspecified
        return checked(first)

    def look_up(self, kind, operands):
        cells, wanted = operands[:2] if kind in ("COUNTIF", "SUMIF") else operands[1::-1]
        # Of two errors, Calc may give either, and IFNA tells them apart.
        if any(part[0] == "broken" for each in operands for part in parts(each)):
            raise Unspecified
        rows, wanted = self.rows(cells), self.rows(wanted)[0][0] if wanted[0] != "value" else wanted[1]
        self.may_fail |= any(isinstance(value, Error) for value in flat(rows))
        # Calc's conditions heed the document's rule for case in an array, but never in cells.
        ignores_case = self.document.ignores_case or cells[0] not in CALLS
        if kind == "COUNTIF":
            return len(positions(wanted, flat(rows), ignores_case))
        if kind == "SUMIF":
            return sum_if(rows, wanted, self.rows(operands[2]), ignores_case)
        try:
            return match(wanted, rows) if kind == "MATCH" else vertical_lookup(wanted, rows, int(operands[2][1]))
        except Failed as failure:
            self.finds_nothing |= failure.error.name == "#N/A"
            raise

    def array(self):
        """The rows of the judge's one ordinary array formula, `IF(range="text";a;b)`, where it has its range's size."""
        if self.tree[0] != "IF" or self.tree[1][0] != "=":
            raise Unspecified
        _, (_, cells, text), *results = self.tree
        area, rows = self.area(cells, self.needs), self.rows(cells)
        if area.shape != self.document.extent[self.place].shape or self.errors_in(area):
            raise Unspecified
        return [[results[not equal(each, text[1], self.document.ignores_case)][1] for each in row] for row in rows]

    def errors_in(self, area):
        """In reading order."""
        shown = self.document.shown
        return [shown[place] for place in sorted(self.document.within(area, shown)) if isinstance(shown[place], Error)]

    @staticmethod
    def number(value):
        # Calc may take such a text for a number.
        if isinstance(value, str) and re.search(r"\d|true|false", value, re.IGNORECASE):
            raise Unspecified
        if value != value or isinstance(value, str):
            raise Failed()
        return value or 0

    @staticmethod
    def all_of(work_out, trees):
        values, errors = [], set()
        for tree in trees:
            try:
                values.append(work_out(tree))
            except Failed as failure:
                errors.add(failure.error.name)
        if errors:
            raise Failed(errors.pop() if len(errors) == 1 else "")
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
        try:
            value = self.value(tree)
        except Failed:
            # Which error Calc gives for a bad argument is its own matter.
            raise Failed()
        if tree[0] in CALLS and value != value:
            raise Failed()
        return plain(value)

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
        def pass_on(index):
            operand = operands[index]
            if operand[0] != "PYREF":
                return self.passed(operand), None
            area = self.area(operand[1], self.needs if "data" in code.mentions else self.may_need)
            is_used = f"args[{index}]" in source or index == 0 and "data" in code.mentions
            # The manual does not say whether an error counts in cells whose values the code leaves alone.
            self.may_fail |= not is_used and bool(self.errors_in(area))
            return self.read(area, argument, "raise" if is_used else "missing"), area

        passed = self.all_of(pass_on, range(len(operands)))
        written = passed.pop()[1] if "%1" in source else None
        names = {
            "xl": lambda text, **options: self.xl(written if text == "%1" else text, **options),
            "calc": SimpleNamespace(cell=Where(self.document, area_at(self.place)), evaluate=self.evaluate),
            "refs": [area and Where(self.document, area) for _, area in passed],
        }
        return {**names, "args": [value for value, _ in passed], "data": passed[0][0]} if passed else names

    def read(self, area, shape, errors="raise"):
        document = self.document
        is_object = area.shape == (1, 1) and parse(document.formulas.get(area.first, "0"))[0] == "PYOBJECT"
        # A failed cell has no object, and the manual does not say with which error that fails its reader.
        self.may_fail |= is_object and isinstance(document.shown[area.first], Error)
        for error in self.errors_in(area):
            if errors != "missing" and error.name != "#N/A":
                raise Failed(error.name)
        if area.shape != (1, 1):
            rows = document.trimmed(area).rows()
            return shape([[typed(document.shown.get(place), document.kind(place)) for place in row] for row in rows])
        shown = document.shown.get(area.first)
        if is_object and isinstance(shown, str):
            self.objects_read[area.first] = self.objects.get(area.first)
            return self.objects.get(area.first, shown)
        return typed(shown, document.kind(area.first))

    def xl(self, reference, headers=False, errors="raise"):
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
        return self.read(area, lambda rows: frame(rows[1:] if headers else rows), errors)

    def evaluate(self, formula):
        tree = parse(formula)
        self.may_fail |= tree[0] != "SUM"
        return self.value(tree)
