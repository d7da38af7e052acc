import { once } from "node:events";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { create, get } from "../../../src/uno/helpers.ts";
import { short } from "../../../src/uno/types.ts";
import { pipePath } from "../../../src/urp/pipe.ts";
import { py, pyObject, scratchFolder, url, useCalc } from "../../support/calc.ts";
import { editZip, escapeXml, fods, stored } from "../../support/files.ts";
import { marker, newFile } from "../../support/markers.ts";
import { click, textOnScreen } from "../../support/ui.ts";

const stranger = useCalc({ env: { CALCPY_TRUST: "all" } });
const calc = useCalc();

describe("a stranger's file", () => {
  test("shows the saved number of a formula around a table, and never a made-up text", async () => {
    const table = py("[['a', 1], ['b', 2]]").slice(1);
    const theirs = await stranger.blank({ A1: `=IFERROR(VLOOKUP("b";${table};2;0);"none")` });
    await theirs.name("Pairs", table);
    await theirs.fill({ A2: "=COUNTA(Pairs)", A3: "=A2*10", A4: '=IFERROR(INDEX(Pairs;2;1);"none")' });
    await expect.poll(() => theirs.values("A1:A4")).toEqual([2, 4, 40, "b"]);
    const book = await calc.open(await theirs.saveCopy("nested.ods"));
    expect([await book.values("A1:A3"), await book.text("A4")]).toEqual([[2, 4, 40], "NaN"]);
    await book.dispatch("org.calcpy:trust");
    await expect.poll(() => book.values("A1:A4")).toEqual([2, 4, 40, "b"]);
  });

  const SHOWN = ["A1:A9", "C1:D3", "F1:F5", "A500"];

  async function made(name) {
    const book = await stranger.blank({
      "E1:E3": [[1], [2], [3]],
      A1: py("x = 5"),
      A2: py("x * 2"),
      A3: py("x = 'a  b\\nc'"),
      A4: py("x * 2"),
      A5: '=SUM(PY("[1, 2, 3]"))*2',
      A6: '="<"&PY("x")&">"',
      A7: py("1/0"),
      A8: "=A2+A500",
      A9: pyObject("[1]"),
      A500: py("__import__('random').randrange(10**9)"),
      C1: py("pd.DataFrame({'day': pd.date_range('2024-01-01', periods=2), 'ok': [True, None]})"),
      F3: py("data + 0.5", "E3"),
      F2: py("data + 0.5", "F3"),
      F1: py("data + 0.5", "F2"),
      H1: py("plt.plot([1])"),
      "K1:L3": [
        [11, "a"],
        [40, "b"],
        [52, "c"],
      ],
      F4: '=VLOOKUP(PY("40");K1:L3;2;0)',
      F5: '=CHOOSE(PY("3");"x";"y";"z")',
    });
    const path = await book.saveCopy(name);
    return { path, values: await book.values(...SHOWN) };
  }

  test.each(["ods", "fods", "xlsx", "xls"])(
    "shows its saved values and pictures as .%s, and keeps them when saved",
    async (extension) => {
      const { path, values: all } = await made(`values.${extension}`);
      // That format has lost the texts of a table.
      const values = all.map((value) => (extension === "xls" && ["day", "ok", ""].includes(value) ? "#N/A" : value));
      const book = await calc.open(path);
      expect([await book.values(...SHOWN), (await book.pictures()).length, await book.isModified()]).toEqual([
        values,
        1,
        false,
      ]);
      await book.set("J1", "a note");
      if (extension === "xls") return;
      const again = await book.reopen(`again.${extension}`);
      expect([await again.values(...SHOWN), (await again.pictures()).length, calc.kernels]).toEqual([values, 1, []]);
    },
  );

  test("shows the numbers beside a date as numbers", async () => {
    const theirs = await stranger.blank({ A1: py("{pd.Timestamp('2025-05-01'): 10}") });
    await expect.poll(() => theirs.spill("A1")).toBe("A1:B1");
    const book = await calc.open(await theirs.saveCopy("series.ods"));
    expect([await book.text("A1"), await book.text("B1")]).toEqual([await theirs.text("A1"), "10"]);
  });

  test("shows no saved value for other inputs", async () => {
    const book = await calc.open((await made("inputs.ods")).path);
    await book.set("E3", 10);
    expect(await book.values("F1:F3", "A2")).toEqual(["#N/A", "#N/A", "#N/A", 10]);
    expect(await book.error("F3")).toContain("not trusted");
  });
});

