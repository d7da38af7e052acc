"""Sorts the steps between two sheets (see steps.ts) by how much can be said about their effect on tables."""
from document import area_of

# These change no input of a table.
NEUTRAL = ("calculate", "calculateHard", "automatic", "save", "reopen", "stop")
# These may change an input, but no entry.
OUTWARD = ("format", "unformat", "hide", "filter", "table")


def target_of(step):
    return area_of(step["target"]["sheet"], step["target"]) if "target" in step else None


def typed_formulas(step):
    values = [step.get("value"), *(value for row in step.get("rows", []) for value in row)]
    return [value for value in values if str(value).startswith("=")]


def writes_cells(step):
    is_plain_script = step["do"] == "script" and step["name"] == "write_block" and not step.get("fails")
    return step["do"] in ("enter", "clear") or is_plain_script


class Edits:
    def __init__(self, steps):
        self.all = steps
        self.steps = [step for step in steps if step["do"] not in NEUTRAL]
        self.targets = [target for step in self.steps if (target := target_of(step))]

    def touches(self, place):
        return any(target.holds(place) for target in self.targets)

    def only_build(self):
        """They only type or fill formulas, or define names."""
        return all(step["do"] in ("name", "fill", "array") or step["do"] == "enter" and typed_formulas(step)
                   for step in self.steps)

    def keep_places(self):
        """No cell has moved, and no table can have had a size in between."""
        if self.only_build() or self.replace_formula():
            return True
        return len(self.steps) == 1 and (writes_cells(self.steps[0]) or self.steps[0]["do"] in OUTWARD)

    def replace_formula(self):
        kinds = [step["do"] for step in self.steps]
        return kinds == ["clear", "enter"] and self.targets[0].first == self.targets[1].first

    def only_change_inputs(self, before):
        """All that they do to formulas is to delete or replace that of a table."""
        if len(self.steps) > 1 and not self.replace_formula():
            return False
        for step in self.steps:
            if not (writes_cells(step) or step["do"] in OUTWARD):
                return False
            if typed_formulas(step) and target_of(step).places()[1:]:
                return False
            if typed_formulas(step) and target_of(step).first not in before.tables:
                return False
        document = before.document
        hit = {document.owner[place] for area in self.targets for place in document.within(area, document.owner)}
        return hit <= {*before.tables}