describe("nothing runs from", () => {
  const formula = (code) => `of:${escapeXml(stored(py(code)))}`;
  const ways = {
    "a CSV file": (code) => {
      const path = newFile("in.csv");
      writeFileSync(path, `"${py(code).replaceAll('"', '""')}"\n`);
      return [
        path,
        {
          FilterName: "Text - txt - csv (StarCalc)",
          FilterOptions: "44,34,76,1,,0,false,true,false,false,false,0,true",
        },
      ];
    },
    "a .fods file": (code) => [fods(newFile("in.fods"), [[py(code)]])],
    "a template": (code) => [fods(newFile("in.fods"), [[py(code)]]), { AsTemplate: true }],
    "a hidden document": (code) => [fods(newFile("in.fods"), [[py(code)]]), { Hidden: true }],
    "computed code": (code) => [fods(newFile("in.fods"), [[code.slice(0, 5), code.slice(5), "=PY([.A1]&[.B1])"]])],
    "a named expression": (code) => [
      fods(newFile("in.fods"), [["=evil"]], {
        after: `<table:named-expressions><table:named-expression table:name="evil" table:base-cell-address="$Sheet1.$A$1" table:expression="${formula(code)}"/></table:named-expressions>`,
      }),
    ],
    "a conditional format": (code) => [
      fods(newFile("in.fods"), [[1]], {
        inTable: `<calcext:conditional-formats><calcext:conditional-format calcext:target-range-address="Sheet1.A1:Sheet1.A1"><calcext:condition calcext:apply-style-name="Default" calcext:value="formula-is(${formula(code).slice(4)})" calcext:base-cell-address="Sheet1.A1"/></calcext:conditional-format></calcext:conditional-formats>`,
      }),
    ],
    "a validation": (code) => {
      const before = `<table:content-validations><table:content-validation table:name="v" table:condition="of:is-true-formula(${formula(code).slice(4)})" table:base-cell-address="Sheet1.A1"/></table:content-validations>`;
      const path = fods(newFile("in.fods"), [[1]], { before });
      writeFileSync(
        path,
        readFileSync(path, "utf8").replace("<table:table-cell", '$& table:content-validation-name="v"'),
      );
      return [path];
    },
  };

  async function exercise(office, [path, options]) {
    const book = await office.open(path, options);
    await book.recalculate();
    await (await book.sheet()).as("sheet.XSheetAuditing").showInvalid();
    await book.saveCopy("out.pdf");
    return book;
  }

  test.each(Object.keys(ways))("%s, which does run where it is trusted", async (way) => {
    const { code, ran } = marker();
    const file = ways[way](code);
    const book = await exercise(calc, file);
    await book.set("H9", py("1 + 1"));
    expect([await book.value("H9"), ran(), calc.kernels]).toEqual(["#N/A", false, []]);
    await book.close();
    await exercise(stranger, file);
    expect(ran()).toBe(true);
  });

  test("FunctionAccess", async () => {
    const { code, ran } = marker();
    const access = await create(calc.office.context, "sheet.FunctionAccess", "sheet.XFunctionAccess");
    await access.callFunction("PY", [code]).catch(() => {});
    await access.callFunction("org.calcpy.Functions.py", [code]).catch(() => {});
    expect([calc.engines.length, ran()]).toEqual([1, false]);
  });

  test("an embedded document", async () => {
    const { code, ran } = marker();
    const sheet = readFileSync(fods(newFile("in.fods"), [[py(code)]]), "utf8").replace(/^<\?xml.*?>/, "");
    const path = fods(newFile("outer.fods"), [[1]]);
    const shapes = `<table:shapes xmlns:draw="urn:oasis:names:tc:opendocument:xmlns:drawing:1.0" xmlns:svg="urn:oasis:names:tc:opendocument:xmlns:svg-compatible:1.0"><draw:frame svg:width="5cm" svg:height="2cm" svg:x="1cm" svg:y="1cm"><draw:object>${sheet}</draw:object></draw:frame></table:shapes>`;
    writeFileSync(
      path,
      readFileSync(path, "utf8").replace('table:name="Sheet1">', (tag) => tag + shapes),
    );
    for (const office of [calc, stranger]) {
      const [shape] = await (await office.open(path)).pictures();
      await (await get<any>(shape, "Model")).as("sheet.XCalculatable").calculateAll();
      expect(ran()).toBe(office === stranger);
      await office.closeAll();
    }
  });

  test("a recovered document, although its file is approved", async () => {
    const { code, ran } = marker();
    const own = await calc.blank({ A1: py("1") });
    const original = await own.saveAs("original.ods");
    await own.close();
    const book = await calc.open(fods(newFile("backup.fods"), [[py(code)]]), { SalvagedFile: url(original) });
    await book.recalculate();
    expect(ran()).toBe(false);
  });

  describe("what comes into a trusted document by", () => {
    const routes = {
      async paste(source, target) {
        await source.select("A1:C1");
        const copied = await (await source.controller()).as("datatransfer.XTransferableSupplier").getTransferable();
        await (await target.controller()).as("datatransfer.XTransferableSupplier").insertTransferable(copied);
      },
      "a copied sheet": (source, target) => target.importSheet(source, "Sheet1", 0),
      async "a linked sheet"(source, target) {
        const location = await source.model.as("frame.XStorable").getLocation();
        await source.close();
        await (await target.sheet()).as("sheet.XSheetLinkable").link(location, "Sheet1", "", "", 1);
      },
    };

    test.each(Object.keys(routes))("%s", async (route) => {
      const [literal, computed] = [marker(), marker()];
      const moved = `=PY(IF(CELL("filename")="x";"0";[.C1])&"#"&RAND())`;
      const source = await calc.open(fods(newFile("in.fods"), [[py(literal.code), moved, computed.code]]));
      const target = await calc.blank();
      await routes[route](source, target);
      await source.close().catch(() => {});
      await target.recalculate();
      await target.set("E5", py("6 * 7 + 0"));
      expect([await target.formula("A1"), await target.value("E5")]).toEqual([expect.stringContaining("open("), 42]);
      expect(await target.error("A1")).toContain("came from a document that is not trusted");
      await (await target.reopen("pasted.ods")).recalculate();
      expect([literal.ran(), computed.ran()]).toEqual([false, false]);
    });
  });

  test("files beside a document, until it is trusted; and they never shadow an installed module", async () => {
    const { code, ran } = marker();
    const folder = scratchFolder();
    for (const name of ["json", "site", "ast", "sitecustomize", "pandas"])
      writeFileSync(join(folder, `${name}.py`), code);
    writeFileSync(join(folder, "mine.py"), "answer = 42");
    const book = await calc.open(fods(join(folder, "in.fods"), [[py("import json, pandas, mine; mine.answer")]]));
    await book.dispatch("org.calcpy:trust");
    expect([await book.value("A1"), ran()]).toEqual([42, false]);
  });
});

describe("a document that came with no Python", () => {
  test.each(["in.csv", "in.fods"])("runs what is written in it, with no question: %s", async (name) => {
    const path = newFile(name);
    if (name === "in.csv") writeFileSync(path, "1,2\n3,4\n");
    else
      fods(path, [
        [1, 2],
        [3, 4],
      ]);
    const book = await calc.open(
      path,
      name === "in.csv" ? { FilterName: "Text - txt - csv (StarCalc)", FilterOptions: "44,34,76" } : {},
    );
    await book.store("D1", 'table = xl("A1:B2")\nint(table.sum().sum())');
    await book.set("D2", py("int(table[0].sum())"));
    await book.dispatch("org.calcpy:expand");
    expect(await book.values("D1:D2")).toEqual([10, 4]);
    const again = await book.reopen(newFile("own.ods"));
    await again.set("A1", 2);
    expect(await again.values("D1:D2")).toEqual([11, 5]);
  });
});

test("files beside one's own workbook do not run unless its code imports them", async () => {
  const { code, ran } = marker();
  const folder = scratchFolder();
  for (const name of [
    "numexpr",
    "msvcrt",
    "bottleneck",
    "pyarrow",
    "winreg",
    "_winapi",
    "pickle",
    "multiprocessing",
    "joblib",
  ])
    writeFileSync(join(folder, `${name}.py`), code);
  writeFileSync(join(folder, "matplotlibrc"), "lines.linewidth: 9");
  const book = await calc.blank({ "A1:A2": [[1], [2]] });
  await book.saveAs(join(folder, "own.ods"));
  await book.fill({
    B1: py("import subprocess; int(xl('A1:A2').sum().sum())"),
    B2: py("plt.rcParams['lines.linewidth']"),
    B3: py(
      "import multiprocessing as m\nwith m.get_context('spawn').Pool(1) as _p: n = _p.apply(pd.isna, [1])\nint(n)",
    ),
    B4: py("import joblib; joblib.Parallel(2)(joblib.delayed(pd.notna)(k) for k in [1])[0] + 0"),
  });
  expect([await book.values("B1:B4"), ran()]).toEqual([[3, 1.5, 0, 1], false]);
});

test("a stored version of a trusted file is not trusted", async () => {
  const { code, ran } = marker();
  const theirs = await stranger.blank({ A1: `=IF(B1=7;${py(code).slice(1)};0)` });
  const path = await theirs.saveAs(newFile("versions.ods"));
  await theirs.dispatch(".uno:Save", { VersionComment: "first", Author: "" });
  await theirs.set("A1", py("1"));
  await theirs.save();
  await theirs.close();
  const book = await calc.open(path);
  await book.dispatch("org.calcpy:trust");
  await book.close();
  const old = await calc.open(path, { Version: short(1) });
  await old.set("B1", 7).catch(() => {});
  await old.recalculate();
  expect([await old.formula("A1"), await old.error("A1"), ran()]).toEqual([
    expect.stringContaining("open("),
    expect.stringContaining("not trusted"),
    false,
  ]);
});

describe("a person's own file", () => {
  const RANDOM = py("__import__('random').random()");
  const runs = async (path) => {
    const book = await calc.open(path);
    const before = await book.value("A1");
    await book.recalculate();
    return (await book.value("A1").finally(() => book.close())) !== before;
  };

  test("runs again, moved too, until someone else changes it", async () => {
    const book = await calc.blank({ A1: RANDOM });
    const [copy, path] = [await book.saveCopy("own-copy.ods"), await book.saveAs("own.ods")];
    await book.close();
    const moved = newFile("moved.ods");
    copyFileSync(path, moved);
    const forged = editZip(
      copy,
      { "content.xml": (text) => text.replace("random()", "random() + 1") },
      newFile("forged.ods"),
    );
    expect([await runs(forged), await runs(path), await runs(moved), await runs(copy)]).toEqual([
      false,
      true,
      true,
      true,
    ]);
    editZip(path, { "content.xml": (text) => text.replace("random()", "random() + 1") });
    expect(await runs(path)).toBe(false);
  });

  test("is not made by saving a stranger's", async () => {
    const book = await calc.open(fods(newFile("in.fods"), [[[RANDOM, 0.5]]]));
    const paths = [await book.saveCopy("theirs-copy.ods"), await book.saveAs("theirs.ods")];
    await book.close();
    for (const path of paths) expect(await runs(path)).toBe(false);
  });
});

describe("an administrator's DisableMacrosExecution", () => {
  const locked = useCalc({
    env: { CALCPY_TRUST: "all" },
    settings: { "/org.openoffice.Office.Common/Security/Scripting/DisableMacrosExecution": true },
  });

  test("overrules everything", async () => {
    const { code, ran } = marker();
    const book = await locked.blank({ A1: py(code) });
    await book.dispatch("org.calcpy:trust");
    await book.dispatch("org.calcpy:confine");
    await book.recalculate();
    expect([await book.error("A1"), ran(), locked.kernels]).toEqual([
      expect.stringContaining("administrator"),
      false,
      [],
    ]);
  });
});

describe("confined code", () => {
  const jail = useCalc({ env: { PRIVATE_TOKEN: "hunter2", CALCPY_MEMORY_MB: "1500" } });

  async function confined(...codes) {
    const book = await jail.open(
      fods(
        newFile("in.fods"),
        codes.map((code) => [py(code), 2]),
      ),
    );
    await book.dispatch("org.calcpy:confine");
    return book;
  }

  test("has pandas, plots and the sheet", async () => {
    const book = await confined(
      "int(xl('B1:B2').sum().sum())",
      "calc.fn.SUM(1, 2) + calc.evaluate('=B1*10')",
      "plt.plot([1])",
    );
    await expect.poll(async () => [await book.values("A1:A2"), (await book.pictures()).length]).toEqual([[4, 23], 1]);
    expect(await (await book.reopen("still.ods")).error("A1")).toContain("not trusted");
  });

  test("reaches no listener, file, variable or bridge, and its memory is limited", async () => {
    let connections = 0;
    const listener = createServer((socket) => socket.destroy() && connections++).listen(0, "127.0.0.1");
    await once(listener, "listening");
    const { port } = listener.address() as any;
    const [secret, { code, ran }] = [newFile("secret.csv"), marker()];
    writeFileSync(secret, "hunter2");
    const attempts = [
      `import socket; socket.create_connection(('127.0.0.1', ${port}), 2)`,
      `open('${secret}').read()`,
      code,
      "import os; os.environ['PRIVATE_TOKEN']",
      `import os; os.stat('${pipePath(jail.office.pipe)}')`,
      `open('/proc/${jail.office.process.pid}/environ').read()`,
      "open('/usr/calcpy-test', 'w')",
      "len(bytearray(2 * 2**30))",
      `calc.fn.WEBSERVICE('http://127.0.0.1:${port}/')`,
      `calc.evaluate('=webservice ("http://127.0.0.1:${port}/")')`,
      `calc.evaluate('=DDE("soffice";"${secret}";"A1")')`,
      `calc.evaluate("='${url(secret)}'#$secret.A1")`,
      `calc.fn.INDIRECT("'${url(secret)}'#$secret.A1")`,
      `xl("'${url(secret)}'#$secret.A1")`,
      "calc.fn.INFO('directory')",
      "calc.fn.PY('1')",
    ];
    const book = await confined(...attempts, "'alive'");
    const values = await book.values(`A1:A${attempts.length + 1}`);
    listener.close();
    expect(attempts.filter((_, i) => !String(values[i]).startsWith("#"))).toEqual([]);
    expect([values.at(-1), connections, ran(), await book.error("A8")]).toEqual([
      "alive",
      0,
      false,
      expect.stringContaining("MemoryError"),
    ]);
  });

  test("cannot upset the engine with forged frames", async () => {
    const forge =
      "import os, struct\nfor fd in range(3, 9):\n try: os.write(fd, struct.pack('<II', 9, 0) + b'{\"grid\":1') \n except OSError: pass";
    const book = await confined(forge, "'alive'");
    expect([await book.error("A1"), await book.value("A2")]).toEqual([
      expect.stringMatching(/makes no sense|Python ended/),
      "alive",
    ]);
  });
});

describe("on screen", () => {
  const desk = useCalc({ visible: true });

  test("the infobar offers Review Code, Run Confined and Trust, and an approval can be withdrawn", async () => {
    const { code, ran } = marker();
    const path = fods(newFile("gift.fods"), [[[py(`import os; os.getcwd()`), "saved"]], [[py(code), 1]]]);
    let book = await desk.open(path);
    await book.focus();
    await click(desk, "Review Code");
    await desk.screen.focus("Review Code");
    await expect.poll(() => textOnScreen(desk)).toContain(`# %% Sheet1.A2 (values)\n${code}`);
    desk.screen.shoot("review");
    await click(desk, "Close");
    await book.focus();
    expect([await book.value("A1"), ran()]).toEqual(["saved", false]);
    await click(desk, "Run Confined");
    await expect.poll(() => book.value("A1")).toBe("/tmp");
    await expect.poll(() => textOnScreen(desk)).toContain("runs confined");
    expect(ran()).toBe(false);
    await click(desk, "Trust");
    await expect.poll(async () => [ran(), await book.infobars()]).toEqual([true, []]);
    await book.close();

    book = await desk.open(path);
    await expect.poll(() => book.value("A1")).toBe(join(path, ".."));
    await book.dispatch("org.calcpy:approvals");
    await desk.screen.focus("Trusted Files");
    await expect.poll(() => textOnScreen(desk)).toContain(`approved  ${path}`);
    await click(desk, "Withdraw");
    await expect.poll(() => textOnScreen(desk)).not.toContain(path);
    await book.close();
    book = await desk.open(path);
    await expect.poll(() => book.infobars()).toEqual(["trust"]);
  });
});
